"""The state of a system that is run synchronously, changed in place and undone.

A step costs the same however many participants there are. Players are numbered in the order of
their names and have minimal machines, so nothing here depends on how the system was written.
"""

from collections.abc import Iterable
from typing import NamedTuple

from chorister.calculus.choreography import QUEUE
from chorister.calculus.graphs import back_edges
from chorister.calculus.local import Machine, State, System, Transition
from chorister.calculus.minimise import minimal
from chorister.calculus.names import natural
from chorister.work import checkpoint

Change = tuple[int, int, bool]
"""A player, the state that it goes to, and whether it gets there by a back edge."""


class Exchange(NamedTuple):
    """A send, with the receive that is waiting for it."""

    send: Transition
    sender: Change
    receiver: Change


def players_of(system: System) -> list[Machine]:
    """The participants, and each queue as a one-shot sender named `*channel` (rule [ρ])."""
    players = list(system.machines)
    for channel, messages in system.queues:
        if messages:
            sends = [
                (Transition(True, channel, sort, number, site),)
                for number, (sort, site) in enumerate(messages, 1)
            ]
            players.append(Machine(QUEUE + channel, (*sends, ())))
    return players


class Board:
    """States are numbered across all players. `at` holds the current one of each."""

    def __init__(self, system: System) -> None:
        self.names: list[str] = []
        self.states: list[State] = []
        self.at: list[int] = []
        self._first: list[int] = []
        self._back: set[tuple[int, int]] = set()
        self._accepts: dict[tuple[int, str, str], int] = {}
        self._queues: dict[str, int] = {}
        self.users: tuple[dict[str, set[int]], dict[str, set[int]]] = ({}, {})
        """Who ever listens on each channel, and who ever sends on it."""
        for machine in sorted(players_of(system), key=lambda player: natural(player.name)):
            self._add(minimal(machine))

        # The one user of a channel's end is always listed; several come and go with their states.
        self._present = tuple(
            {channel: set() if len(users) > 1 else users for channel, users in side.items()}
            for side in self.users
        )
        self._rosters: dict[int, list[set[int]]] = {}
        for number, state in enumerate(self.states):
            for send, channel, _, _, _ in state:
                if len(self.users[send][channel]) > 1:
                    self._rosters.setdefault(number, []).append(self._present[send][channel])
        for player, number in enumerate(self.at):
            for roster in self._rosters.get(number, ()):
                roster.add(player)
        self.codes = [_scramble(number) for number in range(len(self.states))]
        self.key = 0
        """A hash of `at`. A collision could cost a choreography, but never certify a wrong one."""
        self.unfinished = sum(1 for number in self.at if self.states[number])
        self.trail: list[tuple[int, int]] = []

    def _add(self, machine: Machine) -> None:
        checkpoint()
        player, first = len(self.names), len(self.states)
        self.names.append(machine.name)
        self.states += machine.states
        self.at.append(first)
        self._first.append(first)
        if machine.name.startswith(QUEUE):
            self._queues[machine.name[1:]] = player
        may_loop = False
        for number, state in enumerate(machine.states):
            for send, channel, sort, target, _ in state:
                self.users[send].setdefault(channel, set()).add(player)
                may_loop = may_loop or target <= number
                if not send:
                    self._accepts[first + number, channel, sort] = first + target
        if may_loop:
            edges = back_edges([[t.target for t in state] for state in machine.states], 0)
            self._back.update((first + source, first + target) for source, target in edges)

    def state(self, player: int) -> State:
        return self.states[self.at[player]]

    def offer(self, sender: int) -> list[Exchange] | None:
        """The sender's branches, if it is ready: each of them has one receiver waiting for it."""
        here = self.at[sender]
        exchanges = []
        for send in self.states[here]:
            listeners = self._present[False].get(send.channel, ())
            if not send.send or len(listeners) != 1 or self.holds_up(send.channel, sender):
                return None
            (receiver,) = listeners
            there = self.at[receiver]
            received = self._accepts.get((there, send.channel, send.sort))
            if received is None:
                return None
            sent = self._first[sender] + send.target
            exchanges.append(
                Exchange(
                    send,
                    (sender, sent, (here, sent) in self._back),
                    (receiver, received, (there, received) in self._back),
                )
            )
        return exchanges or None

    def holds_up(self, channel: str, sender: int) -> bool:
        """Messages that are already in a queue come before any that is sent."""
        queue = self._queues.get(channel, sender)
        return queue != sender and bool(self.state(queue))

    def stirred(self, players: Iterable[int]) -> set[int]:
        """The senders that may have become ready because these players moved."""
        senders: set[int] = set()
        sending = self._present[True]
        for player in players:
            state = self.states[self.at[player]]
            if not state:
                if self.names[player].startswith(QUEUE):
                    senders.update(sending[self.names[player][1:]])
            elif state[0].send:
                senders.add(player)
            else:
                for receive in state:
                    senders.update(sending.get(receive.channel, ()))
        return senders

    def play(self, changes: Iterable[Change]) -> None:
        for player, state, _ in changes:
            self.trail.append((player, self.at[player]))
            self._put(player, state)

    def undo(self, length: int) -> None:
        """Go back to when the trail had this length."""
        trail = self.trail
        while len(trail) > length:
            self._put(*trail.pop())

    def _put(self, player: int, new: int) -> None:
        old, self.at[player] = self.at[player], new
        self.key ^= self.codes[old] ^ self.codes[new]
        self.unfinished += bool(self.states[new]) - bool(self.states[old])
        if self._rosters:
            for roster in self._rosters.get(old, ()):
                roster.discard(player)
            for roster in self._rosters.get(new, ()):
                roster.add(player)


def _scramble(number: int) -> int:
    """96 bits that look random, and are the same on every run."""
    mixed = (number + 1) * 0x9E3779B97F4A7C15F39CC061 % 0xFFFFFFFFFFFFFFFFFFFFFFEF
    return mixed * mixed * mixed % 0xFFFFFFFFFFFFFFFFFFFFFFEF
