"""Replay and monitors with peers, families, silent steps, failures, assertions and races."""

import pytest

import chorister as api
from tests.support.cli import chorister
from tests.support.logs import events, lines, replay

VOTES = """const N = 2
Boss[ for (i in 1..N) @Node[i]?vote[t in 1..2] ]
Node[i in 1..N][ @Boss!vote[1] (+) @Boss!vote[2] ]"""
VOTED = "Node[1] Node[1]->Boss!vote[2], Boss Node[1]->Boss?vote[2]"
SECOND = "Node[2] Node[2]->Boss!vote[1], Boss Node[2]->Boss?vote[1]"
TIMEOUT = """C[ q!get . select (r?ok + !timeout . l!late . r?ok . !done) ] S[ q?get . r!ok ]
    L[ l?late + end ]"""
LATE = "C q!get, {} C l!late, C r?ok, S q?get, S r!ok, L l?late"
STREAM = "A[ a!x . a!y . a!z ] B[ rec X . (a?x . X + a?y . X + a?z . X + end) ]"
SENT = "A a!x, A a!y, A a!z, "
WATCHED = "A[ a!x . a!y ] B[ a?x . (a?y + a?crash) + a?crash ]"
PAIR = """A[ a!x . a!y ] B[ b!x . b!y ]
    C[ rec X . select (a?x . X + a?y . X + b?x . X + b?y . X + end) ]"""
CLOSE = """protocol Close =
  select ( A -> B : ab<fin> . B -> A : ba<ack> . B -> A : ba<fin> . A -> B : ab<ack>
         + B -> A : ba<fin> . A -> B : ab<ack> . A -> B : ab<fin> . B -> A : ba<ack>
         + A -> * : ab<fin> . B -> A : ba<fin> . * -> B : ab<fin>
           . A -> * : ab<ack> . B -> A : ba<ack> . * -> B : ab<ack>)"""
BOTH = "A ab!fin, B ba!fin, A ba?fin, B ab?fin, A ab!ack, B ba!ack, A ba?ack"
MISMATCH, INCOMPLETE = "log-mismatch", "log-incomplete"


@pytest.mark.parametrize(
    ("system", "script", "code"),
    [
        (VOTES, f"{VOTED}, {SECOND}", None),
        (VOTES, f"{VOTED}, {SECOND}".replace("Node[2]", "Node-2"), None),
        (VOTES, f"{VOTED}, {SECOND}".replace("vote[1]", "vote[-1]"), MISMATCH),
        (VOTES, f"{SECOND}, {VOTED}", MISMATCH),
        (TIMEOUT, LATE.format(""), None),
        (TIMEOUT, LATE.format("C !timeout,"), None),
        (TIMEOUT, LATE.format("C !timeout,") + ", C !done", None),
        (TIMEOUT, LATE.format("C !done,"), MISMATCH),
        (TIMEOUT, "C q!get, C !timeout, C r?ok", MISMATCH),
        (TIMEOUT, "C q!get, C !timeout", INCOMPLETE),
        ("A[ a?* . b!x ]", "A a?anything, A b!x", None),
        ("A[ a?* ] B[ a!x (+) a!y ]", "A a?z", MISMATCH),
        (STREAM, SENT + "B a?y", MISMATCH),
        (f"{STREAM} a : lossy", SENT + "B a?y", None),
        (f"{STREAM} a : lossy", SENT + "B a?y, B a?x", MISMATCH),
        (f"{STREAM} a : duplicating", SENT + "B a?x, B a?x, B a?y, B a?z, B a?z", None),
        (f"{STREAM} a : duplicating", SENT + "B a?x, B a?x, B a?x", MISMATCH),
        (f"{STREAM} a : duplicating", SENT + "B a?x, B a?y, B a?x", MISMATCH),
        (f"{STREAM} a : unordered", SENT + "B a?z, B a?x, B a?y", None),
        (f"{STREAM} a : unordered", SENT + "B a?z, B a?x", INCOMPLETE),
        (f"{WATCHED} A : crashes", "A a!x, B a?x, B a?crash", None),
        (f"{WATCHED} A : crashes", "A a!x, A a!y, B a?x, B a?crash", MISMATCH),
        (f"{WATCHED} A : crashes", "A a!x, B a?x", INCOMPLETE),
        (f"{PAIR} A, B : crashes", "A a!x, B b!x, C a?x, C b?x", None),
        (f"{PAIR} A, B : crashes 1", "A a!x, B b!x, C a?x, C b?x", INCOMPLETE),
        (CLOSE, f"{BOTH}, B ab?ack", None),
        (CLOSE, f"{BOTH}, B ab?fin", MISMATCH),
    ],
)
def test_a_session(system, script, code):
    assert [each["code"] for each in replay(system, lines(events(script)))["found"]] == [
        code
    ] * bool(code)


def test_a_constant_is_set():
    assert replay(VOTES, lines(events(VOTED)), flags=["--set", "N=1"])["found"] == []


def test_the_summary_says_what_was_allowed_and_not_checked():
    system = f"{STREAM}\na : lossy\na : holds 2\nA : crashes\nassert sometimes (B did a?x)"
    log = lines(events(SENT + "B a?x, B a?y, B a?z", 1) + events(SENT + "B a?z", 2))
    assert replay(system, log)["summary"]["sessions_with_failures"] == 1
    out = chorister("replay", "system.lt", "1.log").out
    assert (
        "Allowed, as declared: loss on `a` and a crash of A. 1 session passed only for that." in out
    )
    assert "Not checked against the logs: 1 assertion and how much a channel holds." in out


def test_a_trace_has_the_failures_that_the_events_imply():
    system = "A[ a!x . a!y . a!z ] B[ rec X . (a?* . X + a?crash + end) ] a : lossy A : crashes"
    replay(system, lines(events("A a!x, A a!y, B a?y, B a?crash, B a?z")))
    out = chorister("replay", "system.lt", "1.log").out
    assert "A sends `x` on `a`, which is lost" in out and "A crashes" in out


def test_a_long_session_with_failures():
    system = """A[ rec X . (a!x . X (+) a!y . X (+) a!z) ]
        B[ rec X . (a?x . X + a?y . X + a?z . X + end) ]"""
    script = "A a!x, A a!y, B a?y, B a?y, " * 3_000 + "A a!z"
    assert replay(f"{system} a : lossy a : duplicating", lines(events(script)))["found"] == []


def test_a_monitor_takes_a_silent_step_or_leaves_it_out():
    monitor = api.Monitor("a.lt", "C", text=TIMEOUT)
    monitor.send("q", "get")
    assert [(each.channel, each.sort) for each in monitor.expected] == [
        ("r", "ok"),
        ("", "timeout"),
        ("l", "late"),
    ]
    with pytest.raises(api.ProtocolViolation, match="to send `late` on `l`, or receive `ok`"):
        monitor.send("q", "get")
    monitor.send("l", "late")
    monitor.receive("r", "ok")
    assert monitor.may_stop
    other = monitor.fresh()
    other.send("q", "get")
    other.send("", "timeout")
    with pytest.raises(api.ProtocolViolation, match="expects it to send `late`"):
        other.receive("r", "ok")


def test_a_monitor_of_a_member_of_a_family():
    monitor = api.Monitor("a.lt", "Node[3]", text=VOTES, constants={"N": 3})
    monitor.send("Node[3]->Boss", "vote[2]")
    assert monitor.may_stop


def test_a_monitor_of_a_racing_protocol():
    monitor = api.Monitor("a.gt", "A", text=CLOSE)
    assert {each.action for each in monitor.expected} == {"send", "receive"}
