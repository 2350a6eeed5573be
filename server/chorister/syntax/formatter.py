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
    for offset, item in parsed.items:
        written.offset = offset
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
    if item.body is None:
        _write_bodiless(page, item, written)
    elif item.name.start == item.name.end:
        page.write(boxer.box(item.body))
    else:
        head, body = written.opening(written.count_to(item.body.start)), boxer.box(item.body)
        write_definition(page, head, body, written.closer() if item.kind == "process" else None)


def _write_bodiless(page: Page, item: Item, written: AsWritten) -> None:
    """An assertion keeps its own lines, if it has several."""
    count = written.count_to(item.length)
    if written.has_comments(count) or (item.kind == "assert" and written.spans_lines(count)):
        page.put(written.verbatim(count))
    elif item.declared:
        names = [written.take(written.count_to(name.stop) + 1)[:-1] for name in item.declared]
        trait = written.take(written.count_to(item.length))
        write_declaration(page, [name.rstrip() for name in names], trait)
    elif item.kind == "queue":
        channel = written.take(written.count_to((item.peer or item.name).stop))
        written.take(2)
        ends = [*(sort.start for sort in item.messages[1:]), item.length]
        sorts = [written.take(written.count_to(end))[:-1].rstrip() for end in ends]
        write_queue(page, channel, sorts if item.messages else [])
    else:
        page.line += written.take(count)
