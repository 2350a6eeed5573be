"""Finds a run after which nobody can move. A deadlock's trace needs one for every part."""

from collections.abc import Sequence

from chorister.calculus.exploration.budget import Budget, Exhausted
from chorister.calculus.exploration.cursor import Cursor
from chorister.calculus.exploration.graph import Graph
from chorister.calculus.exploration.network import Network, Place, Step


def run_to_rest(network: Network, after: Sequence[Step] = ()) -> list[Step] | None:
    """A way to go on from `after` until nobody can move, if a short search finds one."""
    distances = _distances(network)
    try:
        cursor = Cursor(network, Budget(5_000 + 30 * network.size + 2 * len(after)), halting=False)
        for step in after:
            cursor.perform(step)
        graph = Graph(cursor, _anybody, lambda _: None)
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


_FAR = float("inf")


def _anybody(cursor: Cursor) -> list[int]:
    return [cursor.first()] if cursor.enabled else []


def _distances(network: Network) -> dict[Place, float]:
    """How many steps each place is from its participant's end, where it has a way there."""
    sources: dict[Place, list[Place]] = {}
    pending = []
    for places in network.places:
        for place in places:
            if not place.steps:
                pending.append(place)
            for step in place.steps:
                sources.setdefault(step.target, []).append(place)
    distances = dict.fromkeys(pending, 0.0)
    for place in pending:
        for source in sources.get(place, ()):
            if source not in distances:
                distances[source] = distances[place] + 1
                pending.append(source)
    return distances
