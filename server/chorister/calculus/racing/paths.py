"""The paths of a protocol, and what is left of them once some actions have happened.

An action may happen earlier than a path shows it, if all that it overtakes is independent of it.
What is left is again a regular language: its derivative up to reordering.
"""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from chorister.base.graphs import reachable
from chorister.calculus.exploration.budget import Budget
from chorister.calculus.model.bisimulation import classes
from chorister.calculus.model.choreography import QUEUE, Fork
from chorister.calculus.model.local import Move
from chorister.calculus.wellformed.threads import ThreadTree

State = TypeVar("State", bound=Hashable)
_Place = tuple[int, tuple[int, ...], Move | None]
"""A node of the protocol, the threads that are yet to start, and a receive that is due first."""
_Before = tuple[int]
"""A node that is passed before the action that has been taken out."""


class Paths:
    """A deterministic automaton over moves with no site. It grows with each derivative."""

    def __init__(self, tree: ThreadTree, start: int, budget: Budget) -> None:
        self._edges: list[dict[Move, int]] = []
        self._numbers: dict[Hashable, int] = {}
        self._budget = budget
        self._tree = tree
        first: _Place = tree.entered(start), (), None
        self.start = self._determinised([first], self._written)

    def _written(self, place: _Place) -> Iterable[tuple[Move, _Place]]:
        """Threads are put in a row. One that nothing waits for may be left anywhere, as it need
        not end."""
        (number, waiting, due), tree = place, self._tree
        if due:
            yield due, (number, waiting, None)
            return
        pending = [number, *waiting]
        while pending:
            node = tree.nodes[number := pending.pop(0)]
            if isinstance(node, Fork):
                pending[:0] = map(tree.entered, node.threads)
                continue
            for index, each in enumerate(node):
                ends = (each.sender, True), (each.receiver if each.channel else QUEUE, False)
                first, *rest = (Move(who, send, *each.guard) for who, send in ends if who != QUEUE)
                target = tree.in_row((number, index))
                yield first, (target, tuple(pending), rest[0] if rest else None)

    def next_in_line(self, node: int) -> Iterable[Move]:
        return self._edges[node].keys()

    def after(self, node: int, move: Move, hasty: bool) -> int | None:
        """None if no path has the move next. If `hasty`, those that start with it will do."""
        edges = self._edges
        if hasty and move in edges[node]:
            return edges[node][move]

        def overtaken(node: int) -> list[tuple[Move, int]]:
            return [edge for edge in edges[node].items() if _independent(edge[0], move)]

        region = reachable([node], lambda each: (target for _, target in overtaken(each)))
        self._budget.spend(len(region))
        sources: dict[int, list[int]] = {}
        for source in region:
            for _, target in overtaken(source):
                sources.setdefault(target, []).append(source)
        live = reachable((n for n in region if move in edges[n]), lambda n: sources.get(n, ()))
        if node not in live:
            return None
        if len(live) == 1 and node not in sources:
            return edges[node][move]

        def reached(node: int) -> list[int | _Before]:
            return [(node,), edges[node][move]] if move in edges[node] else [(node,)]

        def onward(state: int | _Before) -> Iterable[tuple[Move, int | _Before]]:
            if isinstance(state, int):
                return edges[state].items()
            return ((m, s) for m, t in overtaken(state[0]) if t in live for s in reached(t))

        return self._determinised(reached(node), onward)

    def _determinised(
        self, start: Iterable[State], onward: Callable[[State], Iterable[tuple[Move, State]]]
    ) -> int:
        """The subset construction. Equal languages get equal numbers."""
        subsets, found = [frozenset(start)], []
        numbers = {subsets[0]: 0}
        for subset in subsets:
            self._budget.spend(len(subset))
            targets: dict[Move, set[State]] = {}
            for state in subset:
                for move, target in onward(state):
                    targets.setdefault(move, set()).add(target)
            edges = {}
            for move in sorted(targets):
                edges[move] = numbers.setdefault(key := frozenset(targets[move]), len(subsets))
                if edges[move] == len(subsets):
                    subsets.append(key)
            found.append(edges)
        class_of = classes([tuple(each) for each in found], [[*e.values()] for e in found], 0)
        of_class = dict(zip(class_of, found, strict=True))
        order = reachable([class_of[0]], lambda c: (class_of[t] for t in of_class[c].values()))
        shape = tuple(tuple((m, order[class_of[t]]) for m, t in of_class[c].items()) for c in order)
        first = self._numbers.setdefault(shape, len(self._edges))
        if first == len(self._edges):
            self._edges += ({move: first + target for move, target in each} for each in shape)
        return first


def _independent(one: Move, other: Move) -> bool:
    same_end = bool(one.channel) and (one.channel, one.send) == (other.channel, other.send)
    return one.participant != other.participant and not same_end
