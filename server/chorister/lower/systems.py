"""From the processes, queues and local parts of a program to a system of automata."""

from typing import NamedTuple

from chorister.base import limits
from chorister.base.diagnostics import Diagnostic
from chorister.calculus.model.local import Machine, System, Transition
from chorister.lower.checked_terms import CheckedTerms
from chorister.lower.choices import too_large
from chorister.lower.expanded import expanded
from chorister.lower.expansion import Expansion
from chorister.lower.names import without_duplicates
from chorister.lower.places import Places
from chorister.lower.program import Definition, Program, by_channel
from chorister.lower.sites import Sites
from chorister.lower.terms import CHOICE, OMITTED_END, PREFIX, SiteNumbering
from chorister.syntax.tree import WILDCARD, Trait

FAILURE_TRAITS: tuple[Trait, ...] = ("lossy", "duplicating", "unordered", "holds", "crashes")


class LoweredSystem(NamedTuple):
    system: System
    """The processes that are free of errors, in source order and not minimised, and the queues."""
    sites: Sites
    diagnostics: list[Diagnostic]
    complete: bool
    """No process or queue was left out."""
    places: Places
    """They are filled in only if an assertion has an `at`."""


def lower_system(program: Program, lenient: bool = False) -> LoweredSystem:
    """With `lenient`, a process with errors is kept as far as it makes sense, for completion."""
    program = expanded(program)
    terms = CheckedTerms(program, "local")
    diagnostics, numbering = terms.graph.diagnostics, SiteNumbering(terms.graph)
    without_duplicates(program.of_kind("local"), diagnostics, per_file=True)
    processes = program.of_kind("process")
    machines, actions, places = [], 0, Places(program, terms.graph)
    for process in without_duplicates(processes, diagnostics):
        expansion = _ProcessExpansion(terms, numbering, actions)
        try:
            if machine := expansion.machine(process, lenient):
                machines.append(machine)
                if terms.graph.keeps_ends:
                    places.points[machine.name] = expansion.points()
        except limits.LimitError as error:
            diagnostics.append(too_large(error, process.name_span))
            break
        actions = expansion.size
    own = program.queue_items("lt")
    distinct = without_duplicates(own, diagnostics)
    items = by_channel([*distinct, *program.queue_items("gt")]).values()
    queues = tuple(numbering.queue(each) for each in items if not each.item.broken)
    system = System(tuple(machines), queues, program.declared("shared"))
    has_wildcard = any(a.sort.text == WILDCARD for run in terms.graph.actions.values() for a in run)
    if has_wildcard or any(map(program.of_kind, FAILURE_TRAITS)):
        from chorister.lower.failures import with_failures

        system = with_failures(system, program, places, diagnostics)
    complete = (len(machines), len(distinct), len(queues)) == (len(processes), len(own), len(items))
    complete = complete and not program.errors
    return LoweredSystem(system, numbering.sites, diagnostics, complete, places)


class _ProcessExpansion(Expansion[Transition]):
    """Each process gets its own copy of the parts that it uses."""

    TOO_LARGE = "the system has more than {:,} actions once its parts are written out"

    def __init__(self, terms: CheckedTerms, numbering: SiteNumbering, size: int) -> None:
        super().__init__(terms, numbering, size)
        self._finished: dict[int, int] = {}
        self._points: dict[int, int] = {}

    def points(self) -> list[int]:
        """Where each state is in the text, if the graph keeps its ends."""
        points = self._points | {state: point for state, point, _ in self.pending}
        points.update((state, point) for point, state in self._finished.items())
        return [points[state] for state in range(len(self.nodes))]

    def machine(self, process: Definition, lenient: bool) -> Machine | None:
        """None if the process runs into an error."""
        site = self.numbering.add(process, process.item.name)
        self.start(self.graph.root_of(process))
        resting, selecting = set(), set()
        for state, point, stack in self.pending:
            kind = self.graph.kinds[point]
            if kind == PREFIX:
                self.nodes[state] = (self.first_edge(point, stack),)
            elif kind == CHOICE and ((flat := self.terms.choices.flat(point)).sound or lenient):
                self.nodes[state] = self.branches(flat, stack)
                if flat.rests:
                    resting.add(state)
                if flat.selects:
                    selecting.add(state)
            elif not lenient:
                return None
        name, states = process.item.name.text, tuple(self.nodes)
        machine = Machine(
            name, states, site, frozenset(resting), frozenset(selecting), self.names()
        )
        return machine if self.sound or lenient else None

    def last_node(self, point: int) -> int:
        place = point if self.graph.keeps_ends else OMITTED_END
        if place not in self._finished:
            self._finished[place] = len(self.nodes)
            self.nodes.append(())
        return self._finished[place]

    def edges(self, prefix: int, targets: list[int]) -> list[Transition]:
        if self.graph.keeps_ends:
            self._points.update(dict.fromkeys(targets[:-1], prefix))
        steps = zip(self.graph.actions[prefix], targets, strict=True)
        return [
            tuple.__new__(Transition, (a.send, a.channel.text, a.sort.text, target, site))
            for site, (a, target) in enumerate(steps, self.numbering.first(prefix))
        ]
