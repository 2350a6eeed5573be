"""Protocols with `select`, and the choreographies of systems that race, from the command line."""

import re
from pathlib import Path

import pytest

from chorister.calculus.wellformed.checked import check
from chorister.workspace.workspace import analyse_text
from tests.bench.families import clients
from tests.exploration.systems import system_of
from tests.support import lowering, oracle
from tests.support.cli import chorister, codes, diagnostics
from tests.support.shapes import assert_same_protocol

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
RECIPES = [
    "cancel-a-stream",
    "mailbox",
    "mutual-exclusion",
    "retransmission",
    "several-clients",
    "tcp-close",
    "timeout",
    "work-queue",
]
SYSTEMS = [
    path
    for path in (*sorted(CASES.glob("*/*.lt")), *sorted(ROOT.glob("examples/recipes/*.lt")))
    if "//! safe with intended races\n" in path.read_text("utf-8") or path.stem in RECIPES
]
CLOSE = """C[ select (cd!fin . dc?fin + dc?fin . cd!fin) ]
D[ select (dc!fin . cd?fin + cd?fin . dc!fin) ]"""
EITHER = "select (C -> D : cd<fin> . D -> C : dc<fin> + D -> C : dc<fin> . C -> D : cd<fin>)"


@pytest.fixture
def synth(write):
    def synthesised(text):
        status, out, err = chorister("synth", write("p.lt", text))
        assert status == 0, err
        assert chorister("check", "--strict", write("p.gt", out)) == (0, "", "")
        return out

    return synthesised


@pytest.mark.parametrize("path", SYSTEMS, ids=lambda path: path.name)
def test_a_choreography_is_small_and_its_projections_behave_as_the_system(path, synth):
    text = path.read_text("utf-8")
    checked = check(lowering.choreography(synth(text)))
    assert checked.choreography.races
    system = analyse_text(text, "lt").system.system
    assert oracle.bisimilar(system, checked.system, max_states=2_000)
    for mark in re.findall(r"//# (\d+)", text):
        assert sum(map(len, checked.projected.written.steps)) <= 1.25 * int(mark)


@pytest.mark.parametrize(
    ("system", "protocol"),
    [
        (CLOSE, EITHER),
        (
            f"{CLOSE} A[ ab!x . ba?y ] B[ ab?x . ba!y ]",
            f"{EITHER} | A -> B : ab<x> . B -> A : ba<y>",
        ),
        (
            "a : shared A[ a!x ] B[ a!x ] C[ a?x . a?x ]",
            "select (A -> C : a<x> . B -> C : a<x> + B -> C : a<x> . A -> C : a<x>)",
        ),
        (
            "a : shared a : [x] B[ a?x . b! + end ] C[ a?x . c! + end ] D[ b? + c? ]",
            "B, C : service\nselect (* -> B : a<x> . B -> D : b + * -> C : a<x> . C -> D : c)",
        ),
        ("a : shared A[ b!x ] B[ b?x . (a?y + end) ] C[ a?y + end ]", "select (A -> B : b<x>)"),
        ("a : shared B[ a?y + end ] C[ a?y + end ]", "end"),
    ],
    ids=["no needless crossing", "parts", "shared", "queued", "a race that nobody wins", "idle"],
)
def test_what_is_synthesised(system, protocol, synth):
    declarations, _, body = protocol.rpartition("\n")
    assert_same_protocol(synth(system), f"{declarations}\nprotocol P = {body}")


def test_a_loop_does_not_keep_others_out(synth):
    """The two loops can never be threads, as either end may yet write to the other."""
    out = synth(
        "A[ rec X . select (ab!m . X + ca?stop . ab!stop) ] B[ rec X . (ab?m . X + ab?stop) ]\n"
        "C[ rec X . (cd!m . X (+) cd!stop . ca!stop) ] D[ rec X . (cd?m . X + cd?stop) ]"
    )
    assert "A -> B : ab<m>" in out and "C -> D : cd<m>" in out


def test_a_timeout_that_repeats_does_not_hide_a_branch(synth):
    out = synth(
        "Node[ rec X . (beats!beat . acks?ack . X (+) !stop) ]\n"
        "Monitor[ rec X . select (beats?beat . acks!ack . X + !timeout . X) ]"
    )
    assert "Node -> Node : <stop>" in out and "Monitor -> Monitor : <timeout>" in out


def test_it_has_the_names_and_the_order_that_were_written(synth):
    out = synth((CASES / "scenarios" / "agent.lt").read_text("utf-8"))
    parts = re.findall(r"^global (\w+)", out, re.M)
    assert {"Chat", "Think", "Drain", "Flush", "AbortInFlight"} <= set(parts) and "rec " not in out
    firsts = re.findall(r"^ +(?:select \(|\+) .*?<(\w+)>", out.partition("global Run")[2], re.M)
    assert firsts[:4] == ["progress", "result", "error", "cancel"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (clients(7), "its scenarios multiply"),
        ((CASES / "races" / "cancel-a-request.lt").read_text("utf-8"), "can be waiting on `c`"),
    ],
    ids=["many", "endless"],
)
def test_synth_says_why_a_safe_race_has_no_choreography(text, reason, write):
    path = write("p.lt", text)
    assert chorister("check", "--strict", path) == (0, "", "")
    status, out, err = chorister("synth", path)
    assert (status, out) == (1, "")
    assert "safe with intended races" in err and reason in err and "`chorister diagram`" in err


