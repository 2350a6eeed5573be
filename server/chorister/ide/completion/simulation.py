"""Runs a half-typed system, to see what the others want of the process with the cursor."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from chorister.base import work
from chorister.base.graphs import reachable
from chorister.ide.completion.stepper import EFFORT, Continuation, Expected, Operation, Stepper
from chorister.ide.traffic import ChannelEnd, Traffic
from chorister.lower.program import by_channel

Queues = dict[str, tuple[str, ...]]

_MOST_QUEUED = 64
_MOST_CHOSEN = 6
"""A sender with a choice waits sooner, as each message that it runs ahead doubles the cases."""


class _Configuration(NamedTuple):
    points: tuple[Continuation | None, ...]
    """That of the process being typed comes first."""
    queues: frozenset[tuple[str, tuple[str, ...]]]
    waiting: bool
    """Whether it has come to the cursor, where it stays while the others go on."""
    turn: int


class Simulation:
    """The processes take turns. With no race, one order of moves shows as much as any other."""

    def __init__(
        self, stepper: Stepper, traffic: Traffic, me: int, typed: ChannelEnd | None
    ) -> None:
        self._stepper = stepper
        self._traffic = traffic
        self._mine = traffic.ends[me] | ({typed} if typed else set())
        loose = (end for end in traffic.holders if end.opposite not in traffic.holders)
        lacking = traffic.partners(end.opposite for end in loose)
        peers = traffic.partners([typed]) if typed else [*traffic.partners(self._mine), *lacking]
        self._indexes = reachable([me, *peers], lambda each: traffic.partners(traffic.ends[each]))
        self._numbers = list(self._indexes)
        self._peers = [self._indexes[number] for number in dict.fromkeys(peers) if number != me]
        self._starts = tuple(stepper.start(traffic.processes[number]) for number in self._numbers)
        self._effort = EFFORT

    def expected(self) -> list[Expected]:
        held = by_channel(self._stepper.program.of_kind("queue"))
        queues = {name: tuple(s.text for s in each.item.messages) for name, each in held.items()}
        pending = [self._settled(list(self._starts), queues, waiting=False, turn=0)]
        seen, ranks = set(pending), dict[Expected, int]()
        for now in pending:
            for rank, expected in self._wanted(now) if now.waiting else ():
                ranks[expected] = min(rank, ranks.get(expected, rank))
            for following in self._next(now) if self._effort > 0 else ():
                if following not in seen:
                    seen.add(following)
                    pending.append(following)
        return sorted(ranks, key=ranks.__getitem__)

    def _next(self, now: _Configuration) -> Iterator[_Configuration]:
        """The configuration after each move of the process whose turn it is."""
        queues = dict(now.queues)
        movers = list(self._movers(now, queues))
        if not movers:
            return
        index = min(movers, key=lambda each: (each < now.turn, each))
        point, turn = now.points[index], index + 1
        if index == 0 and self._stepper.ahead(point).gap:
            yield now._replace(waiting=True, turn=turn)
        for operation, target in self._enabled(point, queues, _MOST_CHOSEN):
            points = [*now.points[:index], target, *now.points[index + 1 :]]
            if self._effort > 0:
                yield self._settled(points, _perform(dict(queues), operation), now.waiting, turn)

    def _movers(self, now: _Configuration, queues: Queues) -> Iterator[int]:
        """The processes that can move and are waited for. Others would only multiply the cases."""

        def can_move(index: int) -> bool:
            at_cursor = index == 0 and self._stepper.ahead(now.points[0]).gap
            return bool(at_cursor or self._enabled(now.points[index], queues, _MOST_CHOSEN))

        def awaited(index: int) -> Iterator[int]:
            blocked = () if can_move(index) else self._stepper.operations(now.points[index])
            partners = self._traffic.partners(operation.end for operation, _ in blocked)
            return (self._indexes[number] for number in partners if self._indexes[number])

        return filter(can_move, reachable(self._peers if now.waiting else [0], awaited))

    def _settled(
        self, points: list[Continuation | None], queues: Queues, waiting: bool, turn: int
    ) -> _Configuration:
        """Takes the moves that leave no choice, up to once round each loop."""
        agenda, passed = list(range(len(points))), set[tuple[int, Continuation | None]]()
        waiters: dict[str, list[int]] = defaultdict(list)
        while agenda and self._effort > 0:
            self._effort -= 1
            if not self._effort & 255:
                work.checkpoint()
            point = points[index := agenda.pop()]
            ahead, moves = self._stepper.ahead(point), self._enabled(point, queues, _MOST_QUEUED)
            for step, _ in () if moves else ahead.moves:
                waiters[step.channel.text].append(index)
            if len(moves) != 1 or ahead.gap or (index, point) in passed:
                continue
            operation, target = moves[0]
            if len(ahead.moves) == 1 or not (operation.send or ahead.selects):
                passed.add((index, point))
                points[index] = target
                _perform(queues, operation)
                agenda += [*waiters.pop(operation.channel, ()), index]
        held = frozenset((channel, sorts) for channel, sorts in queues.items() if sorts)
        return _Configuration(tuple(points), held, waiting, turn)

    def _enabled(
        self, point: Continuation | None, queues: Queues, room: int
    ) -> list[tuple[Operation, Continuation | None]]:
        def can_take(send: bool, channel: str, sort: str) -> bool:
            held = queues.get(channel, ())
            return len(held) < room if send else held[:1] == (sort,)

        return [(op, then) for op, then in self._stepper.operations(point) if can_take(*op)]

    def _wanted(self, now: _Configuration) -> Iterator[tuple[int, Expected]]:
        """A message that has come ranks first, then a peer in mid-talk, then one yet to start."""
        here, queues = now.points[0], dict(now.queues)
        assert here is not None
        others = [list(self._stepper.operations(point)) for point in now.points[1:]]
        ready = {operation.end for operations in others for operation, _ in operations}
        traffic = self._traffic
        inboxes = (ChannelEnd(channel, send=False) for channel in sorted(queues))
        mine = [end for end in inboxes if self._is_mine(end) and end not in ready]
        for end in mine:
            senders = [each for each in traffic.partners([end]) if each != self._numbers[0]]
            reason = f"sent by {traffic.name(senders[0])}" if len(senders) == 1 else "on its way"
            yield 0, Expected(Operation(False, end.channel, queues[end.channel][0]), reason, here)
        for index, operations in enumerate(others, 1):
            number = self._numbers[index]
            if any(end.opposite in traffic.ends[number] for end in mine):
                continue
            for theirs, _ in operations:
                is_free = theirs.channel not in queues and theirs.end.opposite not in ready
                if not theirs.send and is_free and self._is_mine(theirs.end.opposite):
                    rank = 2 if now.points[index] is self._starts[index] else 1
                    reason = f"expected by {traffic.name(number)}"
                    yield rank, Expected(theirs._replace(send=True), reason, here)
        if others and not queues and not any(others):
            yield 3, Expected(None, "the others have finished", here)

    def _is_mine(self, end: ChannelEnd) -> bool:
        """Whether the typed process has that end, or could be the one to take a loose end."""
        return end in self._mine or not (end in self._traffic.holders or end.opposite in self._mine)


def _perform(queues: Queues, operation: Operation) -> Queues:
    send, channel, sort = operation
    held = queues.get(channel, ())
    queues[channel] = (*held, sort) if send else held[1:]
    return queues
