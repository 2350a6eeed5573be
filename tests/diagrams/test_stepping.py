"""The choreography that remains: it is true of the runtime system, and keeps the user's words."""

import random
from types import SimpleNamespace

import pytest

from chorister.base.limits import SEARCH_BUDGET
from chorister.calculus.model.semantics import Replay, enabled, possible_run, remaining
from chorister.diagrams.model import Heading
from chorister.diagrams.protocols import draw_items
from chorister.diagrams.svg import svg
from chorister.diagrams.views import View, draw, is_broken
from chorister.ide import remainder, stepping
from chorister.syntax.phrases import action_text
from chorister.syntax.printer import print_items
from chorister.workspace.results import projection_text
from chorister.workspace.workspace import Workspace, analyse_text
from tests.diagrams.gallery import files, texts
from tests.support import oracle
from tests.support.generators import runs, sound_protocols
from tests.support.programs import ROOT
from tests.support.sending_ahead import sending_ahead


def remains_after(text, *actions, language="gt"):
    """What remains after some actions such as `a!x`, on one line."""
    subject = stepping.subject_of(analyse_text(text, language, f"p.{language}"))
    moves, player = [], Replay(subject.system)
    for action in actions:
        moves += [
            m
            for m in enabled(subject.system, player.configuration())
            if action_text(*m.action) == action
        ]
        player.play(moves[-1])
    run = possible_run(subject.system, moves)
    assert len(run.moves) == len(actions)
    return " ".join(print_items(stepping.moment_after(subject, run, 1_000).remains).split())


def assert_true_all_along_a_run(analysis, rng, length):
    subject = stepping.subject_of(analysis)
    subject = subject._replace(system=subject.system.flawless())  # It shows no failure.
    run = possible_run(subject.system, [])
    while len(run.moves) < length and (moves := enabled(subject.system, run.end)):
        run = possible_run(subject.system, [*run.moves, rng.choice(moves)])
        text = print_items(stepping.moment_after(subject, run, SEARCH_BUDGET).remains)
        left = analyse_text(text, "gt")
        assert not left.errors, (analysis.program.main.text, run.moves, text)
        projected = left.protocols[0].checked.system
        assert oracle.bisimilar(projected, remaining(subject.system, run.end), 2, 200), text


def test_what_remains_of_a_random_protocol_projects_to_the_runtime_system():
    rng = random.Random(7)
    protocols = list(sound_protocols(7, runs(12)))
    for text, _ in [*protocols, *sending_ahead(7, protocols)]:
        written = analyse_text(text, "gt")
        assert_true_all_along_a_run(written, rng, 10)
        system = analyse_text(projection_text(written), "lt")
        if system.system.kind == "whole":
            assert_true_all_along_a_run(system, rng, 10)


def test_a_choreography_remains_at_every_moment_of_every_example_and_case():
    rng, count = random.Random(7), 0
    # Streams among three pile up in more ways than a step has time to list.
    for path in (path for path in files() if path.name != "three-heartbeats.lt"):
        analysis = Workspace().analyse_file(str(path), path.suffix[1:])
        steps = not is_broken(analysis) and stepping.can_step(analysis)
        if steps and (subject := stepping.subject_of(analysis)).choreography and not subject.faults:
            assert_true_all_along_a_run(analysis, rng, 6)
            count += 1
    assert count > 30


@pytest.mark.parametrize(
    "name",
    ["oauth.gt", "../tests/cli/written_out/two-phase-commit.gt", "two-buyers.lt", "pipeline.lt"],
)
def test_before_the_first_step_all_of_the_picture_remains(name):
    analysis = Workspace().analyse_file(str(ROOT / "examples" / name), name[-2:])
    subject = stepping.subject_of(analysis)
    moment = stepping.moment_after(subject, possible_run(subject.system, []), 1_000)
    whole = draw(analysis, View())._replace(heading=Heading(""))
    assert texts(svg(draw_items(moment.remains, subject.sites, Heading(""))).svg) == texts(
        svg(whole).svg
    )


PAY = """
protocol Pay = C -> S : q<order> . Retry
global Retry = S -> B : b<charge> . (B -> S : r<ok> . Paid + B -> S : r<busy> . Retry)
global Paid = S -> C : a<receipt> . C -> S : q<thanks>
"""


def test_a_round_that_has_begun_is_finished_before_its_loop():
    assert remains_after(PAY, "q!order", "q?order", "b!charge") == (
        "protocol Pay = * -> B : b<charge> . (B -> S : r<ok> . Paid + B -> S : r<busy> . Retry) "
        "global Retry = S -> B : b<charge> . (B -> S : r<ok> . Paid + B -> S : r<busy> . Retry) "
        "global Paid = S -> C : a<receipt> . C -> S : q<thanks>"
    )


def test_a_part_keeps_its_name_while_it_is_under_way():
    so_far = "q!order", "q?order", "b!charge", "b?charge", "r!ok", "r?ok", "a!receipt"
    assert remains_after(PAY, *so_far) == (
        "protocol Pay = Paid global Paid = * -> C : a<receipt> . C -> S : q<thanks>"
    )


def test_threads_and_branches_keep_their_written_order():
    text = "(Z -> Y : z | A -> B : a<stop> + A -> B : a<go>)"
    assert remains_after(text, "z!") == (
        "protocol Main = * -> Y : z | A -> B : a<stop> + A -> B : a<go>"
    )


def test_two_loops_of_one_name_are_kept_apart():
    loop = "rec X . {0} -> {1} : {2} . ({1} -> {0} : r{2}<l> . X + {1} -> {0} : r{2}<r> . X)"
    text = f"({loop.format('A', 'B', 'a')}) | ({loop.format('C', 'D', 'c')})"
    left = remains_after(text, "a!", "c!")
    assert "global X = A -> B" in left and "global X2 = C -> D" in left


def test_whoever_acts_before_a_choice_is_made_has_acted_in_every_branch():
    text = "rec X . (A -> B : a<more> . X + A -> B : a<stop> . C -> B : c<sum>)"
    assert remains_after(text, "c!sum") == (
        "protocol Main = X global X = A -> B : a<more> . X + A -> B : a<stop> . * -> B : c<sum>"
    )


def test_a_long_run_leaves_its_loop_as_it_is_written():
    left = remains_after(
        "rec Ping . A -> B : a . B -> A : b . Ping", *["a!", "a?", "b!", "b?"] * 401
    )
    assert left == "protocol Main = rec Ping . A -> B : a . B -> A : b . Ping"


def test_a_move_that_lies_too_deep_to_strike_out_still_leaves_a_choreography():
    parts = " ".join(f"global P{n} = A -> B : a . P{n + 1}" for n in range(450))
    left = remains_after(f"protocol P = P0 {parts} global P450 = C -> B : c", "c!")
    assert "* -> B : c" in left and "C -> B" not in left


def test_a_sender_that_is_far_ahead_is_not_followed_through_every_round(monkeypatch):
    steps = []
    monkeypatch.setattr(remainder, "work", SimpleNamespace(checkpoint=lambda: steps.append(None)))
    left = remains_after("rec X . (A -> B : a<x> . X + A -> B : a<y>)", *["a!x"] * 390)
    assert left.count("* -> B : a<x>") == 390
    assert len(steps) < 60_000
