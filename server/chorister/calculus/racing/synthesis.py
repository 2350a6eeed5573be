"""The choreography of a system that is safe, and races as meant. See `docs/theory.md`."""

from collections.abc import Iterator
from typing import NamedTuple

from chorister.base import limits
from chorister.base.diagnostics import Fault
from chorister.calculus.exploration.budget import Budget, Exhausted
from chorister.calculus.exploration.network import Network
from chorister.calculus.faults.racing import Backlog, TooManyScenarios
from chorister.calculus.model.choreography import END, QUEUE, Actor, Choreography, Fork, Node
from chorister.calculus.model.independence import independent_parts
from chorister.calculus.model.local import NO_SITE, Machine, System
from chorister.calculus.model.minimise import minimal, minimal_choreography, quotient
from chorister.calculus.racing import steps
from chorister.calculus.racing.certificate import behaves_alike
from chorister.calculus.racing.naming import node_names
from chorister.calculus.racing.pruning import draft_projections, pruned
from chorister.calculus.racing.scenarios import Crossings, Scenarios
from chorister.calculus.synthesis import Synthesis, synthesise
from chorister.calculus.synthesis.draft import in_parallel
from chorister.calculus.wellformed.checked import Checked, check

_DEPTHS = (1, 2, 3, 4, 6, 8)


class RacingSynthesis(NamedTuple):
    """A certified choreography. An interaction has the site of the first action that plays it."""

    system: System
    checked: Checked

    @property
    def choreography(self) -> Choreography:
        return self.checked.choreography

    @property
    def findings(self) -> tuple[Fault, ...]:
        return self.checked.findings

    @property
    def projections(self) -> dict[Actor, Machine]:
        return self.checked.projected.machines


def synthesise_racing(
    system: System, budget: int = limits.SEARCH_BUDGET
) -> RacingSynthesis | Fault:
    """The choreography of a system that has been proved safe, or else why there is none."""
    parts, found = independent_parts(system), []
    for part in parts:
        plain = synthesise(part) if len(parts) > 1 else None
        outcome = plain if isinstance(plain, Synthesis) else _Part(part, budget).smallest()
        if isinstance(outcome, Fault):
            return outcome
        found.append(outcome)
    if len(found) == 1:
        return RacingSynthesis(system, found[0].checked)
    whole = _certified(system, in_parallel([each.choreography for each in found]), budget)
    return whole or TooManyScenarios(site=NO_SITE)


class _Part:
    def __init__(self, system: System, budget: int) -> None:
        machines = tuple(minimal(machine, keep_order=True) for machine in system.machines)
        self._system = system._replace(machines=machines)
        self._network = Network(self._system)
        self._budget = budget
        self._largest = 100 + 5 * self._network.size
        self._backlog = ""

    def smallest(self) -> RacingSynthesis | Fault:
        for depth in _DEPTHS:
            drafts = list(self._drafts(depth))
            for draft in sorted(filter(None, drafts), key=_interactions):
                named = draft._replace(names=node_names(draft, self._system))
                if synthesis := _certified(self._system, named, self._budget):
                    return synthesis
            if not drafts or (self._backlog and depth >= 3):
                break
        if self._backlog:
            return Backlog(site=NO_SITE, channel=self._backlog)
        return TooManyScenarios(site=NO_SITE)

    def _drafts(self, depth: int) -> Iterator[Choreography | None]:
        for channels in (None, 1, 2):
            effort = Budget(20 * self._largest)
            try:
                scenarios = Scenarios(self._network, Crossings(depth, channels), effort)
                self._backlog = self._backlog or scenarios.backlog
                draft = _draft(scenarios)
                if not (draft and self._is_complete(draft)):
                    yield None
                    continue
                draft = pruned(draft, effort)
                if _interactions(draft) <= self._largest:
                    yield draft
            except Exhausted:
                continue

    def _is_complete(self, draft: Choreography) -> bool:
        machines = draft_projections(draft)
        return machines is not None and behaves_alike(self._system, machines, self._budget)


def _draft(scenarios: Scenarios) -> Choreography | None:
    """The smallest graph of the scenarios. For now, every step is a `select` and everybody is a
    service."""
    network, kept = scenarios.network, scenarios.kept
    if 0 not in kept:
        return None
    nodes: list[Node] = [()]
    for number, branches in enumerate(scenarios.branches):
        if number in scenarios.forks:
            nodes.append(Fork(tuple(thread + 1 for thread in scenarios.forks[number]), END))
        else:
            listed = (steps.interaction(network, e, t + 1) for e, t in branches if t in kept)
            nodes.append(tuple(listed))
    everywhere = range(len(nodes))
    graph = Choreography(
        tuple(nodes), 1, services=frozenset(network.names), selecting=frozenset(everywhere)
    )
    return minimal_choreography(quotient(graph, everywhere))


def _interactions(choreography: Choreography) -> int:
    return sum(len(node) for node in choreography.nodes if isinstance(node, tuple))


def _certified(system: System, draft: Choreography, budget: int) -> RacingSynthesis | None:
    """The draft with the `select`s, declarations and queue items that it needs, provided that it
    then has no finding, and that the system behaves as its projections do."""
    choices = {
        n: node for n, node in enumerate(draft.nodes) if isinstance(node, tuple) and node[1:]
    }
    selecting = [
        number
        for number, node in choices.items()
        if len({branch.guard for branch in node}) < len(node)
        or {branch.sender for branch in node} - {QUEUE} != {node[0].sender}
    ]
    everybody = frozenset(machine.name for machine in system.machines)
    draft = draft._replace(selecting=frozenset(selecting or list(choices)[:1]), services=everybody)
    used = {b.channel for node in draft.nodes if isinstance(node, tuple) for b in node}
    queues = tuple(sorted(queue for queue in system.queues if queue.messages))
    draft = draft._replace(
        queues=queues if draft.sends_ahead() else (),
        services=frozenset(m.name for m in draft_projections(draft) or () if m.resting),
        shared=system.shared & used,
    )
    checked = check(draft, budget)
    if (
        checked.system
        and not checked.findings
        and behaves_alike(system, checked.system.machines, budget)
    ):
        return RacingSynthesis(system, checked)
    return None
