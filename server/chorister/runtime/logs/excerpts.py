"""The few records of a log that diagnostics point at, read again once they are known."""

import io
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable

from chorister.base.diagnostics import Span
from chorister.runtime.logs.files import LogFile
from chorister.runtime.logs.window import CHUNK, Window
from chorister.syntax.lines import LineIndex, units
from chorister.syntax.reading import opened

_LONGEST = 400
"""How much of a record is kept."""

_Position = tuple[int, Counter[str]]
"""A line, and a column in each of the units that editors count in."""


def _after(start: _Position, text: str) -> _Position:
    (line, before), (_, line_end, last) = start, text.rpartition("\n")
    columns = Counter({each: units(last, each) for each in ("utf-8", "utf-16", "utf-32")})
    return line + text.count("\n"), columns if line_end else before + columns


class Excerpts(LineIndex):
    """A short text of just those records, whose starts and ends have their positions in the log.

    A record that is spread over lines is put on its first.
    """

    def __init__(self, log: LogFile, start: int, offsets: Iterable[int]) -> None:
        super().__init__("")
        self.spans: dict[int, Span] = {}
        """The span in `text` of the record at each offset of the log."""
        self._positions: list[tuple[int, _Position]] = [(0, (0, Counter()))]
        self._lines: dict[int, tuple[int, int]] = {}
        self._written = io.StringIO()
        with opened(log.stored) as file:
            window, (at, here) = Window(file, start), self._positions[0]
            for offset in sorted(offsets):
                while not window.ended and window.start + len(window.text) < offset + CHUNK:
                    passed = window.text[at : offset - window.start]
                    window.slide(at + len(passed))
                    here, at = _after(here, passed), 0
                passed = window.text[at : offset - window.start]
                here, at = _after(here, passed), at + len(passed)
                self.spans[offset] = self._add(log.path, _record_at(window, at), here)
        self.text = self._written.getvalue()

    def _add(self, path: str, record: str, start: _Position) -> Span:
        text, line, indent = self._written, start[0], start[1]["utf-32"]
        line_start, _ = self._lines.get(line, (text.tell(), 0))
        text.write(" " * indent if indent <= 8 and line not in self._lines else " … ")
        shown = (" ".join(record.split()) if "\n" in record else record)[:_LONGEST]
        span = Span(path, text.tell(), text.tell() + len(shown))
        text.write(f"{shown} ")
        self._lines[line] = line_start, span.end
        self._positions += (span.start, start), (span.end, _after(start, record))
        return span

    def line_span(self, line: int) -> tuple[int, int]:
        return self._lines[line]

    def position(self, offset: int, encoding: str = "utf-16") -> tuple[int, int]:
        found = bisect_right(self._positions, offset, key=lambda each: each[0]) - 1
        _, (line, columns) = self._positions[found]
        return line, columns[encoding]


def _record_at(window: Window, at: int) -> str:
    """The object that starts there, or else the rest of the line."""
    text = window.text
    try:
        if text.startswith("{", at):
            return text[at : window.decode(text, at)[1]]
    except (ValueError, RecursionError):
        pass
    return text[at : at + _LONGEST].partition("\n")[0]
