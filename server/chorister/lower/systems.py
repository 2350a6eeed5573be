"""From the processes, queues and local parts of a program to a system of automata."""

from typing import NamedTuple

from chorister.base import limits, work
from chorister.base.diagnostics import Diagnostic
from chorister.calculus.model.local import Machine, Queue, Queued, State, System, Transition
from chorister.lower.choices import too_large
from chorister.lower.local_choices import LocalChoices
from chorister.lower.names import without_duplicates
from chorister.lower.program import Definition, Program
from chorister.lower.recursion import cut_unguarded
from chorister.lower.sites import Sites
from chorister.lower.terms import (
    CHOICE,
    FINISH,
    OMITTED_END,
    PREFIX,
    SiteNumbering,
    TermGraph,
    meanings,
)


class LoweredSystem(NamedTuple):
    system: System
    """The processes that are free of errors, in source order and not minimised, and the queues."""
    sites: Sites
    diagnostics: list[Diagnostic]
    complete: bool
    """No process or queue was left out."""


def lower_system(program: Program) -> LoweredSystem:
    graph = TermGraph(program, "local")
    diagnostics = graph.diagnostics
    cut_unguarded(graph, "action")
    builder = _Builder(program, graph)
    without_duplicates(program.of_kind("local"), diagnostics, per_file=True)
    processes, queued = program.of_kind("process"), program.of_kind("queue")
    machines = []
    for process in without_duplicates(processes, diagnostics):
        try:
            if machine := builder.machine(process):
                machines.append(machine)
        except limits.LimitError as error:
            diagnostics.append(too_large(error, process.name_span))
            break
    readable = [each for each in without_duplicates(queued, diagnostics) if not each.item.broken]
    system = System(tuple(machines), tuple(map(builder.queue, readable)))
    complete = len(machines) == len(processes) and len(readable) == len(queued)
    return LoweredSystem(system, builder.numbering.sites, diagnostics, complete)


class _Builder:
    """Builds one machine after another. Each gets its own copy of the parts that it uses."""

    def __init__(self, program: Program, graph: TermGraph) -> None:
        self.numbering = SiteNumbering(graph)
        self._graph = graph
        self._meaning = meanings(graph)
        self._choices = LocalChoices(program, graph, self._meaning)
        self._choices.check_all()
        self._actions = 0
        self._states: list[State] = []
        self._state_of: dict[int, int] = {}
        self._transition_of: dict[int, Transition] = {}
        self._pending: list[int] = []

    def queue(self, definition: Definition) -> Queue:
        item, add = definition.item, self.numbering.add
        messages = (Queued(sort.text, add(definition, sort)) for sort in item.messages)
        return Queue(item.name.text, tuple(messages))

    def machine(self, process: Definition) -> Machine | None:
        """None if the process runs into an error."""
        site = self.numbering.add(process, process.item.name)
        self._states, self._state_of, self._transition_of, self._pending = [], {}, {}, []
        self._state(self._graph.root_of(process))
        for point in self._pending:
            kind = self._graph.kinds[point]
            if kind == PREFIX:
                prefixes = [point]
            elif kind == FINISH:
                continue
            elif kind == CHOICE and (flat := self._choices.flat(point)).sound:
                prefixes = [branch.point for branch in flat.branches]
            else:
                return None
            self._states[self._state_of[point]] = tuple(map(self._transition, prefixes))
        return Machine(process.item.name.text, tuple(self._states), site)

    def _state(self, point: int) -> int:
        point = self._meaning[point]
        if self._graph.kinds[point] == FINISH:
            point = OMITTED_END
        if (state := self._state_of.get(point)) is None:
            state = self._state_of[point] = len(self._states)
            self._states.append(())
            self._pending.append(point)
        return state

    def _transition(self, prefix: int) -> Transition:
        """The first action of a prefix. The states for the rest of it are built once."""
        if (known := self._transition_of.get(prefix)) is not None:
            self._spend(1)
            return known
        actions, states = self._graph.actions(prefix), self._states
        self._spend(len(actions))
        first = len(states)
        states.extend([()] * (len(actions) - 1))
        targets = [*range(first, len(states)), self._state(self._graph.children[prefix][0])]
        chain = [
            Transition(action.send, action.channel.text, action.sort.text, target, site)
            for site, (action, target) in enumerate(
                zip(actions, targets, strict=True), self.numbering.first(prefix)
            )
        ]
        states[first : first + len(chain) - 1] = zip(chain[1:], strict=True)
        self._transition_of[prefix] = chain[0]
        return chain[0]

    def _spend(self, actions: int) -> None:
        work.checkpoint()
        self._actions += actions
        if self._actions > limits.EXPANDED_SIZE:
            raise limits.LimitError(
                f"the system has more than {limits.EXPANDED_SIZE:,} actions "
                "once its parts are written out"
            )
