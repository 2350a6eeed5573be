"""Finds the records of a log: JSON objects, alone, in arrays or in lines of text; logfmt; CSV."""

import csv
import json
import re
from collections.abc import Generator, Iterator
from contextlib import suppress

from chorister.runtime.logs.fields import (
    REQUIRED,
    SPELLINGS,
    BadRecord,
    Paths,
    Record,
    Report,
    value_at,
)
from chorister.runtime.logs.window import Decode, Window, decoder_for
from chorister.runtime.spans.formats import format_of

DELIMITERS = ",;\t"
_LOOK_AHEAD = 4096
_LONGEST_HEADER = 1 << 16
_LONGEST_LINE = 1 << 20
"""How much of a line with no JSON in it is looked at."""
_LONGEST_RECORD = 1 << 28
_LONGEST_TOKEN = 16
"""A word or an escape that is cut off by the window's end fails at most this far before it."""
_MOST_FALSE_STARTS = 8
_WRAPPERS = ("log", "MESSAGE", "body")
"""Where Docker, journald and OTLP keep the line that a program wrote."""
# Logs that were joined have byte-order marks inside, and those that were rotated have zeros.
_GAP = re.compile(r"[\s,\ufeff\0]*")
_ARRAY = re.compile(r"\[\s*(?:\[\s*)?(?:[{\]]|\Z)")
_OBJECT = re.compile(r'\{\s*"')
_OBJECT_NEXT = re.compile(r'\s*\{\s*"')
_PREFIX = re.compile(r"\{[\w.-]+\}[^\n{]*\{")
"""Such as a thread's name."""
_PAIR = re.compile(r'(?<!\S)([^\s="]+)=("[^"\\]*(?:\\.[^"\\]*)*"|\S*)')
_LINE_END = re.compile(r"\n")
_NEXT_ELEMENT = re.compile(r"\}\s*,\s*(?=\{)|\n\s*(?=\{)|\}\s*(?=\]\s*\Z)")

_Found = tuple[int, Record]
"""A record, and its offset."""


