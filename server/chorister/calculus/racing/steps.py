"""A system that moves as a global type does: by whole interactions, sends ahead and takes."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from chorister.base.graphs import components, representative
from chorister.calculus.exploration.network import LocalState, Network, Step, receiving, sending
from chorister.calculus.model.choreography import QUEUE, Interaction


class Exchange(NamedTuple):
    """A whole interaction has both actions. A half has one, and so has a silent step."""

    send: Step | None
    receive: Step | None

    @property
    def actions(self) -> list[Step]:
        return [step for step in self if step]

    @property
    def is_ahead(self) -> bool:
        return bool(self.send and not self.receive and self.send.action.channel)


class Standing(NamedTuple):
    """A configuration of those who take part in one thread."""

    states: tuple[LocalState | None, ...]
    queues: tuple[tuple[str, ...], ...]


class Stubborn(NamedTuple):
    members: list[int]
    exchanges: list[Exchange]
    """All that the members can do. A send is here as a half, and with each receiver that waits."""


def first_standing(network: Network) -> Standing:
    queues = (tuple(message.sort for message in held) for held in network.queued)
    return Standing(tuple(states[0] for states in network.states), tuple(queues))


def after(standing: Standing, exchange: Exchange) -> Standing:
    states, queues = list(standing.states), list(standing.queues)
    for step in exchange.actions:
        states[step.source.owner] = step.target
        if step.action.channel:
            queue = queues[step.channel]
            queues[step.channel] = (*queue, step.action.sort) if step.send else queue[1:]
    return Standing(tuple(states), tuple(queues))


def interaction(network: Network, exchange: Exchange, target: int) -> Interaction:
    """It has the site of its first action."""
    sender, receiver = (network.names[step.source.owner] if step else QUEUE for step in exchange)
    _, channel, sort, _, site = exchange.actions[0].action
    return Interaction(sender, receiver if channel else sender, channel, sort, target, site)


def movers(standing: Standing) -> list[int]:
    """Those who can send, or take a message that is queued."""
    return [
        state.owner
        for state in standing.states
        if state and any(step.send or _can_take(standing, step) for step in state.steps)
    ]


def _can_take(standing: Standing, receive: Step) -> bool:
    return standing.queues[receive.channel][:1] == (receive.action.sort,)


def stubborn(network: Network, standing: Standing, seed: int) -> Stubborn:
    """A stubborn set in which a sender also brings in its receivers, so that the others cannot
    change whether a message is sent ahead."""
    first = standing.states[seed]
    states, members, closed = [first] if first else [], {seed}, set()
    for state in states:
        for step in state.steps:
            rivals = step.port if step.send or standing.queues[step.channel] else step.port ^ 1
            for port in (rivals, receiving(step.channel)) if step.send else (rivals,):
                if step.action.channel and port not in closed:
                    closed.add(port)
                    for other in _users(network, standing, port):
                        if other.owner not in members:
                            members.add(other.owner)
                            states.append(other)
    steps = [step for state in states for step in state.steps]
    listening: dict[tuple[str, str], list[Step]] = {}
    exchanges = []
    for step in steps:
        if not step.send and not standing.queues[step.channel]:
            listening.setdefault(step.action.guard, []).append(step)
        elif step.send or _can_take(standing, step):
            exchanges.append(Exchange(step, None) if step.send else Exchange(None, step))
    exchanges += [
        Exchange(send, receive)
        for send in steps
        if send.send
        for receive in listening.get(send.action.guard, ())
        if receive.source is not send.source
    ]
    return Stubborn(sorted(members), exchanges)


def _users(network: Network, standing: Standing, port: int) -> list[LocalState]:
    """Where those stand who may yet use one end of a channel."""
    states = (standing.states[user] for user in network.users[port])
    return [state for state in states if state and network.may_use(state, port)]


def threads(network: Network, standing: Standing) -> list[Standing]:
    """The groups that can move, and will never again share a channel."""
    leaders = list(range(len(standing.states)))
    users = [
        [*_users(network, standing, sending(c)), *_users(network, standing, receiving(c))]
        if name
        else []
        for c, name in enumerate(network.channels)
    ]
    for first, *others in filter(None, users):
        for other in others:
            leaders[representative(leaders, other.owner)] = representative(leaders, first.owner)
    groups = [representative(leaders, one) for one in range(len(leaders))]
    owners = [groups[each[0].owner] if each else None for each in users]

    return [
        Standing(
            tuple(s if g == group else None for s, g in zip(standing.states, groups, strict=True)),
            tuple(q if g == group else () for q, g in zip(standing.queues, owners, strict=True)),
        )
        for group in dict.fromkeys(groups[one] for one in movers(standing))
    ]


def endless_loops(
    successors: Sequence[Sequence[int]], members: Sequence[Collection[int]]
) -> Iterator[tuple[list[int], set[int]]]:
    """The nodes of each loop that has no way out, and the members of their stubborn sets. Anybody
    else who can move there is being ignored."""
    for nodes in components(successors, 0):
        inside = set(nodes)
        if successors[nodes[0]] and all(inside.issuperset(successors[node]) for node in nodes):
            yield sorted(nodes), {member for node in nodes for member in members[node]}
