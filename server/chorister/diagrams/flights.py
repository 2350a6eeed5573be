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
from chorister.diagrams.model import Block, Frame, HalfArrow, Jump, Row
from chorister.lower.program import Definition, Program
from chorister.lower.protocols import lower_part
from chorister.syntax.tree import Action, Message, Name


class Flights:
    """A union-find over the sites of a protocol."""

    def __init__(self, program: Program, protocol: Definition) -> None:
        _, choreography, sites, _ = lower_part(program, protocol)
        self._sites = {_place(*site): number for number, site in enumerate(sites)}
        self._leaders = list(range(len(sites)))
        same = [(self._sites[_place(*site)], number) for number, site in enumerate(sites)]
        self._queued: list[int] = []
        with suppress(LimitError):
            points = Projected.of(choreography) if choreography else None
            if points and (flight := points.flight) and not flight.points.flawed:
                self._queued = [each.site for queue in flight.queues for each in queue.messages]
                for sent, take in takes_of(points.tree, flight.queues):
                    same.append((sent, points.tree.interaction(take).site))
        for one, other in same:
            self._leaders[self._leader(one)] = self._leader(other)

    def of(self, part: Definition, half: Message) -> int:
        """A number for its flight, to be given to `pair_halves`. 0 if no run comes to it."""
        site = self._sites.get(_place(part, half))
        return 0 if site is None else 1 + self._leader(site)

    def pair_halves(self, parts: Sequence[Frame], races: bool) -> tuple[list[Frame], bool]:
        """The parts of the protocol, with their flights numbered in the order of the picture.

        A flight is one arrow if it has one send and one receive, and crosses the edge of no choice
        or loop: it would hold on some paths only. The flag says whether any is left in halves.
        """
        scoped = [each for part in parts for each in _halves(part, object())]
        halves = [half._replace(flight=0) for half, _ in scoped]
        members, lone = defaultdict(list), set()
        for index, (half, _) in enumerate(scoped):
            members[half.flight].append(index)
        queued = {1 + self._leader(site) for site in self._queued}
        for number, (flight, drawn) in enumerate(members.items(), 1):
            senders = [halves[index].participant for index in drawn if halves[index].send]
            receivers = [halves[index].participant for index in drawn if not halves[index].send]
            if not (flight and senders and receivers):
                continue
            is_lone = len(senders) == 1 and flight not in queued and senders != receivers
            joined = is_lone and len(receivers) == 1 and halves[drawn[0]].send
            if joined:
                # In a race, an arrow that passed other crossings would make them hard to read.
                passed = range(drawn[0], drawn[1] + 1) if races else drawn
                joined = len({scoped[index][1] for index in passed}) == 1
            if races and is_lone and not joined:
                lone.add(number)
            for index in drawn:
                peer = min(receivers if halves[index].send else senders)
                halves[index] = halves[index]._replace(peer=peer, flight=number, joined=joined)
        paired, sinking = iter(halves), _Sinking(lone, len(members) + 1)
        parts = [sinking.frame(_with_halves(part, paired)) for part in parts]
        left = (half for part in parts for half, _ in _halves(part, None))
        return list(parts), any(half.flight and not half.joined for half in left)

    def _leader(self, site: int) -> int:
        return representative(self._leaders, site)


class _Sinking:
    """Moves a send that stands just before a choice into each branch, if it then meets its receive.

    `A -> * : x . (G + H)` has the same paths as `A -> * : x . G + A -> * : x . H`, and only the
    second can show each crossing with a slanted arrow.
    """

    def __init__(self, lone: set[int], first_free: int) -> None:
        self._lone = lone
        """The flights that have only one send."""
        self._flights = count(first_free)

    def frame(self, frame: Frame) -> Frame:
        return frame._replace(sections=tuple([self._block(each) for each in frame.sections]))

    def _block(self, block: Block) -> Block:
        rows: list[Row] = []
        for row in block:
            if isinstance(row, Frame):
                while rows and (sunk := self._sunk(rows[-1], row)):
                    rows.pop()
                    row = sunk
                row = self.frame(row)
            rows.append(row)
        return tuple(rows)

    def _sunk(self, send: Row, frame: Frame) -> Frame | None:
        if not (isinstance(send, HalfArrow) and send.send and send.flight in self._lone):
            return None
        sections, gains = [], False
        for section in frame.sections if frame.kind in ("choice", "race") else ():
            rows: list[Row] = [send, *section]
            index = next((n for n, row in enumerate(rows) if n and _may_take(row, send.flight)), 0)
            if index and isinstance(take := rows[index], HalfArrow):
                flight, gains = next(self._flights), True
                rows[0] = send._replace(flight=flight, joined=True, peer=take.participant)
                rows[index] = take._replace(flight=flight, joined=True)
            sections.append(tuple(rows))
        return frame._replace(sections=tuple(sections)) if gains else None


def _may_take(row: Row, flight: int) -> bool:
    if isinstance(row, Frame):
        return True in [_may_take(inner, flight) for section in row.sections for inner in section]
    return isinstance(row, Jump) or (isinstance(row, HalfArrow) and row.flight == flight)


def _place(part: Definition, node: Action | Message | Name) -> Hashable:
    """A node that was built has no offsets, and those that one text expands to share them."""
    return part.key, id(node)


def _halves(frame: Frame, scope: object) -> Iterator[tuple[HalfArrow, object]]:
    """Each half arrow, with a token for the branch, loop or outermost part that holds it."""
    for section in frame.sections:
        inner = scope if frame.kind in ("part", "threads") else object()
        for row in section:
            if isinstance(row, Frame):
                yield from list(_halves(row, inner))
            elif isinstance(row, HalfArrow):
                yield row, inner


def _with_halves(frame: Frame, halves: Iterator[HalfArrow]) -> Frame:
    """The frame, with the next of `halves` in the place of each half arrow."""

    def replaced(row: Row) -> Row:
        if isinstance(row, Frame):
            return _with_halves(row, halves)
        return next(halves) if isinstance(row, HalfArrow) else row

    return frame._replace(sections=tuple(tuple(map(replaced, each)) for each in frame.sections))
