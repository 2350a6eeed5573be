"""Whether a system follows the projections of its specification."""

from collections.abc import Collection, Iterator
from itertools import zip_longest

from chorister.base import limits
from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.conformance import Mismatch, ProcessMismatch
from chorister.calculus.lockstep import NO_PART, first_differences
from chorister.calculus.model.local import NO_SITE, Queue, System


def conform(
    system: System,
    projected: System,
    pipelined: Collection[str] = (),
    budget: int = limits.SEARCH_BUDGET,
) -> list[Mismatch]:
    """Where each process and each queue differs. Those who are `pipelined` may send earlier."""
    projections = {machine.name: machine for machine in projected.machines}
    queues = {queue.channel: queue for queue in projected.queues}
    differing: dict[str, list[ProcessMismatch]] = {}
    for machine in system.machines:
        if differences := first_differences(machine, projections.get(machine.name, NO_PART)):
            differing[machine.name] = list(differences)
    if differing:
        # Imported here so that a system that conforms does not pay for loading the search.
        from chorister.calculus.pipelining import reconsidered

        differing = reconsidered(differing, system, projected, pipelined, budget)
    found: list[Mismatch] = [each for mismatches in differing.values() for each in mismatches]
    for queue in system.queues:
        found += _queue_mismatches(queue, queues.get(queue.channel, Queue(queue.channel, ())))
    return found


def _queue_mismatches(queue: Queue, expected: Queue) -> Iterator[Mismatch]:
    for held, meant in zip_longest(queue.messages, expected.messages):
        if not (held and meant and held.sort == meant.sort):
            site = (held or queue.messages[-1]).site if queue.messages else NO_SITE
            sites = [meant.site] if meant else []
            yield faults.WrongQueue(site=site, expected_sites=sites, queue=queue, expected=expected)
            return
