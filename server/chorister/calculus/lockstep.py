"""Compares a process with its projection action by action.

It may listen for more branches, send fewer but not none, and rest in more places.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from chorister.base import limits, work
from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.conformance import Difference, ProcessMismatch
from chorister.calculus.model.local import Machine, Move, State, Transition

NO_PART = Machine("", ((),))
"""The projection of somebody whom the protocol does not name."""


class Lockstep:
    """A process beside its projection, as far as both have the same actions."""

    def __init__(self, machine: Machine, projection: Machine, racing: bool) -> None:
        self.machine, self.projection = machine, projection
        self.pairs = {(0, 0): 0}
        """The pairs of states that the same actions lead to, numbered nearest first."""
        self.listens_elsewhere = False
        """Whether it ever listens on a channel while its projection does not. Only such an extra
        branch can be taken: the projections are safe, so no other sort comes on their channels."""
        by_site: dict[int, ProcessMismatch] = {}
        for own, other, last in self._walk():
            for difference in differences(machine, own, projection, other, last, racing):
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
                    continue
                # Each way of ending early is its own slip, though all lead to one finished state.
                pair = branch.target, target
                if pair not in self.pairs or not self.machine.states[branch.target]:
                    self.pairs.setdefault(pair, len(self.pairs))
                    pending.append((*pair, branch))


def differences(
    machine: Machine,
    own: int,
    projection: Machine,
    other: int,
    last: Transition | None,
    racing: bool = False,
) -> Iterator[Difference]:
    """What keeps the state `own`, reached by the action `last`, from standing for `other`.

    The projection of a `racing` protocol leaves out the receives that cannot happen, so the
    process may listen even where that only sends.
    """
    state, expected = machine.states[own], projection.states[other]
    extra, directions = _without(state, expected), {branch.send for branch in expected}

    def fault(
        kind: type[Difference], site: int, meant: State = expected, **facts: Any
    ) -> Difference:
        facts |= {"state": state, "expected": meant, "expected_sites": [b.site for b in meant]}
        return kind(site=site, participant=machine.name, **facts)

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
    elif wrong := [b for b in extra if b.send or not (racing or False in directions)]:
        yield from (fault(faults.WrongBranch, branch.site, branch=branch) for branch in wrong)
    elif unheard := tuple(branch for branch in _without(expected, state) if not branch.send):
        yield fault(faults.MissingReceive, (extra or state)[0].site, unheard)
    elif other in projection.resting and own not in machine.resting:
        yield fault(faults.MustRest, state[0].site)
    elif len(directions) > len({branch.send for branch in state}):
        yield fault(faults.MustSelect, state[0].site, tuple(b for b in expected if b.send))


def first_departure(
    moves: Iterable[Move], projections: Mapping[str, Machine]
) -> tuple[Move, State] | None:
    """The first move that its participant's projection lacks, with what that has instead."""
    states = {name: projection.states[0] for name, projection in projections.items()}
    for move in (move for move in moves if move.participant in states):
        state = states[move.participant]
        if (target := next((b.target for b in state if b.action == move.action), None)) is None:
            return move, state
        states[move.participant] = projections[move.participant].states[target]
    return None


def _without(state: State, other: State) -> State:
    actions = {branch.action for branch in other}
    return tuple(branch for branch in state if branch.action not in actions)
