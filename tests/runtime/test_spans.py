"""Spans as the conventions define them, in every format."""

import json
import random
import shlex
from itertools import permutations, product
from pathlib import Path

import pytest

from chorister.runtime.replay import readings
from tests.support.cli import chorister
from tests.support.generators import runs
from tests.support.logs import events, lines, replay
from tests.support.spans import WRITERS, otlp, span, zipkin

CASES = Path(__file__).parent / "cases"
SHOP = shlex.split(
    "--strict --calls --alias '*/reserve=reserve' --alias 'DELETE *=release' "
    "--alias '*/Charge=charge' --alias '*.pack=pack' --alias '*.email=email'"
)
ONE = "A[ q! ] B[ q? ]"
ECHO = "A[ q! . r? ] B[ q? . r! ]"
CALL = "A[ q!get . (r?ok + r?404 + r?error) ] B[ q?get . (r!ok (+) r!404 (+) r!error) ]"
TWO_CALLS = "A[ q!get . r?ok . q!put . r?ok ] B[ q?get . r!ok . q?put . r!ok ]"
TOPIC = "A[ a_b_C! . a_b_B! ] B[ a_b_B? ] C[ a_b_C? ]"
EITHER = "A[ rec X . (q!x . X (+) q!y . X (+) q!z) ] B[ rec X . (q?x . X + q?y . X + q?z) ]"


def codes(report):
    return [each["code"] for each in report["found"]]


def send(id, time, on="q", service="A", **more):
    return span(service, id, "producer", time, on=on, **more)


def take(id, time, on="q", service="B", **more):
    return span(service, id, more.pop("kind", "consumer"), time, on=on, **more)


def call(id, time, name="get", client=(), **server):
    return [
        span("A", id, "client", time, time + 4, "GET", **dict(client)),
        span("B", id + 1, "server", time + 1, time + 3, name, id, **server),
    ]


@pytest.mark.parametrize("log", sorted(CASES.glob("*/*.jsonl")), ids=lambda log: log.stem)
def test_a_case_gets_its_answer(log):
    status, out, err = chorister("replay", "--strict", log.with_suffix(".lt"), log)
    assert (status, err) == (log.stem.startswith("wrong"), "")
    assert "log-syntax" not in out


@pytest.mark.parametrize(
    ("folder", "words"),
    [
        ("right", "Passed: 4 of 4 sessions"),
        ("right-console", "Passed: 4 of 4 sessions"),
        ("never-releases", "shop stops, but the protocol expects it to send `release`"),
        ("ships-unpaid", "shop sends `pack` on `packing`, but the protocol expects"),
        ("charges-twice", "shop sends `charge` on `pay`, but the protocol expects"),
    ],
)
def test_the_shop(folder, words):
    status, out, _ = chorister("replay", *SHOP, CASES / "shop/shop.lt", CASES / "shop" / folder)
    assert status == (not folder.startswith("right")) and words in out and "trust" not in out


