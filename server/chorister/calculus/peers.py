"""Runs processes among the projections of the participants that they do not stand for."""

from collections.abc import Container, Iterable, Sequence

from chorister.calculus.exploration.explorer import first_marked
from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.conformance import ProcessMismatch
from chorister.calculus.faults.runs import NotProved, RunFault
from chorister.calculus.lockstep import Lockstep, first_departure
from chorister.calculus.model.local import Machine, State, System, Transition
from chorister.calculus.synthesis import Synthesis, synthesise
from chorister.calculus.verdict import judge


def foreign(site: int) -> int:
    """A site of the protocol as a negative number, so that it is none of the system's; and back."""
    return -2 - site


def among_peers(processes: Iterable[Machine], projected: System) -> System:
    """The projections, with these processes in the place of theirs."""
    own = {machine.name: machine for machine in processes}
    peers = {each.name: own.get(each.name) or _as_peer(each) for each in projected.machines}
    queues = tuple(
        queue._replace(messages=tuple(m._replace(site=foreign(m.site)) for m in queue.messages))
        for queue in projected.queues
    )
    return System(tuple((peers | own).values()), queues, projected.shared)


def _as_peer(projection: Machine) -> Machine:
    states = (tuple(b._replace(site=foreign(b.site)) for b in state) for state in projection.states)
    return projection._replace(states=tuple(states), site=foreign(projection.site))


def unsafe_among_peers(
    processes: Sequence[Machine],
    projected: System,
    budget: int,
    ignored: frozenset[str] = frozenset(),
) -> ProcessMismatch | None:
    """None if the projections are proved safe with these processes in the place of theirs."""
    verdict = judge(among_peers(processes, projected), budget, ignored)
    name, site = processes[0].name, processes[0].site
    for cause in () if verdict.safe else verdict.findings:
        if isinstance(cause, NotProved):
            return faults.Undecided(site=site, participant=name, search=cause.search, budget=budget)
        if isinstance(cause, RunFault) and cause.code not in ignored:
            name, site = (cause.participant, cause.site) if cause.site >= 0 else (name, site)
            return faults.UnsafeAmongPeers(site=site, participant=name, cause=cause)
    return None


def extra_branch_taken(
    pairs: Sequence[Lockstep], early: Container[str], projected: System, budget: int
) -> ProcessMismatch | None:
    """A run in which a process takes a branch that its projection lacks at that point."""
    machines = [_trapped(pair, pair.machine.name in early) for pair in pairs]
    marks = {
        machine.name: [
            (number, branch.action)
            for number, state in enumerate(machine.states)
            for branch in state
            if machine.states[branch.target] == _trap(machine)
        ]
        for machine in machines
    }
    suspect = next((machine for machine in machines if marks[machine.name]), None)
    system = among_peers(machines, projected)
    # A system that can fall into a trap has no choreography, and to find one takes no budget.
    if suspect is None or isinstance(synthesise(system), Synthesis):
        return None
    trace, search = first_marked(system, marks, budget)
    if not trace:
        name, site = suspect.name, suspect.site
        unproved = faults.Undecided(site=site, participant=name, search=search, budget=budget)
        return None if search.complete else unproved
    name, site = trace[-1].participant, trace[-1].site
    in_step = {p.machine.name: p.projection for p in pairs if p.machine.name not in early}
    _, expected = (name in in_step and first_departure(trace, in_step)) or (None, ())
    return faults.WrongBranch(
        site=site,
        expected_sites=[branch.site for branch in expected],
        participant=name,
        trace=trace,
        state=(branch := Transition(*trace[-1].action, 0, site),),
        branch=branch,
        expected=expected,
    )


def _trap(machine: Machine) -> State:
    """A state that sends what nobody receives."""
    return (Transition(True, f"<trap of {machine.name}>", "", 0),)


def _trapped(pair: Lockstep, is_early: bool) -> Machine:
    """The process, with each extra branch leading to its trap.

    It has a state for each pair, as a branch may be extra at only some of them. One that sends
    early is not in step, so its extra branches are those that its projection lacks everywhere.
    """
    machine, projection, states = pair.machine, pair.projection, []
    if is_early:
        known = {branch.action for state in projection.states for branch in state}
        trap = len(machine.states)
        for state in machine.states:
            states.append(tuple(b if b.action in known else b._replace(target=trap) for b in state))
        is_same = tuple(states) == machine.states
        return machine if is_same else machine._replace(states=(*states, _trap(machine)))
    if not pair.listens_elsewhere:
        return machine
    for own, other in pair.pairs:
        targets = {branch.action: branch.target for branch in projection.states[other]}
        onward = [(b, (b.target, targets.get(b.action, -1))) for b in machine.states[own]]
        states.append(
            tuple(b._replace(target=pair.pairs.get(p, len(pair.pairs))) for b, p in onward)
        )
    return machine.renumbered([*states, _trap(machine)], (own for own, _ in pair.pairs))
