"""Which states of a machine lie in a part or a loop, for `at`."""

from collections.abc import Sequence

from chorister.lower.program import Program
from chorister.lower.terms import TermGraph
from chorister.syntax import tree

Arguments = tuple[tree.Value, ...]
Region = tuple[Arguments, set[int]]
"""An instance of a part, or a loop: its arguments, and the states in it."""


class Places:
    def __init__(self, program: Program, graph: TermGraph) -> None:
        self.points: dict[str, Sequence[int]] = {}
        """For each participant, the point of the expanded text at which each state stands."""
        self._program, self._graph = program, graph
        self._regions: dict[str, dict[str, list[Region]]] = {}

    def regions(self, name: str, part: str) -> list[Region]:
        """Each instance or loop of that name that the participant's text leads to."""
        if name not in self._regions:
            self._regions[name] = self._find_regions(name)
        return self._regions[name].get(part, [])

    def _find_regions(self, name: str) -> dict[str, list[Region]]:
        graph = self._graph
        regions: dict[str, list[Region]] = {}
        by_owner: dict[int, list[tuple[int, int]]] = {}
        for state, point in enumerate(self.points[name]):
            by_owner.setdefault(graph.owners[point], []).append((state, point))
        process = (each for each in self._program.of_kind("process") if each.item.name.text == name)
        for each in self._program.reached_from(process).values():
            owner, item = graph.owners[graph.root_of(each)], each.item
            own = by_owner.get(owner, ())
            if item.kind == "local":
                written, values = item.instance or (item, ())
                regions.setdefault(written.name.text, []).append((values, {s for s, _ in own}))
            for loop in graph.points_of(owner):
                if isinstance(term := graph.terms[loop], tree.Rec):
                    inside = {state for state, at in own if loop <= at < graph.loop_ends[loop]}
                    regions.setdefault(term.variable.text, []).append(((), inside))
        return regions
