"""Which records are events, and the records in a line of text: JSON after a prefix, or logfmt."""

import json
import re
from contextlib import suppress

from chorister.runtime.logs.decoding import Decode, decoder_for
from chorister.runtime.logs.fields import (
    FIELDS,
    REQUIRED,
    SPELLINGS,
    BadField,
    Paths,
    Record,
    value_at,
)
from chorister.runtime.spans.formats import format_of

_OBJECT = re.compile(r'\{\s*"')
_PAIR = re.compile(r'(?<!\S)([^\s="]+)=("[^"\\]*(?:\\.[^"\\]*)*"|\S*)')
_MOST_FALSE_STARTS = 8
_WRAPPERS = ("log", "MESSAGE", "body")
"""Where Docker, journald and OTLP keep the line that a program wrote."""


class Lines:
    def __init__(self, mapped: Paths) -> None:
        self.paths = {name: name for name in FIELDS} | dict(mapped)
        self._telling = [self.paths[name] for name in {"channel"} | {"participant"} - mapped.keys()]
        action, channel = (self.paths[name].rpartition(".")[2] for name in ("action", "channel"))
        self._logfmt_keys = f"{action}=", f"{channel}="
        keys = {action, *(path.rpartition(".")[2] for path in self._telling)}
        self._json_keys = [re.compile(rf'"{re.escape(key)}"\s*:') for key in keys]

    def is_event(self, record: Record) -> bool:
        """Whether it is meant as one. Other lines may have a session, an action, or a service."""
        return any(value_at(record, path) is not None for path in self._telling)

    def is_mostly_event(self, record: Record) -> bool:
        """Text has all kinds of things in it, so there one field is not enough."""
        participant, action, channel = (value_at(record, self.paths[name]) for name in REQUIRED)
        return bool(participant) + (str(action).lower() in SPELLINGS) + bool(channel) >= 2

    def records(self, line: str, decode: Decode) -> list[tuple[int, Record]]:
        """Those that matter, each with its place in the line. Raises `BadField` for a broken one,
        as an event must not be lost in silence."""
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
            raise BadField("the record in this line is not valid JSON", help)
        if not found and any(key in line for key in self._logfmt_keys):
            record = {key: _unquoted(value) or None for key, value in _PAIR.findall(line)}
            if self.is_mostly_event(record):
                found.append((0, record))
        return found

    def unwrapped(self, record: Record) -> list[Record]:
        """The records in the line that this one carries, with its own fields beside theirs."""
        line = _wrapped(record)
        found = self.records(line, decoder_for(line)) if line else []
        outer = {key: value for key, value in record.items() if key not in _WRAPPERS}
        return [outer | inner for _, inner in found]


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
