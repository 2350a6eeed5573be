"""Whether a system follows the projections of its specification."""

from collections.abc import Collection, Iterator
from itertools import zip_longest

from chorister.base import limits
from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.conformance import Mismatch
from chorister.calculus.lockstep import NO_PART, Lockstep
from chorister.calculus.model.local import NO_SITE, Machine, Queue, System


def conform(
    system: System,
    projected: System,
    pipelined: Collection[str] = (),
    budget: int = limits.SEARCH_BUDGET,
    racing: bool = False,
) -> list[Mismatch]:
    """Where each process and each queue differs. Those who are `pipelined` may send earlier."""
    projections = {machine.name: machine for machine in projected.machines}
    if any(system.failures):  # A standby has no part in the runs in which nothing fails.
        standby = (each.name for each in system.machines if 0 in each.resting)
        projections = {name: Machine(name, ((),)) for name in standby} | projections
    queues = {queue.channel: queue for queue in projected.queues}
    pairs = [Lockstep(m, projections.get(m.name, NO_PART), racing) for m in system.machines]
    found = _process_mismatches(pairs, projected, pipelined, budget)
    for queue in system.queues:
        found += _queue_mismatches(queue, queues.get(queue.channel, Queue(queue.channel, ())))
    return found


def _process_mismatches(
    pairs: list[Lockstep], projected: System, pipelined: Collection[str], budget: int
) -> list[Mismatch]:
    differing = {pair.machine.name: pair.differences for pair in pairs if pair.differences}
    is_open = not differing and any(p.listens_elsewhere or p.forgoes_select for p in pairs)
    if not is_open and differing.keys().isdisjoint(pipelined):
        return [each for differences in differing.values() for each in differences]
    # Imported here, so that most processes do not pay for loading the search.
    from chorister.calculus.peers import extra_branch_taken, unsafe_among_peers
    from chorister.calculus.pipelining import reconsidered
    from chorister.calculus.verdict import PASSABLE

    while not (found := reconsidered(differing, pairs, projected, pipelined, budget)):
        stray = extra_branch_taken(pairs, differing, projected, budget)
        if not isinstance(stray, faults.WrongBranch) or stray.participant in differing:
            if not stray and (plain := [each.machine for each in pairs if each.forgoes_select]):
                stray = unsafe_among_peers(plain, projected, budget, PASSABLE - {"choice-race"})
            return [stray] if stray else []
        differing[stray.participant] = [stray]  # A pipelined process may receive out of turn.
    return found


def _queue_mismatches(queue: Queue, expected: Queue) -> Iterator[Mismatch]:
    for held, meant in zip_longest(queue.messages, expected.messages):
        if not (held and meant and held.sort == meant.sort):
            site = (held or queue.messages[-1]).site if queue.messages else NO_SITE
            sites = [meant.site] if meant else []
            yield faults.WrongQueue(site=site, expected_sites=sites, queue=queue, expected=expected)
            return
