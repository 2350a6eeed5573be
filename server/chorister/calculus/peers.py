"""Runs processes among the projections of the participants that they do not stand for."""

from collections.abc import Container, Iterable, Sequence

from chorister.calculus.exploration.marked import first_marked
from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.conformance import ProcessMismatch
from chorister.calculus.faults.runs import Exploration, NotProved, RunFault
from chorister.calculus.lockstep import Lockstep
from chorister.calculus.model.local import Machine, State, System, Transition
from chorister.calculus.synthesis import Stuck, synthesise
from chorister.calculus.verdict import PASSABLE, judge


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


def missing_select(
    pairs: Sequence[Lockstep], projected: System, budget: int
) -> ProcessMismatch | None:
    """A run in which a plain choice races, where the projection has a `select`."""
    plain, others = (
        [pair.machine for pair in pairs if pair.forgoes_select],
        PASSABLE - {"choice-race"},
    )
    return unsafe_among_peers(plain, projected, budget, others) if plain else None


def extra_branch_taken(
    pairs: Sequence[Lockstep], early: Container[str], projected: System, budget: int
) -> ProcessMismatch | None:
    """A run in which a process takes a branch that its projection lacks at that point.

    Those who send `early` are not in step with theirs, so for them it must lack it everywhere.
    """
    watch = _Watch(pairs)
    machines = [watch.anywhere(p) if p.machine.name in early else watch.in_step(p) for p in pairs]
    system = among_peers(machines, projected)
    if not watch.marks:
        return None
    # A choreography shows every branch that is taken, whatever a search would cost.
    outcome = synthesise(system)
    if not isinstance(outcome, Stuck) and not any(r in watch.marks for _, r in outcome.meetings()):
        return None
    marks = {
        machine.name: [
            (number, branch.action)
            for number, state in enumerate(machine.states)
            for branch in state
            if branch.site in watch.marks
        ]
        for machine in machines
    }
    trace, complete, configurations, covered, exhausted = first_marked(system, marks, budget)
    if trace:
        fault = watch.marks[trace[-1].site]
        return fault.replace(trace=(*trace[:-1], trace[-1]._replace(site=fault.site)))
    if complete:
        return None
    search = Exploration((), complete, configurations, covered, exhausted)
    first = next(iter(watch.marks.values()))
    return faults.Undecided(
        site=first.site, participant=first.participant, search=search, budget=budget
    )


class _Watch:
    """Copies of processes in which each extra branch has a site of its own: its mark."""

    def __init__(self, pairs: Sequence[Lockstep]) -> None:
        self.marks: dict[int, faults.WrongBranch] = {}
        sites = (b.site for pair in pairs for state in pair.machine.states for b in state)
        self._first = max(sites, default=0) + 1

    def in_step(self, pair: Lockstep) -> Machine:
        """It has a state for each pair, as a branch may be extra at only some of them."""
        if not pair.listens_elsewhere:
            return pair.machine
        states = []
        for own, other in pair.pairs:
            expected = pair.projection.states[other]
            targets = {branch.action: branch.target for branch in expected}
            states.append(
                tuple(
                    branch._replace(target=pair.pairs[branch.target, targets[branch.action]])
                    if branch.action in targets
                    else self._marked(pair, branch._replace(target=len(pair.pairs)), expected)
                    for branch in pair.machine.states[own]
                )
            )
        return pair.machine.renumbered([*states, ()], (own for own, _ in pair.pairs))

    def anywhere(self, pair: Lockstep) -> Machine:
        known = {branch.action for state in pair.projection.states for branch in state}
        states = (
            tuple(b if b.action in known else self._marked(pair, b, ()) for b in state)
            for state in pair.machine.states
        )
        return pair.machine._replace(states=tuple(states))

    def _marked(self, pair: Lockstep, branch: Transition, expected: State) -> Transition:
        mark = self._first + len(self.marks)
        self.marks[mark] = faults.WrongBranch(
            site=branch.site,
            expected_sites=[each.site for each in expected],
            participant=pair.machine.name,
            state=(branch,),
            branch=branch,
            expected=expected,
        )
        return branch._replace(site=mark)
