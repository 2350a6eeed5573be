"""Spells a tree with its file's own tokens and comments, for the formatter.

A comment within a line stays after the piece that it followed. Comments that end a line go before
the next operator or closing bracket, or after an opening one. A piece with a comment inside it,
such as an interaction, a queue or a declaration, is left exactly as it is.
"""

from chorister.syntax.boxes import Spelling, spell_sort
from chorister.syntax.layout import Comment, Commented
from chorister.syntax.lexer import COMMENTS, Token, scan, without_gaps
from chorister.syntax.tree import Action, End, Hole, Message, ParsedFile, Rec, Reference

_OPERATORS = frozenset({"DOT", "PLUS", "OPLUS", "SEMICOLON", "BAR"})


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


class AsWritten(Spelling):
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
        self._read()
        for index in list(self._comments):
            if index and self._tokens[index - 1].kind in _OPERATORS:
                self._move_before_operator(index)

    def _read(self) -> None:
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

    def take(self, count: int) -> list[str]:
        self._next += count
        return [
            spell_sort(without_gaps(text)) if kind == "SORT" else text
            for kind, text, _, _ in self._tokens[self._next - count : self._next]
        ]

    def has_comments(self, count: int) -> bool:
        """Whether there is one among the next few tokens, or inside the payload of one."""
        tokens = self._tokens[self._next : self._next + count]
        if any(kind == "SORT" and "/" in text for kind, text, _, _ in tokens):
            return True
        return any(self._next + index in self._comments for index in range(1, count))

    def verbatim(self, count: int) -> str:
        start = self._tokens[self._next].start
        self._next += count
        return _with_lf(self._text[start : self._tokens[self._next - 1].end])

    def spell(self, pattern: str) -> str:
        """A token for each `{}`, and then the comments that follow within the line and the item."""
        count = pattern.count("{}")
        text = (
            self.verbatim(count) if self.has_comments(count) else pattern.format(*self.take(count))
        )
        comments = self._comments.get(self._next)
        if not comments or _ends_line(comments):
            return text
        if self._tokens[self._next - 1].end in self._item_ends:
            return text
        return " ".join([text, *(comment.text for comment in self.take_comments())])

    def opening(self, pattern: str) -> str:
        return _commented(self.spell(pattern), self.take_comments())

    def step(self, step: Action | Message) -> str:
        has_sort = step.sort.end > step.sort.start
        if isinstance(step, Action):
            return self.spell("{}{}" + "{}" * has_sort)
        has_brackets = step.end > step.channel.end
        return self.spell("{} {} {} {} {}" + "{}" * (2 * has_brackets + has_sort))

    def word(self, term: Reference | End | Hole) -> str:
        return self.spell("{}")

    def binder(self, rec: Rec) -> str:
        is_letter = len(self._tokens[self._next].text) == 1
        return self.spell("{}{}" if is_letter else "{} {}")

    def operator(self, text: str) -> str:
        comments = self.take_comments()
        return _commented(self.spell("{}"), comments)

    def opener(self) -> str:
        return self.opening("{}")

    def select_opener(self) -> str:
        return self.opening("{} {}")

    def closer(self) -> str:
        return self.operator(")")
