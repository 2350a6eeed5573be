"""The texts that diagnostics point into."""

from collections.abc import Mapping

from chorister.syntax.lines import LineIndex


class Sources:
    """Texts by path. The lines of each are indexed when first asked for."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = texts
        self._indexes: dict[str, LineIndex] = {}

    def text(self, path: str) -> str:
        return self._texts.get(path, "")

    def lines(self, path: str) -> LineIndex:
        if path not in self._indexes:
            self._indexes[path] = LineIndex(self.text(path))
        return self._indexes[path]

    def place(self, path: str, offset: int) -> tuple[int, int]:
        """The line and the column in code points, both counted from 1."""
        line, column = self.lines(path).position(offset, "utf-32")
        return line + 1, column + 1
