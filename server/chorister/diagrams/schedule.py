"""The moves of a run as arrows.

Each participant's actions keep their order. A send and its receive are one level arrow wherever
that allows it. Messages that cross are drawn in two numbered halves, into the queue and out of it.
"""

import heapq
from collections import defaultdict, deque
from collections.abc import Collection, Iterator

from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import System
from chorister.calculus.model.semantics import Run
from chorister.diagrams.model import Arrow, HalfArrow
from chorister.lower.sites import Sites


class Schedule:
    """Puts the moves of a run into rows. A move is known by its index."""

    def __init__(self, system: System, sites: Sites, run: Run, blamed: Collection[int]) -> None:
        self._moves, self._partner = run.moves, run.partners
        self._sites, self._blamed = sites, blamed
        self._channels = ChannelIndex(system)
        self._left: dict[str, deque[int]] = defaultdict(deque)
        for index, move in enumerate(run.moves):
            self._left[move.participant].append(index)
        self._drawn: set[int] = set()
        self._ready: list[int] = []

    def arrows(self) -> Iterator[Arrow | HalfArrow]:
        for participant in self._left:
            self._consider(participant)
        for earliest in range(len(self._moves)):
            while earliest not in self._drawn:
                # With nothing ready, the earliest move is a send whose receive must wait.
                index = heapq.heappop(self._ready) if self._ready else earliest
                if index not in self._drawn:
                    yield self._draw(index)

    def _is_next(self, index: int) -> bool:
        left = self._left[self._moves[index].participant]
        return bool(left) and left[0] == index

    def _consider(self, participant: str) -> None:
        if left := self._left[participant]:
            partner = self._partner.get(left[0])
            if partner is None or partner in self._drawn:
                heapq.heappush(self._ready, left[0])
            elif self._is_next(partner):
                heapq.heappush(self._ready, min(left[0], partner))

    def _draw(self, index: int) -> Arrow | HalfArrow:
        move, partner = self._moves[index], self._partner.get(index)
        source = self._sites.span(move.site)
        half = HalfArrow(move.participant, *move.action, source)
        if partner is None:
            self._finish(index)
            if not move.send:
                return half
            peer = next(reversed([*self._channels.receivers(move.channel)]), "")
            return half._replace(peer=peer, at_fault=move.site in self._blamed)
        peer = self._moves[partner].participant
        if move.send and self._is_next(partner):
            self._finish(index, partner)
            return Arrow(move.participant, peer, move.channel, move.sort, source)
        self._finish(index)
        return half._replace(peer=peer, number=min(index, partner) + 1)

    def _finish(self, *indices: int) -> None:
        for index in indices:
            self._drawn.add(index)
            self._left[self._moves[index].participant].popleft()
        for index in indices:
            self._consider(self._moves[index].participant)
