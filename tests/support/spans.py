"""Writes the same spans in each format that `replay` reads."""

import json
from datetime import UTC, datetime, timedelta

MS = 1_000_000
EPOCH = 1_700_000_000_000 * MS
_KINDS = [None, "internal", "server", "client", "producer", "consumer"]
_SHORT = {
    "on": "messaging.destination.name",
    "op": "messaging.operation.type",
    "sort": "chorister.sort",
    "count": "messaging.batch.message_count",
    "message": "messaging.message.id",
    "template": "messaging.destination.template",
    "http": "http.response.status_code",
    "grpc": "rpc.grpc.status_code",
    "peer": "peer.service",
}


def span(service, id, kind, start, end=None, name="x", parent=0, trace=1, links=(), **more):
    """Times are in milliseconds. A link is a trace and a span."""
    failed = more.pop("failed", False)
    start, end = (EPOCH + round(t * MS) for t in (start, start + 0.5 if end is None else end))
    attributes = {_SHORT.get(key, key): value for key, value in more.items()}
    return dict(locals())


def _hex(number, digits=16):
    return f"{0xAB00 + number:0{digits}x}" if number else ""


def _pairs(attributes):
    return [
        {"key": key, "value": {"intValue" if type(value) is int else "stringValue": str(value)}}
        for key, value in attributes.items()
    ]


def otlp(spans):
    def batch(s):
        own = {
            "traceId": _hex(s["trace"], 32),
            "spanId": _hex(s["id"]),
            "parentSpanId": _hex(s["parent"]),
            "name": s["name"],
            "kind": _KINDS.index(s["kind"]),
            "startTimeUnixNano": str(s["start"]),
            "endTimeUnixNano": str(s["end"]),
            "attributes": _pairs(s["attributes"]),
            "links": [{"traceId": _hex(t, 32), "spanId": _hex(n)} for t, n in s["links"]],
            "status": {"code": 2} if s["failed"] else {},
        }
        resource = {"attributes": _pairs({"service.name": s["service"]})}
        return {"resourceSpans": [{"resource": resource, "scopeSpans": [{"spans": [own]}]}]}

    return "".join(json.dumps(batch(each)) + "\n" for each in spans)


def jaeger(spans):
    def one(s):
        tags = s["attributes"] | {"span.kind": s["kind"], "error": s["failed"]}
        references = [("CHILD_OF", s["trace"], s["parent"])] if s["parent"] else []
        references += [("FOLLOWS_FROM", *link) for link in s["links"]]
        return {
            "traceID": _hex(s["trace"]),
            "spanID": _hex(s["id"]),
            "operationName": s["name"],
            "references": [
                {"refType": how, "traceID": _hex(t), "spanID": _hex(n)} for how, t, n in references
            ],
            "startTime": s["start"] // 1000,
            "duration": (s["end"] - s["start"]) // 1000,
            "tags": [{"key": key, "value": value} for key, value in tags.items()],
            "processID": f"p{services.index(s['service'])}",
        }

    services = sorted({s["service"] for s in spans})
    processes = {f"p{n}": {"serviceName": name, "tags": []} for n, name in enumerate(services)}
    traces = [
        {"traceID": _hex(t), "spans": [one(s) for s in spans if s["trace"] == t]}
        | {"processes": processes}
        for t in sorted({s["trace"] for s in spans})
    ]
    return json.dumps({"data": traces, "errors": None}, indent=1)


def zipkin(spans):
    """As its API lists traces. It has no links."""

    def one(s):
        tags = {key: str(value) for key, value in s["attributes"].items()}
        peer = tags.pop("peer.service", None)
        fields = {
            "traceId": _hex(s["trace"]),
            "id": _hex(s["id"]),
            "parentId": _hex(s["parent"]),
            "kind": s["kind"] != "internal" and s["kind"] and s["kind"].upper(),
            "name": s["name"],
            "timestamp": s["start"] // 1000,
            "duration": (s["end"] - s["start"]) // 1000,
            "localEndpoint": {"serviceName": s["service"]},
            "remoteEndpoint": peer and {"serviceName": peer},
            "tags": tags | ({"error": ""} if s["failed"] else {}),
        }
        return {key: value for key, value in fields.items() if value}

    traces = sorted({s["trace"] for s in spans})
    return json.dumps([[one(s) for s in spans if s["trace"] == t] for t in traces], indent=1)


def console(spans):
    def time(nanoseconds):
        instant = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=nanoseconds // 1000)
        return instant.strftime("%Y-%m-%dT%H:%M:%S.%fZ")

    def context(trace, number):
        return {"trace_id": f"0x{_hex(trace, 32)}", "span_id": f"0x{_hex(number)}"}

    def one(s):
        return {
            "name": s["name"],
            "context": context(s["trace"], s["id"]),
            "kind": f"SpanKind.{(s['kind'] or 'internal').upper()}",
            "parent_id": f"0x{_hex(s['parent'])}" if s["parent"] else None,
            "start_time": time(s["start"]),
            "end_time": time(s["end"]),
            "status": {"status_code": "ERROR" if s["failed"] else "UNSET"},
            "attributes": s["attributes"],
            "links": [{"context": context(*link)} for link in s["links"]],
            "resource": {"attributes": {"service.name": s["service"]}},
        }

    return "".join(json.dumps(one(each), indent=4) + "\n" for each in spans)


WRITERS = [otlp, jaeger, zipkin, console]
