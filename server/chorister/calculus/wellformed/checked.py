"""All that is checked of a choreography once it is a graph.

The rules about how it is written ([wf-+], [wf-μ], and `endless-sequence`) are checked as the
graph is built. The modules for messages in flight and races are loaded only if it has them.
"""

from collections.abc import Iterable, Iterator

from chorister.base import limits
from chorister.base.diagnostics import Fault
from chorister.base.lazy import lazy
from chorister.calculus.faults.protocols import GuardRace, SelfMessage
from chorister.calculus.model.choreography import QUEUE, Choreography
from chorister.calculus.model.local import Machine, System
from chorister.calculus.wellformed import linearity
from chorister.calculus.wellformed.projected import Projected
from chorister.calculus.wellformed.projection import Listeners
from chorister.calculus.wellformed.sequentiality import check_sequentiality
from chorister.calculus.wellformed.threads import ThreadTree, check_threads


class Checked:
    """A choreography with all that was found in it. Only `check` and `check_given` make one."""

    def __init__(self, projected: Projected, findings: Iterable[Fault]) -> None:
        self.choreography = projected.written.choreography
        self.projected = projected
        self.findings = tuple(findings)

    @property
    def ok(self) -> bool:
        """It has no error, so its projections are safe."""
        errors = any(finding.severity == "error" for finding in self.findings)
        return not errors and not self.choreography.flawed

    @lazy
    def participants(self) -> tuple[str, ...]:
        """The participants, in the order in which they first appear."""
        tree = self.projected.written
        names: dict[str, None] = {}
        stack, seen = [tree.start], set()
        while stack:
            number = stack.pop()
            if number not in seen:
                seen.add(number)
                for branch in tree.step(number):
                    names[branch.sender] = names[branch.receiver] = None
                stack += tree.successors[number][::-1]
                stack += [thread.start for thread in reversed(tree.forked.get(number, ()))]
        return tuple(name for name in names if name != QUEUE)

    @lazy
    def projections(self) -> dict[str, Machine]:
        """The projection of each participant that has one, even if the protocol has errors."""
        machines = self.projected.machines
        return {name: machines[name] for name in self.participants if name in machines}

    @lazy
    def system(self) -> System | None:
        """The projections and the queues, if there is no error."""
        shared = self.choreography.shared if self.choreography.races else frozenset()
        machines = tuple(self.projections.values())
        return System(machines, self.projected.queues, shared) if self.ok else None

    @lazy
    def capacities(self) -> dict[str, int]:
        """For each channel, a buffer that suffices, if there is no error. 0 is a rendezvous.
        Those of a protocol that races are not known, as it need not list every crossing."""
        if not self.ok or self.choreography.races:
            return {}
        flight = self.projected.flight
        most = flight.capacities if flight else {c: len(q) for c, q in self.projected.queues}
        channels = (branch.channel for _, branch in self.projected.tree.branches())
        return {channel: most.get(channel, 0) for channel in channels if channel}


def check(choreography: Choreography, budget: int = limits.SEARCH_BUDGET) -> Checked:
    """Check and project a global type. If it races, its projections are searched within the
    budget. Raises `LimitError`."""
    projected = Projected.of(choreography)
    unprojectable = projected.unprojectable
    others = list(_rules(projected, projected.projector.listeners, written=True))
    # A part that is used twice has two copies, each with the same faults.
    checked = Checked(projected, dict.fromkeys([*unprojectable, *_exact_races(projected, others)]))
    if not choreography.races or checked.system is None:
        return checked
    from chorister.calculus.racing.checking import search_projections

    found = search_projections(projected.tree, checked.system, budget)
    return Checked(projected, [*checked.findings, *found])


def check_given(projected: Projected, listeners: Listeners) -> Checked:
    """Check a choreography whose participants are known to follow it, and to listen as given."""
    return Checked(projected, _rules(projected, listeners, written=False))


def _rules(projected: Projected, listeners: Listeners, written: bool) -> Iterator[Fault]:
    """All faults but `not-projectable`."""
    tree, flight = projected.tree, projected.flight
    for message in projected.written.self_messages:
        yield SelfMessage(site=message.site, participant=message.sender)
    yield from check_threads(projected.written)
    if flight is None and projected.written.sends_ahead:
        return  # One of those errors, or a queue with no projection, leaves its queues unknown.
    if flight:
        yield from _once_each(flight.faults)
    elif (items := tree.choreography.queues) and not tree.choreography.flawed:
        from chorister.calculus.wellformed.knowledge import check_queue_items

        yield from check_queue_items(items, projected.views, projected.machines)
    if projected.written.choreography.races:
        return  # The search of its projections stands in for the rest.
    yield from _races(projected, tree, listeners)
    if listeners.at_rest:
        yield from linearity.check_services(tree, listeners)
    yield from check_sequentiality(projected.written, written, flight.excused if flight else ())


def _races(projected: Projected, tree: ThreadTree, listeners: Listeners) -> Iterable[Fault]:
    if not (flight := projected.flight):
        return linearity.check_linearity(tree, listeners.receiving)
    found = linearity.check_fine_linearity(tree, listeners, flight.queues, flight.capacities)
    return _once_each(found)


def _once_each(faults: Iterable[Fault]) -> Iterable[Fault]:
    """The first fault of each kind at each site, as a site may stand for many points."""
    firsts: dict[tuple[type, int], Fault] = {}
    for fault in faults:
        firsts.setdefault((type(fault), fault.site), fault)
    return firsts.values()


def _exact_races(projected: Projected, faults: list[Fault]) -> list[Fault]:
    """The faults, with choice races judged again with the paths to a shared node kept apart."""
    raced = {fault.channel for fault in faults if isinstance(fault, GuardRace)}
    if not raced or projected.tree.choreography.flawed:
        return faults
    from chorister.calculus.wellformed.unfolding import unfolded

    tree, listening = projected.tree, projected.projector.listeners.receiving
    names = {
        tree.interaction(receive).receiver
        for receive, channels in listening.items()
        if not raced.isdisjoint(channels)
    }
    listeners = [machine for name, machine in projected.machines.items() if name in names]
    exact = unfolded(tree, listening, listeners)
    if exact is None:
        return faults
    kept = [fault for fault in faults if not isinstance(fault, GuardRace)]
    # By the finer rules, a listener stands between two uses. Where it goes, they may race.
    known = {(type(fault), fault.site) for fault in kept}
    again = _races(projected, *exact)
    return [*kept, *(fault for fault in again if (type(fault), fault.site) not in known)]
