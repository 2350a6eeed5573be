"""Which processes that differ from their projections only send earlier.

Such a process is safe against its mirror. That is not enough: the mirror is one peer with channels
of its own, which may take any branch. Real peers can race with an early message, or never take the
branch in which it is read. So the process must also show no fault among the other projections.
"""

from collections.abc import Collection, Mapping, Sequence

from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.conformance import Mismatch, ProcessMismatch
from chorister.calculus.faults.runs import Race, RunFault
from chorister.calculus.lockstep import Lockstep
from chorister.calculus.mirror import against_mirror
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import Machine, Move, System
from chorister.calculus.peers import unsafe_among_peers


def reconsidered(
    differing: Mapping[str, Sequence[ProcessMismatch]],
    pairs: Sequence[Lockstep],
    projected: System,
    pipelined: Collection[str],
    budget: int,
) -> list[Mismatch]:
    """The mismatches that are left once those who are `pipelined` may send earlier."""
    peers, found = ChannelIndex(projected), dict(differing)
    # Where timing decides, to send earlier is to take another branch.
    projections = {each.name: each for each in projected.machines if not each.selecting}
    early, left = [], budget
    for machine in (pair.machine for pair in pairs):
        if (name := machine.name) in differing and name in pipelined and name in projections:
            mismatch, spent = against_mirror(machine, projections[name], peers, max(left, 1))
            found[name] = [mismatch] if mismatch else []
            early += [] if mismatch else [machine]
            left -= spent
    if early and (mismatch := unsafe_among_peers(early, projected, budget)):
        if isinstance(mismatch, faults.UnsafeAmongPeers):
            move = _first_early_move(mismatch.cause, early, projections)
            name, site = (move.participant, move.site) if move else (early[0].name, early[0].site)
            mismatch = mismatch.replace(participant=name, site=site, pipelined=True)
        found[mismatch.participant] = [mismatch]
    return [each for mismatches in found.values() for each in mismatches]


def _first_early_move(
    cause: RunFault, early: Sequence[Machine], projections: dict[str, Machine]
) -> Move | None:
    """The first move on the way to a fault, or else in a race itself, that no projection allows."""
    states = {machine.name: 0 for machine in early}
    for move in (*cause.trace, *(cause.racers if isinstance(cause, Race) else ())):
        if move.participant in states:
            state = projections[move.participant].states[states[move.participant]]
            targets = {branch.action: branch.target for branch in state}
            if move.action not in targets:
                return move
            states[move.participant] = targets[move.action]
    return None
