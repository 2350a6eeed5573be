"""The comments and quoted paths of a text, found without reading all its tokens."""

import re
from collections.abc import Iterator

from chorister.base import work
from chorister.syntax.lexer import Token, scan

_OPENING = re.compile(r'/[/*]|"')
_REST_OF_LINE = re.compile(r"[^\r\n]*")


def trivia(text: str, before: int | None = None) -> Iterator[Token]:
    """The comments and quoted paths that start before an offset, closed or not, in order."""
    before = len(text) if before is None else before
    last_close, position, count = text.rfind("*/"), 0, 0
    while (found := _OPENING.search(text, position, before + 1)) and found.start() < before:
        if not (count := count + 1) & 255:
            work.checkpoint()
        start, end = found.start(), len(text)
        if start + 1 >= last_close and (line := _REST_OF_LINE.match(text, start)):
            end = line.end()  # Or else each unclosed comment would search all that follows.
        token = next(scan(text, start, end))
        yield token
        position = token.end
