"""Long answers, made so that they hold up no other thread.

`json.dumps` keeps the interpreter to itself until it returns, so a list goes through it in slices.
"""

import json
from collections.abc import Iterable
from itertools import islice
from typing import Any

from chorister.base import work
from chorister.lsp.documents import Document
from chorister.lsp.protocol import Encoded
from chorister.syntax.lines import LineIndex

Json = dict[str, Any]

_SLICE = 500


def encoded(values: Iterable[object], before: str = "", after: str = "") -> Encoded:
    """A list of plain data as JSON, with some more JSON round it if need be."""
    remaining, pieces = iter(values), []
    while piece := list(islice(remaining, _SLICE)):
        work.checkpoint()
        pieces.append(json.dumps(piece, separators=(",", ":"))[1:-1])
    return Encoded(f"{before}[{','.join(pieces)}]{after}")


class Ruler:
    """Turns offsets into positions. It measures on from the last one, so a long line costs once."""

    def __init__(self, document: Document) -> None:
        self.uri = document.uri
        self.line_end = -1
        """Where the line of the last position ends."""
        self._document = document
        self._offset = self._line = self._column = 0

    def line_and_column(self, offset: int) -> tuple[int, int]:
        text, encoding = self._document.text, self._document.encoding
        if self._offset <= offset <= self.line_end:
            step = text[self._offset : offset]
            size = len(step)
            self._column += size if step.isascii() else LineIndex(step).position(size, encoding)[1]
        else:
            self._line, self._column = self._document.lines.position(offset, encoding)
            self.line_end = self._document.lines.line_span(self._line)[1]
        self._offset = offset
        return self._line, self._column

    def position(self, offset: int) -> Json:
        line, character = self.line_and_column(offset)
        return {"line": line, "character": character}

    def range(self, start: int, end: int) -> Json:
        return {"start": self.position(start), "end": self.position(end)}