MISMATCH, INCOMPLETE = ["log-mismatch"], ["log-incomplete"]
MESSAGES = {
    "a parent comes first, whatever the clock says": (
        ECHO,
        [
            send(1, 90),
            take(2, 50, parent=1),
            send(3, 40, "r", "B", parent=2),
            take(4, 9, "r", "A", parent=3),
        ],
        [],
    ),
    "a child cannot come first": (
        "A[ q! . r? ] B[ r! . q? ]",
        [send(1, 1), take(2, 5, parent=1), send(3, 5, "r", "B", parent=2), take(4, 9, "r", "A")],
        MISMATCH,
    ),
    "one tick, either order": (
        ECHO,
        [send(1, 1), send(3, 5, "r", "B"), take(2, 5), take(4, 9, "r", "A")],
        [],
    ),
    "two ticks, one order": (
        ECHO,
        [send(1, 1), send(3, 5, "r", "B"), take(2, 6), take(4, 9, "r", "A")],
        MISMATCH,
    ),
    "a fine clock": (
        ECHO,
        [send(1, 1), send(3, 5.001, "r", "B"), take(2, 5.002), take(4, 9, "r", "A")],
        MISMATCH,
    ),
    "the receiver settles a tie": (
        EITHER,
        [
            *(send(n, 1, sort=s) for n, s in enumerate("xyz", 1)),
            *(take(n, n, sort=s) for n, s in enumerate("yxz", 4)),
        ],
        [],
    ),
    "a failed send that arrived": (ONE, [send(1, 1, failed=True), take(2, 2)], []),
    "a failed send in a loop": (
        EITHER,
        [send(1, 1, sort="x", failed=True), send(2, 2, sort="z"), take(3, 3, sort="z")],
        [],
    ),
    "a retry that arrived twice": (
        ONE,
        [send(1, 1, failed=True), send(2, 2), take(3, 3), take(4, 4)],
        MISMATCH,
    ),
    "failed processing is still a receive": (
        ONE,
        [send(1, 1), take(2, 2, failed=True), take(3, 3)],
        MISMATCH,
    ),
    "older names": (ONE, [send(1, 1, op="publish"), take(2, 2, op="deliver", kind="server")], []),
    "settling is no message": (ONE, [send(1, 1), take(2, 2), take(3, 3, op="settle")], []),
    "processed twice": (
        ONE,
        [
            send(1, 1),
            take(2, 2, op="receive"),
            *(take(n, n, op="process", parent=2) for n in (3, 4)),
        ],
        MISMATCH,
    ),
    "two messages by their ids": (
        "A[ q! . q! ] B[ q? . q? ]",
        [
            send(1, 1),
            send(2, 2),
            take(3, 3, op="receive", message="m"),
            take(4, 4, op="process", message="n"),
        ],
        [],
    ),
    "a batch, processed one by one": (
        "A[ q! . q! . r? . r? ] B[ q? . r! . q? . r! ]",
        [
            send(1, 1, count=2),
            take(2, 2, op="receive", count=2),
            *(take(n, n, op="process", parent=2) for n in (3, 5)),
            *(send(n, n, "r", "B", parent=n - 1) for n in (4, 6)),
            take(7, 7, "r", "A", count=2),
        ],
        [],
    ),
    "a topic": (TOPIC, [send(1, 1, "a.b"), take(2, 2, "a.b"), take(3, 3, "a.b", "C")], []),
    "a subscriber gets it twice": (
        TOPIC,
        [send(1, 1, "a.b"), take(2, 2, "a.b"), take(3, 3, "a.b")],
        MISMATCH,
    ),
    "a template": (ONE, [send(1, 1, "q.17", template="q"), take(2, 2, template="other")], []),
    "nobody reads it": (ONE, [send(1, 1), take(2, 2, op="receive", count=0)], INCOMPLETE),
    "parents in a circle": (ONE, [send(1, 1, parent=2), take(2, 2, parent=1)], []),
}
LINKS = {
    "create and send": (
        "A[ q!x . q!y ] B[ q?x . q?y ]",
        [
            *(send(n, n, op="create", sort=s) for n, s in ((1, "x"), (2, "y"))),
            span("A", 3, "client", 3, on="q", op="send", count=2, trace=2, links=[(1, 1), (1, 2)]),
            *(take(n + 3, n, sort=s, trace=n + 2, links=[(1, n)]) for n, s in ((1, "x"), (2, "y"))),
        ],
        [],
    ),
    "a process that links to its receive": (
        ONE,
        [
            send(1, 1),
            take(2, 2, op="receive", trace=2, links=[(1, 1)]),
            take(3, 3, op="process", trace=3, links=[(2, 2)]),
        ],
        [],
    ),
    "a producer that is not recorded": (
        "A[ q! . r? ] B[ q? . r! ]",
        [send(1, 1), take(4, 4, "r", "A", trace=2, links=[(1, 3)])],
        [],
    ),
    "a trace that is not recorded": (
        ONE,
        [take(n, n, trace=n, links=[(9, n)]) for n in (1, 2)],
        [],
    ),
    "another link joins nothing": (
        ONE,
        [
            send(1, 1),
            take(2, 2),
            send(3, 3, trace=2, links=[(1, 1)]),
            take(4, 4, trace=2, links=[(1, 2)]),
        ],
        [],
    ),
}


@pytest.mark.parametrize("write_spans", WRITERS)
@pytest.mark.parametrize("case", MESSAGES | LINKS)
def test_messages(case, write_spans):
    system, spans, expected = (MESSAGES | LINKS)[case]
    for order in (spans, spans[::-1]) if case in MESSAGES or write_spans is not zipkin else ():
        assert codes(replay(system, write_spans(order))) == expected


