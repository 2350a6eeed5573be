"""Reads the spans of OTLP, Jaeger, Zipkin v2 and the Python SDK's console, and OTLP's logs."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from sys import intern
from typing import Any, NamedTuple

from chorister.runtime.logs.fields import Paths, Record, value_at
from chorister.runtime.logs.window import Window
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
_KEYS = [(key, fact) for fact, keys in _FACTS.items() for key in reversed(keys)]
_RENAMED = {keys[0]: fact for fact, keys in _FACTS.items()}
_KINDS = {
    spelling: kind
    for number, kind in enumerate(("server", "client", "producer", "consumer"), 2)
    for spelling in (str(number), kind, f"span_kind_{kind}", f"spankind.{kind}")
}
_OPERATIONS = {name: name for name in ("create", "send", "receive", "process", "settle")}
_OPERATIONS |= {"publish": "send", "deliver": "process"}
_OPERATIONS_OF_KINDS = {"producer": "send", "consumer": "process"}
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
    """Where the items of a record's lists stand in the logs. The parser gives no places. A record
    that was inside a string has no window, and all its items stand where that does."""

    def __init__(self, offset: int, window: Window | None = None) -> None:
        self.offset = self._passed = offset
        self._window = window

    def items(self, owner: Record, key: str) -> Iterator[tuple[int, Record]]:
        """The objects of the next list of that name, each with its offset."""
        window, find = self._window, re.compile(rf'"{key}"\s*:\s*\[\s*(?=\{{)').search
        for item in _objects(owner.get(key)):
            offset = self._passed
            if window and (found := find(window.text, offset - window.start)):
                with suppress(ValueError):
                    self._passed = window.start + window.decode(window.text, found.end())[1]
                    offset = window.start + found.end()
            find = _COMMA.match
            yield offset, item


class _Read(NamedTuple):
    """A span as its format has it. Any value may be missing, or of the wrong type."""

    offset: int
    ids: tuple[object, object, object]
    """Those of its trace, of itself and of its parent."""
    links: list[SpanId]
    names: tuple[object, object, object]
    """Its service, its name and its kind."""
    times: tuple[int | None, int | None]
    failed: bool
    fields: Record
    attributes: Record


def spans_in(record: Record, places: Places, mapped: Paths) -> Iterator[TraceSpan]:
    readers = {"OTLP": _otlp, "Jaeger": _jaeger, "Zipkin": _zipkin, "console": _console}
    for read in readers[format_of(record)](record, places):
        offset, ids, links, names, times, failed, fields, attributes = read
        facts = {fact: attributes[key] for key, fact in _KEYS if attributes.get(key) is not None}
        for name, path in mapped.items():
            found = (value_at(attributes, path), facts.get(_RENAMED.get(path, "")))
            facts[name] = next((each for each in found if each is not None), value_at(fields, path))
        trace, own, parent = map(_id, ids)
        service, name, kind = ("" if each is None else intern(str(each)) for each in names)
        kind = _KINDS.get(kind.lower(), "")
        operation = _OPERATIONS.get(str(facts.get("operation")).lower())
        identity = intern(trace), own, parent, links or ()
        role = service, name, kind, operation or _OPERATIONS_OF_KINDS.get(kind, "")
        failed |= attributes.get("otel.status_code") in _ERRORS or "error.type" in attributes
        yield TraceSpan(offset, *identity, *role, *times, failed, facts)


def _otlp(batch: Record, places: Places) -> Iterator[_Read]:
    for resource in _objects(batch.get("resourceSpans")):
        shared = _attributes(value_at(resource, "resource.attributes"))
        for scope in _objects(resource.get("scopeSpans", resource.get(_OLD_SCOPES))):
            for offset, span in places.items(scope, "spans"):
                attributes = shared | _attributes(span.get("attributes"))
                ids = span.get("traceId"), span.get("spanId"), span.get("parentSpanId")
                links = [_ids(each, "traceId", "spanId") for each in _objects(span.get("links"))]
                names = attributes.get("service.name"), span.get("name"), span.get("kind")
                times = _whole(span.get("startTimeUnixNano")), _whole(span.get("endTimeUnixNano"))
                failed = str(value_at(span, "status.code")) in _ERRORS
                yield _Read(offset, ids, links, names, times, failed, span, attributes)


def _jaeger_traces(record: Record) -> list[Record]:
    return _objects(record["data"]) if "data" in record else [record]


def _jaeger(answer: Record, places: Places) -> Iterator[_Read]:
    for trace in _jaeger_traces(answer):
        for offset, span in places.items(trace, "spans"):
            process = span.get("process") or value_at(trace, f"processes.{span.get('processID')}")
            service, name = value_at(process, "serviceName"), span.get("operationName")
            tags = _attributes(value_at(process, "tags")) | _attributes(span.get("tags"))
            references = _objects(span.get("references"))
            parents = [each for each in references if each.get("refType") == "CHILD_OF"][:1]
            parent = parents[0].get("spanID") if parents else span.get("parentSpanID")
            ids = span.get("traceID"), span.get("spanID"), parent
            links = [_ids(each, "traceID", "spanID") for each in references if [each] != parents]
            names = service, name, tags.get("span.kind")
            times = _times(span.get("startTime"), span.get("duration"))
            failed = str(tags.get("error")).lower() == "true"
            fields, attributes = {"name": name} | span, {"service.name": service} | tags
            yield _Read(offset, ids, links, names, times, failed, fields, attributes)


def _zipkin(span: Record, places: Places) -> Iterator[_Read]:
    service, tags = value_at(span, "localEndpoint.serviceName"), _object(span.get("tags"))
    ids = span.get("traceId"), span.get("id"), span.get("parentId")
    names = service, span.get("name"), span.get("kind", "server" if span.get("shared") else "")
    times = _times(span.get("timestamp"), span.get("duration"))
    ends = {"service.name": service, "peer.service": value_at(span, "remoteEndpoint.serviceName")}
    yield _Read(places.offset, ids, [], names, times, "error" in tags, span, ends | tags)


def _console(span: Record, places: Places) -> Iterator[_Read]:
    resource, context = _object(span.get("resource")), _object(span.get("context"))
    attributes = _object(resource.get("attributes", resource)) | _object(span.get("attributes"))
    ids = context.get("trace_id"), context.get("span_id"), span.get("parent_id")
    linked = (_object(each.get("context")) for each in _objects(span.get("links")))
    links = [_ids(each, "trace_id", "span_id") for each in linked]
    names = attributes.get("service.name"), span.get("name"), span.get("kind")
    times = _instant(span.get("start_time")), _instant(span.get("end_time"))
    failed = value_at(span, "status.status_code") == "ERROR"
    yield _Read(places.offset, ids, links, names, times, failed, span, attributes)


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
    if (first := _whole(start)) is None:
        return None, None
    return first * 1000, (first + (_whole(duration) or 0)) * 1000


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
