"""Lays a file out as the printer would. Only white space changes: every token stays as written.

A comment within a line stays after the piece that it followed. Comments that end a line go before
the next operator or closing bracket, or after an opening one. A piece with a comment inside it,
such as an interaction, a queue or a declaration, is left exactly as it is.
"""

from bisect import bisect_left
from operator import attrgetter

from chorister.syntax import printer
from chorister.syntax.layout import Comment, Commented, Page
from chorister.syntax.lexer import COMMENTS, Token, scan, without_gaps
from chorister.syntax.lines import newline_of
from chorister.syntax.phrases import spell_sort
from chorister.syntax.printer import WIDTH, Boxer, Spelling
from chorister.syntax.tree import For, If, Item, ParsedFile, Rec

_OPERATORS = frozenset({"DOT", "PLUS", "OPLUS", "SEMICOLON", "BAR", "ELSE"})
_TIGHT_BOTH = frozenset({"OPEN_INDEX", "OPEN_CALL", "DOTS", "DIRECTION"})
_TIGHT_AFTER = _TIGHT_BOTH | {"OPEN", "OPEN_ANGLE", "PEER", "SILENT"}
_TIGHT_BEFORE = _TIGHT_BOTH | {"CLOSE", "CLOSE_INDEX", "CLOSE_ANGLE", "COMMA", "PAYLOAD"}
_TIGHT_BEFORE |= {"BARE_DIRECTION", "WILDCARD", "OPEN_ANGLE", "OPEN_SQUARE"}
_OPERAND_ENDS = frozenset({"NAME", "NUMBER", "CLOSE", "CLOSE_INDEX"})


def _spaced(tokens: list[Token]) -> str:
    """The tokens of a step, a head or an expression, with the usual spaces between them."""
    pieces, last, is_tight = [], "", True
    for kind, text, _, _ in tokens:
        if last == "COLON" or not (is_tight or kind in _TIGHT_BEFORE):
            pieces.append(" ")
        pieces.append(spell_sort(without_gaps(text)) if kind in ("SORT", "PAYLOAD") else text)
        is_tight = kind in _TIGHT_AFTER or (kind == "MINUS" and last not in _OPERAND_ENDS)
        last = kind
    return "".join(pieces)


