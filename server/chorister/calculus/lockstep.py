"""Compares a process with its projection action by action.

It may listen for more branches, send fewer, and rest in more places.
"""

from collections.abc import Iterator
from typing import Any

from chorister.base import limits, work
from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.conformance import Difference
from chorister.calculus.model.local import Machine, State, Transition

NO_PART = Machine("", ((),))
"""The projection of somebody whom the protocol does not name."""


def first_differences(machine: Machine, projection: Machine) -> list[Difference]:
    """The first difference along each branch."""
    by_site: dict[int, Difference] = {}
    for own, other, last in _side_by_side(machine, projection):
        for difference in differences(machine, own, projection, other, last):
            by_site.setdefault(difference.site, difference)
    return list(by_site.values())


def _side_by_side(
    machine: Machine, projection: Machine
) -> Iterator[tuple[int, int, Transition | None]]:
    """The pairs of states that the same actions lead to, nearest first, with the last action."""
    pending: list[tuple[int, int, Transition | None]] = [(0, 0, None)]
    seen = {(0, 0)}
    for count, (own, other, last) in enumerate(work.paced(pending), 1):
        if count > 2 * limits.PROJECTION_STATES:
            raise limits.LimitError(
                f"comparing {machine.name} with the protocol takes more than "
                f"{2 * limits.PROJECTION_STATES:,} steps"
            )
        yield own, other, last
        targets = {branch.action: branch.target for branch in projection.states[other]}
        for branch in machine.states[own]:
            target = targets.get(branch.action)
            if target is None:
                continue
            # Each way of ending early is its own slip, though all lead to one finished state.
            if (branch.target, target) not in seen or not machine.states[branch.target]:
                seen.add((branch.target, target))
                pending.append((branch.target, target, branch))


def differences(
    machine: Machine, own: int, projection: Machine, other: int, last: Transition | None
) -> Iterator[Difference]:
    """What keeps the state `own`, reached by the action `last`, from standing for `other`."""
    state, expected = machine.states[own], projection.states[other]
    absent, extra = _without(expected, state), _without(state, expected)

    def fault(kind: type[Difference], site: int, **facts: Any) -> Difference:
        sites = [branch.site for branch in (absent if kind is faults.MissingReceive else expected)]
        facts |= {"state": state, "expected": expected, "absent": absent, "extra": extra}
        return kind(site=site, expected_sites=sites, participant=machine.name, **facts)

    if not state:
        if expected:
            yield fault(faults.EndsEarly, (last or machine).site, started=last is not None)
    elif projection is NO_PART:
        yield fault(faults.Stranger, state[0].site)
    elif not expected:
        if own not in machine.resting:
            yield fault(faults.GoesOn, state[0].site)
    elif opposed := [branch for branch in extra if branch.send != expected[0].send]:
        if len(opposed) == len(state):
            yield fault(faults.WrongDirection, state[0].site)
        else:
            yield fault(faults.SelectsBothWays, opposed[0].site, branch=opposed[0])
    elif expected[0].send:
        yield from (fault(faults.WrongSend, send.site, send=send) for send in extra)
    elif absent:
        yield fault(faults.MissingReceive, (extra or state)[0].site)
    elif other in projection.resting and own not in machine.resting:
        yield fault(faults.MustRest, state[0].site)


def _without(state: State, other: State) -> State:
    actions = {branch.action for branch in other}
    return tuple(branch for branch in state if branch.action not in actions)
