"""Protocols that race: a frame for each race, slanted arrows, and sample runs where need be."""

import re

import pytest

from chorister.calculus.exploration.samples import sample_runs
from chorister.diagrams.model import Arrow, Frame, Heading, Jump
from chorister.diagrams.samples import draw_samples
from chorister.diagrams.views import View, draw
from chorister.workspace.workspace import Workspace, analyse_text
from tests.diagrams.gallery import texts
from tests.support.cli import chorister
from tests.support.programs import ROOT

CLOSE = """select ( A -> B : ab<fin> . B -> A : ba<fin> + B -> A : ba<fin> . A -> B : ab<fin>)"""


def rows_of(block):
    for row in block:
        yield row
        for section in row.sections if isinstance(row, Frame) else ():
            yield from rows_of(section)


def halves(block):
    return [row for row in rows_of(block) if isinstance(row, Arrow) and row.half]


def picture(path):
    return draw(Workspace().analyse_file(str(path), "lt"), View())


def test_tcps_close_is_one_race_in_whose_last_branch_the_messages_cross():
    (race,) = picture(ROOT / "examples/recipes/tcp-close.lt").rows
    assert (race.kind, len(race.sections)) == ("race", 3)
    assert all(not row.half for section in race.sections[:2] for row in section)
    assert [row.joined for row in race.sections[2] if row.half] == [True] * 4


@pytest.mark.parametrize(
    ("text", "captions"),
    [
        (CLOSE, ["race between A and B"]),
        (
            "q : shared  W, V : service  protocol P = select (B -> W : q<job> + B -> V : q<job>)",
            ["race between W and V"],
        ),
        (
            "protocol P = A -> * : a<x> . rec X . select (* -> B : a<x> + B -> A : b<y> . X)",
            ["race at B"],
        ),
        (
            f"A -> B : ab<l> . {CLOSE} + A -> B : ab<r>",
            ["A chooses", "race between A and B"],
        ),
    ],
)
def test_a_race_says_who_is_in_it(mermaid, text, captions):
    lines = mermaid("a.gt", text, "--protocol", "P" if "protocol" in text else "Main")
    assert [line[4:] for line in lines if line.startswith("alt ")] == captions


def test_a_send_before_a_choice_crosses_in_each_branch_that_takes_it():
    text = """protocol P = select (
        A -> B : a<stop> . B -> A : b<stopped>
      + A -> * : a<stop> . ( B -> A : b<done> . * -> B : a<stop>
                           + B -> A : b<item> . Drain))
      global Drain = select (B -> A : b<item> . Drain + * -> B : a<stop> . B -> A : b<stopped>)"""
    (race,) = draw(analyse_text(text, "gt"), View("P")).rows
    (choice,) = race.sections[1]
    done, item = (halves(each) for each in choice.sections)
    for (send, take), joined in ((done, True), (item, False)):
        assert (send.half, take.half, send.joined, take.joined) == (
            "send",
            "receive",
            joined,
            joined,
        )
        assert send.flight == take.flight != 0
    assert done[0].flight != item[0].flight


def test_no_race_that_is_synthesised_has_a_half_arrow_without_its_other_half():
    count = 0
    for path in sorted((ROOT / "tests/cases/scenarios").glob("*.lt")):
        rows = picture(path).rows
        if any(isinstance(row, Frame) and row.kind == "race" for row in rows_of(rows)):
            drawn = {(row.flight, row.half == "send") for row in halves(rows)}
            assert drawn == {(flight, not send) for flight, send in drawn if flight}, path
            count += bool(drawn)
    assert count > 4


def test_a_racing_protocol_with_a_fault_gets_its_counterexample_unless_it_is_named(write):
    path = write("a.gt", "select (A -> B : a<x> . B -> A : b<ok> + B -> A : b<y> . A -> B : a<ok>)")
    assert texts(chorister("diagram", path).out)[0] == "Sort mismatch"
    assert "race between A and B" in texts(chorister("diagram", path, "--protocol", "Main").out)


def test_dot_has_the_projections_of_a_racing_protocol(write):
    out = chorister("diagram", write("a.gt", CLOSE), "--format", "dot").out
    assert len(re.findall(r'label="\w+ \(select\)"', out)) == 2


def test_with_no_choreography_there_are_sample_runs(mermaid):
    lines = mermaid("a.lt", (ROOT / "examples/pings.lt").read_text(encoding="utf-8"))
    assert "This system is safe, but has no choreography" in lines[0]
    captions = "\n".join(line for line in lines if ": run " in line)
    assert "Client sends ‘ping’ before it can receive ‘pong’" in captions
    assert "Client receives ‘pong’ before it can send ‘ping’ or ‘close’" in captions


def samples(text):
    """The frames of a system's sample runs, whether or not it has a choreography."""
    info = analyse_text(text, "lt").system
    return draw_samples(info.system, info.sites, sample_runs(info.system), Heading("")).rows


def test_the_message_that_loses_is_seen_to_be_on_its_way():
    first, second = samples("""C1[ q1!get . r1?ok ]  C2[ q2!get . r2?ok ]
        S[ rec X . select (q1?get . r1!ok . X + q2?get . r2!ok . X + end) ]""")
    assert first.name == "1: S receives ‘get’ from C1 before it can receive ‘get’ from C2"
    for run, loser in ((first, "C2"), (second, "C1")):
        waiting, winning, *_ = run.sections[0]
        assert (waiting.participant, waiting.joined, winning.mark) == (loser, True, "race")


def test_two_outcomes_that_draw_alike_share_a_run():
    runs = samples("A[ select (a!x . b?y + b?y . a!x) ]  B[ select (b!y . a?x + a?x . b!y) ]")
    assert len(runs) == 3 and sum(", or " in run.name for run in runs) == 1


def test_a_sample_run_that_never_ends_says_so():
    runs = samples("""A[ rec X . a! . r? . X ]  B[ rec X . b! . s? . X ]
        S[ rec X . select (a? . r! . X + b? . s! . X) ]""")
    assert {run.sections[0][-1] for run in runs} == {Jump("and so on")}
