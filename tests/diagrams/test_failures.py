"""Failures and silent steps are plain to see."""

import random
from collections import Counter

import pytest

from chorister.calculus.model.semantics import enabled, possible_run
from chorister.diagrams.model import Arrow, Heading
from chorister.diagrams.runs import draw_run
from chorister.diagrams.svg import svg
from tests.diagrams.gallery import texts
from tests.support.cli import chorister
from tests.support.failing import failing_system
from tests.support.generators import runs


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("q : lossy  C[ q!get . r?ok ]  S[ q?get . r!ok + end ]", ["C--xS: get (lost)"]),
        (
            "a : duplicating  A[ a!x . a!y ]  B[ a?x . a?y . (a?y + end) ]",
            ["A->>B: x", "A-->>queues: a<x> (duplicate)"],
        ),
        ("a : unordered  A[ a!x . a!y ]  B[ a?x . a?y ]", ["A-->>queues: a<y> (overtakes)"]),
        (
            "S : crashes  C[ @S?ok + @S?crash . @D?never ]  S[ @C!ok ]  D[ end ]",
            ["Note over S: ✕ crashes", "S-->>C: learns of the crash", "Note over S: crashed"],
        ),
        (
            "* : holds 0  A[ @B!x . @B?y ]  B[ @A!y . @A?x ]",
            ["Note over A: waits for room at @B!x"],
        ),
    ],
    ids=["lost", "duplicate", "overtakes", "crash", "full"],
)
def test_a_counterexample_shows_each_failure(mermaid, text, lines):
    assert [line for line in mermaid("a.lt", text) if line in lines] == lines


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.lt", "A[ !think . a!yes (+) a!no ]  B[ a?yes + a?no ]"),
        ("a.gt", "A -> A : <think> . A -> B : a<yes> + A -> B : a<no>"),
    ],
)
def test_a_silent_step_stands_on_its_lifeline(mermaid, write, name, text):
    assert mermaid(name, text)[:3] == ["alt A chooses", "Note over A: think", "A->>B: yes"]
    assert "think" in texts(chorister("diagram", write(name, text)).out)


def test_a_choreography_says_that_it_leaves_the_failures_out(mermaid):
    lines = mermaid("a.lt", "S : crashes  C[ @S?ok + @S?crash ]  S[ @C!ok ]")
    assert "the runs in which nothing fails" in lines[0]


def test_sample_runs_say_what_fails(mermaid):
    text = """up : lossy  up : duplicating  up : unordered  S : crashes
        C[ rec X . select (up!ping . X + down?pong . X + down?crash) ]
        S[ rec X . (up?ping . down!pong . X + end) ]  * : holds 2"""
    captions = [line.split(": ", 2)[2] for line in mermaid("a.lt", text) if ": run " in line]
    for fate in ("is lost", "is duplicated", "overtakes another message"):
        assert f"C sends ‘ping’, which {fate}" in captions
    assert "S crashes" in captions or "C learns of a crash" in captions


class Nowhere:
    def span(self, _site):
        return None


def test_the_picture_of_a_random_run_has_every_move_and_every_failure():
    rng, seen = random.Random(3), Counter()
    for _ in range(runs(300)):
        system = failing_system(rng)
        run = possible_run(system, [])
        while len(run.moves) < 12 and (moves := enabled(system, run.end)):
            run = possible_run(system, [*run.moves, rng.choice(moves)])
        diagram = draw_run(system, Nowhere(), run, [], Heading(""))
        arrows = [row for row in diagram.rows if isinstance(row, Arrow)]
        shown, made = [], []
        for row in arrows:
            if row.half:
                shown.append((row.participant, row.half == "send", row.channel, row.sort))
            else:
                shown.append((row.sender, True, row.channel, row.sort))
                shown += [(row.receiver, False, row.channel, row.sort)] if row.channel else []
        for move in run.moves:
            twice = move.failure and move.failure.kind == "duplicated"
            made += [(move.participant, *move.action)] * (2 if twice else 1)
        assert sorted(shown, key=lambda each: each[0]) == sorted(made, key=lambda each: each[0])

        words = texts(svg(diagram).svg)
        kinds = Counter(move.failure.kind for move in run.moves if move.failure)
        assert sum("(lost)" in each for each in words) == kinds["lost"]
        assert words.count("✕ crashes") == kinds["crash"]
        if not run.dropped:
            assert sum("(duplicate)" in each for each in words) == kinds["duplicated"]
            assert sum("(overtakes)" in each for each in words) >= kinds["overtakes"]
        if "learns of the crash" in words:
            assert words.index("✕ crashes") < words.index("learns of the crash")
        seen += kinds
    assert len(seen) == 4
