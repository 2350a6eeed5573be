"""What `chorister replay` makes of sessions."""

import random
import tracemalloc

import pytest

from chorister.base import work
from chorister.runtime.replay import ordering
from tests.support.cli import chorister
from tests.support.logs import events, lines, marks, replay

ASK = "A[ q!get . (r?yes + r?no) ] B[ q?get . (r!yes (+) r!no) ]"
GOOD = "A q!get, B q?get, B r!yes, A r?yes"
STREAM = "A[ rec X . (a!x . X (+) a!y . X (+) a!stop) ] B[ rec X . (a?x . X + a?y . X + a?stop) ]"
GREET = "A[ b!hi . a?hi ] B[ a!hi . b?hi ]"
IDLE = "C[ rec X . (q!get . r?ok . X (+) l!bye) ] S[ rec X . (q?get . r!ok . X + end) ] L[ l?bye ]"
MAILBOX = "A[ m!a ] B[ m!b ] S[ rec X . (m?a . X + m?b . X + end) ] m : shared"
WORKERS = """Boss[ j!x . j!y . j!x ] V[ Work ] W[ Work ] j : shared
    local Work = j?x . Work + j?y . Work + end"""
TIMEOUT = "C[ q!get . select (r?ok + l!timeout . r?ok) ] S[ q?get . r!ok ] L[ l?timeout + end ]"
QUEUED = "P[ rec X . (j?page . X + j?off) ] U[ j!off ] j : [page]"


def outcome(system, script, *flags):
    return replay(system, lines(events(script)), flags=flags)


@pytest.mark.parametrize(
    ("system", "script"),
    [
        (ASK, GOOD),
        (ASK, "B q?get, B r!yes, A q!get, A r?yes"),
        (ASK, "B q?get, B r!no"),
        ("A -> B : q<get> . (B -> A : r<yes> + B -> A : r<no>)", GOOD),
        ("protocol P = A -> B : q<get> . B -> A : r<yes>  A[ q!get . r?yes ]", GOOD),
        ("A[ q!get . r?yes ]", "A q!get, A r?yes"),
        (GREET, "A b!hi, A a?hi, B a!hi, B b?hi"),
        ("A -> * : b<hi> . B -> A : a<hi> . * -> B : b<hi>", "A b!hi, A a?hi, B a!hi, B b?hi"),
        (IDLE, "C q!get, S q?get, S r!ok, C r?ok, C l!bye, L l?bye"),
        ("S : service  C -> L : l<no> + C -> L : l<go> . L -> S : s<go>", "C l!no, L l?no"),
        (MAILBOX, "A m!a, B m!b, S m?b, S m?a"),
        (MAILBOX, "A m!a, S m?b, S m?a"),
        (WORKERS, "V j?x, V j?x, W j?y, Boss j!x, Boss j!y, Boss j!x"),
        (TIMEOUT, "C q!get, C l!timeout, C r?ok, S q?get, S r!ok, L l?timeout"),
        (QUEUED, "U j!off, P j?page, P j?off"),
        (QUEUED, "P j?page, P j?off"),
        ("* -> P : j<page> . U -> P : j<off>", "U j!off, P j?page, P j?off"),
    ],
)
def test_a_session_passes(system, script):
    report = outcome(system, script)
    assert (report["status"], report["found"]) == (0, [])
    assert report["summary"]["passed_events"] == len(events(script))


