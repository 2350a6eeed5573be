"""The state of a system that is run synchronously, changed in place and undone.

A step costs the same however many participants there are. Actors are numbered in the order of
their names and have minimal machines, so nothing here depends on how the system was written.
"""

from bisect import bisect_right
from collections.abc import Collection, Iterable
from itertools import pairwise
from typing import NamedTuple

from chorister.base.graphs import back_edges, reachable
from chorister.base.lazy import lazy
from chorister.base.names import natural
from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import Actor, QueueOf
from chorister.calculus.model.local import Machine, State, System, Transition
from chorister.calculus.model.minimise import minimal

Change = tuple[int, int, bool]
"""An actor, the state that it goes to, and whether it gets there by a back edge."""


class Exchange(NamedTuple):
    """A send, with the receive that is waiting for it."""

    send: Transition
    sender: int
    receiver: int
    changes: tuple[Change, Change]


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


def by_name(actor: Actor) -> tuple[bool, tuple[str, str]]:
    """A sort key: queues, and then participants."""
    return (False, natural(actor.channel)) if isinstance(actor, QueueOf) else (True, natural(actor))


class SyncState:
    """States are numbered across all actors. `at` holds the current one of each."""

    def __init__(self, system: System) -> None:
        self.names: list[Actor] = []
        self.states: list[State] = []
        self.at: list[int] = []
        self._first: list[int] = []
        self._back: set[tuple[int, int]] = set()
        self._accepts: dict[tuple[int, str, str], int] = {}
        self._queues: dict[str, int] = {}
        self._listening: dict[str, set[int]] = {}
        self._sending: dict[str, set[int]] = {}
        self._rosters: list[dict[str, set[int]]] = []
        """For each state and channel, the set in `_listening` or `_sending` to join there."""
        machines = actors_of(system)
        for name in sorted(machines, key=by_name):
            self._add(name, minimal(machines[name]))  # Rule [eq].
        self.codes = [_scramble(number) for number in range(len(self.states))]
        self.key = 0
        """A hash of `at`. A collision could cost a choreography, but never certify a wrong one."""
        self.unfinished = sum(1 for number in self.at if self.states[number])
        self.trail: list[tuple[int, int]] = []

    def _add(self, name: Actor, machine: Machine) -> None:
        checkpoint()
        actor, first = len(self.names), len(self.states)
        self.names.append(name)
        self.states += machine.states
        self.at.append(first)
        self._first.append(first)
        if isinstance(name, QueueOf):
            self._queues[name.channel] = actor
        may_loop = False
        for number, state in enumerate(machine.states):
            rosters = {}
            for send, channel, sort, target, _ in state:
                may_loop = may_loop or target <= number
                side = self._sending if send else self._listening
                if channel not in side:
                    side[channel] = set()
                rosters[channel] = side[channel]
                if not send:
                    self._accepts[first + number, channel, sort] = first + target
            self._rosters.append(rosters)
        for roster in self._rosters[first].values():
            roster.add(actor)
        if may_loop:
            edges = back_edges([[t.target for t in state] for state in machine.states], 0)
            self._back.update((first + source, first + target) for source, target in edges)

    def state(self, actor: int) -> State:
        return self.states[self.at[actor]]

    def states_left(self, actor: int) -> int:
        """A rough measure of how much it has still to do."""
        last = self._first[actor + 1] if actor + 1 < len(self._first) else len(self.states)
        return last - self.at[actor]

    def receivers(self, channel: str) -> list[int]:
        """Who listens on the channel in any of its states."""
        states = [state for state, named, _ in self._accepts if named == channel]
        return sorted({bisect_right(self._first, state) - 1 for state in states})

    def offer(self, sender: int) -> list[Exchange] | None:
        """The sender's branches, if it is ready: each of them has one receiver waiting for it.

        A receiver may wait for other messages too. Rule [+] discards those branches.
        """
        here = self.at[sender]
        exchanges = []
        for send in self.states[here]:
            listeners = self._listening.get(send.channel, ())
            if not send.send or len(listeners) != 1 or self.holds_up(send.channel, sender):
                return None
            (receiver,) = listeners
            there = self.at[receiver]
            received = self._accepts.get((there, send.channel, send.sort))
            if received is None:
                return None
            sent = self._first[sender] + send.target
            changes = (
                (sender, sent, (here, sent) in self._back),
                (receiver, received, (there, received) in self._back),
            )
            exchanges.append(Exchange(send, sender, receiver, changes))
        return exchanges or None

    def holds_up(self, channel: str, sender: int) -> bool:
        """Whether the channel still holds queued messages, which come before the sender's."""
        queue = self._queues.get(channel, sender)
        return queue != sender and bool(self.state(queue))

    def newly_enabled(self, actors: Iterable[int]) -> set[int]:
        """The senders that may have become ready because these actors moved."""
        senders: set[int] = set()
        sending = self._sending
        for actor in actors:
            state = self.states[self.at[actor]]
            if not state:
                if isinstance(name := self.names[actor], QueueOf):
                    senders.update(sending[name.channel])
            elif state[0].send:
                senders.add(actor)
            else:
                for channel in self._rosters[self.at[actor]]:
                    senders.update(sending.get(channel, ()))
        return senders

    def held_up_by(self, senders: Collection[int]) -> dict[int, int]:
        """For each ready sender, how many actors wait for it, directly or through one another."""
        placed = set(senders)

        def waiting_for(actor: int) -> set[int]:
            fresh = set().union(*self._other_ends[actor]) - placed
            placed.update(fresh)
            return fresh

        return {sender: len(reachable([sender], waiting_for)) - 1 for sender in senders}

    @lazy
    def _other_ends(self) -> list[list[set[int]]]:
        """For each actor, the rosters at the far end of all the channels that it ever uses."""
        ends = []
        for first, last in pairwise([*self._first, len(self.states)]):
            used = {(t.send, t.channel) for state in self.states[first:last] for t in state}
            ends.append(
                [(self._listening if send else self._sending).get(c, set()) for send, c in used]
            )
        return ends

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
        self.unfinished += bool(self.states[new]) - bool(self.states[old])
        for roster in self._rosters[old].values():
            roster.discard(actor)
        for roster in self._rosters[new].values():
            roster.add(actor)


def _scramble(number: int) -> int:
    """96 bits that look random, and are the same on every run."""
    mixed = (number + 1) * 0x9E3779B97F4A7C15F39CC061 % 0xFFFFFFFFFFFFFFFFFFFFFFEF
    return mixed * mixed * mixed % 0xFFFFFFFFFFFFFFFFFFFFFFEF
