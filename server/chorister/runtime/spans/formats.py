"""Reads the spans of OTLP, Jaeger, Zipkin v2 and the Python SDK's console, and OTLP's logs."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from sys import intern
from typing import Any

from chorister.runtime.logs.decoding import Decode
from chorister.runtime.logs.fields import Paths, Record, value_at
from chorister.runtime.spans.model import SpanId, TraceSpan

OTLP_LOGS = "OTLP logs"
_FACTS = {
    "operation": ("messaging.operation.type", "messaging.operation"),
    "channel": (
        *("messaging.destination.name", "messaging.destination", "message_bus.destination"),
        *("kafka.topic", "rabbit.queue", "rabbit.routing_key", "jms.queue", "jms.topic"),
    ),
    "template": ("messaging.destination.template",),
    "sort": ("chorister.sort",),
    "count": ("messaging.batch.message_count",),
    "message": ("messaging.message.id", "messaging.message_id"),
    "http": ("http.response.status_code", "http.status_code"),
    "rpc": ("rpc.grpc.status_code", "rpc.response.status_code", "grpc.status_code"),
    "peer": ("peer.service", "service.peer.name", "server.address", "net.peer.name"),
}
"""The attributes that say each thing: today's convention first, then what libraries still write."""
_FACT_OF = {key: fact for fact, keys in _FACTS.items() for key in reversed(keys)}
_RENAMED = {keys[0]: fact for fact, keys in _FACTS.items()}
_KINDS = {
    spelling: kind
    for number, kind in enumerate(("server", "client", "producer", "consumer"), 2)
    for spelling in (str(number), kind, f"span_kind_{kind}", f"spankind.{kind}")
}
_OLD_SCOPES = "instrumentationLibrarySpans"
_ERRORS = ("2", "STATUS_CODE_ERROR", "ERROR")
_HEX = re.compile(r"(?:0x)?([0-9a-fA-F]+)")
_COMMA = re.compile(r"\s*,\s*")
_EPOCH = datetime.fromtimestamp(0, UTC)


def format_of(record: Record) -> str:
    """The name of the format, if the record holds spans or a batch of logs."""
    if "resourceSpans" in record:
        return "OTLP"
    if "resourceLogs" in record:
        return OTLP_LOGS
    if any("spans" in each and "traceID" in each for each in _jaeger_traces(record)[:1]):
        return "Jaeger"
    if "traceId" in record and "id" in record and "localEndpoint" in record:
        return "Zipkin"
    is_console = "start_time" in record and "parent_id" in record and "kind" in record
    return "console" if is_console and value_at(record, "context.span_id") else ""


class Places:
    """Where the items of a record's lists stand in the logs. The parser gives no places."""

    def __init__(self, text: str, at: int, decode: Decode | None, offset: int) -> None:
        self._text, self._at, self._decode = text, at, decode
        self._shift = offset - at
        self.offset = offset
        """That of the record itself."""

    @classmethod
    def none(cls, offset: int) -> "Places":
        """For a record that was inside a string. All its items stand where that does."""
        return cls("", 0, None, offset)

    def items(self, owner: Record, key: str) -> Iterator[tuple[int, Record]]:
        """The objects of the next list of that name, each with its offset."""
        items = _objects(owner.get(key))
        opening = re.compile(rf'"{key}"\s*:\s*\[\s*(?=\{{)')
        found = opening.search(self._text, self._at) if items else None
        for item in items:
            start = self._at
            if found and self._decode:
                try:
                    _, self._at = self._decode(self._text, start := found.end())
                except ValueError:
                    start = self._at
                found = _COMMA.match(self._text, self._at)
            yield start + self._shift, item


def spans_in(record: Record, places: Places, mapped: Paths) -> Iterator[TraceSpan]:
    readers = {"OTLP": _otlp, "Jaeger": _jaeger, "Zipkin": _zipkin, "console": _console}
    for span, fields, attributes in readers[format_of(record)](record, places):
        facts = {
            _FACT_OF[key]: attributes[key] for key in _FACT_OF if attributes.get(key) is not None
        }
        for name, path in mapped.items():
            found = (value_at(attributes, path), facts.get(_RENAMED.get(path, "")))
            facts[name] = next((each for each in found if each is not None), value_at(fields, path))
        span.facts = facts
        span.failed |= attributes.get("otel.status_code") in _ERRORS or "error.type" in attributes
        yield span


_Read = Iterator[tuple[TraceSpan, Record, Record]]
"""Each span, with its own fields as the format has them, and its attributes."""


def _otlp(batch: Record, places: Places) -> _Read:
    for resource in _objects(batch.get("resourceSpans")):
        shared = _attributes(value_at(resource, "resource.attributes"))
        for scope in _objects(resource.get("scopeSpans", resource.get(_OLD_SCOPES))):
            for offset, span in places.items(scope, "spans"):
                attributes = shared | _attributes(span.get("attributes"))
                read = _span(
                    offset,
                    (span.get("traceId"), span.get("spanId"), span.get("parentSpanId")),
                    [_ids(each, "traceId", "spanId") for each in _objects(span.get("links"))],
                    (attributes.get("service.name"), span.get("name"), span.get("kind")),
                    (_whole(span.get("startTimeUnixNano")), _whole(span.get("endTimeUnixNano"))),
                    str(value_at(span, "status.code")) in _ERRORS,
                )
                yield read, span, attributes