@pytest.mark.parametrize(
    ("system", "script", "line", "words"),
    [
        (ASK, "A q!get, A q!get", 2, "expects it to receive `yes` or `no` on `r`"),
        (ASK, "A q!put", 1, "sends `put` on `q`, but the protocol expects it to send `get`"),
        (ASK, f"{GOOD}, B r!yes", 5, "its part in the protocol is over"),
        (ASK, f"{GOOD}, {GOOD}", 5, "its part in the protocol is over"),
        (ASK, "a q!get", 1, "there is no participant called a"),
        (ASK, "A q!get, A r?no, B q?get, B r!yes", 2, "what was sent there is `yes`"),
        (ASK, "A q!get, A r?no, B q?get", 2, "nobody has sent it"),
        (STREAM, "B a?y, B a?x, B a?stop, A a!x, A a!y, A a!stop", 1, "what was sent there is `x`"),
        (STREAM, "A a!x, B a?y, A a!stop, A a!stop", 2, "what was sent there is `x`"),
        (
            "A[ select (a?x . b!y + b!y . a?x) ] B[ b?y . a!x ]",
            "A a?x, A b!y, B b?y, B a!x",
            1,
            "no order of the events is possible",
        ),
        (MAILBOX, "A m!a, B m!b, S m?a, S m?a", 4, "what was sent there is `b`"),
        (WORKERS, "Boss j!x, Boss j!y, Boss j!x, V j?y, V j?x, V j?x, W j?y", 4, "was sent"),
        (TIMEOUT, "C q!get, C q!get", 2, "to send `timeout` on `l`, or receive `ok` on `r`"),
        (QUEUED, "P j?off", 1, "what is queued there is `page`"),
    ],
)
def test_a_mismatch(system, script, line, words):
    report = outcome(system, script)
    assert (report["status"], marks(report)) == (1, [("log-mismatch", line)])
    assert words in report["found"][0]["message"]


@pytest.mark.parametrize(
    ("system", "script", "line", "words"),
    [
        (ASK, "A q!get", 1, "A stops, but the protocol expects it to receive `yes` or `no`"),
        (ASK, "A q!get, B q?get", 2, "B stops"),
        (IDLE, "S q?get", 1, "S stops"),
        (MAILBOX, "A m!a, B m!b, S m?b", 1, "S never reads `a` on `m`"),
    ],
)
def test_an_incomplete_session_is_a_warning(system, script, line, words):
    report = outcome(system, script)
    assert (report["status"], marks(report)) == (0, [("log-incomplete", line)])
    assert words in report["found"][0]["message"]
    assert outcome(system, script, "--strict")["status"] == 1
    ignored = outcome(system, script, "--strict", "--ignore", "log-incomplete")
    assert (ignored["status"], ignored["found"]) == (0, [])


@pytest.mark.parametrize(
    ("sort", "passes"),
    [
        ("order(id:int,note:str)", True),
        ("order( id: int, note: str )", True),
        ("order", True),
        ("order(id: int)", False),
        ("get(a)", True),
        ("get", False),
        ("ping", True),
        (250, True),
        (None, True),
        ("_", True),
        ("cafe\u0301", True),
    ],
)
def test_a_sort_matches_whole_or_by_a_label_that_is_its_own(sort, passes):
    sorts = ["order(id: int, note: str)", "get(a)", "get(b)", "ping", "ping()", "250", "_", "café"]
    system = f"A[ {' (+) '.join(f'a!{each}' for each in sorts)} ]"
    report = replay(system, lines([events("A a!")[0] | {"sort": sort}]))
    assert marks(report) == ([] if passes else [("log-mismatch", 1)])
    assert sort != "get" or "could be `get(a)` or `get(b)`" in report["found"][0]["message"]


def test_a_diagnostic_has_the_place_in_the_protocol_the_send_and_the_trace():
    report = replay(ASK, lines(events("A q!get, A r?no")), lines(events("B q?get, B r!yes")))
    assert [len(file["diagnostics"]) for file in report["files"]] == [1, 0]
    (found,) = report["found"]
    protocol, send = found["related"]
    assert (protocol["path"], protocol["range"]["start"]["character"]) == ("system.lt", 20)
    assert (send["path"], send["range"]["start"]) == ("2.log", {"line": 1, "character": 0})
    assert found["trace"] == events("A q!get, B q?get, B r!yes")