CALLS = {
    "a plain call": (CALL, call(1, 1), "ok"),
    "a status that the file has": (CALL, call(1, 1, http=404), "404"),
    "one that it has not": (CALL, call(1, 1, http=503), "error"),
    "a good one that it has not": (CALL, call(1, 1, http=201), "ok"),
    "gRPC": (CALL, call(1, 1, grpc=9), "error"),
    "only the client knows": (CALL, call(1, 1, client={"failed": True}), "error"),
    "no kinds": (CALL, [each | {"kind": None} for each in call(1, 1)], "ok"),
    "one id for both": (CALL, [each | {"id": 1, "parent": 0} for each in call(1, 1)], "ok"),
    "a span inside the client's half": (
        CALL,
        [*(each | {"id": 1, "parent": 0} for each in call(1, 1)), span("A", 5, None, 2, parent=1)],
        "ok",
    ),
    "one client inside another": (
        CALL,
        [span("A", 9, "client", 1, 6, peer="B"), *call(1, 1, client={"parent": 9, "peer": "B"})],
        "ok",
    ),
    "a server whose clock is behind": (CALL, [call(1, 50)[0], call(1, 1)[1]], "ok"),
}


@pytest.mark.parametrize("write_spans", WRITERS)
@pytest.mark.parametrize("case", CALLS)
def test_a_call_is_four_events(case, write_spans):
    system, spans, reply = CALLS[case]
    report = replay(system, write_spans(spans), flags=["--calls"])
    assert (report["found"], report["summary"]["events"]) == ([], 4)
    assert {each["sort"] for each in report["summary"]["untaken"]} == {"ok", "404", "error"} - {
        reply
    }


@pytest.mark.parametrize("write_spans", WRITERS)
def test_calls_keep_their_order(write_spans):
    right, wrong = (call(1, 1, a) + call(3, 10, b) for a, b in (("get", "put"), ("put", "get")))
    assert codes(replay(TWO_CALLS, write_spans(right), flags=["--calls"])) == []
    assert codes(replay(TWO_CALLS, write_spans(wrong), flags=["--calls"])) == MISMATCH
    no_clients = [span("A", 9, "server", 0, 20), *(each | {"parent": 9} for each in right[1::2])]
    assert codes(replay(TWO_CALLS, write_spans(no_clients), flags=["--calls"])) == []


def test_a_reply_that_the_client_never_got():
    log = otlp(call(1, 1, http=200, client={"failed": True}))
    (found,) = replay(CALL, log, flags=["--calls"])["found"]
    assert "A receives `error` on `r`, but what was sent there is `ok`" in found["message"]


def test_a_call_on_either_of_two_channels():
    system = "A[ p!get . r?ok . q!get . r?ok ] B[ p?get . r!ok . q?get . r!ok ]"
    assert codes(replay(system, otlp(call(1, 1) + call(3, 10)), flags=["--calls"])) == []


@pytest.mark.parametrize("write_spans", WRITERS)
def test_one_side_of_a_call(write_spans):
    client, server = span("A", 1, "client", 1, 5, "get", peer="B.shop.svc"), call(1, 1)[1]
    for alone, other in ((client, "B"), (server | {"parent": 7}, "A")):
        report = replay(CALL, write_spans([alone]), flags=["--calls"])
        assert (report["found"], report["summary"]["trusted"]) == ([], [other])
    lost = [client | {"trace": 2}, *call(3, 10)]
    assert codes(replay(CALL, write_spans(lost), flags=["--calls"])) == INCOMPLETE
    retried = [client | {"failed": True}, *call(3, 10)]
    assert codes(replay(CALL, write_spans(retried), flags=["--calls"])) == []


def test_a_server_whose_caller_has_no_span():
    def served(id, name="get", **more):
        return span("B", id, "server", id, name=name, parent=99, **more)

    def run(system, *spans):
        return replay(system, otlp(spans), flags=["--calls"])

    assert codes(run(CALL, *call(1, 1), served(9, trace=2))) == INCOMPLETE
    unknown = run(CALL, served(1), served(2, "delete"))["summary"]
    assert unknown["skipped_by_reason"] == {"unknown-calls": 1}
    two = "A[ @B!get . @B?ok ] C[ @B!get . @B?ok ] B[ @A?get . @A!ok . @C?get . @C!ok ]"
    assert codes(run(two, served(1), served(2))) == []
    assert codes(run(two, *call(1, 1), served(9))) == []
    assert codes(run(two, served(1), served(2), served(3))) == MISMATCH


