"""Finds a run after which nobody can move. A deadlock's trace needs one for every part."""

from collections.abc import Sequence

from chorister.base.graphs import reachable
from chorister.calculus.exploration.budget import Budget, Exhausted
from chorister.calculus.exploration.graph import Graph
from chorister.calculus.exploration.network import LocalState, Network, Step
from chorister.calculus.exploration.search_state import SearchState

_FAR = float("inf")


def run_to_rest(network: Network, after: Sequence[Step] = ()) -> list[Step] | None:
    """A way to go on from `after` until nobody can move, if a short search finds one."""
    distances = _distances(network)
    try:
        current = SearchState(
            network, Budget(5_000 + 30 * network.size + 2 * len(after)), halting=False
        )
        for step in after:
            current.perform(step)
        graph = Graph(current, _anybody, lambda _: None)
        pending = [graph.start()]
        seen = set(pending)
        while pending:
            node = pending.pop()
            edges = graph.edges(node)
            if not edges:
                return node.run()
            nearest_first = sorted(edges, key=lambda e: distances.get(e.steps[0].target, _FAR))
            for _, target, load in reversed(nearest_first):
                if target not in seen and load <= network.size + len(after):
                    seen.add(target)
                    pending.append(target)
    except Exhausted:
        pass
    return None


def _anybody(current: SearchState) -> list[int]:
    return [current.first()] if current.enabled else []


def _distances(network: Network) -> dict[LocalState, float]:
    """How many steps each state is from one in which its participant may stop, if it has a way."""
    states = [state for of_one in network.states for state in of_one]
    sources: dict[LocalState, list[LocalState]] = {state: [] for state in states}
    for step in (step for state in states for step in state.steps):
        sources[step.target].append(step.source)
    distances: dict[LocalState, float] = {}
    for state in reachable((state for state in states if state.may_stop), sources.__getitem__):
        onward = (distances.get(step.target, _FAR) + 1 for step in state.steps)
        distances[state] = 0 if state.may_stop else min(onward)
    return distances
