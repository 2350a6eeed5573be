"""The events of several logs, and what else was in them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from chorister.base import work
from chorister.calculus.model.local import Move
from chorister.runtime.logs import otlp
from chorister.runtime.logs.fields import FIELDS, SENDS, BadField, Paths, move_of, text_of, value_at
from chorister.runtime.logs.records import BadRecord, Record, Records
from chorister.runtime.logs.window import CHUNK, Window, window_on

Event = tuple[int, str | None, Move]
"""Its offset, its session, and what was done."""

_MOST_UNREAD = 20
"""How many records of one log are reported as unreadable. The rest are counted."""
_MOST_KNOWN = 10_000
_WHAT_AN_EVENT_IS = (
    'an event is a record such as `{"participant": "A", "action": "send", "channel": "a"}`,\n'
    "or a producer's or consumer's span in OTLP JSON; `--map FIELD=PATH` reads other names"
)


class Log:
    """One file, and what reading it has shown besides events."""

    def __init__(self, path: str, start: int) -> None:
        self.path = path
        self.start = start
        """Offsets run on from one log to the next. This is the first of this one."""
        self.unread: list[BadRecord] = []
        """With offsets from its own start."""
        self.more_unread = 0

    def report(self, unread: BadRecord) -> None:
        if len(self.unread) < _MOST_UNREAD:
            self.unread.append(unread)
        else:
            self.more_unread += 1


class Events:
    """Gives each participant's events in its own order, and once. Raises `Unreadable`."""

    def __init__(self, paths: Sequence[str], mapped: Paths) -> None:
        self._files = paths
        self._paths = {name: name for name in FIELDS} | dict(mapped)
        self._otlp_paths = otlp.PATHS | dict(mapped)
        self._telling = [self._paths["channel"], *({"participant", "action"} - mapped.keys())]
        self._spans: list[otlp.SpanEvent] = []
        self._known: dict[tuple[object, ...], Move] = {}
        """The moves of the records so far, by the values of their fields."""
        self.logs: list[Log] = []
        self.skipped = 0
        """How many lines, records and spans were no event."""

    def __iter__(self) -> Iterator[Event]:
        start = 0
        for path in self._files:
            self.logs.append(log := Log(path, start))
            with window_on(path) as window:
                yield from self._read(log, window)
            start += window.start + len(window.text) + 1
        # Spans are exported as they end, so the first to start may be the last in the log.
        work.stage("Replaying spans")
        for span in work.paced(otlp.in_order(self._spans)):
            yield span.offset, span.session, span.move

    def _read(self, log: Log, window: Window) -> Iterator[Event]:
        records = Records(window, self._is_event, log.report)
        session_path, participant, action, channel, sort = self._paths.values()
        nested = any("." in path for path in self._paths.values())
        known, start, spans_before = self._known, log.start, len(self._spans)
        title = f"Replaying log {len(self.logs)} of {len(self._files)}"
        move, progress_due = None, 0
        for offset, record in records:
            if offset >= progress_due:
                work.stage(f"{title}, {window.percentage()}%")
                progress_due = offset + CHUNK
            get: Callable[[str], Any] = partial(value_at, record) if nested else record.get
            values, session = (
                (get(participant), get(action), get(channel), get(sort)),
                get(session_path),
            )
            try:
                move = known[values]
            except (KeyError, TypeError):
                if (new := self._first_seen(record, offset, log, window)) is None:
                    continue
                if len(known) == _MOST_KNOWN:
                    known.clear()
                move = known[values] = new
            if type(session) is not str and session is not None:
                try:
                    session = text_of(session, session_path)
                except BadField as bad:
                    log.report(BadRecord(offset, str(bad), bad.help))
                    continue
            yield start + offset, session, move
        self.skipped += records.others
        if move is None and len(self._spans) == spans_before and not log.unread:
            log.report(BadRecord(0, "there is no event in this log", _WHAT_AN_EVENT_IS))

    def _first_seen(self, record: Record, offset: int, log: Log, window: Window) -> Move | None:
        """The move of a record unlike those before. None if it is spans, or no sound event."""
        if "resourceSpans" in record:
            for at, span in work.paced(otlp.spans_in(record, window, offset - window.start)):
                self._keep_span(span, window.start + at, log)
        elif not self._is_event(record):
            self.skipped += 1
        else:
            try:
                return move_of(record, self._paths)
            except BadField as bad:
                log.report(BadRecord(offset, str(bad), bad.help))
        return None

    def _keep_span(self, span: Record, offset: int, log: Log) -> None:
        try:
            if event := otlp.event_of(span, log.start + offset, self._otlp_paths):
                self._spans.append(event)
            else:
                self.skipped += 1
        except BadField as bad:
            log.report(BadRecord(offset, str(bad), bad.help))

    def _is_event(self, record: Record) -> bool:
        """Whether it is meant as one. Other lines may have a session, or a field that is mapped."""
        action = value_at(record, self._paths["action"])
        return str(action).lower() in SENDS or any(
            value_at(record, path) is not None for path in self._telling
        )
