"""What the command line says about races that are meant or ignored, and about memory leaks."""

import pytest

from chorister.calculus.exploration.samples import sample_runs
from tests.bench.families import clients
from tests.exploration.systems import system_of
from tests.support.cli import chorister, codes, diagnostics

CLIENTS = "C1[ q1!get . r1?ok ] C2[ q2!get . r2?ok ] "
FAIR = "q1?get . r1!ok . q2?get . r2!ok + q2?get . r2!ok . q1?get . r1!ok"
FORGETFUL = FAIR.removesuffix(" . r1!ok")
LEAK = "App[ rec X . log!line . log!line . tick! . X ] Logger[ rec X . tick? . log?line . X ]"


def test_a_race_does_not_excuse_another_part(write):
    (found,) = diagnostics(write("system.lt", CLIENTS + f"S[ select ({FAIR}) ]\n" + LEAK))
    assert (found["code"], found["severity"]) == ("no-choreography", "warning")
    assert found["range"]["start"]["line"] == 1


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("A[ select (a?x + b!y) ] B[ a!z . (b?y + end) ]", "sort-mismatch"),
        ("A[ select (a?x + b!y) ] B[ b?y . c! ] C[ c? . (a?x + end) ] D[ a?x + end ]", "race"),
        ("a : shared A[ a!x . a!y ] B[ a?x ] C[ a?y ]", "sort-mismatch"),
        ("A[ a!x . b!y ] B[ a?x . b?y + b?y . a?x + end ]", "choice-race"),
        ("A[ a!x . a!x ] B[ a?x + end ]", "orphan-message"),
    ],
)
def test_a_mark_lifts_only_its_own_fault(write, text, code):
    assert set(codes(write("system.lt", text))) == {code}


@pytest.mark.parametrize(
    ("text", "code", "behind"),
    [
        (CLIENTS + f"S[ {FORGETFUL} ]", "choice-race", ["deadlock"]),
        (CLIENTS + f"S[ {FAIR} ]", "choice-race", []),
        ("A[ a!x ] B[ a!y ] C[ a?x . a?y ]", "race", ["sort-mismatch"]),
        ("A[ a!x ] B[ a!x ] C[ a?x . a?x ]", "race", []),
    ],
)
def test_the_search_goes_on_through_an_ignored_race(write, text, code, behind):
    path = write("system.lt", text)
    assert codes(path) == [code]
    assert [each["code"] for each in diagnostics(path, "--ignore", code)] == behind
    assert chorister("check", "--strict", "--ignore", code, path).status == len(behind)


def test_a_search_that_runs_out_behind_an_ignored_race_does_not_pass(write):
    path = write("system.lt", clients(9).replace("select ", ""))
    (found,) = diagnostics(path, "--ignore", "choice-race", "--budget", "1000")
    assert (found["code"], found["severity"]) == ("no-choreography", "error")


def test_many_clients_are_proved_safe_as_far_as_the_budget_goes(write):
    assert chorister("check", "--strict", write("13.lt", clients(13))) == (0, "", "")
    (found,) = diagnostics(write("13.lt", clients(13)), "--budget", "10000")
    assert (found["code"], found["severity"]) == ("no-choreography", "error")
    assert found["message"].startswith("safety is not proved")


@pytest.mark.parametrize(
    "client", ["q!put . r?ok", "rec X . (q!get . r?ok . X (+) q!put . r?ok . X)"]
)
def test_a_request_that_gets_no_reply_is_given_one(write, client):
    text = f"C[ {client} ] S[ rec X . (q?get . r!ok . X + q?put . X + end) ]"
    (found,) = diagnostics(write("system.lt", text))
    assert found["help"].startswith("add `r!ok` after `q?put` in S")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("C[ q!get . r?ok ] S[ rec X . q?get . r!ok . X ]", "`+ end`"),
        (CLIENTS + f"S[ {FAIR} ]", "`select (…)`"),
        ("A[ a!x ] B[ a!x ] C[ a?x . a?x ]", "`a : shared`"),
        ("a : shared A[ a!x ] B[ a?x ] C[ a?x ]", "reaches only one of its listeners"),
        ("a : shared A[ a!x ] B[ a!y ] C[ a?x . a?y ]", "C needs a branch for it"),
    ],
)
def test_the_help_shows_how_to_say_what_is_meant(write, text, advice):
    (found,) = diagnostics(write("system.lt", text))
    assert advice in found["help"]


@pytest.mark.parametrize(
    ("text", "queues"),
    [
        (LEAK, "`log`"),
        ("C[ rec X . q! . q! . r? . X ] S[ rec X . q? . r! . X ]", "`q` or `r`"),
        ("A[ rec X . a! . a! . b? . X ] B[ rec X . b! . a? . X ]", "`a` or `b`"),
    ],
)
def test_a_queue_that_has_to_grow_is_a_memory_leak(write, text, queues):
    (found,) = diagnostics(write("system.lt", text))
    assert (found["code"], found["severity"]) == ("no-choreography", "warning")
    assert f"memory leak: the queue of {queues} grows" in found["message"]


def test_a_sender_that_can_merely_outrun_its_receiver_is_no_leak(write):
    text = "A[ s! . s? . rec X . a! . a! . X ] B[ rec X . a? . X ]"
    assert not any("leak" in each["message"] for each in diagnostics(write("system.lt", text)))


def test_each_client_wins_in_some_sample():
    samples = sample_runs(system_of(CLIENTS + f"S[ select ({FAIR}) ]"))
    assert [run.moves[run.featured].channel for run in samples.runs] == ["q1", "q2"]
    assert samples.complete and all(run.ends and len(run.moves) == 8 for run in samples.runs)


def test_a_sample_of_an_endless_system_stops_when_it_repeats():
    text = "a : shared A[ rec X . a!x . b? . X ] B[ rec X . a!y . c? . X ]"
    samples = sample_runs(system_of(text + " S[ rec X . (a?x . b! . X + a?y . c! . X) ]"))
    assert {run.moves[time].sort for run in samples.runs for time in run.wins} == {"x", "y"}
    assert all(not run.ends and len(run.moves) < 30 for run in samples.runs)
