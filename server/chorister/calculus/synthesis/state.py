"""The state of a system that is run synchronously, changed in place and undone.

A step costs the same however many participants there are. Actors are numbered in the order of
their names and have minimal machines, so nothing here depends on how the system was written.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from chorister.base.graphs import back_edges
from chorister.base.names import natural
from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import Actor, QueueOf
from chorister.calculus.model.local import Machine, State, System, Transition
from chorister.calculus.model.minimise import minimal

Change = tuple[int, int, bool]
"""An actor, the state that it goes to, and whether it gets there by a back edge."""


class Exchange(NamedTuple):
    """A send, with the receive that is waiting for it. A silent step is its sender's alone."""

    send: Transition
    sender: int
    receiver: int
    changes: tuple[Change, ...]


Offers = dict[int, list[Exchange]]
"""Ready senders, in order, with their branches."""


def parties(exchanges: list[Exchange]) -> set[int]:
    return {exchanges[0].sender, *[exchange.receiver for exchange in exchanges]}


def actors_of(system: System) -> dict[Actor, Machine]:
    """The participants, and each queue as a sender that runs once. That gives rule [ρ]."""
    actors: dict[Actor, Machine] = {machine.name: machine for machine in system.machines}
    for channel, messages in system.queues:
        if messages:
            sends = [
                (Transition(True, channel, sort, number, site),)
                for number, (sort, site) in enumerate(messages, 1)
            ]
            actors[QueueOf(channel)] = Machine(channel, (*sends, ()))
    return actors


def runnable(machine: Machine) -> Machine:
    """The minimal machine, which settles rule [eq].

    A `select` keeps only its sends, if it has any: where a receive can compete with them there is
    no choreography.
    """
    if machine.selecting:
        states = (tuple(t for t in state if t.send) or state for state in machine.states)
        machine = machine._replace(states=tuple(states), selecting=frozenset())
    return minimal(machine._replace(names=()) if machine.names else machine)


def _with_finished_state(machine: Machine) -> Machine:
    """A machine that can rest needs a finished state, for when nobody can send to it any more."""
    lacks_one = machine.resting and all(machine.states)
    return machine._replace(states=(*machine.states, ())) if lacks_one else machine


def by_name(actor: Actor) -> tuple[bool, tuple[str, str]]:
    """A sort key: queues, and then participants."""
    return (False, natural(actor.channel)) if isinstance(actor, QueueOf) else (True, natural(actor))


class SyncState:
    """States are numbered across all actors. `at` holds the current one of each."""

    def __init__(self, machines: Mapping[Actor, Machine]) -> None:
        self.names = sorted(machines, key=by_name)
        self.machines = [_with_finished_state(machines[name]) for name in self.names]
        self.queues = {n.channel: i for i, n in enumerate(self.names) if isinstance(n, QueueOf)}
        self.states: list[State] = []
        self.codes: list[int] = []
        """For each state, bits that look random and are the same on every run."""
        self.first: list[int] = []
        """The number of each actor's first state."""
        self.resting: set[int] = set()
        self.listening: defaultdict[str, set[int]] = defaultdict(set)
        """Who listens on each channel now."""
        self.sending: defaultdict[str, set[int]] = defaultdict(set)
        self._waiting_sets: list[dict[str, set[int]]] = []
        """For each state and channel, the set in `listening` or `sending` to join there."""
        self._back: set[tuple[int, int]] = set()
        self._accepts: dict[tuple[int, str, str], int] = {}
        for actor, machine in enumerate(self.machines):
            self._add(actor, machine)
        self.at = self.first.copy()
        self.key = 0
        """A hash of `at`. A collision could cost a choreography, but never certify a wrong one."""
        self.trail: list[tuple[int, int]] = []

    def _add(self, actor: int, machine: Machine) -> None:
        checkpoint()
        self.first.append(first := len(self.states))
        if machine.resting:
            self.resting.update(first + state for state in machine.resting)
        may_loop = False
        for number, state in enumerate(machine.states):
            self._add_state(state)
            for send, channel, sort, target, _ in state:
                may_loop = may_loop or target <= number
                if not send:
                    self._accepts[first + number, channel, sort] = first + target
        for waiting in self._waiting_sets[first].values():
            waiting.add(actor)
        if may_loop:
            edges = back_edges([[t.target for t in state] for state in machine.states], 0)
            self._back.update((first + source, first + target) for source, target in edges)

    def _add_state(self, state: State) -> None:
        number = len(self.states)
        self.states.append(state)
        # One hash may have only 32 bits.
        self.codes.append(hash((number, 1, 2)) << 32 ^ hash((3, number, 4)))
        side = self.sending if state and state[0].send else self.listening
        self._waiting_sets.append({action.channel: side[action.channel] for action in state})

    def state(self, actor: int) -> State:
        return self.states[self.at[actor]]

    def states_left(self, actor: int) -> int:
        """A rough measure of how much it has still to do."""
        return self.first[actor] + len(self.machines[actor].states) - self.at[actor]

    def may_stop(self) -> bool:
        """Whether every actor has finished, or rests."""
        return all(not self.states[state] or state in self.resting for state in self.at)

    def offer(self, sender: int) -> list[Exchange] | None:
        """The sender's branches, if it is ready: each of them has one receiver waiting for it."""
        exchanges = []
        for send in self.states[self.at[sender]]:
            if not send.send or (exchange := self.exchange(sender, send)) is None:
                return None
            exchanges.append(exchange)
        return exchanges or None

    def exchange(self, sender: int, send: Transition) -> Exchange | None:
        """The send with its receive, if one is waiting. Rule [+] discards its other branches."""
        channel, sent = send.channel, self.first[sender] + send.target
        if not channel:
            return Exchange(send, sender, sender, (self.change(sender, sent),))
        listeners = self.listening[channel]
        if len(listeners) != 1 or (channel in self.queues and self.holds_up(channel, sender)):
            return None
        (receiver,) = listeners
        received = self._accepts.get((self.at[receiver], channel, send.sort))
        if received is None:
            return None
        changes = self.change(sender, sent), self.change(receiver, received)
        return Exchange(send, sender, receiver, changes)

    def change(self, actor: int, state: int) -> Change:
        return actor, state, (self.at[actor], state) in self._back

    def holds_up(self, channel: str, sender: int) -> bool:
        """Whether the channel still holds queued messages, which come before the sender's."""
        queue = self.queues.get(channel, sender)
        return queue != sender and bool(self.state(queue))

    def newly_enabled(self, actors: Iterable[int]) -> set[int]:
        """The senders that may have become ready because these actors moved."""
        senders: set[int] = set()
        for actor in actors:
            state = self.states[self.at[actor]]
            if not state:
                if isinstance(name := self.names[actor], QueueOf):
                    senders |= self.sending[name.channel]
            elif state[0].send:
                senders.add(actor)
            else:
                for channel in self._waiting_sets[self.at[actor]]:
                    senders |= self.sending[channel]
        return senders

    def play(self, changes: Iterable[Change]) -> None:
        for actor, state, _ in changes:
            self.trail.append((actor, self.at[actor]))
            self._put(actor, state)

    def undo(self, length: int) -> None:
        """Go back to when the trail had this length."""
        trail = self.trail
        while len(trail) > length:
            self._put(*trail.pop())

    def _put(self, actor: int, new: int) -> None:
        old, self.at[actor] = self.at[actor], new
        self.key ^= self.codes[old] ^ self.codes[new]
        for waiting in self._waiting_sets[old].values():
            waiting.discard(actor)
        for waiting in self._waiting_sets[new].values():
            waiting.add(actor)
