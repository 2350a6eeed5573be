"""The events among OpenTelemetry's spans, by its conventions for messaging."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from chorister.calculus.model.local import Move
from chorister.runtime.logs.fields import BadField, Paths, move_of, text_of, value_at
from chorister.runtime.logs.records import Record
from chorister.runtime.logs.window import Window

PATHS = {
    "session": "traceId",
    "participant": "service.name",
    "action": "kind",
    "channel": "messaging.destination.name",
    "sort": "chorister.sort",
}
_ACTIONS = {
    "4": "send",
    "SPAN_KIND_PRODUCER": "send",
    "5": "receive",
    "SPAN_KIND_CONSUMER": "receive",
}
_RENAMED = {
    "messaging.destination": "messaging.destination.name",
    "messaging.operation": "messaging.operation.type",
}
"""Attributes of earlier conventions, which libraries still write."""
_SPANS = re.compile(r'"spans"\s*:\s*\[\s*(?=\{)')
_COMMA = re.compile(r"\s*,\s*")


class SpanEvent(NamedTuple):
    start: int
    offset: int
    session: str | None
    move: Move
    receipt: str | None
    """The span's id, if it is the receipt of a message."""
    parent: str | None
    """The id of its parent, if it is the processing of a message."""


def spans_in(batch: Record, window: Window, at: int) -> Iterator[tuple[int, Record]]:
    """Each span of a batch that starts at `at` in the window's text, with its own place there.

    Its attributes, and those of its resource, are put beside its own fields.
    """
    for resource in _objects(batch.get("resourceSpans")):
        shared = _attributes(resource.get("resource"))
        for scope in _objects(resource.get("scopeSpans")):
            for place, span, end in _placed(_objects(scope.get("spans")), window, at):
                yield place, shared | span | _attributes(span)
                at = end


def _placed(spans: list[Record], window: Window, at: int) -> Iterator[tuple[int, Record, int]]:
    """Where each span of the next list starts and ends. The parser gives no places."""
    found = _SPANS.search(window.text, at) if spans else None
    for span in spans:
        start = at
        if found:
            start = found.end()
            _, at = window.decode(window.text, start)
            found = _COMMA.match(window.text, at)
        yield start, span, at


def event_of(span: Record, offset: int, paths: Paths) -> SpanEvent | None:
    """None unless the span is a producer's or a consumer's. Raises `BadField`."""
    if (action := _ACTIONS.get(str(span.get("kind")))) is None:
        return None
    move = move_of(span | {"kind": action}, paths)
    start = str(span.get("startTimeUnixNano"))
    if not start.isdecimal() or len(start) > 20:
        raise BadField("this span has no `startTimeUnixNano` in whole nanoseconds")
    operation = span.get("messaging.operation.type")
    return SpanEvent(
        int(start),
        offset,
        text_of(value_at(span, paths["session"]), paths["session"]),
        move,
        str(span.get("spanId")) if operation == "receive" else None,
        str(span.get("parentSpanId")) if operation == "process" else None,
    )


def in_order(events: list[SpanEvent]) -> list[SpanEvent]:
    """By start time. Some libraries give one message two consumer spans, of which one is kept."""
    receipts = {(each.receipt, each.move.participant) for each in events if each.receipt}
    kept = [each for each in events if (each.parent, each.move.participant) not in receipts]
    return sorted(kept, key=lambda each: each.start)


def _objects(values: object) -> list[Record]:
    return [each for each in values if isinstance(each, dict)] if isinstance(values, list) else []


def _attributes(owner: object) -> Record:
    found: dict[str, Any] = {}
    for attribute in _objects(value_at(owner, "attributes")):
        if isinstance(value := attribute.get("value"), dict):
            found[str(attribute.get("key"))] = next(iter(value.values()), None)
    return {new: found[old] for old, new in _RENAMED.items() if old in found} | found
