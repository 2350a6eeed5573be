"""Compares a process with its projection action by action.

It may listen for more branches, send fewer but not none, and rest in more places.
"""

from collections.abc import Iterator
from typing import Any

from chorister.base import limits, work
from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.conformance import Difference, ProcessMismatch
from chorister.calculus.model.local import Machine, State, Transition

NO_PART = Machine("", ((),))
"""The projection of somebody whom the protocol does not name."""


class Lockstep:
    """A process beside its projection, as far as both have the same actions."""

    def __init__(self, machine: Machine, projection: Machine, racing: bool) -> None:
        """The projection of a `racing` protocol leaves out the receives that cannot happen, so
        the process may listen even where that only sends."""
        self.machine, self.projection = machine, projection
        self.pairs = {(0, 0): 0}
        """The pairs of states that the same actions lead to, numbered nearest first."""
        self.listens_elsewhere = False
        """Whether it ever listens on a channel while its projection does not. Only such an extra
        branch can be taken: the projections are safe, so no other sort comes on their channels."""
        by_site: dict[int, ProcessMismatch] = {}
        for own, other, last in self._walk():
            for difference in differences(machine, own, projection, other, last):
                is_both_ways = isinstance(difference, faults.SelectsBothWays)
                if not (racing and is_both_ways and projection.states[other][0].send):
                    by_site.setdefault(difference.site, difference)
        self.differences = list(by_site.values())
        """The first along each branch."""

    @property
    def forgoes_select(self) -> bool:
        """Whether it has a plain choice where its projection selects, which may or may not race."""
        own, other = self.machine.selecting, self.projection.selecting
        return bool(other) and any(there in other and here not in own for here, there in self.pairs)

    def _walk(self) -> Iterator[tuple[int, int, Transition | None]]:
        pending: list[tuple[int, int, Transition | None]] = [(0, 0, None)]
        for count, (own, other, last) in enumerate(work.paced(pending), 1):
            if count > 2 * limits.PROJECTION_STATES:
                raise limits.LimitError(
                    f"comparing {self.machine.name} with the protocol takes more than "
                    f"{2 * limits.PROJECTION_STATES:,} steps"
                )
            yield own, other, last
            targets = {branch.action: branch.target for branch in self.projection.states[other]}
            channels = {channel for send, channel, _ in targets if not send}
            for branch in self.machine.states[own]:
                if (target := targets.get(branch.action)) is None:
                    self.listens_elsewhere |= branch.channel not in channels
                # Each way of ending early is its own slip, though all lead to one finished state.
                elif (branch.target, target) not in self.pairs or not self.machine.states[
                    branch.target
                ]:
                    self.pairs.setdefault((branch.target, target), len(self.pairs))
                    pending.append((branch.target, target, branch))


def differences(
    machine: Machine, own: int, projection: Machine, other: int, last: Transition | None
) -> Iterator[Difference]:
    """What keeps the state `own`, reached by the action `last`, from standing for `other`."""
    state, expected = machine.states[own], projection.states[other]
    absent, extra = _without(expected, state), _without(state, expected)

    def fault(kind: type[Difference], site: int, **facts: Any) -> Difference:
        facts = {"state": state, "expected": expected, "absent": absent, "extra": extra} | facts
        meant = facts["absent" if kind is faults.MissingReceive else "expected"]
        sites = [branch.site for branch in meant]
        return kind(site=site, expected_sites=sites, participant=machine.name, **facts)

    directions = {branch.send for branch in expected}
    if not state:
        if expected:
            yield fault(faults.EndsEarly, (last or machine).site, started=last is not None)
    elif projection is NO_PART:
        yield fault(faults.Stranger, state[0].site)
    elif not expected:
        if own not in machine.resting:
            yield fault(faults.GoesOn, state[0].site)
    elif directions.isdisjoint(branch.send for branch in state):
        yield fault(faults.WrongDirection, state[0].site)
    elif True in directions and (sends := _only(extra, True)):
        allowed = {"expected": _only(expected, True), "absent": _only(absent, True)}
        yield from (fault(faults.WrongSend, send.site, send=send, **allowed) for send in sends)
    elif opposed := [branch for branch in extra if branch.send not in directions]:
        yield fault(faults.SelectsBothWays, opposed[0].site, branch=opposed[0])
    elif unheard := _only(absent, False):
        yield fault(faults.MissingReceive, (extra or state)[0].site, absent=unheard)
    elif other in projection.resting and own not in machine.resting:
        yield fault(faults.MustRest, state[0].site)
    elif len(directions) > len({branch.send for branch in state}):
        yield fault(faults.MustSelect, state[0].site)


def _only(state: State, send: bool) -> State:
    return tuple(branch for branch in state if branch.send == send)


def _without(state: State, other: State) -> State:
    actions = {branch.action for branch in other}
    return tuple(branch for branch in state if branch.action not in actions)
