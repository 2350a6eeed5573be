"""Picks out, from all that is wrong with a configuration, the faults that are causes."""

from collections.abc import Collection, Hashable, Iterator
from typing import Literal, NamedTuple

from chorister.base.graphs import components
from chorister.calculus.exploration.budget import GLANCE
from chorister.calculus.exploration.cursor import Cursor
from chorister.calculus.exploration.network import Place, receiving, sending

Kind = Literal["race", "choice-race", "sort-mismatch", "stuck", "orphan-message"]
"""`stuck` is a deadlock or starvation, which depends on what the rest of the system does."""


class Fault(NamedTuple):
    kind: Kind
    identity: Hashable
    """Equal for the same slip in another configuration."""
    parties: tuple[Place, ...]
    """The racers, the listener, or those who wait for each other. None for an orphan."""
    channels: tuple[int, ...] = ()


def halting_fault(cursor: Cursor, participant: int) -> Fault:
    """Why a participant is halted. A race explains a choice race, which explains a mismatch."""
    place = cursor.places[participant]
    for port in place.ports:
        if len(cursor.ready[port]) > 1:
            cursor.budget.spend(len(cursor.ready[port]) * GLANCE)
            racers = tuple(cursor.places[one] for one in sorted(cursor.ready[port]))
            return Fault("race", ("race", port), racers, (port // 2,))
    holding = tuple(channel for channel in place.channels if cursor.queues[channel])
    if len(holding) > 1:
        return Fault("choice-race", ("choice", participant, place.channels), (place,), holding[:2])
    head = cursor.queues[holding[0]][0]
    return Fault("sort-mismatch", (place, holding, head), (place,), holding)


def affected(cursor: Cursor) -> set[int]:
    """The halted participants, their partners, and all who wait for any of them."""
    users = cursor.network.users
    ports = {port for one in cursor.halted for port in cursor.places[one].ports}
    found = cursor.halted.union(*(users[port ^ 1] for port in ports))
    if not found:
        return found
    feeds: dict[int, list[int]] = {}
    for channel in range(len(cursor.queues)):
        if cursor.ready[receiving(channel)]:
            for sender in users[sending(channel)]:
                feeds.setdefault(sender, []).append(channel)
    pending = list(found)
    while pending:
        for channel in feeds.get(pending.pop(), ()):
            pending += cursor.ready[receiving(channel)] - found
            found |= cursor.ready[receiving(channel)]
    return found


def lasting_faults(cursor: Cursor, stuck: Collection[int], unread: Collection[int]) -> list[Fault]:
    """The causes, given who can never move and which queues can never be read."""
    if not stuck and not unread:
        return []
    users = cursor.network.users
    faults = [Fault("stuck", group, group) for group in _root_groups(cursor, stuck)]
    awaited = {c for fault in faults for place in fault.parties for c in place.channels}
    explained = set(stuck).union(*(users[sending(channel)] for channel in awaited))
    for channel in unread:
        if explained.isdisjoint(users[receiving(channel)]):
            identity = ("orphan", channel, cursor.queues[channel][0])
            faults.append(Fault("orphan-message", identity, (), (channel,)))
    return faults


def _root_groups(cursor: Cursor, stuck: Collection[int]) -> Iterator[tuple[Place, ...]]:
    """The groups that wait for each other, and for nobody else who is stuck."""
    network = cursor.network
    places = [cursor.places[one] for one in sorted(stuck)]
    numbers = {place.owner: number for number, place in enumerate(places)}
    # A participant leads to the channels that it waits on, and these to their stuck senders.
    waits: list[list[int]] = [[] for _ in places]
    for number, place in enumerate(places):
        for port in map(sending, place.channels):
            senders = (numbers[one] for one in network.users[port] if one in numbers)
            if able := [sender for sender in senders if network.may_use(places[sender], port)]:
                waits[number].append(len(waits))
                waits.append(able)
    waits.append(list(range(len(places))))
    cursor.budget.spend(len(waits) / 4)
    groups = (set(component) for component in components(waits, len(waits) - 1))
    for group in sorted(groups, key=min):
        if min(group) < len(places) and all(group.issuperset(waits[one]) for one in group):
            yield tuple(places[one] for one in sorted(group) if one < len(places))
