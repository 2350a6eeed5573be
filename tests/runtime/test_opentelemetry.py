"""Spans that the OpenTelemetry SDK makes, and its own encoder writes. None leaves the process."""

import io
import json

import pytest
from google.protobuf.json_format import MessageToJson
from opentelemetry import trace
from opentelemetry.exporter.otlp.proto.common.trace_encoder import encode_spans
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import ConsoleSpanExporter, SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter
from opentelemetry.semconv._incubating.attributes import messaging_attributes as messaging
from opentelemetry.semconv.attributes.service_attributes import SERVICE_NAME
from opentelemetry.trace import SpanKind

from tests.support.logs import events, replay

SYSTEM = "A[ q!get . (r?200 + r?no) ] B[ q?get . (r!200 (+) r!no) ]"
GOOD = "A q!get, B q?get, B r!200, A r?200"
OPERATIONS = messaging.MessagingOperationTypeValues


class Services:
    def __init__(self):
        self.exporter = InMemorySpanExporter()
        self.tracers = {name: self._tracer(name) for name in "AB"}
        # B's clock is far behind, so each of its receives comes before the send.
        self.clocks = {"A": 1_700_000_000 * 10**9, "B": 10**9}

    def _tracer(self, name):
        provider = TracerProvider(resource=Resource({SERVICE_NAME: name}), shutdown_on_exit=False)
        provider.add_span_processor(SimpleSpanProcessor(self.exporter))
        return provider.get_tracer("test")

    def start(self, event, parent, kind, operation):
        name, sort = event["participant"], event["sort"]
        self.clocks[name] += 1
        attributes = {
            messaging.MESSAGING_SYSTEM: "rabbitmq",
            messaging.MESSAGING_DESTINATION_NAME: event["channel"],
            messaging.MESSAGING_OPERATION_TYPE: operation.value,
            "chorister.sort": int(sort) if sort.isdigit() else sort,
        }
        context = parent and trace.set_span_in_context(parent)
        links = [trace.Link(parent.get_span_context())] if parent else []
        return self.tracers[name].start_span(
            sort, context, kind, attributes, links, self.clocks[name]
        )

    def session(self, script, receive_kind=SpanKind.CLIENT):
        """One trace. Each span is inside the one before, so they end in the reverse order."""
        spans = [self.tracers["A"].start_span("request", kind=SpanKind.SERVER)]
        for event in events(script):
            if event["action"] == "send":
                spans.append(self.start(event, spans[-1], SpanKind.PRODUCER, OPERATIONS.SEND))
            else:
                spans.append(self.start(event, spans[-1], receive_kind, OPERATIONS.RECEIVE))
                spans.append(self.start(event, spans[-1], SpanKind.CONSUMER, OPERATIONS.PROCESS))
        for span in reversed(spans):
            span.end()
        return self

    def batch(self, **options):
        return MessageToJson(encode_spans(self.exporter.get_finished_spans()), **options)

    def console(self):
        text = io.StringIO()
        ConsoleSpanExporter(out=text).export(self.exporter.get_finished_spans())
        return text.getvalue()

    def batch_for_each_span(self):
        spans = self.exporter.get_finished_spans()
        return [MessageToJson(encode_spans([span]), indent=None) + "\n" for span in spans]


WAYS = {
    "one document": lambda services: [services.batch()],
    "on a line": lambda services: [services.batch(indent=None, use_integers_for_enums=True)],
    "sorted keys": lambda services: [services.batch(sort_keys=True).encode("utf-16")],
    "a batch to a line": lambda services: ["".join(services.batch_for_each_span())],
    "the console": lambda services: [services.console()],
    "two files": lambda services: ["".join(services.batch_for_each_span()[n::2]) for n in (0, 1)],
}


@pytest.mark.parametrize("way", WAYS)
def test_traces_are_sessions(way):
    services = Services().session(GOOD).session("A q!get, B q?get, B r!no, A r?no")
    report = replay(SYSTEM, *WAYS[way](services))
    assert report["found"] == []
    assert report["summary"] == report["summary"] | {
        "sessions": 2,
        "passed_sessions": 2,
        "events": 8,
        "passed_events": 8,
        "skipped": 6,
        "untaken": [],
    }


def test_a_fault_stands_at_its_span():
    log = Services().session(GOOD).session("A q!get, B q?get, B r!200, A r?no").batch()
    (found,) = replay(SYSTEM, log)["found"]
    assert "what was sent there is `200`" in found["message"]

    def span_at(place):
        return json.loads(
            "\n".join(log.split("\n")[place["start"]["line"] : place["end"]["line"] + 1]).rstrip(
                ","
            )
        )

    marked = [span_at(place) for place in (found["range"], found["related"][1]["range"])]
    assert [(span["name"], span["kind"]) for span in marked] == [
        ("no", "SPAN_KIND_CONSUMER"),
        ("200", "SPAN_KIND_PRODUCER"),
    ]


def test_two_consumer_spans_of_one_message_count_once():
    report = replay(SYSTEM, Services().session(GOOD, SpanKind.CONSUMER).batch())
    assert (report["found"], report["summary"]["events"]) == ([], 4)


def test_a_mapped_sort():
    log = Services().session(GOOD).batch().replace("chorister.sort", "other")
    assert "--map sort=" in replay(SYSTEM, log)["found"][0]["help"]
    assert replay(SYSTEM, log, flags=["--map", "sort=name"])["found"] == []
    assert replay(SYSTEM, log, flags=["--map", "sort=other"])["found"] == []


@pytest.mark.parametrize("key", [messaging.MESSAGING_DESTINATION_NAME, "startTimeUnixNano"])
def test_a_span_that_lacks_something(key):
    found = replay(SYSTEM, Services().session(GOOD).batch().replace(key, "other"))["found"]
    assert [each["code"] for each in found] == ["log-syntax"] * 4
    assert key in found[0]["message"]


@pytest.mark.parametrize(
    "batch", [None, [1], [{"scopeSpans": [{"spans": [1, {"kind": 1, "attributes": 2}]}]}]]
)
def test_a_batch_of_another_shape(batch):
    (found,) = replay(SYSTEM, json.dumps({"resourceSpans": batch}))["found"]
    assert "no event" in found["message"]
