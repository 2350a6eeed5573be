"""The parts of a system that cannot affect one another."""

from chorister.base.graphs import representative
from chorister.calculus.model.assertions import Assertion, atoms
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import Machine, Queue, System


def independent_parts(system: System) -> list[System]:
    """The smallest subsystems that share no channel and no assertion, in the system's order.

    A queue on a channel that no process names is a part by itself. Empty queues are dropped.
    """
    numbers = {machine.name: number for number, machine in enumerate(system.machines)}
    leaders = list(range(len(system.machines)))
    first_users: dict[str, int] = {}
    for (channel, _), users in ChannelIndex(system).ends.items():
        for user in map(numbers.__getitem__, users):
            first = first_users.setdefault(channel, user)
            leaders[representative(leaders, user)] = representative(leaders, first)

    asserted: list[tuple[int, Assertion]] = []
    for assertion in system.assertions:
        first, *others = [numbers[a.participant] for a in atoms(assertion.condition)] or [0]
        for other in others:
            leaders[representative(leaders, other)] = representative(leaders, first)
        asserted.append((first, assertion))

    parts: dict[int | str, tuple[list[Machine], list[Queue]]] = {}
    for number, machine in enumerate(system.machines):
        machines, _queues = parts.setdefault(representative(leaders, number), ([], []))
        machines.append(machine)
    for queue in system.queues:
        if queue.messages:
            named = first_users.get(queue.channel)
            key = queue.channel if named is None else representative(leaders, named)
            _machines, queues = parts.setdefault(key, ([], []))
            queues.append(queue)
    assertions: dict[int | str, tuple[Assertion, ...]] = {}
    for member, assertion in asserted:
        key = representative(leaders, member) if leaders else member
        parts.setdefault(key, ([], []))
        assertions[key] = (*assertions.get(key, ()), assertion)
    return [
        system._replace(
            machines=tuple(machines), queues=tuple(queues), assertions=assertions.get(key, ())
        )
        for key, (machines, queues) in parts.items()
    ]