@pytest.mark.parametrize("names", [{"on": "exchange"}, {"on": "q", "name": "process q"}, {}])
def test_a_process_takes_the_names_of_its_receive(names):
    inner = span("B", 3, "consumer", 7, op="process", parent=2, **names)
    log = otlp([send(1, 1), take(2, 5, op="receive"), inner])
    assert codes(replay("A[ q!x ] B[ q?x ]", log, flags=["--map", "sort=name"])) == []


@pytest.mark.parametrize(
    "again",
    [
        otlp([take(3, 9, op="receive", parent=1, failed=True)]),
        otlp([take(3, 9, op="RECEIVE", kind="client")]),
        otlp([take(3, 9)]).replace("scopeSpans", "instrumentationLibrarySpans"),
    ],
    ids=["failed", "capitals", "older OTLP"],
)
def test_a_second_delivery_is_not_overlooked(again):
    assert codes(replay(ONE, otlp([send(1, 1), take(2, 5)]) + again)) == MISMATCH


TWO = "A[ q!x . q!x ] B[ rec X . (q?x . X + end) ]"
EVIDENCE = {
    "ids": lambda n: {"message": f"m{n}"},
    "parents": lambda n: {"parent": n},
    "links": lambda n: {"links": [(1, n)]},
}


def delivering(evidence, *numbers):
    sends = [send(n, n, sort="x", message=f"m{n}") for n in (1, 2)]
    return sends + [take(5 + at, 5 + at, sort="x", **evidence(n)) for at, n in enumerate(numbers)]


@pytest.mark.parametrize("evidence", EVIDENCE)
@pytest.mark.parametrize(
    ("declared", "numbers", "expected"),
    [
        ("", (1, 2), []),
        ("", (2, 1), []),
        ("", (1, 1), MISMATCH),
        ("q : lossy", (1, 1), MISMATCH),
        ("q : duplicating", (1, 1), INCOMPLETE),
        ("q : duplicating", (1, 1, 2), []),
        ("q : duplicating q : lossy", (1, 1), []),
    ],
)
def test_one_message_cannot_stand_in_for_another(evidence, declared, numbers, expected):
    report = replay(f"{TWO} {declared}", otlp(delivering(EVIDENCE[evidence], *numbers)))
    assert (codes(report), report["summary"]["assumed"]) == (expected, [])
    assert report["summary"]["sessions_with_failures"] == bool(declared and not expected)
    for found in report["found"]:
        assert "delivered already" in found["message"]
        assert [each["range"]["start"]["line"] for each in (found, *found["related"])] == [3, 2]


def test_a_second_delivery_is_known_by_either_span_or_in_a_batch():
    sends = delivering(None)
    pulled = [take(n, n, sort="x", op="receive", message="m1") for n in (3, 5)]
    processed = [take(n + 1, n + 1, op="process", parent=n) for n in (3, 5)]
    assert codes(replay(TWO, otlp(sends + pulled + processed))) == MISMATCH
    for second, expected in ((1, MISMATCH), (2, [])):
        batch = take(3, 3, sort="x", op="receive", links=[(1, 1), (1, second)])
        assert codes(replay(TWO, otlp([*sends, batch]))) == expected


def test_what_was_sent_twice_may_come_twice():
    takes = [take(n, n, sort="x", message="m", parent=1) for n in (3, 4)]
    assert codes(replay(TWO, otlp([send(1, 1, sort="x", count=2, message="m"), *takes]))) == []
    sends = [send(n, n, sort="x") for n in (1, 2)]
    for parents, expected in (((1, 2), []), ((0, 0), MISMATCH)):
        tied = [each | {"parent": n} for each, n in zip(takes, parents, strict=True)]
        assert codes(replay(TWO, otlp(sends + tied))) == expected


@pytest.mark.parametrize(
    ("ids", "expected", "assumed"), [("mn", [], 0), ("mm", MISMATCH, 0), (["", ""], [], 1)]
)
def test_only_ids_tell_the_messages_of_one_send_apart(ids, expected, assumed):
    takes = [take(n, n, sort="x", parent=1, message=each) for n, each in enumerate(ids, 2)]
    report = replay(TWO, otlp([send(1, 1, sort="x", count=2), *takes]))
    assert (codes(report), len(report["summary"]["assumed"])) == (expected, assumed)


