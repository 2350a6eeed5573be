"""Whether a process follows its projection. It may listen for more, and send fewer branches."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from chorister.base import limits, work
from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.conformance import Mismatch, ProcessMismatch
from chorister.calculus.model.local import Machine, Queue, State, System, Transition


def conform(system: System, projected: System) -> list[Mismatch]:
    """The first difference along each branch of each process, and in each queue."""
    projections = {machine.name: machine for machine in projected.machines}
    queues = {queue.channel: queue for queue in projected.queues}
    found: list[Mismatch] = []
    for machine in system.machines:
        found += _process_mismatches(machine, projections.get(machine.name))
    for queue in system.queues:
        found += _queue_mismatches(queue, queues.get(queue.channel, Queue(queue.channel, ())))
    return found


def _process_mismatches(machine: Machine, projection: Machine | None) -> list[ProcessMismatch]:
    by_site: dict[int, ProcessMismatch] = {}
    for state, expected, last in _side_by_side(machine, projection or Machine("", ((),))):
        for mismatch in _differences(machine, state, expected, last, stranger=not projection):
            by_site.setdefault(mismatch.site, mismatch)
    return list(by_site.values())


def _side_by_side(
    machine: Machine, projection: Machine
) -> Iterator[tuple[State, State, Transition | None]]:
    """The pairs of states that the same actions lead to, nearest first, with the last action."""
    pending: list[tuple[int, int, Transition | None]] = [(0, 0, None)]
    seen = {(0, 0)}
    for count, (own, other, last) in enumerate(work.paced(pending), 1):
        if count > 2 * limits.PROJECTION_STATES:
            raise limits.LimitError(
                f"comparing {machine.name} with the protocol takes more than "
                f"{2 * limits.PROJECTION_STATES:,} steps"
            )
        state, expected = machine.states[own], projection.states[other]
        yield state, expected, last
        targets = {branch.action: branch.target for branch in expected}
        for branch in state:
            target = targets.get(branch.action)
            if target is None:
                continue
            # Each way of ending early is its own slip, though all lead to one finished state.
            if (branch.target, target) not in seen or not machine.states[branch.target]:
                seen.add((branch.target, target))
                pending.append((branch.target, target, branch))


def _differences(
    machine: Machine, state: State, expected: State, last: Transition | None, stranger: bool
) -> Iterator[ProcessMismatch]:
    absent, extra = _without(expected, state), _without(state, expected)

    def fault(kind: type[ProcessMismatch], site: int, **facts: Any) -> ProcessMismatch:
        sites = [branch.site for branch in (absent if kind is faults.MissingReceive else expected)]
        facts |= {"state": state, "expected": expected, "absent": absent, "extra": extra}
        return kind(site=site, expected_sites=sites, participant=machine.name, **facts)

    if not state:
        if expected:
            yield fault(faults.EndsEarly, (last or machine).site, started=last is not None)
    elif not expected:
        yield fault(faults.Stranger if stranger else faults.GoesOn, state[0].site)
    elif state[0].send != expected[0].send:
        yield fault(faults.WrongDirection, state[0].site)
    elif state[0].send:
        yield from (fault(faults.WrongSend, send.site, send=send) for send in extra)
    elif absent:
        yield fault(faults.MissingReceive, (extra or state)[0].site)


def _without(state: State, other: State) -> State:
    actions = {branch.action for branch in other}
    return tuple(branch for branch in state if branch.action not in actions)


def _queue_mismatches(queue: Queue, expected: Queue) -> Iterator[Mismatch]:
    """A queue that is left empty is no mismatch: it may belong with a process that is missing."""
    for held, meant in zip_longest(queue.messages, expected.messages):
        if queue.messages and not (held and meant and held.sort == meant.sort):
            site, sites = (held or queue.messages[-1]).site, [meant.site] if meant else []
            yield faults.WrongQueue(site=site, expected_sites=sites, queue=queue, expected=expected)
            return
