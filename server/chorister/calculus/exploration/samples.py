"""Sample runs of a system that races, which between them show each outcome of each race.

An *outcome* is a move that wins a race. Rivals are always in one stubborn set, so the reduced
graph has every outcome that the system has.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from chorister.calculus.exploration.budget import Budget
from chorister.calculus.exploration.endings import run_to_rest
from chorister.calculus.exploration.graph import Edge, Node
from chorister.calculus.exploration.network import Network, Step
from chorister.calculus.exploration.search import Search
from chorister.calculus.exploration.search_state import SearchState
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.independence import independent_parts
from chorister.calculus.model.local import Move, System
from chorister.calculus.model.semantics import races

_BUDGET = 20_000
_MOST_RUNS = 16


class Sample(NamedTuple):
    system: System
    """The independent part that this is a run of."""
    moves: tuple[Move, ...]
    wins: dict[int, tuple[Move, ...]]
    """By position in `moves`: each move that wins a race, with the moves that lose to it."""
    featured: int
    """The position of the win that it was chosen for, which no earlier sample has."""
    ends: bool
    """Whether nobody can move after it. If not, it stops where it begins to repeat itself."""
    twins: tuple["Sample", ...] = ()
    """The same exchange with another timing, for the outcomes that need it. They draw alike."""


class Samples(NamedTuple):
    runs: list[Sample]
    complete: bool
    """False if the search or the list was cut short, so that an outcome may be missing."""


def sample_runs(system: System, budget: int = _BUDGET, most: int = _MOST_RUNS) -> Samples:
    """Short runs, the earliest race first. There are none if the system never races."""
    parts = [part for part in independent_parts(system) if _may_race(part)]
    runs: dict[tuple[Move, ...], Sample] = {}
    complete = True
    for part in parts:
        search = Search(Network(part), budget / len(parts))
        search.run()
        unshown = set(_candidates(search.network))
        for sample in _covering(search):
            if earlier := runs.get(exchange := _exchange(sample.moves)):
                runs[exchange] = earlier._replace(twins=(*earlier.twins, sample))
            elif len(runs) == most:
                return Samples(list(runs.values()), complete=False)
            else:
                runs[exchange] = sample
            unshown.difference_update(sample.moves[time] for time in sample.wins)
        complete &= not unshown or (search.complete and not search.unbounded)
    return Samples(list(runs.values()), complete)


def _exchange(moves: Sequence[Move]) -> tuple[Move, ...]:
    """What timing does not change: the order for each participant, and at each end of a channel."""
    by_participant = sorted(moves, key=lambda move: move.participant)
    return (*by_participant, *sorted(moves, key=lambda move: (move.channel, move.send)))


def _may_race(system: System) -> bool:
    shares = any(channel in system.shared for channel, _ in ChannelIndex(system).ends)
    return shares or any(machine.selecting for machine in system.machines)


def _candidates(network: Network) -> Iterator[Move]:
    """The moves that might win a race, going by the participants' types alone."""
    for state in (state for states in network.states for state in states if state.contested):
        for step in state.steps:
            if state.selecting or step.channel in network.shared:
                yield network.move(step)


def _covering(search: Search) -> Iterator[Sample]:
    """A run for each outcome that no earlier run has, breadth first through what was searched."""
    network, shown = search.network, set[Move]()
    nodes = list(islice(search.graph.nodes.values(), 1))
    ways: dict[Node, tuple[Node, Edge] | None] = dict.fromkeys(nodes)
    for node in nodes:
        edges = {network.move(edge.steps[0]): edge for edge in node.edges or ()}
        for move in (move for race in races(edges) for move in race):
            if move not in shown:
                sample = _sample(network, _way_to(node, ways), edges[move])
                shown.update(sample.moves[time] for time in sample.wins)
                yield sample
        for edge in edges.values():
            if edge.target not in ways:
                ways[edge.target] = node, edge
                nodes.append(edge.target)


def _way_to(node: Node, ways: dict[Node, tuple[Node, Edge] | None]) -> list[Edge]:
    edges = []
    while way := ways[node]:
        node, edge = way
        edges.append(edge)
    return edges[::-1]


def _sample(network: Network, before: list[Edge], winner: Edge) -> Sample:
    featured = sum(len(edge.steps) for edge in before)
    run = [step for edge in (*before, winner) for step in edge.steps]
    rest = run_to_rest(network, run)
    run += _one_round([*before, winner]) if rest is None else rest
    moves = tuple(map(network.move, run))
    return Sample(network.system, moves, dict(_wins(network, run)), featured, rest is not None)


def _one_round(path: list[Edge]) -> Iterator[Step]:
    """The steps that go on from the path, keeping the queues short, until a node comes again."""
    node, seen = path[-1].target, {edge.target for edge in path[:-1]}
    while node.edges and node not in seen:
        seen.add(node)
        edge = min(node.edges, key=lambda edge: (edge.load, edge.target not in seen))
        yield from edge.steps
        node = edge.target


def _wins(network: Network, run: Sequence[Step]) -> Iterator[tuple[int, tuple[Move, ...]]]:
    current = SearchState(network, Budget(float("inf")), halting=False)
    for time, step in enumerate(run):
        if step.source.contested:
            move, rivals = network.move(step), sorted(current.ready[step.port])
            enabled = [network.move(each) for one in rivals for each in current.steps(one)]
            beaten = {other: None for race in races(enabled) if move in race for other in race}
            if beaten:
                yield time, tuple(other for other in beaten if other != move)
        current.perform(step)
