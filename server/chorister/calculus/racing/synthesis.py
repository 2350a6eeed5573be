"""The choreography of a system that is safe, and races as meant. See `docs/theory.md`."""

from collections.abc import Iterable
from contextlib import suppress
from math import inf

from chorister.base import limits
from chorister.base.diagnostics import Fault
from chorister.base.work import paced
from chorister.calculus.exploration.budget import Budget, Exhausted
from chorister.calculus.exploration.explorer import first_marked
from chorister.calculus.exploration.network import Network
from chorister.calculus.faults.racing import Backlog, TooManyScenarios
from chorister.calculus.lockstep import NO_PART
from chorister.calculus.model.choreography import END, QUEUE, Branches, Choreography, Fork, Node
from chorister.calculus.model.independence import independent_parts
from chorister.calculus.model.local import NO_SITE, Action, Machine, System
from chorister.calculus.model.minimise import minimal, minimal_choreography, quotient
from chorister.calculus.racing import steps
from chorister.calculus.racing.naming import node_names
from chorister.calculus.racing.pruning import draft_projections, pruned
from chorister.calculus.racing.scenarios import Crossings, Scenarios
from chorister.calculus.synthesis import Synthesis, synthesise
from chorister.calculus.synthesis.certificate import Coverage
from chorister.calculus.synthesis.draft import in_parallel
from chorister.calculus.wellformed.checked import check

_ROUNDS = [(Crossings(0),)] + [
    ways
    for depth in (1, 2, 3, 4, 6, 8)
    for ways in (
        (Crossings(depth, channels=1), Crossings(depth)),
        (Crossings(depth, channels=2), Crossings(depth, channels=2, loops_sleep=False)),
    )
]
"""The attempts, cheapest first. The first round that has a result gives its smallest."""
_ENDLESS = 3
"""The last depth that is tried once a loop is seen to make a queue grow."""
_SPARE_INTERACTIONS, _PER_ACTION = 100, 5
"""How large a choreography may be. Nobody reads one that is many times its system."""
_EFFORT = 20
"""The nodes that an attempt may visit, for each interaction that its result may have."""


def synthesise_racing(
    system: System, budget: int = limits.SEARCH_BUDGET, patience: float = inf
) -> Synthesis | Fault:
    """The choreography of a system that has been proved safe, or else why there is none. It is
    that of the runs in which nothing fails. Each part's attempts together spend no more than
    `patience`."""
    system = system.flawless()
    parts, found = independent_parts(system), []
    for part in parts:
        plain = synthesise(part) if len(parts) > 1 else None
        outcome = plain if isinstance(plain, Synthesis) else _smallest(part, budget, patience)
        if isinstance(outcome, Fault):
            return outcome
        found.append(outcome)
    if len(found) == 1:
        return Synthesis(system, found[0].checked, Coverage())
    whole = _certified(system, in_parallel([each.choreography for each in found]), budget)
    return whole or TooManyScenarios(site=NO_SITE)


def _smallest(system: System, budget: int, patience: float) -> Synthesis | Fault:
    """For one independent part. It goes on while the drafts lack some run: `lacking` is the last
    depth at which one did."""
    system = system._replace(machines=tuple(minimal(m, keep_order=True) for m in system.machines))
    network, backlog, lacking = Network(system), "", -1
    largest = _SPARE_INTERACTIONS + _PER_ACTION * network.size
    effort = Budget(0)
    for ways in _ROUNDS:
        if backlog and ways[0].depth > _ENDLESS:
            break
        drafts = []
        with suppress(Exhausted):
            for crossings in ways:
                patience -= effort.spent
                effort = Budget(min(_EFFORT * largest, patience))
                scenarios = Scenarios(network, crossings, effort)
                backlog = backlog or scenarios.backlog
                draft = _draft(scenarios)
                machines = draft_projections(draft, effort) if draft else None
                # A short search spares most drafts that lack a run the cost of pruning.
                if not draft or machines is None or _strays(system, machines, _EFFORT * largest):
                    lacking = crossings.depth
                elif (draft := pruned(draft, effort)).interactions() <= largest:
                    drafts.append(draft)
        for draft in sorted(drafts, key=Choreography.interactions):
            if found := _certified(system, draft._replace(names=node_names(draft, system)), budget):
                return found
        if lacking < ways[0].depth and not drafts:
            break  # It is too large already.
    is_endless = backlog and lacking > 1
    return Backlog(site=NO_SITE, channel=backlog) if is_endless else TooManyScenarios(site=NO_SITE)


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


def _certified(system: System, draft: Choreography, budget: int) -> Synthesis | None:
    """The draft with the `select`s, declarations and queue items that it needs, provided that it
    then has no finding, and that the system behaves as its projections do."""
    nodes = {n: node for n, node in enumerate(draft.nodes) if isinstance(node, tuple) and node}
    # Where no branch shows the race, a `select` is still what has it checked by a search.
    selecting = [number for number, node in nodes.items() if not _is_plain(node)]
    selecting = selecting or sorted(nodes, key=lambda number: len(nodes[number]) < 2)[:1]
    everybody = frozenset(machine.name for machine in system.machines)
    draft = draft._replace(selecting=frozenset(selecting), services=everybody)
    machines = draft_projections(draft, Budget(inf)) or ()
    queues = tuple(sorted(queue for queue in system.queues if queue.messages))
    draft = draft._replace(
        queues=queues if draft.sends_ahead() else (),
        services=frozenset(machine.name for machine in machines if machine.resting),
        shared=system.shared & {branch.channel for node in nodes.values() for branch in node},
    )
    checked = check(draft, budget)
    if checked.findings or _strays(system, checked.projections.values(), budget) is not False:
        return None
    return Synthesis(system, checked, Coverage())


def _strays(system: System, projections: Iterable[Machine], budget: int) -> bool | None:
    """Whether some run takes a step that the projections lack, or some participant lacks a step of
    its projection. None if the search ran out."""
    by_name = {machine.name: machine for machine in projections}
    machines = []
    marks: dict[str, list[tuple[int, Action]]] = {}
    for own in system.machines:
        # Each runs in step with its projection, and the receives that it alone has are marked.
        projection = by_name.get(own.name, NO_PART)
        pairs, numbers, states = [(0, 0)], {(0, 0): 0}, []
        for number, (here, there) in enumerate(paced(pairs)):
            targets = {each.action: each.target for each in projection.states[there]}
            state = []
            for each in own.states[here]:
                pair = here, there  # A marked step ends the search, so it may lead anywhere.
                if each.action in targets:
                    pair = each.target, targets.pop(each.action)
                elif each.send:
                    return True
                else:
                    marks.setdefault(own.name, []).append((number, each.action))
                if numbers.setdefault(pair, len(pairs)) == len(pairs):
                    pairs.append(pair)
                state.append(each._replace(target=numbers[pair]))
            if targets:
                return True
            states.append(tuple(state))
        machines.append(own.renumbered(states, (here for here, _ in pairs)))
    trace, search = first_marked(system._replace(machines=tuple(machines)), marks, budget)
    return bool(trace) if trace or search.complete else None


def _is_plain(step: Branches) -> bool:
    """Whether it keeps rule [wf-+], and so needs no `select`."""
    senders, guards = {branch.sender for branch in step}, {branch.guard for branch in step}
    return len(step) == 1 or (
        len(senders) == 1 and QUEUE not in senders and len(guards) == len(step)
    )
