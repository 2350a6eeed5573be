"""Sample runs of a system with no choreography, which between them show each branch, and each
outcome of each race.

An *outcome* is a move that wins a race. Rivals are always in one stubborn set, so the reduced
graph has every outcome that the system has.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from chorister.calculus.exploration.budget import Budget
from chorister.calculus.exploration.endings import run_to_rest
from chorister.calculus.exploration.graph import Edge
from chorister.calculus.exploration.keys import Key
from chorister.calculus.exploration.network import Network, Step
from chorister.calculus.exploration.search import Search
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.independence import independent_parts
from chorister.calculus.model.local import Move, System
from chorister.calculus.model.semantics import Replay, races

_BUDGET = 10_000
_MOST_RUNS = 16


class Sample(NamedTuple):
    system: System
    """The independent part that this is a run of."""
    moves: tuple[Move, ...]
    wins: dict[int, tuple[Move, ...]]
    """By position in `moves`: each move that wins a race, with the moves that lose to it."""
    featured: int
    """The position of the win or the branch that it was chosen for, which no earlier sample has."""
    ends: bool
    """Whether nobody can move after it. If not, it stops where it begins to repeat itself."""
    twins: tuple["Sample", ...] = ()
    """The same exchange with another timing, for the outcomes that need it. They draw alike."""


class Samples(NamedTuple):
    runs: list[Sample]
    complete: bool
    """False if the search or the list was cut short, so that an outcome may be missing."""


def sample_runs(system: System, budget: int = _BUDGET, most: int = _MOST_RUNS) -> Samples:
    """Short runs, the earliest race first. There are none if nothing can race or fail."""
    parts = [p for p in independent_parts(system._replace(assertions=())) if _is_timed(p)]
    runs: dict[tuple[Move, ...], Sample] = {}
    complete = True
    for part in parts:
        search = Search(Network(part), Budget(budget / len(parts)), keeps_edges=True)
        search.run()
        cover = _Cover(search)
        for sample in cover.samples():
            if earlier := runs.get(exchange := _exchange(sample.moves)):
                runs[exchange] = earlier._replace(twins=(*earlier.twins, sample))
            elif len(runs) == most:
                return Samples(list(runs.values()), complete=False)
            else:
                runs[exchange] = sample
        complete &= (search.complete and not search.unbounded) or cover.leaves_nothing()
    return Samples(list(runs.values()), complete)


def _exchange(moves: Sequence[Move]) -> tuple[Move, ...]:
    """What timing does not change: the order for each participant, and at each end of a channel."""
    by_participant = sorted(moves, key=lambda move: move.participant)
    return (*by_participant, *sorted(moves, key=lambda move: (move.channel, move.send)))


def _is_timed(system: System) -> bool:
    shares = any(channel in system.shared for channel, _ in ChannelIndex(system).ends)
    return shares or any(system.failures) or any(m.selecting for m in system.machines)


class _Cover:
    """Goes breadth first through what was searched, and leaves failures until last."""

    def __init__(self, search: Search) -> None:
        self._network, self._edges = search.network, cache(search.edges_from)
        self._start = search.start
        self._won, self._taken = set[Move](), set[Move]()
        self._mishaps: set[tuple[str, str] | None] = {None}
        self._ways: dict[Key, tuple[Key, Edge] | None] = {}
        plain = deque[tuple[Key, tuple[Key, Edge] | None]]([(search.start, None)])
        failing = deque[tuple[Key, tuple[Key, Edge] | None]]()
        while plain or failing:
            key, way = (plain or failing).popleft()
            if key not in self._ways:
                self._ways[key] = way
                for edge in self._edges(key):
                    (failing if edge.steps[0].failure else plain).append((edge.target, (key, edge)))

    def samples(self) -> Iterator[Sample]:
        """A run for each outcome that no earlier run has, and then for each such branch, and each
        way in which a channel or a participant can fail."""
        move = self._network.move
        for key in self._ways:
            edges = {move(edge.steps[0]): edge for edge in self._edges(key)}
            for winner in (winner for race in races(edges) for winner in race):
                if winner not in self._won:
                    yield self._sample(key, edges[winner], 0)
        if not self._taken and not any(self._network.system.failures):
            return
        for key in self._ways:
            for edge in self._edges(key):
                for position, step in enumerate(edge.steps):
                    is_branch = len(step.source.steps) > 1 and not step.failure
                    is_new = is_branch and move(step) not in self._taken
                    if is_new or not self._taken or _mishap(move(step)) not in self._mishaps:
                        yield self._sample(key, edge, position)

    def leaves_nothing(self) -> bool:
        """Whether the samples have all that the participants' types alone would suggest."""
        network = self._network
        for state in (state for states in network.states for state in states):
            for step in state.steps:
                may_win = state.contested and (state.selecting or step.channel in network.shared)
                shown = self._won if may_win else self._taken
                if (may_win or len(state.steps) > 1) and network.move(step) not in shown:
                    return False
        return True

    def _sample(self, key: Key, chosen: Edge, position: int) -> Sample:
        network, path = self._network, [chosen]
        while way := self._ways[key]:
            key, edge = way
            path.append(edge)
        path.reverse()
        run = [step for edge in path for step in edge.steps]
        featured = len(run) - len(chosen.steps) + position
        rest = run_to_rest(network, run)
        run += self._one_round(path) if rest is None else rest
        moves, wins = tuple(map(network.move, run)), dict(_wins(network, run))
        self._taken.update(moves)
        self._mishaps.update(map(_mishap, moves))
        self._won.update(moves[time] for time in wins)
        return Sample(network.system, moves, wins, featured, rest is not None)

    def _one_round(self, path: list[Edge]) -> list[Step]:
        """The shortest way, with no failure, from the end of the path to a node that was passed."""
        passed, ways = {self._start, *(e.target for e in path)}, {path[-1].target: list[Step]()}
        pending = list(ways)
        for key in pending:
            for edge in (each for each in self._edges(key) if not each.steps[0].failure):
                steps = [*ways[key], *edge.steps]
                if edge.target in passed:
                    return steps
                if edge.target not in ways:
                    ways[edge.target] = steps
                    pending.append(edge.target)
        return []


def _mishap(move: Move) -> tuple[str, str] | None:
    return (move.failure.kind, move.channel or move.participant) if move.failure else None


def _wins(network: Network, run: Sequence[Step]) -> Iterator[tuple[int, tuple[Move, ...]]]:
    player = Replay(network.system)
    for time, step in enumerate(run):
        move = network.move(step)
        if step.source.contested:
            rivals = (network.names[one] for one in network.users[step.port] or [step.source.owner])
            enabled = [each for name in rivals for each in player.moves(name)]
            beaten = {other: None for race in races(enabled) if move in race for other in race}
            if beaten:
                yield time, tuple(other for other in beaten if other != move)
        player.play(move)
