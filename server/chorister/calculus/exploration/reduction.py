"""Which participants to move: stubborn sets. `docs/faults.md` argues that they lose no fault."""

from collections.abc import Callable, Iterable, Iterator

from chorister.calculus.exploration.budget import GLANCE, Budget
from chorister.calculus.exploration.cursor import Cursor
from chorister.calculus.exploration.network import Network, Place, sending

_SLACK = 2
"""How much longer a queue may grow for the sake of a smaller stubborn set."""
_CANDIDATES = 8


def stubborn_set(
    network: Network,
    seeds: Iterable[int],
    place_of: Callable[[int], Place],
    holds: Callable[[int], object],
    budget: Budget,
) -> Iterator[int]:
    """The seeds, and enough others that while all of them stand still, the rest cannot change
    what they can do. `holds(channel)` is true where the queue is not empty."""
    members = list(dict.fromkeys(seeds))
    included, closed = set(members), set()
    for member in members:
        yield member
        for port in _sensitive_ports(place_of(member), holds):
            if port in closed:
                continue
            closed.add(port)
            budget.spend((len(network.users[port]) + 1) * GLANCE)
            for other in network.users[port]:
                if other not in included and network.may_use(place_of(other), port):
                    included.add(other)
                    members.append(other)


def _sensitive_ports(place: Place, holds: Callable[[int], object]) -> Iterable[int]:
    """The ports whose use by somebody else would matter to a participant in this place."""
    if place.send:
        return place.ports
    awaited = [sending(channel) for channel in place.channels if not holds(channel)]
    return awaited if len(awaited) == len(place.channels) else [*awaited, *place.ports]


def movers_with(cursor: Cursor, seed: int) -> list[int]:
    """The enabled members of the stubborn set of an enabled participant."""
    if not cursor.places[seed].contested:
        return [seed]
    place_of, holds = cursor.places.__getitem__, cursor.queues.__getitem__
    movers = []
    for member in stubborn_set(cursor.network, [seed], place_of, holds, cursor.budget):
        if member in cursor.enabled:
            movers.append(member)
            if len(movers) == len(cursor.enabled):
                break
    return movers


def movers(cursor: Cursor) -> list[int]:
    """The enabled members of a small stubborn set that keeps the queues short."""
    if len(cursor.enabled) < 2:
        return list(cursor.enabled)
    first = cursor.first()
    if not cursor.places[first].contested:
        return [first]
    best = movers_with(cursor, first)
    if len(best) == 1:
        return best

    cursor.budget.spend(len(cursor.enabled) * GLANCE)
    tolerated = cursor.enabled[first][0] + _SLACK
    others = [one for load, *_, one in sorted(cursor.enabled.values())[1:] if load <= tolerated]
    for other in others:
        if not cursor.places[other].contested:
            return [other]
    for other in others[:_CANDIDATES]:
        best = min(best, movers_with(cursor, other), key=len)
        if len(best) == 1:
            break
    return best
