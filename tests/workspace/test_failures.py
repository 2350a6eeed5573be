"""Silent steps, `a?*` and declared failures, from the text to the verdict."""

import json

import pytest

import chorister as api
from chorister.ide.actions import insertion
from chorister.workspace.workspace import analyse_text
from tests.support.cli import chorister, codes, diagnostics
from tests.support.shapes import assert_same_protocol, assert_same_system

PING = "A[ a!x . b?y ] B[ a?x . b!y ]\n"
ONE_WAY = "A[ a!x ] B[ rec X . (a?x . X + end) ]\n"


def verdict(path, *flags):
    (report,) = json.loads(chorister("check", "--format", "json", *flags, path).out)["files"]
    return report["verdict"]


@pytest.mark.parametrize(
    ("system", "protocol"),
    [
        ("A[ !think . a!x ] B[ a?x . !log ]", "A -> A : <think> . A -> B : a<x> . B -> B : <log>"),
        (
            "A[ rec X . (!work . X (+) a!x) ] B[ a?x ]",
            "rec X . (A -> A : <work> . X + A -> B : a<x>)",
        ),
        ("A[ !u . a! ] B[ !v . a? ]", "(A -> A : <u> | B -> B : <v>) ; A -> B : a"),
        ("A[ !tick ]", "A -> A : <tick>"),
    ],
)
def test_silent_steps_go_from_a_system_to_a_protocol_and_back(write, system, protocol):
    assert_same_protocol(chorister("synth", write("s.lt", system)).out, protocol)
    assert codes(write("p.gt", protocol)) == []
    assert_same_system(chorister("project", "p.gt").out, system)
    assert codes(write("both.lt", f"{system}\nprotocol P = {protocol}")) == []


@pytest.mark.parametrize(
    ("name", "text", "code"),
    [
        ("p.gt", "A -> A : a<x>", "self-message"),
        ("p.gt", "A -> A : <l> . B -> C : c<x> + A -> A : <r> . B -> C : c<y>", "not-projectable"),
        ("s.lt", "A[ !t + a?x ] B[ a!x ]", "mixed-choice"),
        ("s.lt", "A[ !t (+) !t ]", "choice-guard"),
        ("s.lt", "protocol P = A -> B : a\nA[ !t . a! ]", "protocol-mismatch"),
        ("s.lt", "protocol P = A -> A : <t> . A -> B : a\nA[ a! ]", "protocol-mismatch"),
        ("s.lt", PING + "c : lossy", "undefined-name"),
        ("s.lt", PING + "a : crashes", "undefined-name"),
        ("s.lt", PING + "a : holds 1\na : holds 2", "duplicate-name"),
        ("s.lt", "A[ a?* ] B[ b!x ] C[ b?x ]", "deadlock"),
        ("s.lt", "A : crashes\nA[ a!x (+) a!crash ] B[ a?* ]", "deadlock"),
    ],
)
def test_what_is_refused(write, name, text, code):
    found = diagnostics(write(name, text))
    assert code in {each["code"] for each in found}
    assert not any("``" in each["message"] + each["help"] for each in found)


@pytest.mark.parametrize(
    ("text", "protocol"),
    [
        (
            "A[ a!x (+) a!y ] B[ a?x . !one + a?* ]",
            "A -> B : a<x> . B -> B : <one> + A -> B : a<y>",
        ),
        ("A[ a!x ] B[ a?x + a?* . b!never ]", "A -> B : a<x>"),
        ("A[ a!x . a!y ] B[ a?* . a?* ]", "A -> B : a<x> . A -> B : a<y>"),
        ("a : [old]\nB[ a?* ]", "* -> B : a<old>"),
        ("A[ a!crash ] B[ a?* ]", "A -> B : a<crash>"),
    ],
)
def test_a_wildcard_stands_for_the_other_sorts_and_gets_no_hint(write, text, protocol):
    assert codes(write("s.lt", text)) == []
    assert_same_protocol(chorister("synth", "s.lt").out, protocol)


def test_a_wildcard_of_an_endpoint_stands_for_what_its_protocol_sends(write):
    text = "protocol P = A -> B : a<x> + A -> B : a<y>\nB[ a?* ]"
    assert verdict(write("s.lt", text)) == "Endpoint: follows P, without A"


@pytest.mark.parametrize(
    ("declaration", "words"),
    [
        ("", "no failures"),
        ("A : crashes 0", "no failures"),
        ("a : lossy\nA : crashes", "loss on `a` and a crash of A"),
        ("* : duplicating\n* : unordered", "duplicates on `a` and reordering on `a`"),
        ("A, B : crashes 1", "one crash among A and B"),
        ("* : holds 3\na : holds 0", "no buffer on `a`"),
    ],
)
def test_the_verdict_says_what_it_covers(write, declaration, words):
    path = write("s.lt", ONE_WAY + declaration)
    assert verdict(path) == f"No deadlock or unread message; with {words}"
    comment = chorister("synth", path).out.partition("protocol")[0]
    assert (words in " ".join(comment.replace("//", "").split())) == (words != "no failures")