@pytest.mark.parametrize("tie", [{"links": [(1, 1)]}, {"message": "m"}])
def test_a_message_that_is_created_once_may_be_sent_twice(tie):
    sends = [send(n, n, sort="x", op="send", links=[(1, 1)]) for n in (2, 3)]
    takes = [take(n, n, sort="x", **tie) for n in (4, 5)]
    created = send(1, 1, sort="x", op="create", message="m")
    assert codes(replay(TWO, otlp([created, *sends, *takes]))) == []


@pytest.mark.parametrize(
    ("evidence", "assumed"),
    [
        ([{"message": "m"}, {"message": "n"}], 0),
        ([{"parent": 2}, {"parent": 3}], 0),
        ([{"message": "m"}, {"message": "m"}], 1),
        ([{"parent": 1}, {"parent": 2}], 1),
    ],
)
def test_a_failed_send_and_its_retry_may_be_one_message(evidence, assumed):
    sends = [send(n, n, sort="x", message=id, failed=n == 1) for n, id in enumerate("mmn", 1)]
    takes = [take(n, n, sort="x", **each) for n, each in enumerate(evidence, 4)]
    report = replay(TWO, otlp(sends + takes))
    assert (codes(report), len(report["summary"]["assumed"])) == ([], assumed)


@pytest.mark.parametrize(
    ("system", "sends"),
    [
        (TWO.replace("q!x . ", "") + " q : duplicating", 1),
        (f"{TWO} q : duplicating q : lossy", 2),
    ],
)
def test_nothing_is_taken_on_trust_where_a_duplicate_can_hide_no_fault(system, sends):
    spans = [send(n + 1, n, sort="x") for n in range(sends)] + [
        take(n, n, sort="x") for n in (5, 6)
    ]
    for log in (otlp(spans), lines(events("A q!x, " * sends + "B q?x, B q?x"))):
        report = replay(system, log)
        assert (codes(report), report["summary"]["assumed"]) == ([], [])


def test_a_poll_that_failed_needs_no_id():
    spans = [*delivering(EVIDENCE["ids"], 1, 2), take(9, 9, sort="x", op="receive", failed=True)]
    report = replay(TWO, otlp(spans))
    assert (codes(report), report["summary"]["assumed"]) == ([], [])


def test_with_no_ids_a_single_delivery_is_taken_on_trust():
    unnamed = otlp(delivering(lambda n: {"message": "m1"} if n == 1 else {}, 1, 2))
    for log in (unnamed, lines(events("A q!x, A q!x, B q?x, B q?x"))):
        assert codes(replay(TWO, log)) == []
        out = chorister("replay", "system.lt", "1.log").out
        assert "Taken on trust: that no message came twice in place of another" in out
    assert replay(ONE, lines(events("A q!, B q?")))["summary"]["assumed"] == []


@pytest.mark.parametrize("tie", [{"parent": 2}, {"links": [(1, 2)]}, {}])
@pytest.mark.parametrize("flags", [[], ["--map", "sort=chorister.sort"]])
def test_a_process_agrees_with_its_receive(tie, flags):
    def run(received, processed):
        pair = take(2, 2, op="receive", **received), take(3, 3, op="process", **tie, **processed)
        log = otlp([send(1, 1, sort="x"), *pair])
        return replay("A[ q!x(n) (+) q!y ] B[ q?x(n) + q?y ]", log, flags=flags)

    x = {"sort": "x", "message": "m"}
    assert codes(run(x, x)) == codes(run(x, {})) == codes(run(x, {"sort": "x(n)"})) == []
    assert "differ in the message's sort" in run({"sort": "y"}, x)["found"][0]["message"]
    for other in ({"sort": "y"}, {"sort": "unheard-of"}, x | {"message": "n"}):
        assert codes(run(x, other)) == codes(run(other, x)) == MISMATCH


def test_spans_that_nothing_ties_are_paired_by_sort():
    spans = [send(n, n, sort=s) for n, s in enumerate("xyz", 1)]
    spans += [take(n, n, op="receive", sort=s) for n, s in enumerate("xyz", 4)]
    spans += [take(n, n, op="process", sort=s) for n, s in enumerate("xyz", 7)][::-1]
    assert codes(replay(EITHER, otlp(spans))) == []


