"""Picks out, from all that is wrong with a configuration, the faults that are causes."""

from collections.abc import Collection, Hashable, Iterator
from typing import Literal, NamedTuple

from chorister.base.graphs import components, reachable
from chorister.calculus.exploration.budget import GLANCE
from chorister.calculus.exploration.network import LocalState, receiving, sending
from chorister.calculus.exploration.search_state import SearchState

Kind = Literal["race", "choice-race", "sort-mismatch", "stuck", "orphan-message"]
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


def halting_cause(current: SearchState, participant: int) -> Cause:
    """Why a participant is halted. A race explains a choice race, which explains a mismatch."""
    state = current.states[participant]
    for port in state.ports:
        if len(current.ready[port]) > 1 and port // 2 not in current.network.shared:
            current.budget.spend(len(current.ready[port]) * GLANCE)
            racers = tuple(current.states[one] for one in sorted(current.ready[port]))
            return Cause("race", ("race", port), racers, (port // 2,), send=bool(port & 1))
    holding = tuple(channel for channel in state.inputs if current.queues[channel])
    if len(holding) > 1 and not state.selecting:
        return Cause("choice-race", ("choice", participant, state.inputs), (state,), holding[:2])
    fitting = {step.channel for step in current.steps(participant) if not step.send}
    channel = next(channel for channel in holding if channel not in fitting)
    head = current.queues[channel][0]
    return Cause("sort-mismatch", (state, channel, head), (state,), (channel,))


def affected(current: SearchState) -> set[int]:
    """The halted participants, their partners, and all who wait for any of them."""
    users = current.network.users
    ports = {port for one in current.halted for port in current.states[one].ports}
    found = current.halted.union(*(users[port ^ 1] for port in ports))
    if not found:
        return found
    feeds: dict[int, list[int]] = {}
    for channel in range(len(current.queues)):
        if current.ready[receiving(channel)]:
            for sender in users[sending(channel)]:
                feeds.setdefault(sender, []).append(channel)

    def waiters(sender: int) -> Iterator[int]:
        return (one for c in feeds.get(sender, ()) for one in current.ready[receiving(c)])

    return set(reachable(found, waiters))


def lasting_causes(
    current: SearchState, stuck: Collection[int], unread: Collection[int]
) -> list[Cause]:
    """The causes, given who can never move and which queues can never be read."""
    if not stuck and not unread:
        return []
    users = current.network.users
    causes = [Cause("stuck", group, group) for group in _root_groups(current, stuck)]
    awaited = {c for cause in causes for state in cause.parties for c in state.inputs}
    explained = set(stuck).union(*(users[sending(channel)] for channel in awaited))
    for channel in unread:
        if explained.isdisjoint(users[receiving(channel)]):
            identity = ("orphan", channel, current.queues[channel][0])
            causes.append(Cause("orphan-message", identity, (), (channel,)))
    return causes


def _root_groups(current: SearchState, stuck: Collection[int]) -> Iterator[tuple[LocalState, ...]]:
    """The groups that wait for each other, and for nobody else who is stuck."""
    network = current.network
    states = [current.states[one] for one in sorted(stuck)]
    numbers = {state.owner: number for number, state in enumerate(states)}
    # A participant leads to the channels that it waits on, and these to their stuck senders.
    waits: list[list[int]] = [[] for _ in states]
    for number, state in enumerate(states):
        for port in map(sending, state.inputs):
            senders = (numbers[one] for one in network.users[port] if one in numbers)
            if able := [sender for sender in senders if network.may_use(states[sender], port)]:
                waits[number].append(len(waits))
                waits.append(able)
    waits.append(list(range(len(states))))
    current.budget.spend(len(waits) / 4)
    groups = (set(component) for component in components(waits, len(waits) - 1))
    for group in sorted(groups, key=min):
        if min(group) < len(states) and all(group.issuperset(waits[one]) for one in group):
            yield tuple(states[one] for one in sorted(group) if one < len(states))
