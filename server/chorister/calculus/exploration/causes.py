"""Picks out, from all that is wrong with a configuration, the faults that are causes."""

from collections.abc import Collection, Hashable, Iterator
from typing import Literal, NamedTuple

from chorister.base.graphs import components, reachable
from chorister.calculus.exploration.budget import GLANCE
from chorister.calculus.exploration.cursor import Clash, Cursor
from chorister.calculus.exploration.network import LocalState, receiving

Kind = Clash | Literal["stuck", "orphan-message"]
"""`stuck` is a deadlock or starvation, which depends on what the rest of the system does."""


class Cause(NamedTuple):
    kind: Kind
    identity: Hashable
    """Equal for the same slip in another configuration."""
    parties: tuple[LocalState, ...]
    """The racers, the listener, or those who wait for each other. None for an orphan."""
    channels: tuple[int, ...] = ()
    send: bool = False
    """Whether a race is between senders."""


def clash_cause(current: Cursor, participant: int, kind: Clash) -> Cause:
    state = current.states[participant]
    if kind == "race":
        private = (port for port in state.ports if port // 2 not in current.network.shared)
        port = next(port for port in private if len(current.ready[port]) > 1)
        current.budget.spent += len(current.ready[port]) * GLANCE
        racers = tuple(current.states[one] for one in sorted(current.ready[port]))
        return Cause("race", ("race", port), racers, (port // 2,), send=bool(port & 1))
    holding = tuple(filter(current.queue, state.inputs))
    if kind == "choice-race":
        return Cause("choice-race", ("choice", participant, state.inputs), (state,), holding[:2])
    accepted = {(step.channel, step.symbol) for step in state.steps if not step.send}
    channel = next(c for c in holding if (c, current.queue(c)[0]) not in accepted)
    return Cause("sort-mismatch", (state, channel, current.queue(channel)[0]), (state,), (channel,))


def affected(current: Cursor) -> set[int]:
    """Those whom a clash has stopped, their partners, and all who wait for any of them."""
    network, users = current.network, current.network.users
    misfits = {one for one, kinds in current.clashes.items() if "sort-mismatch" in kinds}
    stopped = current.halted | (misfits - current.enabled.keys())
    ports = {port for one in stopped for port in current.states[one].ports}
    found = stopped.union(*(users[port ^ 1] for port in ports))
    if not found:
        return found
    waiters: dict[int, list[int]] = {}
    for state in current.states:
        for port in network.awaited(state):
            waiters.setdefault(port, []).append(state.owner)
    feeds: dict[int, list[int]] = {}
    for port in waiters:
        for user in users[port]:
            feeds.setdefault(user, []).append(port)
    return set(reachable(found, lambda one: (w for p in feeds.get(one, ()) for w in waiters[p])))


def lasting_causes(current: Cursor, stuck: Collection[int], unread: Collection[int]) -> list[Cause]:
    """The causes, given who can never move and which queues can never be read."""
    if not stuck and not unread:
        return []
    network, users = current.network, current.network.users
    causes = [Cause("stuck", group, group) for group in _root_groups(current, stuck)]
    awaited = {p for cause in causes for state in cause.parties for p in network.awaited(state)}
    explained = set(stuck).union(*(users[port] for port in awaited))
    for channel in unread:
        port = receiving(channel)
        if port not in awaited and explained.isdisjoint(users[port]):
            identity = ("orphan", channel, current.queue(channel)[0])
            causes.append(Cause("orphan-message", identity, (), (channel,)))
    return causes


def _root_groups(current: Cursor, stuck: Collection[int]) -> Iterator[tuple[LocalState, ...]]:
    """The groups that wait for each other, and for nobody else who is stuck."""
    network = current.network
    states = [current.states[one] for one in sorted(stuck)]
    numbers = {state.owner: number for number, state in enumerate(states)}
    # A participant leads to the ports that it waits for, and these to their stuck users.
    waits: list[list[int]] = [[] for _ in states]
    for number, state in enumerate(states):
        for port in network.awaited(state):
            senders = (numbers[one] for one in network.users[port] if one in numbers)
            if able := [sender for sender in senders if network.may_use(states[sender], port)]:
                waits[number].append(len(waits))
                waits.append(able)
    waits.append(list(range(len(states))))
    current.budget.spent += len(waits) / 4
    groups = (set(component) for component in components(waits, len(waits) - 1))
    for group in sorted(groups, key=min):
        if min(group) < len(states) and all(group.issuperset(waits[one]) for one in group):
            yield tuple(states[one] for one in sorted(group) if one < len(states))
