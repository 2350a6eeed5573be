"""The events of several logs, and what else was in them."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from chorister.base import work
from chorister.calculus.model.local import Move
from chorister.messages.phrases import quoted
from chorister.runtime.logs.fields import (
    FIELDS,
    REQUIRED,
    SPELLINGS,
    BadRecord,
    Record,
    lacking,
    text_of,
    value_at,
)
from chorister.runtime.logs.files import LogFile
from chorister.runtime.logs.names import Names
from chorister.runtime.logs.options import LogOptions
from chorister.runtime.logs.records import DELIMITERS, Records
from chorister.runtime.logs.window import CHUNK, Window
from chorister.runtime.spans.events import SpanEvents
from chorister.runtime.spans.formats import OTLP_LOGS, Places, format_of, log_records, spans_in
from chorister.runtime.spans.model import TraceSpan
from chorister.syntax.reading import opened

Event = tuple[int, str | None, Move]
"""Its offset, its session, and what was done."""

_MOST_UNREAD = 20
"""How many records of one log are reported as unreadable. The rest are counted."""
_MOST_KNOWN = 10_000
_NAME_OF_A_LOG = re.compile(r"(?i)\.(jsonl?|ndjson|log|logfmt|[ct]sv|gz)([.-]\d[\d-]*)?$")
_WHAT_AN_EVENT_IS = (
    'an event is a record such as `{"participant": "A", "action": "send", "channel": "a"}`,\n'
    "or a span in the JSON of OTLP, Jaeger, Zipkin v2 or OpenTelemetry's Python console"
)
_UNREAD_FORMS = (
    (r"\A(BZh|.7zXZ|PK\x03\x04|\(./.)", "an archive", "unpack it: only gzip is read as it is"),
    (r"[\0-\x08\x0e-\x1a]", "binary, perhaps protobuf", "export the spans as OTLP JSON"),
    (r'"binaryAnnotations"', "Zipkin v1 spans", "fetch them from Zipkin's `/api/v2`"),
    (r"ResourceSpans #\d", "the Collector's debug output", "use its `file` exporter"),
    (r"\| \{\n", "JSON with a prefix on each line", "use `docker compose logs --no-log-prefix`"),
)


@dataclass(eq=False)
class Log:
    """One file, and what reading it has shown besides events."""

    file: LogFile
    start: int
    """Its first offset."""
    head: str
    unread: list[tuple[int, BadRecord]] = field(default_factory=list)
    more_unread: int = 0
    has_events: bool = False
    keys: Sequence[str] = ()
    """Those of its first record that is no event."""
    span_format: str = ""


class Events:
    """Gives each participant's events in its own order, and once. Raises `Unreadable`."""

    def __init__(self, files: Sequence[LogFile], options: LogOptions, names: Names) -> None:
        self._files, self._options, self.names = files, options, names
        mapped = options.mapped
        self._paths = {name: mapped.get(name, name) for name in FIELDS}
        self._telling = [self._paths["channel"], *{"participant"}.difference(mapped)]
        """Only an event has these. Other lines may have a session, an action, or a service."""
        self._spans: list[TraceSpan] = []
        self._known: dict[tuple[object, ...], Move] = {}
        """The moves of the records so far, by the values of their fields."""
        self.logs: list[Log] = []
        self.skipped: Counter[str] = Counter()
        """How many lines, records and spans were no event, by reason."""
        self.eventless = 0
        self.traced = SpanEvents([], options, names, self._report)
        """What the spans come to. It is known before their events are given."""

    def __iter__(self) -> Iterator[Event]:
        start = 0
        for file in self._files:
            with opened(file.stored) as stored:
                window = Window(stored, start)
                self.logs.append(Log(file, start, window.text[:4096]))
                yield from self._read(window)
            start = window.start + len(window.text) + 1
        # Spans are exported as they end, so the first to start may be the last in the log.
        work.stage("Replaying spans")
        self.traced = SpanEvents(self._spans, self._options, self.names, self._report)
        self.skipped += self.traced.skipped
        for session, lanes in work.paced(self.traced.lanes.items()):
            for event in (event for lane in lanes.values() for event in lane):
                self.log_at(event.span.offset).has_events = True
                yield event.span.offset, session, event.moves[0]
        self._report_eventless()

    def log_at(self, offset: int) -> Log:
        return self.logs[bisect_right(self.logs, offset, key=lambda log: log.start) - 1]

    def _report(self, offset: int, bad: BadRecord) -> None:
        if len((log := self.log_at(offset)).unread) < _MOST_UNREAD:
            log.unread.append((offset, bad))
        else:
            log.more_unread += 1

    def _read(self, window: Window) -> Iterator[Event]:
        records = self._records = Records(window, self._paths, self._telling, self._report)
        session_path, participant, action, channel, sort = self._paths.values()
        nested = any("." in path for path in self._paths.values())
        title = f"Replaying log {len(self.logs)} of {len(self._files)}"
        known, move, progress_due = self._known, None, 0
        for offset, record in records:
            if offset >= progress_due:
                work.stage(f"{title}, {window.percentage()}%")
                progress_due = offset + CHUNK
            get: Callable[[str], Any] = partial(value_at, record) if nested else record.get
            try:
                move = known[get(participant), get(action), get(channel), get(sort)]
            except (KeyError, TypeError):
                yield from self._within(record, Places(offset, window), {})
                continue
            if type(session := get(session_path)) is str or session is None:
                yield offset, session, move
            elif type(session) is int:
                yield offset, str(session), move
            else:
                yield from self._event(record, offset)
        self.skipped["other-records"] += records.others
        self.logs[-1].has_events |= move is not None

    def _is_event(self, record: Record) -> bool:
        return any(value_at(record, path) is not None for path in self._telling)

    def _within(self, record: Record, places: Places, defaults: Record) -> Iterator[Event]:
        """The events of a record that is unlike those before. Its spans are kept for later."""
        log = self.logs[-1]
        if (form := format_of(record)) == OTLP_LOGS:
            for offset, inner in log_records(record, places):
                # Every record has a service, and may have a trace, so those make no event.
                own = {
                    "participant": inner.get("service.name"),
                    "session": inner["traceId"] or None,
                }
                if self._is_event(inner):
                    yield from self._event(own | inner, offset)
                else:
                    yield from self._within(inner, Places(offset), own)
        elif form:
            log.span_format = form
            self._spans += work.paced(spans_in(record, places, self._options.mapped))
        elif self._records.is_mostly_event(record):
            yield from self._event(record, places.offset)
        else:
            try:
                inside = self._records.unwrapped(record)
            except BadRecord as bad:
                return self._report(places.offset, bad)
            for inner in inside:
                yield from self._within(defaults | inner, Places(places.offset), {})
            if not inside and self._is_event(record):
                yield from self._event(record, places.offset)
            elif not inside:
                log.keys = log.keys or list(record)
                self.skipped["other-records"] += 1

    def _event(self, record: Record, offset: int) -> Iterator[Event]:
        paths = self._paths
        values = {name: value_at(record, path) for name, path in paths.items()}
        try:
            texts = {name: text_of(value, paths[name]) or "" for name, value in values.items()}
        except BadRecord as bad:
            return self._report(offset, bad)
        session, who, action, channel, sort = texts.values()
        missing = [name for name in REQUIRED if not texts[name].strip()]
        if missing and (missing != ["channel"] or not self.names.is_silent(who, sort)):
            return self._report(offset, lacking(missing, paths))
        if (send := SPELLINGS.get(action.strip().lower())) is None:
            rule = f"the `{paths['action']}` of an event is `send` or `receive`"
            return self._report(offset, BadRecord(f"{rule}, not `{action[:40]}`"))
        move, self.logs[-1].has_events = self.names.move(who, send, channel, sort), True
        if len(self._known) == _MOST_KNOWN:
            self._known.clear()
        self._known[tuple(values.values())[1:]] = move
        yield offset, None if values["session"] is None else session, move

    def _report_eventless(self) -> None:
        """A folder may hold other files, and the spans of services that the protocol leaves out."""
        some_events = any(log.has_events for log in self.logs)
        distinct = set(self.traced.spans)
        # These spans would be events, but that another file has the same or they have no message.
        sound = (s for s in self._spans if s not in distinct or s.operation) if some_events else ()
        for span in sound:
            self.log_at(span.offset).has_events = True
        for log in (each for each in self.logs if not each.has_events and not each.unread):
            seems_a_log = log.head.strip() and _NAME_OF_A_LOG.search(log.file.path)
            if some_events and log.file.in_folder and (log.span_format or not seems_a_log):
                self.skipped["files"] += not log.span_format
                continue
            self.eventless += 1
            what, help = self._what_spans_lack(log) if log.span_format else self._what_it_is(log)
            self._report(log.start, BadRecord(f"there is no event in this log: {what}", help))

    def _what_spans_lack(self, log: Log) -> tuple[str, str]:
        what = f"it has {log.span_format} spans, but none of a producer or a consumer"
        if strangers := self.traced.strangers:
            return (
                f"{what}, and no call between two participants",
                f"the file does not have {quoted(strangers)}: "
                "if it has another name for one, say so with `--alias SERVICE=NAME`",
            )
        if self._options.calls:
            return f"{what}, and no call", "a call needs the spans of its client and its server"
        return what, "use `--calls` to check requests and their replies"

    def _what_it_is(self, log: Log) -> tuple[str, str]:
        """What a file that gave no event seems to be, and the help."""
        if not log.head.strip("[] \t\n"):
            return "it is empty", _WHAT_AN_EVENT_IS
        for pattern, form, help in _UNREAD_FORMS:
            if re.search(pattern, log.head):
                return f"it seems to be {form}", help
        line = log.head.strip().partition("\n")[0]
        pairs = re.findall(r"(?<!\S)([\w.]+)=", line)
        cells = max((line.split(each) for each in DELIMITERS), key=len)
        if keys := log.keys:
            form = "records with the fields"
        elif len(pairs) > 1:
            form, keys = "logfmt with the keys", pairs
        elif len(cells) > 2:
            form, keys = "CSV with the columns", [each.strip('" ') for each in cells]
        else:
            return "it seems to be plain text", _WHAT_AN_EVENT_IS
        missing = [name for name in REQUIRED if self._paths[name] not in keys] or ["action"]
        return (
            f"it seems to be {form} {quoted(key[:40] for key in keys)}",
            f"an event needs {quoted(self._paths[name] for name in missing)}: name the "
            f"fields to use with `{' '.join(f'--map {name}=PATH' for name in missing)}`",
        )
