"""Trees to text that reads well and parses back.

A term is described as boxes, with just the parentheses that it needs, for `layout` to break.
"""

from collections.abc import Iterable
from itertools import cycle
from typing import assert_never

from chorister.base import work
from chorister.syntax import layout, phrases, tree
from chorister.syntax.layout import INDENT, Box, Ending, Page, Style, on_one_line
from chorister.syntax.phrases import arguments_text, expression_text, name_text
from chorister.syntax.tree import Item, Term

Leaf = tree.Action | tree.Message | tree.Reference | tree.End | tree.Hole
WIDTH = 100
_THREAD, _BRANCH, _PART, _UNIT = 1, 2, 3, 4
_BINDING: dict[type, int] = {tree.Parallel: 0, tree.Choice: _THREAD, tree.Sequence: _BRANCH}
"""The tightest place where each kind of term may stand without parentheses."""


class Spelling:
    """How each piece is written: here, in ASCII. The pieces are asked for in source order."""

    def leaf(self, node: Leaf) -> str:
        if isinstance(node, tree.Reference):
            return node.name.text + arguments_text(node.arguments)
        return "…" if isinstance(node, tree.Hole) else phrases.step_text(node)

    def head(self, term: tree.If | tree.For) -> str:
        if isinstance(term, tree.If):
            return f"if ({expression_text(term.condition)})"
        return f"{'par' if term.parallel else 'for'} ({expression_text(term.range)})"

    def binder(self, rec: tree.Rec) -> str:
        return f"rec {rec.variable.text}"

    def operator(self, text: str) -> str:
        """An operator, or a closing bracket."""
        return text

    def opener(self, text: str) -> str:
        return text


class Boxer:
    def __init__(self, spelling: Spelling, width: int) -> None:
        self.spelling = spelling
        self.width = width

    def box(self, term: Term, place: int = 0, followed: bool = False) -> Box:
        """`followed` says that `+`, `(+)` or `;` comes next, which no open `rec` may meet."""
        if place > _BINDING.get(type(term), _UNIT):
            return self._bracket(term)
        match term:
            case tree.Chain() | tree.Rec() | tree.For():
                return self._chain(term, followed)
            case tree.Reference() | tree.End() | tree.Hole():
                return self.spelling.leaf(term)
            case tree.Group() | tree.Select():
                return self._bracket(term)
            case tree.Parallel(threads):
                return self._joined(threads, ["|"], _THREAD, False)
            case tree.Choice(branches, operators):
                signs = [each.text for each in operators] or ["+"]
                return self._joined(branches, signs, _BRANCH, followed)
            case tree.Sequence(parts):
                return self._joined(parts, [";"], _PART, followed)
            case tree.If():
                return self._alternatives(term, followed)
            case _:
                assert_never(term)

    def _alternatives(self, first: tree.If, followed: bool) -> Box:
        """An `if`, with each `else if` that follows it. It was parsed, so no `else` can stray."""
        operands, operators = list[Box](), list[str]()
        term: Term | None = first
        while isinstance(term, tree.If):
            head, then, term = self.spelling.head(term), term.then, term.otherwise
            operands.append(self._headed(head, self.box(then, _UNIT, followed and term is None)))
            if term is not None:
                operators.append(self.spelling.operator("else"))
        if term is not None:
            operands.append(self.box(term, _UNIT, followed))
        return self._run("alternatives", operands, operators)

    def _each(self, term: tree.For) -> Box:
        """A `for`, without what follows it."""
        head, body = self.spelling.head(term), term.body
        is_bare = isinstance(body, tree.Group | tree.Select | tree.Reference) or (
            isinstance(body, tree.For | tree.Chain)
            and body.rest is None
            and (isinstance(body, tree.For) or len(body.steps) == 1)
        )
        return self._headed(head, self.box(body) if is_bare else self._bracket(body))

    def _headed(self, head: str, body: Box) -> layout.Headed:
        return layout.Headed(on_one_line([head, body], self.width), head, body)

    def _bracket(self, term: Term) -> layout.Bracket:
        is_select = isinstance(term, tree.Select)
        opener = self.spelling.opener(layout.SELECT_OPENER if is_select else "(")
        term = term.body if isinstance(term, tree.Select) else term
        body = self.box(term.body if isinstance(term, tree.Group) else term)
        closer, gap = self.spelling.operator(")"), "" if opener.endswith("(") else " "
        flat = on_one_line([opener, gap, body, closer], self.width, "")
        return layout.Bracket(flat, opener, body, closer)

    def _joined(self, terms: tuple[Term, ...], signs: list[str], place: int, followed: bool) -> Box:
        operands, operators = list[Box](), list[str]()
        for term, sign in zip(terms[:-1], cycle(signs)):
            operands.append(self.box(term, place, followed=sign != "|"))
            operators.append(self.spelling.operator(sign))
        operands.append(self.box(terms[-1], place, followed))
        return self._run("sequence" if place == _PART else "branches", operands, operators)

    def _chain(self, first: tree.Chain | tree.Rec | tree.For, followed: bool) -> Box:
        """Steps, `rec`s and `for`s with dots between them, and whatever ends them."""
        work.checkpoint()
        operands, operators = list[Box](), list[str]()
        step, dot = self.spelling.leaf, self.spelling.operator
        style: Style = "interactions"
        term: Term | None = first
        after_rec = False
        while isinstance(term, tree.Chain | tree.Rec | tree.For) and not (after_rec and followed):
            after_rec = isinstance(term, tree.Rec)
            if isinstance(term, tree.Rec):
                operands.append(self.spelling.binder(term))
                term = term.body
            elif isinstance(term, tree.For):
                operands.append(self._each(term))
                term = term.rest
            else:
                if isinstance(term.steps[0], tree.Action):
                    style = "actions"
                for earlier in term.steps[:-1]:
                    operands.append(step(earlier))
                    operators.append(dot("."))
                operands.append(step(term.steps[-1]))
                term = term.rest
            if term is not None:
                operators.append(dot("."))
        if term is None:
            return self._run(style, operands, operators)
        if after_rec and followed and isinstance(term, tree.Select):
            term = tree.Group(term)
        last = self._bracket(term) if after_rec and followed else self.box(term, _UNIT)
        ending: Ending = "loop" if after_rec else ""
        operands.append(last)
        return self._run(style, operands, operators, "word" if isinstance(last, str) else ending)

    def _run(
        self, style: Style, operands: list[Box], operators: list[str], ending: Ending = ""
    ) -> Box:
        if not operators:
            return operands[0]
        flat = None
        if len(operands) * 3 <= self.width:
            pieces = operands + operands[1:]
            pieces[::2], pieces[1::2] = operands, operators
            flat = on_one_line(pieces, self.width)
        return layout.Operands(flat, style, operands, operators, ending)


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
        sorts = [phrases.spell_sort(name_text(sort)) or "_" for sort in item.messages]
        write_queue(page, channel, sorts)
    elif item.declared:
        trait = f"{item.kind} {value}" if value else item.kind
        write_declaration(page, [name_text(each) for each in item.declared], trait)
    else:
        body = boxer.box(tree.Hole() if item.body is None else item.body)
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
    if isinstance(closer, layout.Commented):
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
