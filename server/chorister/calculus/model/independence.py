"""The parts of a system that cannot affect one another."""

from chorister.calculus.model.local import Machine, Queue, System


def independent_parts(system: System) -> list[System]:
    """The smallest subsystems that share no channel, in the order of their first members.

    A queue on a channel that no process names is a part by itself. Empty queues are dropped.
    """
    queues = [queue for queue in system.queues if queue.messages]
    members: list[Machine | Queue] = [*system.machines, *queues]
    channels = [{t.channel for state in m.states for t in state} for m in system.machines]
    channels += [{queue.channel} for queue in queues]
    users: dict[str, list[int]] = {}
    for member, named in enumerate(channels):
        for channel in named:
            users.setdefault(channel, []).append(member)

    parts = []
    placed: set[int] = set()
    for first in range(len(members)):
        if first in placed:
            continue
        placed.add(first)
        group = [first]
        for member in group:
            for channel in channels[member]:
                fresh = [other for other in users.pop(channel, ()) if other not in placed]
                placed.update(fresh)
                group += fresh
        found = [members[member] for member in sorted(group)]
        parts.append(
            System(
                tuple(m for m in found if isinstance(m, Machine)),
                tuple(q for q in found if isinstance(q, Queue)),
            )
        )
    return parts
