"""Which states of a machine lie in a part or a loop, for `at`."""

from collections.abc import Iterator, Sequence

from chorister.base.graphs import reachable
from chorister.lower.terms import TermGraph
from chorister.syntax import tree


class Places:
    """`points` holds, for each participant, the point of the text that each state stands at."""

    def __init__(self, graph: TermGraph) -> None:
        self.graph = graph
        self.points: dict[str, Sequence[int]] = {}
        self.roots: dict[str, int] = {}
        self._regions: dict[str, dict[str, list[tuple[tuple[tree.Value, ...], set[int]]]]] = {}

    def within(self, name: str, part: str, arguments: Sequence[tree.Value]) -> list[set[int]]:
        """The states in each instance or loop of that name that the participant's text leads to."""
        if name not in self._regions:
            self._regions[name] = {}
            for word, values, states in self._find_regions(name):
                self._regions[name].setdefault(word, []).append((values, states))
        found = self._regions[name].get(part, ())
        return [states for values, states in found if not arguments or values == tuple(arguments)]

    def _find_regions(self, name: str) -> Iterator[tuple[str, tuple[tree.Value, ...], set[int]]]:
        graph = self.graph
        by_owner: dict[int, list[tuple[int, int]]] = {}
        for state, point in enumerate(self.points[name]):
            by_owner.setdefault(graph.owners[point], []).append((state, point))
        reached = reachable([self.roots[name]], graph.children.__getitem__)
        for owner in {graph.owners[point] for point in reached}:
            item, own = graph.definitions[owner].item, by_owner.get(owner, ())
            if item.kind == "local":
                written, values, _ = item.instance or (item, (), "")
                yield written.name.text, values, {state for state, _ in own}
        for loop in reached:
            if isinstance(term := graph.terms[loop], tree.Rec):
                own, end = by_owner.get(graph.owners[loop], ()), graph.loop_ends[loop]
                yield term.variable.text, (), {state for state, at in own if loop <= at < end}
