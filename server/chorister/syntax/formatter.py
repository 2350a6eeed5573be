"""Lays a file out as the printer would. Only white space changes: every token stays as written."""

from chorister.syntax.boxes import Boxer
from chorister.syntax.layout import Page
from chorister.syntax.lines import newline_of
from chorister.syntax.printer import WIDTH, write_declaration, write_definition, write_queue
from chorister.syntax.tree import Item, ParsedFile
from chorister.syntax.written import AsWritten


def format_file(parsed: ParsedFile, width: int = WIDTH) -> str | None:
    """The formatted text, or None if the file has a syntax error."""
    if any(diagnostic.severity == "error" for diagnostic in parsed.diagnostics):
        return None
    written, page = AsWritten(parsed), Page(width)
    for _, item in parsed.items:
        page.comments(written.take_comments(), 0)
        if written.after_blank_line():
            page.blank_line()
        if written.next_kind() == "BAR":
            page.line += written.operator("|") + " "
        _write_item(page, item, written)
    page.comments(written.take_comments(), 0)
    return page.text().lstrip("\n").replace("\n", newline_of(parsed.text))


def _write_item(page: Page, item: Item, written: AsWritten) -> None:
    boxer = Boxer(written, page.width)
    if item.kind == "import":
        page.put(written.spell("{} {}"))
    elif item.body is None:
        _write_list(page, item, written)
    elif item.kind == "process":
        head = written.opening("{}{}")
        write_definition(page, head, boxer.box(item.body), written.closer())
    elif item.name.start == item.name.end:
        page.write(boxer.box(item.body))
    else:
        write_definition(page, written.opening("{} {} {}"), boxer.box(item.body))


def _write_list(page: Page, item: Item, written: AsWritten) -> None:
    """A declaration or a queue."""
    count = 2 * len(item.declared) + 1 if item.declared else 3 + max(2 * len(item.messages), 1)
    if written.has_comments(count):
        page.put(written.verbatim(count))
    elif item.declared:
        write_declaration(page, written.take(count)[:-1:2], item.kind)
    else:
        words = written.take(count)
        write_queue(page, words[0], words[3:-1:2])
