"""The semantics that stepping and replaying use, and the summaries of long queues."""

import random

import pytest

from chorister.calculus.exploration.summaries import Blocks, Doubt, Mixture, Pattern
from chorister.calculus.model import semantics
from chorister.calculus.model.local import Move
from tests.exploration.systems import random_system, replayed, system_of
from tests.support import oracle
from tests.support.generators import runs


def test_random_runs_agree_with_the_oracle():
    rng = random.Random(5)
    for _ in range(runs(100)):
        system, run = random_system(rng), []
        here = replayed(system, run)
        for _ in range(12):
            moves = semantics.enabled(system, here)
            expected = oracle.after(system, run)
            assert {move[:4] for move in moves} == oracle.successors(system, expected).keys()
            if not moves:
                break
            run.append(rng.choice(moves))
            here = replayed(system, run)
        rest = oracle.runtime_system(system, oracle.after(system, run))
        assert oracle.bisimilar(semantics.remaining(system, here), rest, 20, 30)


@pytest.mark.parametrize(
    "move",
    [
        Move("Z", True, "a", "x"),
        Move("A", True, "a", "y"),
        Move("B", False, "a", "x"),
        Move("C", False, "c", "x"),
    ],
)
def test_a_move_that_is_not_enabled_is_refused(move):
    replay = semantics.Replay(system_of("A[ a!x ] B[ a?x ] C[ c?x ] c : [y]"))
    before = replay.configuration()
    assert replay.play(move) is None
    assert replay.configuration() == before


def test_a_run_pairs_sends_with_receives_and_stops_at_the_first_impossible_move():
    system = system_of("A[ a!x . a!y ] B[ a?q . a?x . a?z ] a : [q]")
    steps = ["A!x", "B?q", "A!y", "B?x", "B?z", "B?y"]
    run = semantics.possible_run(system, [Move(s[0], s[1] == "!", "a", s[2]) for s in steps])
    assert [move.sort for move in run.moves] == ["x", "q", "y", "x"]
    assert run.partners == {0: 3, 3: 0}
    assert [message.site for message in run.end.queues[0].messages] == [run.moves[2].site]


@pytest.mark.parametrize(
    ("empty", "exact"),
    [*((Mixture(""), exact) for exact in (0, 1, 2, 3)), (Pattern(""), 1), (Pattern(""), 2)],
)
def test_some_summary_keeps_up_with_any_real_queue(empty, exact):
    rng = random.Random(6)
    for _ in range(runs(100)):
        queue, summaries, symbols = "", {empty}, rng.choice(["a", "aab", "abc"])
        for count in range(60):
            if queue and (count > 30 or rng.random() < 0.3):
                summaries = {left for one in summaries for left in one.without_first(queue[0])}
                queue = queue[1:]
            else:
                queue += rng.choice(symbols)
                summaries = {one.with_last(queue[-1], exact) for one in summaries}
            summaries = {one for one in summaries if bool(one.heads()) == bool(queue)}
            assert summaries


def test_blocks_keep_the_order_of_sorts_and_give_up_on_sorts_that_take_turns():
    queue = Blocks("")
    for symbol in "dddadddddf":
        queue = queue.with_last(symbol, 1)
    reads, pending = set(), [(queue, "")]
    for summary, read in pending:
        head = summary.heads()
        reads |= set() if head else {read}
        pending += [
            (left, read + head) for left in summary.without_first(head) if head and len(read) < 8
        ]
    assert reads == {"d" * m + "a" + "d" * n + "f" for m in (2, 3, 4) for n in range(2, 7 - m)}
    with pytest.raises(Doubt):
        for symbol in "kv" * 20:
            queue = queue.with_last(symbol, 1)
