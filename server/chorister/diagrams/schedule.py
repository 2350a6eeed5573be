"""The moves of a run as arrows.

Each participant's actions keep their order. A send and its receive are one level arrow wherever
that allows it. Otherwise they are two halves, which the SVG joins with a slanted arrow.
"""

import heapq
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Mapping

from chorister.base.diagnostics import Span
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import CRASH, Move
from chorister.calculus.model.semantics import Run
from chorister.diagrams.model import Arrow, Fate, Mark


def schedule(
    run: Run,
    locate: Callable[[Move], Span | None],
    marks: Mapping[int, Mark],
    losing: Collection[int] = (),
) -> Iterator[Arrow]:
    """The arrows from the top down. `marks` and `losing` know a move by its position.

    `losing` are the sends of messages that lose a race. They are shown in flight at it.
    """
    moves, partners = _copies(run)
    left: dict[str, deque[int]] = defaultdict(deque)
    for index, (_, move, _) in enumerate(moves):
        left[move.participant].append(index)
    drawn: set[int] = set()
    ready: list[tuple[int, int]] = []
    """A heap of the moves that can be drawn, each after the time at which it is due."""

    def is_next(index: int) -> bool:
        return index not in drawn and left[moves[index][1].participant][0] == index

    def consider(index: int) -> None:
        (position, move, fate), partner = moves[index], partners.get(index)
        if partner is None or partner in drawn or position in losing:
            if move.send or not fate:
                heapq.heappush(ready, (index, index))
        elif is_next(partner):
            send, receive = sorted((index, partner))
            heapq.heappush(ready, (receive if moves[receive][0] in marks else send, send))

    def draw(index: int) -> Arrow:
        (position, move, fate), partner = moves[index], partners.get(index)
        own, mark = move.participant, marks.get(position, "")
        peer, flight, done = QUEUE if move.channel else own, 0, [index]
        if partner is not None:
            peer, flight = moves[partner][1].participant, min(index, partner) + 1
            mark = mark or marks.get(moves[partner][0], "")
            if move.send and is_next(partner) and position not in losing:
                done.append(partner)
        drawn.update(done)
        for waiting in [left[moves[each][1].participant] for each in done]:
            waiting.popleft()
            if waiting:
                consider(waiting[0])
        sender, receiver = (own, peer) if move.send else (peer, own)
        arrow = Arrow(sender, receiver, move.channel, move.sort, locate(move), mark, fate)
        if partner in done or not move.channel:
            return arrow
        joined = partner is not None and peer != own
        return arrow._replace(half="send" if move.send else "receive", flight=flight, joined=joined)

    for waiting in left.values():
        consider(waiting[0])
    for earliest in range(len(moves)):
        while earliest not in drawn:
            # With nothing ready, the earliest move is a send whose receive must wait, or a receive
            # that learns of a crash.
            index = heapq.heappop(ready)[1] if ready else earliest
            if index not in drawn:
                yield draw(index)


def _copies(run: Run) -> tuple[list[tuple[int, Move, Fate]], dict[int, int]]:
    """Each move with its position and its fate, a duplicated send twice, and their partners."""
    moves: list[tuple[int, Move, Fate]] = []
    partners: dict[int, int] = {}
    untaken: dict[int, list[int]] = {}
    anybody_crashed = False
    for position, move in enumerate(run.moves):
        fates: list[Fate] = [""]
        if move.failure:
            kind, arrivals = move.failure
            first: Fate = "overtakes" if any(arrivals) else ""
            fates = [first, "duplicate"] if kind == "duplicated" else [kind]
            anybody_crashed |= kind == "crash"
        if move.send:
            untaken[position] = list(range(len(moves), len(moves) + len(fates)))
        elif position in run.partners:
            send = untaken[run.partners[position]].pop(0)
            partners[send], partners[len(moves)] = len(moves), send
        elif anybody_crashed and move.sort == CRASH:
            fates = ["crash"]
        moves += ((position, move, fate) for fate in fates)
    for position in run.dropped:
        for index in untaken.get(position, ()):
            moves[index] = position, run.moves[position], "dropped"
    return moves, partners