@pytest.mark.parametrize("trace", [1, 2])
def test_a_lone_server_span_that_nobody_asks_for(trace):
    def run(service, *others, **more):
        lone = span(service, 9, "server", 9, name="delete", trace=trace, **more)
        return replay(CALL, otlp([*others, lone]), flags=["--calls", "--strict"])

    report = run("B", *call(1, 1), parent=99)
    assert (report["status"], codes(report)) == (1, INCOMPLETE)
    assert "B serves `delete`" in report["found"][0]["message"]
    # A starts the protocol, so anybody may call it. So may one who is not traced call B.
    for report in (run("A", *call(1, 1), parent=99), run("B", call(1, 1)[1])):
        assert report["found"] == []
        assert report["summary"]["assumed"] == ["that `delete` came from outside the file"]
    report = run("B", *call(1, 1))
    assert (report["found"], report["summary"]["assumed"]) == ([], [])


def test_what_is_skipped_is_counted():
    spans = [
        *call(1, 1),
        span("db", 3, "server", 2, parent=2),
        span("B", 4, "internal", 2, parent=2),
    ]
    report = replay(CALL, otlp(spans + spans[:1]) + "bye\n", flags=["--calls"])
    assert report["summary"]["skipped_by_reason"] == {
        "other-records": 1,
        "other-spans": 1,
        "repeated-spans": 1,
        "foreign-calls": 1,
    }
    assert "Not in the file: `db`." in chorister("replay", "system.lt", "1.log", "--calls").out


def test_without_the_flag_calls_are_counted():
    replay(ONE, otlp([send(5, 1), take(6, 2), *call(1, 1), *call(3, 9)]))
    assert "2 calls (use `--calls`" in chorister("replay", "system.lt", "1.log").out
    assert "--calls" in replay(CALL, otlp(call(1, 1)))["found"][0]["help"]
    strangers = otlp([each | {"service": each["service"] * 2} for each in call(1, 1)])
    assert "`AA` and `BB`" in replay(CALL, strangers, flags=["--calls"])["found"][0]["help"]


@pytest.mark.parametrize("write_spans", WRITERS)
def test_a_fault_stands_at_its_span(write_spans):
    log = write_spans(
        call(1, 1) + call(3, 10, "unheard-of", trace=2, client={"trace": 2, "mark": "here"})
    )
    (found,) = replay(CALL, log, flags=["--calls"])["found"]
    start, end = (found["range"][side]["line"] for side in ("start", "end"))
    marked = "".join(log.split("\n")[start : end + 1])
    assert "here" in marked and "unheard-of" not in marked


def test_a_mapped_session_is_inherited_and_links_join_nothing():
    spans = [
        *(send(n, n, order=n) for n in (1, 2)),
        take(3, 3, parent=1),
        take(4, 4, order=2, trace=2, links=[(1, 1)]),
    ]
    report = replay(ONE, otlp(spans), flags=["--map", "session=order"])
    assert (report["found"], report["summary"]["sessions"]) == ([], 2)


def test_map_finds_an_attribute_before_a_field():
    spans = [send(1, 1, name="z"), take(2, 2)]
    spans[1]["attributes"]["name"] = "z"
    assert codes(replay(EITHER, otlp(spans), flags=["--map", "sort=name"])) == []


def test_an_export_that_is_there_twice():
    log = otlp([send(1, 1), take(2, 2)])
    assert codes(replay(ONE, log, log.replace("ab0", "AB0"))) == []


def test_spans_and_lines_of_one_session():
    log = lines(events("A q!, A r?", "ab01".zfill(32)))
    assert codes(replay(ECHO, log, otlp([send(3, 5, "r", "B"), take(2, 5)]))) == []


@pytest.mark.parametrize(
    ("system", "log", "flag"),
    [
        ("Shop[ q! ]", lines(events("shop-v2 q!")), "shop-v2=Shop"),
        (ONE, otlp([send(1, 1, "jobs[eu]")]), "'jobs[[]eu]=q'"),
        (CALL, otlp(call(1, 1, "GET /item/<id>")), "'GET /item/<id>=get'"),
        ("A[ q!pack ]", otlp([send(1, 1, name="run/tasks.pack")]), "run/tasks.pack=pack"),
    ],
    ids=["participant", "channel", "call", "message"],
)
def test_the_help_is_the_alias_to_write(system, log, flag):
    assert f"`--alias {flag}`" in replay(system, log, flags=["--calls"])["found"][0]["help"]
    assert codes(replay(system, log, flags=["--calls", "--alias", *shlex.split(flag)])) == []


