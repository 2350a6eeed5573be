"""Finds the records of a log: JSON objects, alone or in arrays, and those in other lines."""

import json
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from chorister.runtime.logs.fields import BadField, Record
from chorister.runtime.logs.lines import Lines
from chorister.runtime.logs.tables import Table
from chorister.runtime.logs.window import Window

_LOOK_AHEAD = 4096
_LONGEST_LINE = 1 << 20
"""How much of a line with no JSON in it is looked at."""
_LONGEST_RECORD = 1 << 28
_LONGEST_TOKEN = 16
"""A word or an escape that is cut off by the window's end fails at most this far before it."""
# Logs that were joined have byte-order marks inside, and those that were rotated have zeros.
_GAP = re.compile(r"[\s,\ufeff\0]*")
_ARRAY = re.compile(r"\[\s*(?:\[\s*)?(?:[{\]]|\Z)")
_PREFIX = re.compile(r"\{[\w.-]+\}[^\n{]*\{")
"""Such as a thread's name."""
_LINE_END = re.compile(r"\n")
_NEXT_ELEMENT = re.compile(r"\}\s*,\s*(?=\{)|\n\s*(?=\{)|\}\s*(?=\]\s*\Z)")
_INDENT = re.compile(r"[ \t]*")


class BadRecord(NamedTuple):
    """Why a record could not be read."""

    offset: int
    message: str
    help: str = ""


class Records:
    """Gives each object with its offset. While one is being handled, the window holds all of it."""

    def __init__(self, window: Window, lines: Lines, report: Callable[[BadRecord], None]) -> None:
        self._window = window
        self._lines = lines
        self._report = report
        self._arrays: list[int] = []
        """The offsets of those that are open. Zipkin puts each trace in one, inside another."""
        self._in_line: list[tuple[int, Record]] = []
        self._table: Table | None = None
        self.others = 0
        """How many lines and elements were no record."""

    def __iter__(self) -> Iterator[tuple[int, Record]]:
        window, gap, at = self._window, _GAP.match, 0
        while True:
            text, start, decode = window.text, window.start, window.decode
            limit = len(text) if window.ended else len(text) - _LOOK_AHEAD
            at = gap(text, at).end()  # type: ignore[union-attr]
            while at < limit and text[at] == "{":
                try:
                    record, end = decode(text, at)
                except (ValueError, RecursionError):
                    break
                yield start + at, record
                at = gap(text, end).end()  # type: ignore[union-attr]
            if at < limit:
                at = self._pass_over(at)
                yield from self._in_line
                self._in_line = []
                if self._table:
                    yield from self._rows(self._table, at)
                    break
            elif window.ended:
                break
            else:
                window.slide(at)
                at = 0
        if damage := window.damage:
            end = window.start + window.text.rstrip().rfind("\n") + 1
            self._report(BadRecord(end, str(damage), damage.help))
        elif self._arrays:
            self._report(_cut_short(self._arrays[0], "this array is never closed"))

    def _pass_over(self, at: int) -> int:
        """Deal with what is not a whole object, and say where to go on in the window's text."""
        window, text = self._window, self._window.text
        if len(self._arrays) < 2 and _ARRAY.match(text, at):
            self._arrays.append(window.start + at)
            return at + 1
        if self._arrays and text[at] == "]":
            self._arrays.pop()
            return at + 1
        if not self._arrays and (text[at] != "{" or _PREFIX.match(text, at)):
            return self._pass_over_line(at)
        try:
            _, end = window.decode(text, at)
        except json.JSONDecodeError as error:
            return self._pass_over_broken(at, error)
        except (ValueError, RecursionError):
            message = "this record is nested too deeply, or has a number that is too long"
            self._report(BadRecord(window.start + at, message))
            return self._next_record(at)
        self.others += 1
        return end

    def _pass_over_line(self, at: int) -> int:
        """A line that does not start with a record. It may hold some, or be a table's header."""
        window, text = self._window, self._window.text
        end = text.find("\n", at)
        if end < 0 and not window.ended and (len(text) - at < _LONGEST_LINE or '{"' in text[at:]):
            return self._read_on(at)
        line, offset = text[at : end if end >= 0 else len(text)], window.start + at
        try:
            found = self._lines.records(line, window.decode)
        except BadField as bad:
            self._report(BadRecord(offset, str(bad), bad.help))
        else:
            self._in_line = [(offset + place, record) for place, record in found]
            if not found:
                self._table = Table.under(text, at, line, self._lines.paths)
                self.others += self._table is None
        return window.seek(_LINE_END, at)

    def _read_on(self, at: int) -> int:
        """Have more of what starts here in the window, unless it is far too long."""
        window = self._window
        if len(window.text) - at < _LONGEST_RECORD:
            window.slide(at)
            return 0
        message = f"this record is longer than the limit of {_LONGEST_RECORD >> 20} MB"
        help = "the rest of the log was not read: export it in smaller batches"
        self._report(BadRecord(window.start + at, message, help))
        self._arrays, window.ended = [], True
        return len(window.text)

    def _rows(self, table: Table, at: int) -> Iterator[tuple[int, Record]]:
        for offset, row in table.rows(self._lines_from(at)):
            if isinstance(row, BadField):
                self._report(BadRecord(offset, str(row), row.help))
            else:
                yield offset, row

    def _lines_from(self, at: int) -> Iterator[tuple[int, str]]:
        window = self._window
        while at < len(window.text) or not window.ended:
            end = window.text.find("\n", at) + 1
            if end or window.ended:
                yield window.start + at, window.text[at : end or None]
                at = end or len(window.text)
            else:
                at = self._read_on(at)

    def _pass_over_broken(self, at: int, error: json.JSONDecodeError) -> int:
        window, text = self._window, self._window.text
        offset = window.start + at
        ran_out = error.msg.startswith("Unterminated") or len(text) - error.pos < _LONGEST_TOKEN
        if ran_out and not window.ended:
            return self._read_on(at)
        at = self._next_record(at)
        is_last = at == len(window.text)
        if is_last:
            self._arrays = []
        if is_last and ran_out and "}" not in text[error.pos :]:
            if not window.damage:
                self._report(_cut_short(offset, "the log ends in the middle of this record"))
        else:
            self._report(BadRecord(offset, f"this record is not valid JSON: {_reason(error)}"))
        return at

    def _next_record(self, at: int) -> int:
        """Where a record starts after a broken one. Lines that are indented more are inside it."""
        if self._arrays:
            return self._window.seek(_NEXT_ELEMENT, at)
        text = self._window.text
        indent = _INDENT.match(text, text.rfind("\n", 0, at) + 1)
        depth = len(indent[0]) if indent else 0
        return self._window.seek(re.compile(rf'\n(?=[ \t]{{0,{depth}}}[^\s}}\]"])'), at)


def _cut_short(offset: int, what: str) -> BadRecord:
    help = "it may have been copied while it was being written: copy it again"
    return BadRecord(offset, f"{what}, so it was cut short", help)


def _reason(error: json.JSONDecodeError) -> str:
    if error.doc[error.pos : error.pos + 1] == "\n":
        return "its line ends inside a string"
    found = error.doc[error.pos : error.pos + 20].partition("\n")[0]
    reason = error.msg[0].lower() + error.msg[1:].removesuffix(" at")
    return f"{reason} at `{found}`" if found else reason
