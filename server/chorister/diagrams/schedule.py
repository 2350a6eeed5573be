"""The moves of a run as arrows.

Each participant's actions keep their order. A send and its receive are one level arrow wherever
that allows it. Otherwise they are two halves, which the SVG joins with a slanted arrow.
"""

import heapq
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Mapping

from chorister.base.diagnostics import Span
from chorister.calculus.model.local import Move
from chorister.calculus.model.semantics import Run
from chorister.diagrams.model import Arrow, HalfArrow, Mark


class Schedule:
    """Puts the moves of a run into rows. A move is known by its index, in `marks` too."""

    def __init__(
        self,
        run: Run,
        locate: Callable[[Move], Span | None],
        marks: Mapping[int, Mark],
        losing: Collection[int] = (),
    ) -> None:
        """`losing` are the sends of messages that lose a race. They are shown in flight at it."""
        self._moves, self._partner = run.moves, run.partners
        self._locate, self._marks, self._losing = locate, marks, losing
        self._left: dict[str, deque[int]] = defaultdict(deque)
        for index, move in enumerate(run.moves):
            self._left[move.participant].append(index)
        self._drawn: set[int] = set()
        self._ready: list[tuple[int, int]] = []
        """A heap of the moves that can be drawn, each after the time at which it is due."""

    def arrows(self) -> Iterator[Arrow | HalfArrow]:
        for participant in self._left:
            self._consider(participant)
        for earliest in range(len(self._moves)):
            while earliest not in self._drawn:
                # With nothing ready, the earliest move is a send whose receive must wait.
                index = heapq.heappop(self._ready)[1] if self._ready else earliest
                if index not in self._drawn:
                    yield self._draw(index)

    def _is_next(self, index: int) -> bool:
        left = self._left[self._moves[index].participant]
        return bool(left) and left[0] == index

    def _consider(self, participant: str) -> None:
        if left := self._left[participant]:
            partner = self._partner.get(left[0])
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
