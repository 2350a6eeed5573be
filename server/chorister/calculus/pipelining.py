"""Which processes that differ from their projections only send earlier.

Such a process is safe against its mirror. That is not enough: the mirror is one peer with channels
of its own, which may take any branch. Real peers can race with an early message, or never take the
branch in which it is read. So the process must also show no fault among the other projections.
"""

from collections.abc import Collection, Sequence

from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.conformance import ProcessMismatch
from chorister.calculus.faults.runs import Race, RunFault
from chorister.calculus.mirror import against_mirror, foreign
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import Machine, Move, System
from chorister.calculus.verdict import judge

_CURE_BUDGET = 10_000
"""What may go into finding that a declaration would help, as nobody has asked for that search."""

Mismatches = dict[str, list[ProcessMismatch]]


def reconsidered(
    differing: Mismatches,
    system: System,
    projected: System,
    pipelined: Collection[str],
    budget: int,
) -> Mismatches:
    """The mismatches of each participant, once those who are `pipelined` may send earlier.

    Those of the others are marked `curable` where the declaration would remove them.
    """
    projections = {machine.name: machine for machine in projected.machines}
    machines = [m for m in system.machines if m.name in differing and m.name in projections]
    peers, found = ChannelIndex(projected), dict(differing)
    early, left = [], budget
    for machine in (each for each in machines if each.name in pipelined):
        mismatch, spent = against_mirror(machine, projections[machine.name], peers, max(left, 1))
        found[machine.name] = [mismatch] if mismatch else []
        early += [] if mismatch else [machine]
        left -= spent
    if early and (cause := _fault_among_peers(early, projected, budget)):
        move = _first_early_move(cause, early, projections)
        name, site = (move.participant, move.site) if move else (early[0].name, early[0].site)
        found[name] = [
            faults.TooEarly(
                site=site, expected_sites=[], participant=name, trace=cause.trace, cause=cause
            )
        ]
        return found

    curable, left = [], min(budget, _CURE_BUDGET)
    for machine in machines:
        if machine.name not in pipelined and left > 0:
            mismatch, spent = against_mirror(machine, projections[machine.name], peers, left)
            curable += [] if mismatch else [machine]
            left -= spent
    if curable and not _fault_among_peers([*early, *curable], projected, min(budget, _CURE_BUDGET)):
        for machine in curable:
            found[machine.name] = [each.replace(curable=True) for each in found[machine.name]]
    return found


def _fault_among_peers(early: Sequence[Machine], projected: System, budget: int) -> RunFault | None:
    """A fault of the projections, with these processes in the place of theirs."""
    own = {machine.name: machine for machine in early}
    machines = tuple(own.get(machine.name) or _as_peer(machine) for machine in projected.machines)
    queues = tuple(
        queue._replace(messages=tuple(m._replace(site=foreign(m.site)) for m in queue.messages))
        for queue in projected.queues
    )
    return next(iter(judge(System(machines, queues), budget).faults), None)


def _as_peer(projection: Machine) -> Machine:
    states = (tuple(b._replace(site=foreign(b.site)) for b in state) for state in projection.states)
    return projection._replace(states=tuple(states), site=foreign(projection.site))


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