def _with_lf(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _ends_line(comments: list[Comment]) -> bool:
    return any(own or text.startswith("//") or "\n" in text for text, own, _ in comments)


def _commented(text: str, comments: tuple[Comment, ...]) -> str:
    if not comments:
        return text
    commented = Commented(text)
    commented.comments = comments
    return commented


class _AsWritten(Spelling):
    """Hands out the tokens of a file with no syntax error, in order."""

    def __init__(self, parsed: ParsedFile) -> None:
        self._text = parsed.text
        self._item_ends = {offset + item.length for offset, item in parsed.items}
        self._tokens: list[Token] = []
        self._breaks: list[int] = []
        """The number of line ends straight before each token."""
        self._comments: dict[int, list[Comment]] = {}
        """The comments before the token of each index."""
        self._next = 0
        self.offset = 0
        """Where the item that is being written starts."""
        end = 0
        for token in scan(self._text):
            breaks = _with_lf(self._text[end : token.start]).count("\n")
            if token.kind in COMMENTS:
                comment = Comment(_with_lf(token.text).rstrip(), breaks > 0 or not end, breaks > 1)
                self._comments.setdefault(len(self._tokens), []).append(comment)
            else:
                self._tokens.append(token)
                self._breaks.append(breaks)
            end = token.end
        for index in list(self._comments):
            if index and self._tokens[index - 1].kind in _OPERATORS:
                self._move_before_operator(index)

    def _move_before_operator(self, index: int) -> None:
        """Operators lead their lines, so comments that end a line cannot stay after one."""
        if _ends_line(self._comments[index]):
            first, *others = self._comments.pop(index)
            if self._breaks[index - 1]:
                first = first._replace(own_line=True)
            self._comments.setdefault(index - 1, []).extend([first, *others])

    def next_kind(self) -> str:
        return self._tokens[self._next].kind

    def after_blank_line(self) -> bool:
        """Whether a blank line comes before the next item, or before the `|` that leads to it."""
        return max(self._breaks[self._next : self._next + 1 + (self.next_kind() == "BAR")]) > 1

    def take_comments(self) -> tuple[Comment, ...]:
        return tuple(self._comments.pop(self._next, ()))

    def take(self, count: int) -> str:
        self._next += count
        return _spaced(self._tokens[self._next - count : self._next])

    def count_to(self, end: int) -> int:
        """How many tokens are left before a position of the item."""
        place, start = self.offset + end, attrgetter("start")
        return bisect_left(self._tokens, place, self._next, key=start) - self._next

    def spans_lines(self, count: int) -> bool:
        return any(self._breaks[self._next + 1 : self._next + count])

    def has_comments(self, count: int) -> bool:
        """Whether there is one among the next few tokens, or inside the payload of one."""
        tokens = self._tokens[self._next : self._next + count]
        if any(kind in ("SORT", "PAYLOAD") and "/" in text for kind, text, _, _ in tokens):
            return True
        return any(self._next + index in self._comments for index in range(1, count))

    def verbatim(self, count: int) -> str:
        start = self._tokens[self._next].start
        self._next += count
        return _with_lf(self._text[start : self._tokens[self._next - 1].end])

    def spell(self, count: int = 1) -> str:
        """The next tokens, and then the comments that follow within the line and the item."""
        text = self.verbatim(count) if self.has_comments(count) else self.take(count)
        comments = self._comments.get(self._next)
        if not comments or _ends_line(comments):
            return text
        if self._tokens[self._next - 1].end in self._item_ends:
            return text
        return " ".join([text, *(comment.text for comment in self.take_comments())])

    def opening(self, count: int = 1) -> str:
        return _commented(self.spell(count), self.take_comments())

    def leaf(self, node: printer.Leaf) -> str:
        return self.spell(self.count_to(node.end))

    def head(self, term: If | For) -> str:
        return self.opening(self.count_to((term.then if isinstance(term, If) else term.body).start))

    def binder(self, rec: Rec) -> str:
        is_letter = len(self._tokens[self._next].text) == 1 and not self.has_comments(2)
        return self.spell(2).replace(" ", "", is_letter)

    def operator(self, text: str) -> str:
        comments = self.take_comments()
        return _commented(self.spell(), comments)

    def opener(self, text: str) -> str:
        return self.opening(len(text.split()))


def format_file(parsed: ParsedFile, width: int = WIDTH) -> str | None:
    """The formatted text, or None if the file has a syntax error."""
    if any(diagnostic.severity == "error" for diagnostic in parsed.diagnostics):
        return None
    written, page = _AsWritten(parsed), Page(width)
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


def _write_item(page: Page, item: Item, written: _AsWritten) -> None:
    boxer = Boxer(written, page.width)
    if item.body is None:
        _write_bodiless(page, item, written)
    elif item.name.start == item.name.end:
        page.write(boxer.box(item.body))
    else:
        head, body = written.opening(written.count_to(item.body.start)), boxer.box(item.body)
        closer = written.operator("]") if item.kind == "process" else None
        printer.write_definition(page, head, body, closer)


def _write_bodiless(page: Page, item: Item, written: _AsWritten) -> None:
    """An assertion keeps its own lines, if it has several."""
    count = written.count_to(item.length)
    if written.has_comments(count) or (item.kind == "assert" and written.spans_lines(count)):
        page.put(written.verbatim(count))
    elif item.declared:
        names = [written.take(written.count_to(name.stop) + 1)[:-1] for name in item.declared]
        trait = written.take(written.count_to(item.length))
        printer.write_declaration(page, [name.rstrip() for name in names], trait)
    elif item.kind == "queue":
        channel = written.take(written.count_to((item.peer or item.name).stop))
        written.take(2)
        ends = [*(sort.start for sort in item.messages[1:]), item.length]
        sorts = [written.take(written.count_to(end))[:-1].rstrip() for end in ends]
        printer.write_queue(page, channel, sorts if item.messages else [])
    else:
        page.line += written.take(count)
