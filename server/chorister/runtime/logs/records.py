"""Finds the JSON objects of a log: one to a line, spread over lines, or in an array."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from chorister.runtime.logs.window import Window

Record = dict[str, Any]

_LOOK_AHEAD = 4096
_LONGEST_LINE = 1 << 20
"""How much of a line that is no record is looked at."""
_LONGEST_TOKEN = 16
"""A word or an escape that is cut off by the window's end fails at most this far before it."""
# Logs that were joined have byte-order marks inside, and those that were rotated have zeros.
_GAP = re.compile(r"[\s,\ufeff\0]*")
_ARRAY = re.compile(r"\[\s*(?:[{\]]|\Z)")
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

    def __init__(
        self,
        window: Window,
        is_event: Callable[[Record], bool],
        report: Callable[[BadRecord], None],
    ) -> None:
        self._window = window
        self._is_event = is_event
        self._report = report
        self._array: int | None = None
        """The offset of the array that is open."""
        self.others = 0
        """How many lines and elements were no object."""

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
            elif window.ended:
                break
            else:
                window.slide(at)
                at = 0
        if self._array is not None:
            self._report(_cut_short(self._array, "this array is never closed"))

    def _pass_over(self, at: int) -> int:
        """Deal with what is not a whole object, and say where to go on in the window's text."""
        window, text = self._window, self._window.text
        if self._array is None and _ARRAY.match(text, at):
            self._array = window.start + at
            return at + 1
        if self._array is not None and text[at] == "]":
            self._array = None
            return at + 1
        if self._array is None and text[at] != "{":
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
        """Some other log line, unless it has an event in it, which must not be lost in silence."""
        text, end = self._window.text, self._window.text.find("\n", at)
        if end < 0 and not self._window.ended and len(text) - at < _LONGEST_LINE:
            self._window.slide(at)
            return 0
        line = text[at : end if end >= 0 else len(text)]
        try:
            has_event = "{" in line and self._is_event(
                self._window.decode(line, line.index("{"))[0]
            )
        except (ValueError, RecursionError):
            has_event = False
        if has_event:
            help = "start the line with the record, without a time or any other prefix"
            self._report(
                BadRecord(self._window.start + at, "there is text before this event", help)
            )
        else:
            self.others += 1
        return self._window.seek(_LINE_END, at)

    def _pass_over_broken(self, at: int, error: json.JSONDecodeError) -> int:
        window, text = self._window, self._window.text
        offset = window.start + at
        ran_out = error.msg.startswith("Unterminated") or len(text) - error.pos < _LONGEST_TOKEN
        if ran_out and not window.ended:
            window.slide(at)
            return 0
        at = self._next_record(at)
        is_last = at == len(window.text)
        if is_last:
            self._array = None
        if is_last and ran_out and "}" not in text[error.pos :]:
            self._report(_cut_short(offset, "the log ends in the middle of this record"))
        else:
            self._report(BadRecord(offset, f"this record is not valid JSON: {_reason(error)}"))
        return at

    def _next_record(self, at: int) -> int:
        """Where a record starts after a broken one. Lines that are indented more are inside it."""
        if self._array is not None:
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
