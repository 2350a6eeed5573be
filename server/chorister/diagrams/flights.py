"""Which receives take the messages that a protocol sends ahead.

A send and every receive that can take its message belong to one *flight*.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from itertools import count

from chorister.base.graphs import representative
from chorister.base.limits import LimitError
from chorister.calculus.wellformed.projected import Projected
from chorister.calculus.wellformed.queues import takes_of
from chorister.diagrams.model import Arrow, Block, Frame, Jump, Row, rows_in
from chorister.lower.program import Definition, Program
from chorister.lower.protocols import lower_part
from chorister.syntax.tree import Action, Message, Name


class Flights:
    """Numbers the flights of a protocol, and then pairs the halves in its picture."""

    def __init__(self, program: Program, protocol: Definition) -> None:
        _, choreography, sites, _ = lower_part(program, protocol)
        numbers = {_place(*site): number for number, site in enumerate(sites)}
        same = [(numbers[_place(*site)], number) for number, site in enumerate(sites)]
        leaders, queued = list(range(len(sites))), []
        with suppress(LimitError):
            points = Projected.of(choreography) if choreography else None
            if points and (flight := points.flight) and not flight.points.flawed:
                queued = [each.site for queue in flight.queues for each in queue.messages]
                for sent, take in takes_of(points.tree, flight.queues):
                    same.append((sent, points.tree.interaction(take).site))
        for one, other in same:
            leaders[representative(leaders, one)] = representative(leaders, other)
        self._flights = {at: 1 + representative(leaders, site) for at, site in numbers.items()}
        self._queued = {1 + representative(leaders, site) for site in queued}
        self._fresh = count(len(sites) + 1)
        self._ends: dict[int, tuple[str, str, bool]] = {}
        """For each flight of which both halves are drawn: a sender, a receiver, and `joined`."""
        self._sinking: set[int] = set()

    def of(self, part: Definition, half: Message) -> int:
        """The number of its flight, or 0 if no run comes to it."""
        return self._flights.get(_place(part, half), 0)

    def pair_halves(self, parts: Sequence[Frame], races: bool) -> list[Frame]:
        """A flight is one arrow if it has one send and one receive, and crosses the edge of no
        choice or loop: it would hold on some paths only."""
        scoped = [each for part in parts for each in _halves(part, object())]
        members = defaultdict(list)
        for index, (half, _) in enumerate(scoped):
            members[half.flight].append(index)
        for flight, drawn in members.items():
            halves = [scoped[index][0] for index in drawn]
            senders = [each.sender for each in halves if each.half == "send"]
            receivers = [each.receiver for each in halves if each.half == "receive"]
            if not (flight and senders and receivers):
                continue
            is_lone = len(senders) == 1 and flight not in self._queued and senders != receivers
            joined = is_lone and len(receivers) == 1 and halves[0].half == "send"
            if joined:
                # In a race, an arrow that passed other crossings would make them hard to read.
                passed = range(drawn[0], drawn[1] + 1) if races else drawn
                joined = len({scoped[index][1] for index in passed}) == 1
            if races and is_lone and not joined:
                self._sinking.add(flight)
            self._ends[flight] = min(senders), min(receivers), joined
        return [self._frame(part) for part in parts]

    def _frame(self, frame: Frame) -> Frame:
        return frame._replace(sections=tuple([self._block(each) for each in frame.sections]))

    def _block(self, block: Block) -> Block:
        rows: list[Row] = []
        for row in block:
            if isinstance(row, Frame):
                while rows and (sunk := self._sunk(rows[-1], row)):
                    rows.pop()
                    row = sunk
                row = self._frame(row)
            elif isinstance(row, Arrow) and row.flight in self._ends:
                sender, receiver, joined = self._ends[row.flight]
                ends = (row.sender, receiver) if row.half == "send" else (sender, row.receiver)
                row = row._replace(sender=ends[0], receiver=ends[1], joined=joined)
            elif isinstance(row, Arrow) and row.half and not row.joined:
                row = row._replace(flight=0)
            rows.append(row)
        return tuple(rows)

    def _sunk(self, send: Row, frame: Frame) -> Frame | None:
        """A choice with the send before it moved into each branch, if it then meets its receive.

        `A -> * : x . (G + H)` has the same paths as `A -> * : x . G + A -> * : x . H`, and only
        the second can show each crossing with a slanted arrow.
        """
        if not (isinstance(send, Arrow) and send.half == "send" and send.flight in self._sinking):
            return None
        sections, gains = [], False
        for section in frame.sections if frame.kind in ("choice", "race") else ():
            rows: list[Row] = [send, *section]
            index = next((n for n, row in enumerate(rows) if n and _may_take(row, send.flight)), 0)
            if index and isinstance(take := rows[index], Arrow):
                flight, gains = next(self._fresh), True
                rows[0] = send._replace(flight=flight, joined=True, receiver=take.receiver)
                rows[index] = take._replace(flight=flight, joined=True, sender=send.sender)
            sections.append(tuple(rows))
        return frame._replace(sections=tuple(sections)) if gains else None


def _may_take(row: Row, flight: int) -> bool:
    rows = rows_in([row])
    return any(isinstance(r, Jump) or (isinstance(r, Arrow) and r.flight == flight) for r in rows)


def _place(part: Definition, node: Action | Message | Name) -> Hashable:
    """A node that was built has no offsets, and those that one text expands to share them."""
    return part.key, id(node)


def _halves(frame: Frame, scope: object) -> Iterator[tuple[Arrow, object]]:
    """Each half arrow, with a token for the branch, loop or outermost part that holds it."""
    for section in frame.sections:
        inner = scope if frame.kind in ("part", "threads") else object()
        for row in section:
            if isinstance(row, Frame):
                yield from list(_halves(row, inner))
            elif isinstance(row, Arrow) and row.half:
                yield row, inner