def _jaeger_traces(record: Record) -> list[Record]:
    return _objects(record["data"]) if "data" in record else [record]


def _jaeger(answer: Record, places: Places) -> _Read:
    for trace in _jaeger_traces(answer):
        for offset, span in places.items(trace, "spans"):
            process = span.get("process") or value_at(trace, f"processes.{span.get('processID')}")
            service = value_at(process, "serviceName")
            tags = _attributes(value_at(process, "tags")) | _attributes(span.get("tags"))
            references = _objects(span.get("references"))
            parents = [each for each in references if each.get("refType") == "CHILD_OF"][:1]
            parent = parents[0].get("spanID") if parents else span.get("parentSpanID")
            read = _span(
                offset,
                (span.get("traceID"), span.get("spanID"), parent),
                [_ids(each, "traceID", "spanID") for each in references if [each] != parents],
                (service, span.get("operationName"), tags.get("span.kind")),
                _times(span.get("startTime"), span.get("duration")),
                str(tags.get("error")).lower() == "true",
            )
            yield read, {"name": read.name} | span, {"service.name": service} | tags


def _zipkin(span: Record, places: Places) -> _Read:
    service, tags = value_at(span, "localEndpoint.serviceName"), _object(span.get("tags"))
    read = _span(
        places.offset,
        (span.get("traceId"), span.get("id"), span.get("parentId")),
        [],
        (service, span.get("name"), span.get("kind", "server" if span.get("shared") else "")),
        _times(span.get("timestamp"), span.get("duration")),
        "error" in tags,
    )
    ends = {"service.name": service, "peer.service": value_at(span, "remoteEndpoint.serviceName")}
    yield read, span, ends | tags


def _console(span: Record, places: Places) -> _Read:
    resource, context = _object(span.get("resource")), _object(span.get("context"))
    attributes = _object(resource.get("attributes", resource)) | _object(span.get("attributes"))
    links = (_object(each.get("context")) for each in _objects(span.get("links")))
    read = _span(
        places.offset,
        (context.get("trace_id"), context.get("span_id"), span.get("parent_id")),
        [_ids(each, "trace_id", "span_id") for each in links],
        (attributes.get("service.name"), span.get("name"), span.get("kind")),
        (_instant(span.get("start_time")), _instant(span.get("end_time"))),
        value_at(span, "status.status_code") == "ERROR",
    )
    yield read, span, attributes


def _span(
    offset: int,
    ids: tuple[object, object, object],
    links: list[SpanId],
    names: tuple[object, object, object],
    times: tuple[int | None, int | None],
    failed: bool,
) -> TraceSpan:
    trace, own, parent = map(_id, ids)
    service, name, kind = ("" if each is None else intern(str(each)) for each in names)
    kind = _KINDS.get(kind.lower(), "")
    return TraceSpan(
        offset, intern(trace), own, parent, links or (), service, name, kind, *times, failed, {}
    )


def log_records(batch: Record, places: Places) -> Iterator[tuple[int, Record]]:
    """With their attributes beside their own fields. A batch groups them by logger, not by time."""
    found = []
    for resource in _objects(batch.get("resourceLogs")):
        shared = _attributes(value_at(resource, "resource.attributes"))
        for scope in _objects(resource.get("scopeLogs")):
            for offset, record in places.items(scope, "logRecords"):
                time = _whole(record.get("timeUnixNano") or record.get("observedTimeUnixNano"))
                body = _value(record.get("body"))
                own = record | {"body": body, "traceId": _id(record.get("traceId"))} | _object(body)
                attributes = _attributes(record.get("attributes"))
                found.append((time or 0, offset, shared | own | attributes))
    return ((offset, record) for _, offset, record in sorted(found, key=lambda each: each[:2]))


def _id(value: object) -> str:
    """Hex in lower case. Protobuf's own JSON has base64, in which case matters."""
    found = _HEX.fullmatch(text := "" if value is None else str(value))
    return text if not found else found[1].lower() if found[1].strip("0") else ""


def _ids(link: Record, trace: str, span: str) -> SpanId:
    return _id(link.get(trace)), _id(link.get(span))


def _whole(value: object) -> int | None:
    if isinstance(value, float) and 0 <= value < 1e20:
        return round(value)
    return int(text) if (text := str(value)).isdecimal() and len(text) <= 20 else None


def _times(start: object, duration: object) -> tuple[int | None, int | None]:
    """From microseconds."""
    first = _whole(start)
    return (
        (None, None) if first is None else (first * 1000, (first + (_whole(duration) or 0)) * 1000)
    )


def _instant(text: object) -> int | None:
    try:
        time = datetime.fromisoformat(str(text))
    except ValueError:
        return None
    return (time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1) * 1000


def _object(value: object) -> Record:
    return value if isinstance(value, dict) else {}


def _objects(values: object) -> list[Record]:
    return [each for each in values if isinstance(each, dict)] if isinstance(values, list) else []


def _attributes(pairs: object) -> Record:
    return {str(pair.get("key")): _value(pair.get("value")) for pair in _objects(pairs)}


def _value(value: object) -> Any:
    """OTLP puts each value in an object that names its type. Jaeger does not."""
    if not isinstance(value, dict):
        return value
    inner = next(iter(value.values()), None)
    return _attributes(value_at(inner, "values")) if "kvlistValue" in value else inner
