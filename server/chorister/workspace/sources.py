"""The texts that diagnostics point into."""

from collections.abc import Mapping

from chorister.syntax.lines import LineIndex

Texts = Mapping[str, str | LineIndex]
"""By path. A file that is too large to hold has an index of just some of its lines."""


class Sources:
    """Texts by path. The lines of each are indexed when first asked for."""

    def __init__(self, texts: Texts) -> None:
        self._texts = texts
        self._indexes: dict[str, LineIndex] = {}

    def text(self, path: str) -> str:
        return self.lines(path).text

    def lines(self, path: str) -> LineIndex:
        if path not in self._indexes:
            text = self._texts.get(path, "")
            self._indexes[path] = LineIndex(text) if isinstance(text, str) else text
        return self._indexes[path]

    def place(self, path: str, offset: int) -> tuple[int, int]:
        """The line and the column in code points, both counted from 1."""
        line, column = self.lines(path).position(offset, "utf-32")
        return line + 1, column + 1
