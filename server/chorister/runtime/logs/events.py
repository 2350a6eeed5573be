"""The events of several logs, and what else was in them."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from chorister.base import work
from chorister.calculus.model.local import Move
from chorister.messages.phrases import listing
from chorister.runtime.logs.eventless import diagnosis
from chorister.runtime.logs.fields import (
    REQUIRED,
    BadField,
    Record,
    is_send,
    lacking,
    text_of,
    value_at,
)
from chorister.runtime.logs.files import LogFile
from chorister.runtime.logs.lines import Lines
from chorister.runtime.logs.names import Names
from chorister.runtime.logs.options import LogOptions
from chorister.runtime.logs.records import BadRecord, Records
from chorister.runtime.logs.window import CHUNK, Window, window_on
from chorister.runtime.spans.events import SpanEvents
from chorister.runtime.spans.formats import OTLP_LOGS, Places, format_of, log_records, spans_in
from chorister.runtime.spans.model import Lanes, TraceSpan
from chorister.runtime.spans.order import lanes_of

Event = tuple[int, str | None, Move]
"""Its offset, its session, and what was done."""

_MOST_UNREAD = 20
"""How many records of one log are reported as unreadable. The rest are counted."""
_MOST_KNOWN = 10_000


class Log:
    """One file, and what reading it has shown besides events."""

    def __init__(self, file: LogFile, start: int) -> None:
        self.file = file
        self.start = start
        """Offsets run on from one log to the next. This is the first of this one."""
        self.unread: list[BadRecord] = []
        """With offsets from its own start."""
        self.more_unread = 0
        self.has_events = False
        self.head = ""
        self.keys: list[str] = []
        """Those of its first record that is no event."""
        self.span_format = ""

    def report(self, unread: BadRecord) -> None:
        if len(self.unread) < _MOST_UNREAD:
            self.unread.append(unread)
        else:
            self.more_unread += 1


class Events:
    """Gives each participant's events in its own order, and once. Raises `Unreadable`."""

    def __init__(self, files: Sequence[LogFile], options: LogOptions, names: Names) -> None:
        self._files = files
        self._options = options
        self.names = names
        self._lines = Lines(options.mapped)
        self._paths = self._lines.paths
        self._spans: list[TraceSpan] = []
        self._known: dict[tuple[object, ...], Move] = {}
        """The moves of the records so far, by the values of their fields."""
        self.logs: list[Log] = []
        self.skipped: Counter[str] = Counter()
        """How many lines, records and spans were no event, by reason."""
        self.eventless = 0
        self.traced: dict[str | None, Lanes] = {}
        """The sessions that have spans. They are known before their events are given."""
        self.from_spans = SpanEvents([], options, names, self._report)

    def __iter__(self) -> Iterator[Event]:
        start = 0
        for file in self._files:
            self.logs.append(log := Log(file, start))
            with window_on(file) as window:
                window.slide(0)
                log.head = window.text[:4096]
                yield from self._read(log, window)
            start += window.start + len(window.text) + 1
        # Spans are exported as they end, so the first to start may be the last in the log.
        work.stage("Replaying spans")
        self.from_spans = SpanEvents(self._spans, self._options, self.names, self._report)
        self.skipped += self.from_spans.skipped
        self.traced = lanes_of(self.from_spans)
        for session, lanes in work.paced(self.traced.items()):
            for event in (event for lane in lanes.values() for event in lane):
                self.log_at(event.offset).has_events = True
                yield event.offset, session, event.moves[0]
        self._report_eventless()

    def log_at(self, offset: int) -> Log:
        return self.logs[bisect_right(self.logs, offset, key=lambda log: log.start) - 1]

    def _report(self, offset: int, bad: BadField) -> None:
        log = self.log_at(offset)
        log.report(BadRecord(offset - log.start, str(bad), bad.help))

    def _read(self, log: Log, window: Window) -> Iterator[Event]:
        records = Records(window, self._lines, log.report)
        session_path, participant, action, channel, sort = self._paths.values()
        nested = any("." in path for path in self._paths.values())
        known, start = self._known, log.start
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
                places = Places(window.text, offset - window.start, window.decode, start + offset)
                yield from self._within(record, places, log)
                continue
            if type(session) is str or session is None:
                yield start + offset, session, move
            elif type(session) is int:
                yield start + offset, str(session), move
            else:
                yield from self._event(record, start + offset, log)
        self.skipped["other-records"] += records.others
        log.has_events |= move is not None

    def _within(
        self, record: Record, places: Places, log: Log, defaults: Record | None = None
    ) -> Iterator[Event]:
        """The events of a record that is unlike those before. Its spans are kept for later."""
        if (form := format_of(record)) == OTLP_LOGS:
            for offset, inner in log_records(record, places):
                yield from self._log_record(inner, offset, log)
        elif form:
            log.span_format = form
            self._spans += work.paced(spans_in(record, places, self._options.mapped))
        elif self._lines.is_mostly_event(record):
            yield from self._event(record, places.offset, log)
        else:
            try:
                inside = self._lines.unwrapped(record)
            except BadField as bad:
                return self._report(places.offset, bad)
            for inner in inside:
                yield from self._within((defaults or {}) | inner, Places.none(places.offset), log)
            if not inside and self._lines.is_event(record):
                yield from self._event(record, places.offset, log)
            elif not inside:
                log.keys = log.keys or list(record)
                self.skipped["other-records"] += 1

    def _log_record(self, record: Record, offset: int, log: Log) -> Iterator[Event]:
        """In OTLP every record has a service, and may have a trace, so those make no event."""
        own = {"participant": record.get("service.name"), "session": record.get("traceId") or None}
        if self._lines.is_event(record):
            return self._event(own | record, offset, log)
        return self._within(record, Places.none(offset), log, own)

    def _event(self, record: Record, offset: int, log: Log) -> Iterator[Event]:
        paths = self._paths
        values = {name: value_at(record, path) for name, path in paths.items()}
        try:
            texts = {name: text_of(value, paths[name]) or "" for name, value in values.items()}
            who, sort = texts["participant"], texts["sort"]
            missing = [name for name in REQUIRED if not texts[name].strip()]
            if missing and (missing != ["channel"] or not self.names.is_silent(who, sort)):
                raise lacking(missing, paths)
            send = is_send(texts["action"], paths["action"])
        except BadField as bad:
            return self._report(offset, bad)
        move, log.has_events = self.names.move(who, send, texts["channel"], sort), True
        if len(self._known) == _MOST_KNOWN:
            self._known.clear()
        self._known[tuple(values.values())[1:]] = move
        yield offset, None if values["session"] is None else texts["session"], move

    def _report_eventless(self) -> None:
        """A folder may hold other files, and the spans of services that the protocol leaves out."""
        some_events = any(log.has_events for log in self.logs)
        distinct = set(self.from_spans.spans)
        # These spans would be events, but that another file has the same or they have no message.
        sound = (s for s in self._spans if s not in distinct or s.operation) if some_events else ()
        for span in sound:
            self.log_at(span.offset).has_events = True
        for log in (each for each in self.logs if not each.has_events and not each.unread):
            excused = log.span_format or not log.head.strip() or not log.file.seems_a_log
            if some_events and log.file.in_folder and excused:
                self.skipped["files"] += not log.span_format
                continue
            self.eventless += 1
            what, help = diagnosis(log.head, log.keys, self._paths)
            if log.span_format:
                what, help = self._no_messages(log.span_format)
            log.report(BadRecord(0, f"there is no event in this log: {what}", help))

    def _no_messages(self, form: str) -> tuple[str, str]:
        what = f"it has {form} spans, but none of a producer or a consumer"
        if strangers := self.from_spans.strangers:
            return (
                f"{what}, and no call between two participants",
                f"the file does not have {listing(f'`{each}`' for each in strangers)}: "
                "if it has another name for one, say so with `--alias SERVICE=NAME`",
            )
        if self._options.calls:
            return f"{what}, and no call", "a call needs the spans of its client and its server"
        return what, "use `--calls` to check requests and their replies"