def test_a_system_that_may_fail_is_searched_though_it_has_a_choreography(write):
    assert codes(write("s.lt", PING + "b : lossy")) == ["deadlock"]
    assert chorister("synth", "s.lt")[:2] == (1, "")
    many = "* : lossy\nA[i in 1..6][ a[i]!x . a[i]!y ] B[i in 1..6][ rec X . (a[i]?* . X + end) ]"
    assert codes(write("many.lt", many)) == []
    assert codes("many.lt", "--budget", "5") == ["not-proved"]
    assert verdict("many.lt", "--budget", "5", "--ignore", "not-proved").startswith("Not proved")


def test_inserting_the_choreography_again_replaces_its_comments():
    text = (
        "* : duplicating\nA[ a!x . rec X . (b?y . X + end) ] B[ b!y . rec X . (a?x . X + end) ]\n"
    )
    for _ in range(2):
        ((span, new),) = insertion(analyse_text(text, "lt"))
        text = text[: span.start] + new + text[span.end :]
    assert (text.count("nothing fails"), text.count("Capacities")) == (1, 1)


def test_a_branch_that_only_a_failure_takes_is_neither_unused_nor_extra(write):
    text = "protocol P = A -> B : a<x>\nA : crashes\nA[ a!x ] B[ a?x + a?crash ]"
    assert codes(write("s.lt", text)) == []


def test_a_system_whose_safety_rests_on_a_capacity_gets_sample_runs(write):
    text = "A[ a!x . b!y ] B[ a?x . b?y + b?y ]\n"
    assert "choice-race" in codes(write("free.lt", text))
    assert chorister("check", "--strict", write("s.lt", text + "a : holds 0")).status == 0
    status, out, err = chorister("synth", "s.lt")
    assert (status, out) == (1, "") and "safe with no buffer on `a`" in err
    assert "un 1: " in chorister("diagram", "s.lt", "--format", "mermaid").out


@pytest.mark.parametrize(
    ("text", "words", "failure", "arrivals"),
    [
        (PING + "a : lossy", "A sends `x` on `a`, which is lost", "lost", []),
        (PING + "a : duplicating", "A sends `x` on `a`, which arrives twice", "duplicated", [0, 0]),
        (PING + "A : crashes", "A crashes", "crash", []),
        (
            "A[ a!x . a!y ] B[ a?x . a?y ] a : unordered",
            "A sends `y` on `a`, which overtakes 1 message",
            "overtakes",
            [1],
        ),
    ],
)
def test_a_trace_shows_each_failure(write, text, words, failure, arrivals):
    assert f". {words}\n" in chorister("check", write("s.lt", text)).out
    trace = diagnostics("s.lt")[0]["trace"]
    assert [(s["failure"], s["arrivals"]) for s in trace if "failure" in s] == [(failure, arrivals)]
    steps = [step for step in api.check("s.lt")[0].trace if step.failure]
    assert [(step.failure, list(step.arrivals)) for step in steps] == [(failure, arrivals)]


@pytest.mark.parametrize("processes", ["", "A[ a!x ]", "A[ a!x ] B[ a?x . b!y ]"])
def test_a_failure_of_a_system_that_is_not_whole_is_said_to_be_unchecked(write, processes):
    path = write("s.lt", f"protocol P = A -> B : a<x> . B -> C : b<y>\n{processes}\na : lossy")
    (found,) = diagnostics(path)
    assert (found["code"], found["range"]["start"]["line"]) == ("not-proved", 2)
    assert [chorister("check", *flags, path).status for flags in ([], ["--strict"])] == [0, 1]
    assert "well-formed" not in verdict(path)


def test_a_silent_step_with_no_sort_is_projected_as_valid_input(write):
    projected = chorister("project", write("p.gt", "A -> A : <> . A -> B : <>")).out
    assert "!_" in projected and codes(write("s.lt", projected)) == []


@pytest.mark.parametrize(
    "branch", ["for (i in 1..2) (if (i > 5) b?z)", "for (i in 1..1) Never", "(Never ; Never)"]
)
def test_a_branch_with_nothing_in_it_makes_no_resting_state(write, branch):
    text = f"A[ a!x ] B[ a?x . (b?y + {branch}) ] local Never = if (0) b?z"
    assert codes(write("s.lt", text)) == ["deadlock"]


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("for (j in 1..2) N[1] -> N[j] : <hi>", ["self-message"]),
        ("Ask(A, A)\nglobal Ask(c, s) = c -> s : <q>", ["self-message"]),
        ("N[i in 1..1] -> N[i] : <t>", []),
    ],
)
def test_a_step_is_silent_only_if_it_is_written_so(write, text, found):
    assert codes(write("p.gt", f"protocol P = {text}")) == found


def test_a_silent_step_is_not_rolled_up_with_messages(write):
    text = "N[1][ !hi . for (j in 2..5) @N[j]!hi ] N[j in 2..5][ @N[1]?hi ]"
    assert codes(write("p.gt", chorister("synth", write("s.lt", text)).out)) == []


def test_a_channel_with_no_name_is_declared_with_all_the_others(write):
    (found,) = diagnostics(write("s.lt", "A[ @B!x ] B[ @A?x ]\nA -> B : lossy"))
    assert "`* : lossy`" in found["help"]


@pytest.mark.parametrize("other", ["A, B : crashes", "A : crashes", "B, A : crashes 1"])
def test_the_verdict_claims_no_crash_that_another_limit_rules_out(write, other):
    text = f"A[ a!x ] B[ a?x + end ]\nA, B : crashes 1\n{other}"
    assert verdict(write("s.lt", text)).endswith("; with one crash among A and B")
