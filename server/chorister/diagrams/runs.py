"""A run of a system as a sequence diagram, with where it leaves each participant.

Each participant's actions keep their order. A send and its receive are one level arrow wherever
that allows it. Messages that cross are drawn in two numbered halves, into the queue and out of it.
"""

import heapq
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Sequence

from chorister.analysis.stepping import blamed_sites, places
from chorister.calculus.findings import Finding, Move
from chorister.calculus.independence import independent_parts
from chorister.calculus.local import System
from chorister.calculus.phrases import listing
from chorister.calculus.semantics import Configuration, replay
from chorister.diagrams.model import (
    Arrow,
    HalfArrow,
    Heading,
    Remark,
    Row,
    SequenceDiagram,
    Standing,
    message_text,
)
from chorister.translate.sites import Sites

_MOST_MESSAGES = 100
_MOST_ACTIVE = 16
"""Of a long run, only the end is drawn: this many participants' last messages."""
_SMALL_SYSTEM = 8
"""With no more participants than this, the idle ones are drawn too."""


def draw_counterexample(
    system: System, sites: Sites, fault: Finding, heading: Heading
) -> SequenceDiagram:
    """The trace of a fault, without the parts of the system that have no bearing on it."""
    blamed = blamed_sites([fault])
    parts = [part for part in independent_parts(system) if not blamed.isdisjoint(_sites(part))]
    if len(parts) == 1 and parts[0].machines:
        system = parts[0]
    names = {machine.name for machine in system.machines}
    moves = [move for move in fault.trace or () if move.participant in names]
    return draw_run(system, sites, moves, [fault], heading)


def draw_run(
    system: System, sites: Sites, moves: Sequence[Move], faults: Sequence[Finding], heading: Heading
) -> SequenceDiagram:
    """`faults` are those of the configuration in which the run ends."""
    blamed, end = blamed_sites(faults), replay(system, moves)
    arrows = list(_Schedule(system, sites, moves, blamed).arrows())
    shown = _last(arrows)
    rows: list[Row] = [*_numbered(shown), *_in_flight(end)]
    if len(shown) < len(arrows):
        rows.insert(0, Remark(f"{len(arrows) - len(shown):,} earlier messages are not shown"))
    standings = _standings(system, sites, end, faults)
    if len(standings) > _SMALL_SYSTEM:
        standings = _involved(standings, {name for arrow in shown for name in _ends(arrow)})
        if idle := len(system.machines) - len(standings):
            rows.insert(0, Remark(f"Other participants, not shown: {idle:,}"))
    names = tuple(standing.participant for standing in standings)
    return SequenceDiagram(heading, names, tuple(rows) if names else (), tuple(standings))


def _sites(system: System) -> Iterator[int]:
    for machine in system.machines:
        yield from (action.site for state in machine.states for action in state)
    yield from (message.site for queue in system.queues for message in queue.messages)


def _standings(
    system: System, sites: Sites, end: Configuration, faults: Sequence[Finding]
) -> list[Standing]:
    return [
        Standing(
            place.participant,
            place.state,
            tuple(map(str, place.actions)),
            place.at_fault,
            sites.span(place.actions[0].site if place.actions else machine.site),
        )
        for machine, place in zip(system.machines, places(system, end, faults), strict=True)
    ]


def _involved(standings: list[Standing], active: Collection[str]) -> list[Standing]:
    at_fault = [each.participant for each in standings if each.at_fault][:_MOST_ACTIVE]
    kept = [each for each in standings if each.participant in (*active, *at_fault)]
    return kept or standings[:_SMALL_SYSTEM]


def _in_flight(end: Configuration) -> list[Remark]:
    held = [message_text(q.channel, message.sort) for q in end.queues for message in q.messages]
    count = "1 message" if len(held) == 1 else f"{len(held):,} messages"
    return [Remark(f"{count} in flight: {listing(held)}")] if held else []


def _ends(arrow: Arrow | HalfArrow) -> tuple[str, ...]:
    return (arrow.sender, arrow.receiver) if isinstance(arrow, Arrow) else (arrow.participant,)


def _last(arrows: list[Arrow | HalfArrow]) -> list[Arrow | HalfArrow]:
    active: set[str] = set()
    for count, arrow in enumerate(reversed(arrows)):
        active.update(_ends(arrow))
        if count == _MOST_MESSAGES or len(active) > _MOST_ACTIVE:
            return arrows[-count:]
    return arrows


def _numbered(arrows: list[Arrow | HalfArrow]) -> Iterator[Row]:
    """Number from 1 the messages whose two halves are both here."""
    numbers: dict[int, int] = {}
    for arrow in arrows:
        if isinstance(arrow, HalfArrow) and arrow.number:
            if arrow.send:
                numbers[arrow.number] = len(numbers) + 1
            arrow = arrow._replace(number=numbers.get(arrow.number, 0))
        yield arrow


class _Schedule:
    """Puts the moves of a run into rows. A move is known by its index."""

    def __init__(
        self, system: System, sites: Sites, moves: Sequence[Move], blamed: Collection[int]
    ) -> None:
        self._moves, self._sites, self._blamed = moves, sites, blamed
        self._partner = _partners(system, moves)
        self._left: dict[str, deque[int]] = defaultdict(deque)
        for index, move in enumerate(moves):
            self._left[move.participant].append(index)
        self._listeners = {
            action.channel: machine.name
            for machine in system.machines
            for state in machine.states
            for action in state
            if not action.send
        }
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
        if partner is None:
            self._finish(index)
            peer = self._listeners.get(move.channel, "") if move.send else ""
            return HalfArrow(*move[:4], source, peer, 0, move.send and move.site in self._blamed)
        peer = self._moves[partner].participant
        if move.send and self._is_next(partner):
            self._finish(index, partner)
            return Arrow(move.participant, peer, move.channel, move.sort, source)
        self._finish(index)
        return HalfArrow(*move[:4], source, peer, min(index, partner) + 1)

    def _finish(self, *indices: int) -> None:
        for index in indices:
            self._drawn.add(index)
            self._left[self._moves[index].participant].popleft()
        for index in indices:
            self._consider(self._moves[index].participant)


def _partners(system: System, moves: Sequence[Move]) -> dict[int, int]:
    """The receive of each send, and the send of each receive, where the run has both."""
    queues: dict[str, deque[int | None]] = defaultdict(deque)
    for queue in system.queues:
        queues[queue.channel].extend(None for _ in queue.messages)
    partners = {}
    for index, move in enumerate(moves):
        if move.send:
            queues[move.channel].append(index)
        elif (send := queues[move.channel].popleft()) is not None:
            partners[send], partners[index] = index, send
    return partners