def test_like_faults_are_one_diagnostic_and_the_summary_counts():
    scripts = [GOOD, "A q!put", GOOD, "A q!put, A r?no", "A q!put", "B r!no"]
    records = [each for n, script in enumerate(scripts) for each in events(script, n)]
    report = replay(ASK, "starting\n" + lines(records))
    assert marks(report) == [("log-mismatch", 6), ("log-mismatch", 14)]
    assert report["found"][0]["message"].endswith("(in session `1` and 2 others)")
    untaken = report["summary"].pop("untaken")
    assert [(each["participant"], each["sort"]) for each in untaken] == [("A", "no"), ("B", "no")]
    assert report["summary"] == report["summary"] | {
        "sessions": 6,
        "passed_sessions": 2,
        "events": 13,
        "passed_events": 8,
        "skipped": 1,
        "faulty_sessions": {"log-mismatch": 4},
    }
    assert chorister("replay", "system.lt", "1.log").out.endswith(
        "Failed: 4 of 6 sessions. The rest passed, with 8 of 13 events. "
        "Skipped 1 other record.\n"
        "No session took these branches:\n"
        "  `r?no` of A, at system.lt:1:21\n"
        "  `r!no` of B, at system.lt:1:51\n"
    )


def sessions(*scripts):
    return "".join(lines(events(script, n)) for n, script in enumerate(scripts))


@pytest.mark.parametrize(
    ("system", "scripts", "words"),
    [
        (
            ASK,
            [GOOD, "A q!get, A r?no"],
            "A receives `no` on `r`, but B has no event in this session",
        ),
        (
            STREAM,
            ["A a!stop, B a?stop", "A a!stop"],
            "B has no event in this session, so it is never read",
        ),
        (MAILBOX, ["A m!a, B m!b, S m?a, S m?b", "A m!a, S m?b, S m?a"], "B has no event"),
        (
            "A[ a!x ] B[ a?x ] C[ c!x ] D[ c?x + end ]",
            ["A a!x, B a?x, C c!x, D c?x", "A a!x, B a?x"],
            "C has no",
        ),
    ],
)
def test_whoever_is_recorded_once_is_recorded_always(system, scripts, words):
    for order in (scripts, scripts[::-1]):
        (found,) = replay(system, sessions(*order))["found"]
        assert found["code"] == "log-incomplete" and words in found["message"]
        assert chorister("replay", "system.lt", "1.log").out.count("Incomplete: 1 of 2 sessions.")


def test_an_unrecorded_peer_explains_only_its_own_side():
    assert marks(outcome(WORKERS, "Boss j!x, Boss j!y, Boss j!x, V j?x, V j?x")) == []
    assert marks(outcome(WORKERS, "Boss j!x, Boss j!y, Boss j!x, V j?y, V j?y")) == [
        ("log-mismatch", 5)
    ]
    senders = "A[ m!a ] B[ m!a ] S[ rec X . (m?a . X + end) ] m : shared"
    assert marks(outcome(senders, "S m?a, S m?a, A m!a")) == []
    assert outcome(senders, "S m?a, A m!a")["summary"]["trusted"] == ["B"]
    assert "Not recorded, so taken on trust: B." in chorister("replay", "system.lt", "1.log").out
    assert outcome("A[ q!get ]", "A q!get")["summary"]["trusted"] == ["the other end of `q`"]


def test_a_long_work_queue_with_a_worker_that_is_not_recorded():
    system = """Boss[ rec X . (j!x . X (+) j!y . X (+) l!bye) ] L[ l?bye ]
        U[ Work ] V[ Work ] W[ Work ]
        local Work = j?x . Work + j?y . Work + end  j : shared"""
    rng = random.Random(1)
    jobs = [(rng.choice("UVW"), rng.choice("xy")) for _ in range(3_000)]
    boss = "".join(f"Boss j!{sort}, " for _, sort in jobs) + "Boss l!bye"
    logs = [boss, *(", ".join(f"{w} j?{sort}" for who, sort in jobs if who == w) for w in "VW")]
    assert replay(system, *(lines(events(log)) for log in logs))["found"] == []