class Records:
    """Gives each with its offset. While one is being handled, the window holds all of it."""

    def __init__(self, window: Window, paths: Paths, telling: list[str], report: Report) -> None:
        """A record that has one of the `telling` paths is meant as an event."""
        self._window, self._paths, self._report = window, paths, report
        action, channel = (paths[name].rpartition(".")[2] for name in ("action", "channel"))
        self._logfmt_keys = f"{action}=", f"{channel}="
        keys = {action, *(path.rpartition(".")[2] for path in telling)}
        self._json_keys = [re.compile(rf'"{re.escape(key)}"\s*:') for key in keys]
        self._arrays: list[int] = []
        """The offsets of those that are open. Zipkin puts each trace in one, inside another."""
        self.others = 0
        """How many lines and elements were no record."""

    def __iter__(self) -> Iterator[_Found]:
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
            if at >= limit:
                if window.ended:
                    break
                at = self._read_on(at)
            elif len(self._arrays) < 2 and _ARRAY.match(text, at):
                self._arrays.append(start + at)
                at += 1
            elif self._arrays and text[at] == "]":
                self._arrays.pop()
                at += 1
            elif self._arrays or (text[at] == "{" and not _PREFIX.match(text, at)):
                at = self._pass_over_json(at)
            else:
                at = yield from self._line(at)
        if window.damage:
            self._report(window.start + window.text.rstrip().rfind("\n") + 1, window.damage)
        elif self._arrays:
            self._report(self._arrays[0], _cut_short("this array is never closed"))

    def _read_on(self, at: int) -> int:
        """Have more of what starts here in the window, unless it is far too long. Like the methods
        below, it says where to go on in the window's text."""
        window = self._window
        if len(window.text) - at < _LONGEST_RECORD:
            window.slide(at)
            return 0
        message = f"this record is longer than the limit of {_LONGEST_RECORD >> 20} MB"
        help = "the rest of the log was not read: export it in smaller batches"
        self._report(window.start + at, BadRecord(message, help))
        self._arrays, window.ended = [], True
        return len(window.text)

    # JSON that is no record

    def _pass_over_json(self, at: int) -> int:
        window, text = self._window, self._window.text
        offset = window.start + at
        try:
            _, at = window.decode(text, at)
            self.others += 1
        except json.JSONDecodeError as error:
            ran_out = error.msg.startswith("Unterminated") or len(text) - error.pos < _LONGEST_TOKEN
            if ran_out and not window.ended:
                return self._read_on(at)
            at = self._next_record(at)
            if is_last := at == len(window.text):
                self._arrays = []
            if not (is_last and ran_out) or "}" in text[error.pos :]:
                self._report(offset, BadRecord(f"this record is not valid JSON: {_reason(error)}"))
            elif not window.damage:
                self._report(offset, _cut_short("the log ends in the middle of this record"))
        except (ValueError, RecursionError):
            message = "this record is nested too deeply, or has a number that is too long"
            self._report(offset, BadRecord(message))
            return self._next_record(at)
        return at

    def _next_record(self, at: int) -> int:
        """Where a record starts after a broken one. Lines that are indented more are inside it."""
        if self._arrays:
            return self._window.seek(_NEXT_ELEMENT, at)
        before = self._window.text[self._window.text.rfind("\n", 0, at) + 1 : at]
        depth = len(before) - len(before.lstrip(" \t"))
        return self._window.seek(re.compile(rf'\n(?=[ \t]{{0,{depth}}}[^\s}}\]"])'), at)

    # Lines of text

    def _line(self, at: int) -> Generator[_Found, None, int]:
        """A line that does not start with a record. It may hold some, or be a table's header."""
        window, text = self._window, self._window.text
        end = text.find("\n", at)
        if end < 0 and not window.ended and (len(text) - at < _LONGEST_LINE or '{"' in text[at:]):
            return self._read_on(at)
        line, offset = text[at : end if end >= 0 else len(text)], window.start + at
        try:
            found = self._in_line(line, window.decode)
        except BadRecord as bad:
            self._report(offset, bad)
            return window.seek(_LINE_END, at)
        if not found and (header := self._header(line, at)):
            yield from self._rows(*header, window.seek(_LINE_END, at))
            return len(window.text)
        self.others += not found
        yield from ((offset + place, record) for place, record in found)
        return window.seek(_LINE_END, at)

    def _in_line(self, line: str, decode: Decode) -> list[_Found]:
        """The records that matter, each with its place in the line. Raises `BadRecord` for a
        broken one, as an event must not be lost in silence."""
        found, between, at, false_starts = [], [], 0, 0
        while false_starts < _MOST_FALSE_STARTS and (start := _OBJECT.search(line, at)):
            try:
                record, end = decode(line, start.start())
            except (ValueError, RecursionError):
                between.append(line[at : start.end()])
                at, false_starts = start.end(), false_starts + 1
                continue
            if self.is_mostly_event(record) or format_of(record) or _wrapped(record):
                found.append((start.start(), record))
            between.append(line[at : start.start()])
            at = end
        rest = "".join(between) + line[at:]
        if '"resourceSpans":' in rest or sum(bool(key.search(rest)) for key in self._json_keys) > 1:
            help = "if the log splits long lines, as CRI and Docker do, join them first"
            raise BadRecord("the record in this line is not valid JSON", help)
        if not found and any(key in line for key in self._logfmt_keys):
            record = {key: _unquoted(value) or None for key, value in _PAIR.findall(line)}
            if self.is_mostly_event(record):
                found.append((0, record))
        return found

    def is_mostly_event(self, record: Record) -> bool:
        """Text has all kinds of things in it, so there one field is not enough."""
        participant, action, channel = (value_at(record, self._paths[name]) for name in REQUIRED)
        return bool(participant) + (str(action).lower() in SPELLINGS) + bool(channel) >= 2

    def unwrapped(self, record: Record) -> list[Record]:
        """The records in the line that this one carries, with its own fields beside theirs."""
        line = _wrapped(record)
        found = self._in_line(line, decoder_for(line)) if line else []
        outer = {key: value for key, value in record.items() if key not in _WRAPPERS}
        return [outer | inner for _, inner in found]

    # CSV

    def _header(self, line: str, at: int) -> tuple[list[str], str] | None:
        """The columns and the delimiter, if the line at this place names an event's fields."""
        text, wanted = self._window.text, [self._paths[name] for name in REQUIRED]
        if len(line) > _LONGEST_HEADER or sum(each.lower() in line.lower() for each in wanted) < 2:
            return None
        if _OBJECT_NEXT.match(text, at + len(line)):
            return None
        line = text[text.rfind("\n", 0, at) + 1 : at].lstrip("\ufeff\0") + line
        spelt = {path.lower(): path for path in self._paths.values()}
        for delimiter in DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            columns = [spelt.get(each.strip().lower(), each.strip()) for each in cells]
            if sum(each in columns for each in wanted) >= 2:
                return columns, delimiter
        return None

    def _rows(self, columns: list[str], delimiter: str, at: int) -> Iterator[_Found]:
        """The rest of the log. A row stands at its first line. A second header is left out."""
        window, starts = self._window, []

        def lines(at: int) -> Iterator[str]:
            while at < len(window.text) or not window.ended:
                if (end := window.text.find("\n", at) + 1) or window.ended:
                    starts.append(window.start + at)
                    yield window.text[at : end or None].lstrip("\ufeff\0")
                    at = end or len(window.text)
                else:
                    at = self._read_on(at)

        reader = csv.reader(lines(at), delimiter=delimiter, skipinitialspace=True, strict=True)
        header = [each.lower() for each in columns]
        while True:
            starts.clear()
            try:
                cells = [each.strip() for each in next(reader)]
            except StopIteration:
                return
            except csv.Error:
                message = "this row is too long, or its quotation marks do not pair"
                self._report(starts[0], BadRecord(message))
                continue
            if any(cells[len(header) :]):
                help = f"put a cell that has `{delimiter}` in it in quotation marks"
                self._report(starts[0], BadRecord("this row has more cells than the header", help))
            elif any(cells) and [each.lower() for each in cells] != header:
                named = zip(columns, cells, strict=False)
                yield starts[0], {column: cell for column, cell in named if cell}


def _wrapped(record: Record) -> str:
    for key in _WRAPPERS:
        if isinstance(line := record.get(key), str):
            return line
        if isinstance(line, list):
            # journald writes a line with colours in it as an array of bytes.
            with suppress(TypeError, ValueError):
                return bytes(line).decode("utf-8", "replace")
    return ""


def _unquoted(value: str) -> str:
    if value.startswith('"'):
        with suppress(ValueError):
            return str(json.loads(value))
    return value.strip('"')


def _cut_short(what: str) -> BadRecord:
    help = "it may have been copied while it was being written: copy it again"
    return BadRecord(f"{what}, so it was cut short", help)


def _reason(error: json.JSONDecodeError) -> str:
    if error.doc[error.pos : error.pos + 1] == "\n":
        return "its line ends inside a string"
    found = error.doc[error.pos : error.pos + 20].partition("\n")[0]
    reason = error.msg[0].lower() + error.msg[1:].removesuffix(" at")
    return f"{reason} at `{found}`" if found else reason
