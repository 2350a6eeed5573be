"""Which processes that differ from their projections only send earlier.

Such a process is safe against its mirror. That is not enough: the mirror is one peer with channels
of its own, which may take any branch. Real peers can race with an early message, or never take the
branch in which it is read. So the process must also show no fault among the other projections.
"""

from collections.abc import Collection, Mapping, Sequence

from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.conformance import Mismatch, ProcessMismatch
from chorister.calculus.faults.runs import Race
from chorister.calculus.lockstep import Lockstep, first_departure
from chorister.calculus.mirror import against_mirror
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import System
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
            cause, mismatch = mismatch.cause, mismatch.replace(pipelined=True)
            moves = (*cause.trace, *(cause.racers if isinstance(cause, Race) else ()))
            if first := first_departure(moves, projections):
                mismatch = mismatch.replace(participant=first[0].participant, site=first[0].site)
        found[mismatch.participant] = [mismatch]
    return [each for mismatches in found.values() for each in mismatches]