def test_the_verdict_does_not_wait_for_the_choreography(write, monkeypatch):
    monkeypatch.setattr("chorister.calculus.racing.synthesis.synthesise_racing", None)
    assert chorister("check", "--strict", write("p.lt", CLOSE)) == (0, "", "")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("select (A -> B : a<x> + A -> B : a<x> . A -> B : a<y>)", ["choice-guard"]),
        ("select (A -> B : a<x> + end)", ["choice-guard"]),
        ("A -> B : a<x> + select (A -> B : a<y> + B -> A : b<y>)", ["choice-guard"]),
        ("select (A -> B : a + (C -> D : c | E -> F : e))", ["choice-sender"]),
        (f"{EITHER} ; (C -> D : cd<x> + D -> C : dc<x>)", ["choice-sender"]),
        (f"{EITHER} | C -> E : e", ["parallel-participant"]),
        (f"{EITHER} ; C -> * : cd<x> . C -> D : cd<y>", ["queue-order"]),
        ("select (A -> B : a<x> + C -> B : c<x> . A -> B : a<x>)", ["not-projectable"]),
        ("select (A -> C : a . B -> C : a + B -> C : a . A -> C : a)", ["race"]),
        ("select (A -> C : a . B -> C : a + B -> C : a . A -> C : a)\na : shared", []),
        ("A -> C : a . B -> C : a\na : shared", ["linearity"]),
        (f"{EITHER} ; A -> B : a . E -> F : e", []),
        (f"rec X . A -> B : a . X | rec Y . E -> F : e . Y | {EITHER}", []),
        (f"A -> C : go . (rec X . A -> B : a . X | {EITHER})", []),
    ],
)
def test_the_rules_of_a_protocol_that_races(text, expected, write):
    assert codes(write("p.gt", f"protocol P = {text}")) == expected


def test_a_run_is_listed_if_it_is_a_path_in_another_order(write):
    """C's message stands after the loop, and can go before any round of it."""
    loop = "rec X . select (A -> B : ab<m> . X + A -> B : ab<stop> . C -> D : cd<m>)"
    assert codes(write("p.gt", f"protocol P = {loop}")) == []


def test_a_run_that_counts_is_not_listed(write):
    more, stop = (f"A -> B : a<{sort}> . C -> D : c<{sort}>" for sort in ("m", "stop"))
    text = f"protocol P = rec X . select ({more} . X + {stop})"
    (found,) = diagnostics(write("p.gt", text))
    assert (found["code"], found["severity"]) == ("unlisted-run", "warning")
    assert {step["sort"] for step in found["trace"]} == {"m", "stop"}


@pytest.mark.parametrize("ignored", ["unlisted-run", "no-choreography"])
def test_a_search_that_runs_out_is_no_pass(ignored):
    path = CASES / "scenarios" / "close.gt"
    assert codes(path, "--budget", "3", "--ignore", ignored) == ["not-proved"]
    for command in (["project"], ["convert", "--to", "kmc"]):
        status, out, err = chorister(*command, "--budget", "3", path)
        assert (status, out) == (1, "") and "not-proved" in err


def test_a_comparison_that_runs_out_says_so(write):
    rows = (" . ".join([step] * 40) for step in ("A -> B : a", "E -> F : e"))
    path = write("p.gt", "protocol P = {} . {} . {}".format(*rows, EITHER))
    found = [each for n in range(4, 14) for each in diagnostics(path, "--budget", str(2**n))]
    warnings = [each for each in found if each["code"] != "not-proved"]
    assert {(each["code"], each["trace"]) for each in warnings} == {("unlisted-run", None)}
    assert "not proved to list every run" in warnings[0]["message"] and not codes(path)


def test_an_ignored_race_hides_nothing(write):
    text = "protocol P = select (A -> C : a<x> . B -> C : a<y> + B -> C : a<x> . A -> C : a<x>)"
    assert chorister("check", "--ignore", "race", write("p.gt", text)).status == 1


def test_projections_print_as_a_system_that_is_safe(write):
    text = "a : shared\nprotocol P = select (A -> C : a . B -> C : a + B -> C : a . A -> C : a)"
    out = chorister("project", write("p.gt", text)).out
    assert system_of(out).shared == {"a"}
    assert chorister("check", "--strict", write("p.lt", out)) == (0, "", "")


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("select (cd!fin . dc?fin + dc?fin . cd!fin)", []),
        ("dc?fin . cd!fin", ["protocol-mismatch"]),
        ("cd!fin . dc?fin", ["protocol-mismatch"]),
        ("select (cd!fin . dc?fin + dc?fin . cd!fin + cd!reset)", ["protocol-mismatch"]),
    ],
    ids=["as projected", "keeps no send", "does not listen", "sends more"],
)
def test_a_process_is_held_to_a_protocol_that_races(process, expected, write):
    assert codes(write("p.lt", f"protocol P = {EITHER}\nC[ {process} ]")) == expected


def test_nobody_is_said_to_choose_where_timing_does(write):
    text = "protocol P = select (A -> B : a<x> + C -> B : c<x> . A -> B : a<x>)"
    (found,) = diagnostics(write("p.gt", text))
    assert found["message"] == "C cannot tell which branch was chosen"


def test_many_clients_that_need_no_crossing_get_a_choreography():
    status, out, _ = chorister("synth", "--set", "N=60", CASES / "parameters" / "clients.lt")
    assert status == 0 and "Client[i in 1..60] -> Store" in out
