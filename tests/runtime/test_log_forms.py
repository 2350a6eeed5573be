"""Logs in the forms that tools keep them in, and the ways to name them on a command line."""

import csv
import gzip
import io
import json
import os
import threading
from pathlib import Path

import pytest

from chorister.runtime.logs import records
from tests.support.cli import chorister, chorister_process
from tests.support.logs import events, lines, marks, replay
from tests.support.spans import otlp, span

SYSTEM = "A[ q!get(a, b) . (r?yes + r?no) ] B[ q?get(a, b) . (r!yes (+) r!no) ]"
GOOD = events("A q!get, B q?get, B r!yes, A r?yes", "one")
GOOD[0]["sort"] = "get(a, b)"
RECORDS = GOOD + events("A q!get, B q?get, B r!yes, A r?no", "two")


def each_line(write):
    return "".join(write(json.dumps(each)) + "\n" for each in RECORDS)


def logfmt(line):
    pairs = (f"{k}={json.dumps(v) if ' ' in v else v}" for k, v in json.loads(line).items())
    return f'level=info msg="action=login channel=web" {" ".join(pairs)}'


def table(delimiter=",", spell=str):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerows([["", *map(spell, GOOD[0])], *(["", *each.values()] for each in RECORDS)])
    return text.getvalue()


def otlp_logs(record_of):
    def value(each):
        if isinstance(each, dict):
            return {"kvlistValue": {"values": pairs(each)}}
        return {"stringValue": each}

    def pairs(fields):
        return [{"key": key, "value": value(each)} for key, each in fields.items()]

    def batch(line):
        fields = json.loads(line)
        resource = {"attributes": pairs({"service.name": fields.pop("participant")})}
        trace = fields.pop("session").encode().hex()
        body, attributes = record_of(fields)
        record = {"traceId": trace, "body": value(body), "attributes": pairs(attributes)}
        scopes = [{"logRecords": [{"body": value("hello")}, record]}]
        return json.dumps({"resourceLogs": [{"resource": resource, "scopeLogs": scopes}]})

    return each_line(batch)


FORMS = {
    "compose": (each_line(lambda line: f"\x1b[36mshop-1  |\x1b[0m {line}"), 8),
    "kubectl": (each_line(lambda line: f"[pod/shop-7d9/app] 2024-05-01T10:00:00Z {line}"), 8),
    "cri": (each_line(lambda line: f"2024-05-01T10:00:00.1Z stdout F {line}"), 8),
    "braces first": (each_line(lambda line: f'{{main}} {{"thread": 1}} {{"x {line} done'), 8),
    "docker": (each_line(lambda line: json.dumps({"log": line + "\n", "stream": "stdout"})), 8),
    "journald": (each_line(lambda line: json.dumps({"MESSAGE": f"INFO {line}", "_PID": "1"})), 8),
    "journald's bytes": (each_line(lambda line: json.dumps({"MESSAGE": [27, *line.encode()]})), 8),
    "logfmt": (each_line(logfmt), 8),
    "logfmt in docker": (each_line(lambda line: json.dumps({"log": logfmt(line)})), 8),
    "csv": (table(), 9),
    "semicolons, and a title": ("Orders, May\n\n" + table(";", str.title), 11),
    "tabs": (table("\t").encode("utf-16"), 9),
    "a row over two lines": (table().replace("\n,one,B,send", '\n"a\n{b",one,B,send'), 10),
    "otlp attributes": (otlp_logs(lambda fields: ("sent", fields)), 8),
    "otlp body": (otlp_logs(lambda fields: (fields, {})), 8),
    "otlp text": (otlp_logs(lambda fields: (json.dumps(fields), {})), 8),
    "logins": (each_line(lambda line: f'{{"action": "publish"}}\naction=login\n{line}'), 24),
}


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_result(form, packed):
    log, line = FORMS[form]
    data = log if isinstance(log, bytes) else log.encode()
    report = replay(SYSTEM, gzip.compress(data[:99]) + gzip.compress(data[99:]) if packed else data)
    assert marks(report) == [("log-mismatch", line)]
    assert (report["summary"]["events"], report["summary"]["passed_events"]) == (8, 4)


def test_spans_after_a_prefix_and_inside_a_line():
    first, second = (
        otlp([span(s, n, k, 1, on="q")]) for s, n, k in (("A", 1, "producer"), ("B", 2, "consumer"))
    )
    report = replay("A[ q! ] B[ q? ]", f"a-1 | {first}" + json.dumps({"log": second}))
    assert (report["found"], report["summary"]["events"]) == ([], 2)


@pytest.mark.parametrize(
    ("log", "line", "words"),
    [
        (f"stdout P {lines(GOOD)[:80]}\n", 1, "not valid JSON"),
        (json.dumps({"log": lines(GOOD)[:80]}), 1, "not valid JSON"),
        (f"stdout F {lines(GOOD)[9:]}", 1, "not valid JSON"),
        ("participant=A action=send sort=get\n", 1, "has no `channel`"),
        (table().replace('"', ""), 2, "more cells than the header"),
        (table() + ',"three,A,send\n', 10, "quotation marks"),
        (gzip.compress(lines(GOOD).encode())[:-6], 4, "cut short"),
        (gzip.compress(lines(GOOD).encode())[:-8] + b"12345678", 1, "damaged"),
        (gzip.compress(b"a" * (1 << 24)), 1, "times its size"),
    ],
    ids=range(9),
)
def test_what_is_broken_is_located(log, line, words):
    report = replay(SYSTEM, log)
    (found,) = (each for each in report["found"] if each["code"] == "log-syntax")
    assert words in found["message"] and ("log-syntax", line) in marks(report)
    assert "Failed to read 1 record" in chorister("replay", "system.lt", "1.log").out


