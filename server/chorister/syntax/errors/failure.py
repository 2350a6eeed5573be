"""The point at which an item stops parsing, and the questions that an explanation asks of it."""

from chorister.base.diagnostics import Diagnostic, Edit, Fix, Span
from chorister.syntax.automaton import Stack, allows
from chorister.syntax.errors.recovery import kinds_ahead
from chorister.syntax.lexer import Token
from chorister.syntax.splitting import starts_line
from chorister.syntax.tables import END_OF_INPUT
from chorister.syntax.tree import Source

DIRECTIONS = frozenset({"DIRECTION", "BARE_DIRECTION"})
STEP_MARKS = DIRECTIONS | {"ARROW", "FALSE_ARROW"}
"""What follows the first name of an action or an interaction."""
_LONGEST_QUOTE = 30


def quote(text: str) -> str:
    """Source text for a message: in backticks, short, and on one line."""
    text = "".join(c if c.isprintable() else " " for c in text[: _LONGEST_QUOTE + 1])
    if "`" in text:
        return "a backtick"
    return f"`{text[:_LONGEST_QUOTE]}…`" if len(text) > _LONGEST_QUOTE else f"`{text}`"


class Failure:
    """`token` is the first that does not fit. Past either end, a token has no text.

    An explanation may read only the text of its own tokens: edits elsewhere do not renew it.
    """

    def __init__(self, tokens: list[Token], source: Source, stacks: list[Stack], index: int):
        self.tokens, self.source, self.index = tokens, source, index
        self.stacks = stacks
        """The parser's stack before each of the last few tokens, and before this one."""
        self.previous, self.token, self.following = self.at(-1), self.at(0), self.at(1)
        self.at_end = index == len(tokens)
        self.starts_line = self.at_end or not index or starts_line(source.text, tokens, index)
        self.is_global = source.language == "gt" or tokens[0].kind in ("PROTOCOL", "GLOBAL")

    def at(self, distance: int) -> Token:
        index = self.index + distance
        if 0 <= index < len(self.tokens):
            return self.tokens[index]
        place = self.tokens[0].start if index < 0 else self.tokens[-1].end
        return Token(END_OF_INPUT, "", place, place)

    def earlier(self) -> "Failure":
        """The same, as if the token before were the one at fault."""
        if not self.index:
            return self
        return Failure(self.tokens, self.source, self.stacks[:-1], self.index - 1)

    def expects(self, *kinds: str) -> bool:
        return allows(self.stacks[-1], *kinds)

    def mended_by(self, *kinds: str, skipping: int = 0) -> bool:
        """Whether parsing gets well under way with these tokens in place of the next few."""
        return self.expects(*kinds, *kinds_ahead(self.tokens, self.index + skipping, 4))

    def unclosed(self) -> list[Token]:
        """The brackets that are open here, outermost first."""
        opened: list[Token] = []
        for token in self.tokens[: self.index]:
            if token.kind.startswith("OPEN"):
                opened.append(token)
            elif token.kind.startswith("CLOSE"):
                opened.pop()
        return opened

    def line_from(self, start: int) -> list[Token]:
        """The token of an index, and those after it on its line."""
        text, tokens = self.source.text, self.tokens
        breaks = (at for at in range(start + 1, len(tokens)) if starts_line(text, tokens, at))
        return tokens[start : next(breaks, None)]

    def span(self, first: Token, last: Token | None = None) -> Span:
        return Span(self.source.path, first.start, (last or first).end)

    def text(self, first: Token, last: Token) -> str:
        return self.source.text[first.start : last.end]

    def fix(self, title: str, *edits: tuple[int, int, str]) -> Fix:
        """Each edit is a start, an end, and the text to put between them."""
        path = self.source.path
        return Fix(title, tuple(Edit(Span(path, start, end), text) for start, end, text in edits))

    def replace(self, text: str, first: Token | None = None, last: Token | None = None) -> Fix:
        first = first or self.token
        last = last or first
        title = f"Replace {quote(self.text(first, last))} with {quote(text)}"
        return self.fix(title, (first.start, last.end, text))

    def replace_all(self, text: str) -> Fix:
        """Replaces the token at fault, and the others like it in the item."""
        alike = [t for t in self.tokens if (t.kind, t.text) == (self.token.kind, self.token.text)]
        return self.fix(self.replace(text).title, *[(t.start, t.end, text) for t in alike])

    def insert(self, text: str, place: int | None = None) -> Fix:
        """By default, straight after the last token that fitted."""
        place = self.previous.end if place is None else place
        return self.fix(f"Insert {quote(text.strip())}", (place, place, text))

    def remove(self, token: Token) -> Fix:
        """Takes one space with it, where it has one on each side."""
        spaced = self.source.text[token.start - 1 : token.end + 1] == f" {token.text} "
        return self.fix(f"Remove {quote(token.text)}", (token.start, token.end + spaced, ""))

    def error(
        self, message: str, help: str, *fixes: Fix, at: Token | None = None, to: Token | None = None
    ) -> Diagnostic:
        """At the token that does not fit, or at the last one if the item stops too soon."""
        span = self.span(at or (self.previous if self.at_end else self.token), to)
        return Diagnostic("syntax", "error", message, span, help=help, fixes=fixes)

    def misspelt(
        self, message: str, help: str, meant: str, first: Token, last: Token | None = None
    ) -> Diagnostic:
        """The error at a run of tokens, with the fix that writes `meant` in their place."""
        return self.error(message, help, self.replace(meant, first, last), at=first, to=last)