def test_a_replay_that_fails_does_not_say_passed():
    outcome(ASK, "A q!put")
    out = chorister("replay", "system.lt", "1.log").out
    assert "\nFailed: 1 of 1 session.\n" in out and "Passed" not in out


def test_a_file_with_an_error_is_refused():
    report = outcome("A[ a?x ] B[ b?y ]", "A a?x", "--ignore", "deadlock")
    assert (report["status"], report["summary"]) == (1, None)
    assert {each["code"] for each in report["found"]} == {"deadlock"}


def test_one_of_several_protocols():
    text = "protocol P = A -> B : a<x>  protocol Q = A -> B : a<y>"
    assert marks(outcome(text, "A a!y", "--protocol", "Q")) == []
    assert marks(outcome(text, "A a!y", "--protocol", "P")) == [("log-mismatch", 1)]
    assert "--protocol" in chorister("replay", "system.gt", "1.log").err


@pytest.mark.parametrize(
    "arguments",
    [
        ["missing.log"],
        ["1.log", "--alias", "x"],
        ["1.log", "--map", "who=a"],
        ["1.log", "--map", "sort"],
    ],
)
def test_misuse(arguments):
    outcome(ASK, GOOD)
    status, out, err = chorister("replay", "system.lt", *arguments)
    assert (status, out) == (2, "") and "error" in err


def test_a_fault_late_in_a_long_session():
    script = ["A a!x, B a?x"] * 5_000 + ["A a!x, B a?y"]
    report = outcome(STREAM, ", ".join(script))
    assert marks(report) == [("log-mismatch", 10_002)]
    assert report["found"][0]["related"][1]["range"]["start"]["line"] == 10_000
    assert report["found"][0]["trace"] is None


def test_a_long_session_of_a_work_queue_whose_logs_come_one_to_a_worker():
    system = """Boss[ rec X . (j!x . X (+) j!y . X (+) l!bye) ] L[ l?bye ] V[ Work ] W[ Work ]
        local Work = j?x . Work + j?y . Work + end  j : shared"""
    rng = random.Random(1)
    jobs = [(rng.choice("VW"), rng.choice("xy")) for _ in range(300)]
    boss = "".join(f"Boss j!{sort}, " for _, sort in jobs) + "Boss l!bye"
    logs = [boss, *(", ".join(f"{w} j?{sort}" for who, sort in jobs if who == w) for w in "VW")]
    report = replay(system, *(lines(events(log)) for log in logs))
    assert report["found"] == []


def test_a_search_that_gives_up_is_no_pass(monkeypatch):
    monkeypatch.setattr(ordering, "_SPARE_WORK", 0)
    monkeypatch.setattr(ordering, "_WORK_PER_EVENT", 0)
    report = outcome(WORKERS, "Boss j!x, Boss j!y, Boss j!x, V j?x, W j?x, W j?y")
    assert (report["status"], report["found"][0]["code"]) == (1, "limit")


@pytest.mark.parametrize("one_session", [False, True])
def test_what_is_finished_is_not_kept(one_session, write):
    def peak(rounds):
        script = "A a!x, B a?x" if one_session else "A a!stop, B a?stop"
        sessions = (events(script, 0 if one_session else n) for n in range(rounds))
        write("long.log", "".join(map(lines, sessions)))
        tracemalloc.start()
        try:
            assert chorister("replay", "system.lt", "long.log").status == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    outcome(STREAM, "A a!stop")
    assert peak(6_000) - peak(2_500) < 3_500 * 30


def test_progress_is_told_as_the_log_is_read():
    titles = []

    class Watcher(work.Supervisor):
        stage = titles.append

    with work.supervised(Watcher()):
        outcome(STREAM, "A a!x, B a?x, " * 3_000)
    shares = [int(each[-4:-1]) for each in titles if each.startswith("Replaying log 1 of 1")]
    assert len(shares) > 2 and shares == sorted(shares) and shares[0] < 50 < shares[-1]
