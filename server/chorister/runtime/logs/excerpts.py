"""The few records of a log that diagnostics point at, read again once they are known."""

import io
from bisect import bisect_right
from collections.abc import Iterable

from chorister.base.diagnostics import Span
from chorister.runtime.logs.files import LogFile
from chorister.runtime.logs.window import CHUNK, Window, window_on
from chorister.syntax.lines import LineIndex

_LONGEST = 400
"""How much of a record is kept."""


class _Position:
    """A line, and a column in each of the units that editors count in."""

    def __init__(self, line: int = 0, columns: dict[str, int] | None = None) -> None:
        self.line = line
        self.columns = columns or {"utf-8": 0, "utf-16": 0, "utf-32": 0}

    def after(self, text: str) -> "_Position":
        _, line_end, last = text.rpartition("\n")
        lines = LineIndex(last)
        columns = {
            encoding: (0 if line_end else column) + lines.position(len(last), encoding)[1]
            for encoding, column in self.columns.items()
        }
        return _Position(self.line + text.count("\n"), columns)


class Excerpts(LineIndex):
    """A short text of just those records, whose starts and ends have their positions in the log.

    A record that is spread over lines is put on its first.
    """

    def __init__(self, log: LogFile, offsets: Iterable[int]) -> None:
        super().__init__("")
        self.spans: dict[int, Span] = {}
        """The span in `text` of the record at each offset of the log."""
        self._offsets = [0]
        self._positions = [_Position()]
        self._lines: dict[int, tuple[int, int]] = {}
        self._written = io.StringIO()
        with window_on(log) as window:
            here, done = _Position(), 0
            for offset in sorted(set(offsets)):
                while not window.ended and window.start + len(window.text) < offset + CHUNK:
                    passed = min(offset - window.start, len(window.text))
                    here = here.after(window.text[done - window.start : passed])
                    done = window.start + passed
                    window.slide(passed)
                here = here.after(window.text[done - window.start : offset - window.start])
                done = offset
                self.spans[offset] = self._add(log.path, _record_at(window, offset), here)
        self.text = self._written.getvalue()

    def _add(self, path: str, record: str, start: _Position) -> Span:
        text = self._written
        line_start, _ = self._lines.get(start.line, (text.tell(), 0))
        indent = start.columns["utf-32"]
        text.write(" " * indent if indent <= 8 and start.line not in self._lines else " … ")
        shown = (" ".join(record.split()) if "\n" in record else record)[:_LONGEST]
        span = Span(path, text.tell(), text.tell() + len(shown))
        text.write(f"{shown} ")
        self._lines[start.line] = line_start, span.end
        self._offsets += span.start, span.end
        self._positions += start, start.after(record)
        return span

    def line_span(self, line: int) -> tuple[int, int]:
        return self._lines[line]

    def position(self, offset: int, encoding: str = "utf-16") -> tuple[int, int]:
        found = self._positions[bisect_right(self._offsets, offset) - 1]
        return found.line, found.columns[encoding]


def _record_at(window: Window, offset: int) -> str:
    """The object that starts there, or else the rest of the line."""
    text, at = window.text, offset - window.start
    try:
        if text.startswith("{", at):
            return text[at : window.decode(text, at)[1]]
    except (ValueError, RecursionError):
        pass
    return text[at : at + _LONGEST].partition("\n")[0]
