"""Finds the jams: participants that wait only for each other, and of whom one must send ahead."""

from collections.abc import Container
from typing import NamedTuple

from chorister.base.graphs import components, reaching
from chorister.calculus.synthesis.buffers import BufferedState
from chorister.calculus.synthesis.prospects import Prospects

_ENDLESS = 1 << 30


class JamSearch(NamedTuple):
    jams: list[list[int]]
    undecided: list[int]
    """The sources whose waits lead further than the search was allowed to go."""
    effort: int


class Jams:
    def __init__(self, sync: BufferedState, prospects: Prospects) -> None:
        self._sync = sync
        self._prospects = prospects
        self._bursts: dict[int, int] = {}

    def around(self, sources: list[int], foreign: Container[int], reach: int) -> JamSearch:
        """The jams that have a source in them, looking at `reach` participants at most."""
        actors = list(sources)
        numbers = {actor: number for number, actor in enumerate(actors)}
        waits: list[list[int]] = []
        moving = []
        for number, actor in enumerate(actors):
            awaited = None if number >= reach or actor in foreign else self._awaited(actor)
            if awaited is None:
                moving.append(number)
            for other in awaited or ():
                if numbers.setdefault(other, len(actors)) == len(actors):
                    actors.append(other)
            waits.append([numbers[other] for other in awaited or ()])
        hopeful = reaching(waits, moving)
        stuck = [number for number in range(len(sources)) if number not in hopeful]
        undecided = [source for n, source in enumerate(sources) if hopeful.get(n, 0) >= reach]
        jams = []
        behind_a_jam: set[int] = set()
        for members in components([*waits, stuck], len(waits))[:0:-1] if stuck else ():
            if any(other in behind_a_jam for member in members for other in waits[member]):
                behind_a_jam.update(members)
            elif self._senders(jam := [actors[member] for member in members]):
                behind_a_jam.update(members)
                if min(members) < len(sources):
                    jams.append(jam)
        return JamSearch(jams, undecided, len(actors))

    def first_to_send(self, jam: list[int], by_queue: bool) -> int:
        """The sender with the fewest sends before its next receive, or else the shortest queue."""
        sync = self._sync

        def rank(sender: int) -> tuple[int, int, int, int]:
            state = sync.state(sender)
            queue = max(sync.length(send.channel) for send in state) if by_queue else 0
            return queue, self._burst(sender), len(state), sender

        return min(self._senders(jam), key=rank)

    def _senders(self, actors: list[int]) -> list[int]:
        return [actor for actor in actors if (state := self._sync.state(actor)) and state[0].send]

    def _awaited(self, actor: int) -> list[int] | None:
        """Whom a participant waits for. None if it can move, or is at a fault."""
        sync, may_yet = self._sync, self._prospects.may_yet
        state = sync.state(actor)
        awaited: list[int] = []
        for channel in dict.fromkeys([move.channel for move in state if move.channel]):
            if not state[0].send:
                if sync.length(channel):
                    return None
                awaited += may_yet(channel, True)
            elif not sync.listeners(channel):
                if not (listeners := may_yet(channel, False)):
                    return None
                awaited += listeners
            elif sync.length(channel):
                return None
        return None if state and state[0].send and not awaited else awaited

    def _burst(self, sender: int) -> int:
        """The most sends that it can make from where it stands, before it receives or ends."""
        sync, bursts = self._sync, self._bursts
        if sync.at[sender] not in bursts:
            first = sync.first[sender]
            states = sync.machines[sender].states
            sends = [[move.target for move in state if move.send] for state in states]
            for members in components([*sends, range(len(sends))], len(sends))[:0:-1]:
                onward = [bursts.get(first + t, _ENDLESS) for m in members for t in sends[m]]
                burst = min(1 + max(onward, default=-1), _ENDLESS)
                bursts.update((first + member, burst) for member in members)
        return bursts[sync.at[sender]]
