"""Which participants to move: stubborn sets. `docs/search.md` argues that they lose no fault."""

from collections.abc import Callable, Iterable, Iterator

from chorister.calculus.exploration.budget import GLANCE, Budget
from chorister.calculus.exploration.cursor import Cursor
from chorister.calculus.exploration.network import LocalState, Network

_SLACK = 2
"""How much longer a queue may grow for the sake of a smaller stubborn set."""
_CANDIDATES = 8


def stubborn_set(
    network: Network,
    seeds: Iterable[int],
    state_of: Callable[[int], LocalState],
    holds: Callable[[int], object],
    budget: Budget,
    also: Callable[[int], Iterable[int]] | None = None,
) -> Iterator[int]:
    """The seeds, and enough others that while all of them stand still, the rest cannot change
    what they can do. `holds(channel)` is true where the queue is not empty. Each member `also`
    brings in some of its own."""
    members = list(dict.fromkeys(seeds))
    included, closed = set(members), set()
    for member in members:
        yield member
        state = state_of(member)
        # These are the ports whose use by somebody else would matter to it.
        ports = [2 * channel + 1 for channel in state.inputs if not holds(channel)]
        if state.restless or len(ports) < len(state.inputs):
            ports += state.ports
        for port in (*ports, *state.exposed):
            users = network.users[port]
            if len(users) > 1:
                if port in closed:
                    continue
                closed.add(port)
                budget.spend(len(users) * GLANCE)
            for other, bit in users.items():
                if other not in included:
                    there = state_of(other)
                    if there.future & bit or (there.may_crash and port in network.closable):
                        included.add(other)
                        members.append(other)
        for other in also(member) if also else ():
            if other not in included:
                included.add(other)
                members.append(other)


def movers_with(current: Cursor, seed: int) -> list[int]:
    """The members of a participant's stubborn set that can move, if only by a failure."""
    if current.stands_alone(seed):
        return [seed]
    state_of, able = current.states.__getitem__, current.options
    also = current.helpers if current.goals else None
    movers, work = [], 0
    for member in stubborn_set(
        current.network, [seed], state_of, current.queue, current.budget, also
    ):
        work += 1
        if member in able:
            movers.append(member)
            if len(movers) == len(able):
                break
    current.budget.spent += work * GLANCE
    return movers


def movers(current: Cursor) -> list[int]:
    """Those who are to move: a small stubborn set that keeps the queues short, and in which
    somebody can move with no failure, if anybody can."""
    enabled = current.enabled
    if len(current.options) < 2 or not enabled:
        return list(current.options)
    load, *_, first = min(enabled.values())
    best = movers_with(current, first)
    if len(best) == 1:
        return best

    current.budget.spent += len(enabled) * GLANCE
    others = [one for own, *_, one in sorted(enabled.values())[1:] if own <= load + _SLACK]
    for other in others:
        if current.stands_alone(other):
            return [other]
    for other in others[:_CANDIDATES]:
        best = min(best, movers_with(current, other), key=len)
        if len(best) == 1:
            break
    return best
