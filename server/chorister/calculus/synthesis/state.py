"""The state of a system that is run synchronously, changed in place and undone.

A step costs the same however many participants there are. Players are numbered in the order of
their names and have minimal machines, so nothing here depends on how the system was written.
"""

from bisect import bisect_right
from collections.abc import Collection, Iterable
from itertools import pairwise
from typing import NamedTuple

from chorister.base.graphs import back_edges
from chorister.base.lazy import lazy
from chorister.base.names import natural
from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import Machine, State, System, Transition
from chorister.calculus.model.minimise import minimal

Change = tuple[int, int, bool]
"""A player, the state that it goes to, and whether it gets there by a back edge."""


class Exchange(NamedTuple):
    """A send, with the receive that is waiting for it."""

    send: Transition
    sender: Change
    receiver: Change


Offers = dict[int, list[Exchange]]
"""Ready senders, in order, with their branches."""


def parties(exchanges: list[Exchange]) -> set[int]:
    return {exchanges[0].sender[0], *[exchange.receiver[0] for exchange in exchanges]}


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
        self._listening: dict[str, set[int]] = {}
        self._sending: dict[str, set[int]] = {}
        self._rosters: list[dict[str, set[int]]] = []
        """For each state, by channel, the sets of those two that its player is then in."""
        for machine in sorted(players_of(system), key=lambda player: natural(player.name)):
            self._add(minimal(machine))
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
            roster.add(player)
        if may_loop:
            edges = back_edges([[t.target for t in state] for state in machine.states], 0)
            self._back.update((first + source, first + target) for source, target in edges)

    def state(self, player: int) -> State:
        return self.states[self.at[player]]

    def states_left(self, player: int) -> int:
        """A rough measure of how much it has still to do."""
        last = self._first[player + 1] if player + 1 < len(self._first) else len(self.states)
        return last - self.at[player]

    def receivers(self, channel: str) -> list[int]:
        """Who listens on the channel in any of its states."""
        states = [state for state, named, _ in self._accepts if named == channel]
        return sorted({bisect_right(self._first, state) - 1 for state in states})

    def offer(self, sender: int) -> list[Exchange] | None:
        """The sender's branches, if it is ready: each of them has one receiver waiting for it."""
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
        sending = self._sending
        for player in players:
            state = self.states[self.at[player]]
            if not state:
                if self.names[player].startswith(QUEUE):
                    senders.update(sending[self.names[player][1:]])
            elif state[0].send:
                senders.add(player)
            else:
                for channel in self._rosters[self.at[player]]:
                    senders.update(sending.get(channel, ()))
        return senders

    def held_up_by(self, senders: Collection[int]) -> dict[int, int]:
        """For each ready sender, how many players wait for it, directly or through one another."""
        counts, placed = {}, set(senders)
        for sender in senders:
            chain = [sender]
            for player in chain:
                fresh = set().union(*self._other_ends[player]) - placed
                placed |= fresh
                chain += fresh
            counts[sender] = len(chain) - 1
        return counts

    @lazy
    def _other_ends(self) -> list[list[set[int]]]:
        """For each player, the rosters at the far end of all the channels that it ever uses."""
        ends = []
        for first, last in pairwise([*self._first, len(self.states)]):
            used = {transition[:2] for state in self.states[first:last] for transition in state}
            ends.append(
                [(self._listening if send else self._sending).get(c, set()) for send, c in used]
            )
        return ends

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
        for roster in self._rosters[old].values():
            roster.discard(player)
        for roster in self._rosters[new].values():
            roster.add(player)


def _scramble(number: int) -> int:
    """96 bits that look random, and are the same on every run."""
    mixed = (number + 1) * 0x9E3779B97F4A7C15F39CC061 % 0xFFFFFFFFFFFFFFFFFFFFFFEF
    return mixed * mixed * mixed % 0xFFFFFFFFFFFFFFFFFFFFFFEF
