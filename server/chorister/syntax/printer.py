"""Trees to text that reads well and parses back."""

from collections.abc import Iterable

from chorister.syntax.boxes import Boxer, Spelling
from chorister.syntax.layout import INDENT, Box, Commented, Page, on_one_line
from chorister.syntax.phrases import arguments_text, expression_text, name_text, spell_sort
from chorister.syntax.tree import Hole, Item, Term

WIDTH = 100


def print_term(term: Term, width: int = WIDTH) -> str:
    page = Page(width)
    page.write(Boxer(Spelling(), width).box(term))
    return page.text()


def print_items(items: Iterable[Item], width: int = WIDTH) -> str:
    """One item after another. Those that take several lines have blank lines round them."""
    boxer = Boxer(Spelling(), width)
    texts: list[str] = []
    was_tall = False
    for item in items:
        page = Page(width)
        _write_item(page, item, boxer)
        is_tall = bool(page.lines)
        if texts and (is_tall or was_tall):
            texts.append("\n")
        texts.append(page.text() + "\n")
        was_tall = is_tall
    return "".join(texts)


def _write_item(page: Page, item: Item, boxer: Boxer) -> None:
    name, value = name_text(item.name), item.value and expression_text(item.value)
    if item.kind == "import":
        page.put(f'import "{name}"')
    elif item.kind == "const":
        page.line += f"const {name} = {value}"
    elif item.kind == "assert":
        page.line += f"assert {name} ({value})"
    elif item.kind == "queue":
        channel = f"{name} -> {name_text(item.peer)}" if item.peer else name.replace("->", " -> ")
        write_queue(page, channel, [spell_sort(name_text(sort)) or "_" for sort in item.messages])
    elif item.declared:
        trait = f"{item.kind} {value}" if value else item.kind
        write_declaration(page, [name_text(each) for each in item.declared], trait)
    else:
        body = boxer.box(Hole() if item.body is None else item.body)
        if item.kind == "process":
            write_definition(page, f"{name}[", body, "]")
        else:
            write_definition(page, f"{item.kind} {name}{arguments_text(item.parameters)} =", body)


def write_definition(page: Page, head: str, body: Box, closer: str | None = None) -> None:
    """On one line if it fits, or else with the body indented under the head."""
    line = on_one_line([head, body, closer] if closer else [head, body], page.width)
    if line and page.fits(line):
        page.put(line)
        return
    page.open(head, INDENT)
    page.new_line(INDENT)
    page.write(body)
    if isinstance(closer, Commented):
        page.comments(closer.comments, INDENT)
    if closer:
        page.new_line(0)
        page.put(closer)


def write_queue(page: Page, channel: str, sorts: list[str]) -> None:
    line = f"{channel} : [{', '.join(sorts)}]"
    if page.fits(line) or not sorts:
        page.put(line)
        return
    page.put(f"{channel} : [")
    page.new_line(INDENT)
    _write_list(page, sorts)
    page.new_line(0)
    page.put("]")


def write_declaration(page: Page, names: list[str], trait: str) -> None:
    _write_list(page, [*names[:-1], f"{names[-1]} : {trait}"])


def _write_list(page: Page, entries: list[str]) -> None:
    """With commas between them, and as many on a line as fit."""
    for entry in [*(f"{each}," for each in entries[:-1]), entries[-1]]:
        if not page.fits(entry) and page.line.strip():
            page.new_line(INDENT)
        page.put(entry)
        page.line += " "
    page.line = page.line.rstrip(" ")