@pytest.mark.parametrize("start", ['{"a": "', 'a-1 | {"a": "', "participant,action,channel\n"])
def test_an_outsize_record(start, monkeypatch):
    monkeypatch.setattr(records, "_LONGEST_RECORD", 1 << 20)
    report = replay(SYSTEM, lines(GOOD) + start + "x" * (5 << 20))
    assert marks(report) == [("log-syntax", 5 + start.count("\n"))]
    assert "longer than the limit" in report["found"][0]["message"]


@pytest.mark.parametrize(
    ("log", "seems", "help"),
    [
        ("", "empty", "an event is"),
        ("started\nstopped\n", "plain text", "an event is"),
        ('{"who": "A", "did": "send"}', "fields `who` and `did`", "--map participant=PATH"),
        ("who,action,topic\nA,send,q\n", "CSV with the columns", "`participant` and `channel`"),
        ("who=A did=send\n", "logfmt", "--map channel=PATH"),
        (b"\n\x90\x01\n\x1c\x12\x04shop", "binary", "OTLP JSON"),
        (b"PK\x03\x04", "an archive", "unpack"),
        ('a-1  | {\n a-1  |   "name": "x"', "a prefix on each line", "--no-log-prefix"),
        (otlp([span("A", 1, "server", 1)]), "OTLP spans", "--calls"),
    ],
    ids=range(9),
)
def test_a_file_with_no_event_says_what_it_seems_to_be(log, seems, help):
    (found,) = replay(SYSTEM, log)["found"]
    assert seems in found["message"] and help in found["help"]


def test_a_folder(write):
    Path("logs/old").mkdir(parents=True)
    write("logs/tea.lt", SYSTEM)
    write("logs/README.md", "Logs of May.")
    write("logs/.hidden", "{")
    write("logs/a.log", lines(GOOD[3:]))
    Path("logs/a.log.1.gz").write_bytes(gzip.compress(lines(GOOD[:1]).encode()))
    write("logs/old/b-10.jsonl", lines(GOOD[2:3]))
    write("logs/old/b-9.jsonl", lines(GOOD[1:2]))
    status, out, _ = chorister("replay", "--strict", "logs/tea.lt", "logs", "logs/old")
    assert status == 0 and "4 of 4 events" in out and "1 file with no event" in out
    write("logs/c.log", "who=C did=send")
    assert chorister("replay", "logs/tea.lt", "logs").status == 1


def test_standard_input(write):
    write("a.lt", SYSTEM)
    Path("log").write_bytes(gzip.compress(lines(RECORDS + GOOD[:1]).encode()))
    with open("log", "rb") as log:
        done = chorister_process("replay", "a.lt", "-", stdin=log)
    assert done.status == 1 and "--> -:8:1" in done.out and "--> -:9:1" in done.out


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes")
def test_a_pipe(write):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_text, args=[lines(RECORDS)], daemon=True).start()
    status, out, _ = chorister("replay", write("a.lt", SYSTEM), "pipe")
    assert status == 1 and '8 | {"session": "two"' in out


def test_flags_in_a_file(write):
    log = lines(events("front-v2 q!get, front-v2 r?yes")).replace('"get"', '"GET /#top"')
    flags = "# Our names\n--strict --alias 'GET *=get' \\\n--alias \"front-*=A\" # it's the shop\n"
    Path("my.flags").write_text(flags, "utf-16")
    assert replay(SYSTEM, log, flags=["@my.flags"])["found"] == []
    write("@log", log)
    assert chorister("replay", "@my.flags", "system.lt", "@log").status == 0
    write("bad.flags", "--calls\n--alias 'x=y")
    for flag, words in (("@bad.flags", "bad.flags:2: a quotation"), ("@gone", "does not exist")):
        status, _, err = chorister("replay", "system.lt", "1.log", flag)
        assert status == 2 and words in err


@pytest.mark.parametrize(
    ("logged", "aliases", "passes"),
    [
        (("order-service", "shop.orders", "order placed"), [], True),
        (("order--service", "shop/orders", "order.placed(id: int)"), [], True),
        (("Order-Service", "shop.orders", "order_placed"), [], False),
        (("order-service", "shop.orders", "order-placed(id: str)"), [], False),
        (
            ("svc-1", "topic", "x"),
            ["svc-?=order-service", "t*=shop_orders", "*=order_placed"],
            True,
        ),
        (("svc-1", "shop.orders", "order_placed"), ["svc*=B", "svc-1=order_service"], False),
    ],
)
def test_names(logged, aliases, passes):
    record = dict(zip(("participant", "channel", "sort"), logged, strict=True), action="send")
    system, flags = (
        "order_service[ shop_orders!order_placed(id: int) ]",
        [f"--alias={each}" for each in aliases],
    )
    assert (replay(system, lines([record]), flags=flags)["found"] == []) == passes


def test_what_only_looks_like_a_header_or_a_span():
    traced = {"start_time": "noon", "context": {"span_id": "1"}}
    log = lines(each | traced for each in events("A q!, B q?"))
    assert replay("A[ q! ] B[ q? ]", "has session, action, channel\n" + log)["found"] == []


def test_an_event_that_is_split_between_its_fields():
    halves = '{"participant": "B", "action": "receive",', '"channel": "q"}\n'
    log = lines([*events("A q!, B q?"), *({"log": half} for half in halves)])
    assert [each["code"] for each in replay("A[ q! ] B[ q? ]", log)["found"]] == ["log-syntax"]
