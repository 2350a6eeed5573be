"""The moves of a run as arrows.

Each participant's actions keep their order. A send and its receive are one level arrow wherever
that allows it. Otherwise they are two halves, which the SVG joins with a slanted arrow.
"""

import heapq
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Mapping

from chorister.base.diagnostics import Span
from chorister.calculus.model.local import CRASH, SILENT, Move
from chorister.calculus.model.semantics import Run
from chorister.diagrams.model import Arrow, Fate, HalfArrow, Mark


class Schedule:
    """Puts the moves of a run into rows. `marks` and `losing` know a move by its position."""

    def __init__(
        self,
        run: Run,
        locate: Callable[[Move], Span | None],
        marks: Mapping[int, Mark],
        losing: Collection[int] = (),
    ) -> None:
        """`losing` are the sends of messages that lose a race. They are shown in flight at it."""
        origins, self._partner = _copies(run)
        self._moves = [run.moves[origin] for origin in origins]
        self._fates = _fates(run, origins, self._partner)
        self._locate = locate
        self._marks = {index: marks[old] for index, old in enumerate(origins) if old in marks}
        self._losing = {index for index, old in enumerate(origins) if old in losing}
        self._left: dict[str, deque[int]] = defaultdict(deque)
        for index, move in enumerate(self._moves):
            self._left[move.participant].append(index)
        self._drawn: set[int] = set()
        self._ready: list[tuple[int, int]] = []
        """A heap of the moves that can be drawn, each after the time at which it is due."""

    def arrows(self) -> Iterator[Arrow | HalfArrow]:
        for participant in self._left:
            self._consider(participant)
        for earliest in range(len(self._moves)):
            while earliest not in self._drawn:
                # With nothing ready, the earliest move is a send whose receive must wait, or
                # a receive that learns of a crash.
                index = heapq.heappop(self._ready)[1] if self._ready else earliest
                if index not in self._drawn:
                    yield self._draw(index)._replace(fate=self._fates.get(index, ""))

    def _is_next(self, index: int) -> bool:
        left = self._left[self._moves[index].participant]
        return bool(left) and left[0] == index

    def _consider(self, participant: str) -> None:
        if left := self._left[participant]:
            partner = self._partner.get(left[0])
            if left[0] in self._fates and not self._moves[left[0]].send:
                return
            if partner is None or partner in self._drawn or left[0] in self._losing:
                heapq.heappush(self._ready, (left[0], left[0]))
            elif self._is_next(partner):
                send, receive = sorted((left[0], partner))
                heapq.heappush(self._ready, (receive if receive in self._marks else send, send))

    def _draw(self, index: int) -> Arrow | HalfArrow:
        move, partner = self._moves[index], self._partner.get(index)
        source, mark = self._locate(move), self._marks.get(index, "")
        if partner is None:
            self._finish(index)
            if move.channel == SILENT:
                return Arrow(move.participant, move.participant, SILENT, move.sort, source, mark)
            return HalfArrow(move.participant, *move.action, source, mark)
        peer, mark = self._moves[partner].participant, mark or self._marks.get(partner, "")
        if move.send and self._is_next(partner) and index not in self._losing:
            self._finish(index, partner)
            return Arrow(move.participant, peer, move.channel, move.sort, source, mark)
        self._finish(index)
        flight, joined = min(index, partner) + 1, peer != move.participant
        return HalfArrow(move.participant, *move.action, source, mark, peer, flight, joined)

    def _finish(self, *indices: int) -> None:
        for index in indices:
            self._drawn.add(index)
            self._left[self._moves[index].participant].popleft()
        for index in indices:
            self._consider(self._moves[index].participant)


def _copies(run: Run) -> tuple[list[int], dict[int, int]]:
    """The positions in the run, with a duplicated send's twice, and the partners among those."""
    origins: list[int] = []
    partners: dict[int, int] = {}
    untaken: dict[int, list[int]] = {}
    for position, move in enumerate(run.moves):
        start = len(origins)
        origins += [position] * (2 if move.failure and move.failure.kind == "duplicated" else 1)
        if move.send:
            untaken[position] = list(range(start, len(origins)))
        elif position in run.partners:
            send = untaken[run.partners[position]].pop(0)
            partners[send], partners[start] = start, send
    return origins, partners


def _fates(run: Run, origins: list[int], partners: Collection[int]) -> dict[int, Fate]:
    fates: dict[int, Fate] = {}
    anybody_crashed = False
    for index, position in enumerate(origins):
        move = run.moves[position]
        if index not in partners and position in run.dropped:
            fates[index] = "dropped"
        elif index and origins[index - 1] == position:
            fates[index] = "duplicate"
        elif move.failure and move.failure.kind != "duplicated":
            fates[index] = move.failure.kind
            anybody_crashed |= move.failure.kind == "crash"
        elif move.failure and any(move.failure.arrivals):
            fates[index] = "overtakes"
        elif anybody_crashed and move.sort == CRASH and not move.send and index not in partners:
            fates[index] = "crash"
    return fates