@pytest.mark.parametrize("count", [-1, 10**12, "many"])
def test_a_batch_of_no_possible_size(count):
    (found,) = replay(ONE, otlp([send(1, 1, count=count)]))["found"]
    assert found["code"] == "log-syntax" and "message_count" in found["message"]


def test_too_many_readings_are_no_pass(monkeypatch):
    monkeypatch.setattr(readings, "_SPARE_WORK", 0)
    monkeypatch.setattr(readings, "_WORK_PER_EVENT", 0)
    system, spans, _ = MESSAGES["the receiver settles a tie"]
    assert codes(replay(system, otlp(spans))) == ["limit"]
    assert codes(replay(system, otlp(spans), flags=["--ignore", "limit"])) == ["not-proved"]
    assert "Not decided: 1 of 1" in chorister("replay", "system.lt", "1.log").out


def test_many_ties_are_settled_one_by_one():
    rng, spans = random.Random(1), []
    for time in range(1, 400, 2):
        spans += [send(len(spans) + n, time, sort=s) for n, s in enumerate("xy", 1)]
        spans += [
            take(len(spans) + n, time + n, sort=s) for n, s in enumerate(rng.sample("xy", 2), 1)
        ]
    spans += [send(9001, 500, sort="z"), take(9002, 500, sort="z")]
    assert codes(replay(EITHER, otlp(spans))) == []
    assert codes(replay(EITHER, otlp(spans[1:]))) == MISMATCH


def test_spans_pass_just_when_one_of_their_readings_does():
    """Each reading is replayed as lines, which another test holds to a brute force."""
    system = """A[ rec X . (q!x . X (+) q!y . r? . X (+) q!z) ]
        B[ rec X . (q?x . X + q?y . r! . X + q?z) ]"""
    rng, outcomes = random.Random(5), set()

    def orders(own):
        for kept in product(*([[s], []] if s["failed"] else [[s]] for s in own)):
            for order in permutations(s for some in kept for s in some):
                if [s["start"] for s in order] == sorted(s["start"] for s in order):
                    yield tuple(s["script"] for s in order)

    for _ in range(runs(30)):
        parts = rng.choices(["A q!x B q?x", "A q!y B q?y B r! A r?"], k=2)
        words, spans, time = " ".join([*parts, "A q!z B q?z"]).split(), [], 0
        for who, action in zip(words[::2], words[1::2], strict=True):
            for _ in range(rng.choices([0, 1, 2], [1, 20, 2])[0]):
                time += rng.choices([0, 1, -1], [5, 5, 1])[0]
                make, failed = send if "!" in action else take, "!" in action and rng.random() < 0.3
                made = make(len(spans) + 1, time, action[0], who, sort=action[2:], failed=failed)
                spans.append(made | {"script": f"{who} {action}"})
        rng.shuffle(spans)
        readings = product(*({*orders([s for s in spans if s["service"] == who])} for who in "AB"))
        scripts = [", ".join(a + b) for a, b in readings if a and b]
        log = "".join(lines(events(script, n)) for n, script in enumerate(scripts))
        expected = replay(system, log)["summary"]["passed_sessions"] > 0
        assert (codes(replay(system, otlp(spans))) == []) == expected, scripts
        outcomes.add(expected)
    assert outcomes == {True, False}


@pytest.mark.parametrize("write_spans", WRITERS)
def test_no_shape_of_a_span_crashes_it(write_spans):
    rng, decoder = random.Random(2), json.JSONDecoder()
    text = write_spans([send(5, 1, count=1, links=[(1, 1)]), *call(1, 1, http=200, peer="B")])

    def spoil(value):
        if rng.random() < 0.04:
            return rng.choice(
                [None, [], {}, [1], [{}], -1, 1.5, True, "", "²", {"a": []}, "\ud800"]
            )
        if isinstance(value, dict):
            return {key: spoil(each) for key, each in value.items()}
        return [spoil(each) for each in value] if isinstance(value, list) else value

    records = []
    while text := text.lstrip():
        record, end = decoder.raw_decode(text)
        records, text = [*records, record], text[end:]
    for _ in range(runs(10)):
        log = lines(spoil(each) for each in records * 10)
        flags = rng.choice([[], ["--map", "session=name"], ["--map", "participant=kind"]])
        assert replay(CALL, log, flags=["--calls", *flags])["status"] in (0, 1)
