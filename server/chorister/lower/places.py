"""Which states of a machine lie in a part or a loop, for `at`."""

from collections.abc import Sequence

from chorister.lower.program import Program
from chorister.lower.terms import TermGraph
from chorister.syntax import tree

Arguments = tuple[tree.Value, ...]
_Regions = dict[str, list[tuple[Arguments, set[int]]]]
"""By name, each instance of a part and each loop: its arguments, and the states in it."""


class Places:
    def __init__(self, program: Program, graph: TermGraph) -> None:
        self.points: dict[str, Sequence[int]] = {}
        """For each participant, the point of the expanded text at which each state stands."""
        self._program, self._graph = program, graph
        self._regions: dict[str, _Regions] = {}

    def within(self, name: str, part: str, arguments: Sequence[tree.Value]) -> list[set[int]]:
        """The states in each instance or loop of that name that the participant's text leads to."""
        if name not in self._regions:
            self._regions[name] = self._find_regions(name)
        found = self._regions[name].get(part, ())
        return [states for values, states in found if not arguments or values == tuple(arguments)]

    def arguments(self, name: str, part: str) -> list[Arguments]:
        """Those of each instance of a part that the participant's text leads to."""
        self.within(name, part, ())
        return [values for values, _ in self._regions[name].get(part, ())]

    def _find_regions(self, name: str) -> _Regions:
        graph, regions = self._graph, _Regions()
        by_owner: dict[int, list[tuple[int, int]]] = {}
        for state, point in enumerate(self.points[name]):
            by_owner.setdefault(graph.owners[point], []).append((state, point))
        process = (each for each in self._program.of_kind("process") if each.item.name.text == name)
        for each in self._program.reached_from(process).values():
            owner, item = graph.owners[graph.root_of(each)], each.item
            own = by_owner.get(owner, ())
            if item.kind == "local":
                written, values, _ = item.instance or (item, (), "")
                regions.setdefault(written.name.text, []).append((values, {s for s, _ in own}))
            for loop in graph.points_of(owner):
                if isinstance(term := graph.terms[loop], tree.Rec):
                    inside = {state for state, at in own if loop <= at < graph.loop_ends[loop]}
                    regions.setdefault(term.variable.text, []).append(((), inside))
        return regions
