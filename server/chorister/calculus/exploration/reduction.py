"""Which participants to move: stubborn sets. `docs/search.md` argues that they lose no fault."""

from collections.abc import Callable, Iterable, Iterator

from chorister.calculus.exploration.budget import GLANCE, Budget
from chorister.calculus.exploration.network import LocalState, Network, sending
from chorister.calculus.exploration.search_state import SearchState

_SLACK = 2
"""How much longer a queue may grow for the sake of a smaller stubborn set."""
_CANDIDATES = 8


def stubborn_set(
    network: Network,
    seeds: Iterable[int],
    state_of: Callable[[int], LocalState],
    holds: Callable[[int], object],
    budget: Budget,
) -> Iterator[int]:
    """The seeds, and enough others that while all of them stand still, the rest cannot change
    what they can do. `holds(channel)` is true where the queue is not empty."""
    members = list(dict.fromkeys(seeds))
    included, closed = set(members), set()
    for member in members:
        yield member
        for port in _sensitive_ports(state_of(member), holds):
            if port in closed:
                continue
            closed.add(port)
            budget.spend((len(network.users[port]) + 1) * GLANCE)
            for other in network.users[port]:
                if other not in included and network.may_use(state_of(other), port):
                    included.add(other)
                    members.append(other)


def _sensitive_ports(state: LocalState, holds: Callable[[int], object]) -> Iterable[int]:
    """The ports whose use by somebody else would matter to a participant in this state."""
    empty = [sending(channel) for channel in state.inputs if not holds(channel)]
    is_waiting = not state.outputs and len(empty) == len(state.inputs)
    return empty if is_waiting else [*empty, *state.ports]


def movers_with(current: SearchState, seed: int) -> list[int]:
    """The enabled members of the stubborn set of an enabled participant."""
    if not current.states[seed].contested:
        return [seed]
    state_of, holds = current.states.__getitem__, current.queues.__getitem__
    movers = []
    for member in stubborn_set(current.network, [seed], state_of, holds, current.budget):
        if member in current.enabled:
            movers.append(member)
            if len(movers) == len(current.enabled):
                break
    return movers


def movers(current: SearchState) -> list[int]:
    """The enabled members of a small stubborn set that keeps the queues short."""
    if len(current.enabled) < 2:
        return list(current.enabled)
    first = current.first()
    if not current.states[first].contested:
        return [first]
    best = movers_with(current, first)
    if len(best) == 1:
        return best

    current.budget.spend(len(current.enabled) * GLANCE)
    tolerated = current.enabled[first][0] + _SLACK
    others = [one for load, *_, one in sorted(current.enabled.values())[1:] if load <= tolerated]
    for other in others:
        if not current.states[other].contested:
            return [other]
    for other in others[:_CANDIDATES]:
        best = min(best, movers_with(current, other), key=len)
        if len(best) == 1:
            break
    return best
