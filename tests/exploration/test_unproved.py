"""Whatever stops early says so, on the command line, in the editor and in Python."""

from pathlib import Path

import pytest

import chorister as api
from chorister.base import limits
from chorister.base.diagnostics import SEVERITIES
from chorister.ide.summary import summary
from chorister.workspace.workspace import Options, analyse_text
from tests.bench.families import clients
from tests.support.cli import chorister, codes, diagnostics

FILES = Path(__file__).parent / "unproved"
CASES = Path(__file__).parents[1] / "cases" / "systems"
ALL_BUT_NOT_PROVED = ",".join(SEVERITIES.keys() - {"not-proved"})
SHIPS = (CASES / "ships-when-declined.lt").read_text("utf-8")
SHOP = "\n".join(line for line in SHIPS.split("\n") if not line.startswith(("Buyer[", "Bank[")))
TOLD = "protocol P = A -> B : a<x> . B -> A : r<ok> . A -> B : b<y>\n"


def status(text, ignore=(), budget=limits.SEARCH_BUDGET):
    return summary(analyse_text(text, "lt", options=Options(budget, ignore=frozenset(ignore))))


def test_an_ignored_fault_does_not_shorten_the_search():
    path = FILES / "deadlock-behind-an-orphan.lt"
    assert codes(path, "--ignore", "orphan-message") == ["deadlock"]
    assert codes(path, "--ignore", "orphan-message", "--budget", "600") == ["not-proved"]


def test_ignoring_no_choreography_leaves_not_proved():
    path = FILES / "deadlock-past-the-budget.lt"
    (plain,) = diagnostics(path, "--budget", "1000")
    (left,) = diagnostics(path, "--budget", "1000", "--ignore", "no-choreography")
    assert (plain["code"], left["code"], left["severity"]) == (
        "no-choreography",
        "not-proved",
        "error",
    )
    for each in (plain, left):
        assert each["message"].startswith("safety is not proved: ")
        assert "budget of 1,000" in each["message"] and "`--budget`" in each["help"]


def test_only_ignoring_not_proved_itself_passes_and_the_editor_still_says_so(write):
    path, both = write("s.lt", clients(9)), ("no-choreography", "not-proved")
    assert chorister("check", "--budget", "50", "--ignore", ",".join(both), path).status == 0
    assert status(clients(9), both, 50) == "Not proved safe"


@pytest.mark.parametrize("budget", [1, 2, 3, 5, 8, 15, 30, 100])
@pytest.mark.parametrize("path", [*sorted(FILES.iterdir()), CASES / "ships-when-declined.lt"])
def test_no_budget_lets_a_faulty_file_pass(path, budget):
    assert chorister("check", "--budget", budget, path).status == 1
    assert chorister("check", "--budget", budget, "--ignore", "no-choreography", path).status == 1
    assert any(each.severity == "error" for each in api.check(path, budget=budget))
    with pytest.raises(api.ChoristerError):
        api.synthesise(path, budget=budget)
    assert "follows" not in status(path.read_text("utf-8"), SEVERITIES, budget)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("s.lt", "A[ a?x . Lop ] B[ b?y ]", "undefined-name"),
        ("s.lt", "A[ a?x + b!y ] B[ c?y ]", "mixed-choice"),
        ("s.lt", "A[ a?x B[ b?y ]", "syntax"),
        ("s.lt", 'import "gone.lt" A[ a?x ] B[ b?y ]', "import"),
        ("s.lt", "A[ " + "(" * 2_000 + "a!" + ")" * 2_000 + " ]", "limit"),
        ("s.lt", "protocol P = A -> B : a . C -> B : a\nA[ z! ]", "linearity"),
        ("p.gt", "A -> B : a + B -> A : b", "choice-sender"),
        ("p.gt", "A -> * : a . * -> B : a . (A -> C : c | A -> D : d)", "parallel-participant"),
    ],
    ids=lambda value: value[:20],
)
def test_an_ignored_error_that_stops_the_checks_leaves_not_proved(write, name, text, cause):
    (found,) = diagnostics(write(name, text), "--ignore", ALL_BUT_NOT_PROVED)
    assert found["code"] == "not-proved" and f"`{cause}`" in found["message"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("s.lt", "A[ a?x ] B[ b?y ]"),
        ("p.gt", "A -> B : a . C -> B : a"),
        ("s.lt", TOLD + "A[ z! ]"),
    ],
)
def test_an_ignored_error_of_a_finished_check_leaves_nothing(write, name, text):
    assert codes(write(name, text))
    assert codes(name, "--ignore", ALL_BUT_NOT_PROVED) == []


@pytest.mark.parametrize("text", [SHIPS, SHOP, SHIPS + "Shop : pipelined"])
def test_an_extra_branch_that_is_taken_has_a_trace(write, text):
    (found,) = diagnostics(write("s.lt", text))
    assert found["code"] == "protocol-mismatch"
    steps = [(step["participant"], step["action"], step["channel"]) for step in found["trace"]]
    assert ("Bank", "send", "verdict") in steps and ("Shop", "receive", "verdict") in steps
    assert status(text) == "Does not follow Sale"


@pytest.mark.parametrize(
    "processes",
    [
        "B[ select (a?x . r!ok . b?y + b?y) ]",
        "B[ select (a?x . r!ok . b?y + b?y) ] A[ a!x . r?ok . b!y ]",
        "B[ rec X . (a?x . r!ok . b?y . (a?x + end) + a?z . X) ]",
    ],
)
def test_an_extra_branch_that_is_never_taken_is_allowed(write, processes):
    assert chorister("check", "--budget", "1", write("s.lt", TOLD + processes)).status == 0


def test_a_branch_is_extra_only_where_the_protocol_lacks_it(write):
    text = (
        "protocol P = A -> B : a<x> . A -> B : b<y>\nB[ rec X . select (a?x . X + b?y . X + end) ]"
    )
    (found,) = diagnostics(write("s.lt", text))
    assert found["message"].startswith("B can receive `y` on `b`, but the protocol expects it to")
    assert found["trace"][-1]["channel"] == "b"


def test_a_real_peer_that_never_sends_the_message_leaves_the_branch_dead(write):
    protocol = "protocol P = A -> B : a<x> . A -> B : b<y> + A -> B : a<z>\n"
    process = "B[ select (a?x . b?y + a?z + b?y . a?x) ]\n"
    assert codes(write("alone.lt", protocol + process)) == ["protocol-mismatch"]
    assert "protocol-mismatch" not in codes(write("both.lt", protocol + process + "A[ a!z ]"))
    assert "declare B pipelined" in diagnostics("alone.lt")[0]["help"]
    assert codes(write("declared.lt", protocol + process + "B : pipelined")) == []


def test_a_search_for_an_extra_branch_that_runs_out_is_no_pass(write):
    (found,) = diagnostics(write("s.lt", SHOP), "--budget", "1")
    assert found["code"] == "not-proved"
    assert status(SHOP, budget=1) == "Not proved to follow Sale"


@pytest.mark.parametrize(
    ("ignored", "left"), [("deadlock", "starvation"), ("starvation", "deadlock")]
)
def test_ignoring_one_kind_of_wait_leaves_the_other(write, ignored, left):
    text = "A[ a!stop (+) a!go . rec X . a!x . X ] C[ c? ]"
    path = write("waits.lt", text + " B[ a?stop + a?y . c! + a?go . rec X . a?x . X ]")
    assert codes(path) == ["deadlock"]
    assert codes(path, "--ignore", ignored) == [left]
