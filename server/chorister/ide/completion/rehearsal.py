"""Runs a half-typed system, to see what the others want of the process with the cursor."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from chorister.base import work
from chorister.ide.completion.guards import EFFORT, FINISH, End, Expected, Guard, guards_at
from chorister.ide.completion.points import Point, Stepper
from chorister.ide.cursor import leaves
from chorister.ide.navigation.scopes import reached_from
from chorister.lower.program import Definition
from chorister.syntax.tree import Action

Queues = dict[str, tuple[str, ...]]

_MOST_QUEUED = 64
_MOST_CHOSEN = 6
"""A sender with a choice waits sooner, as each message that it runs ahead doubles the cases."""


class Cast:
    """The processes, by number, and the ends of channels that each has."""

    def __init__(self, stepper: Stepper, typed: Definition) -> None:
        self.processes = stepper.program.of_kind("process")
        self.owners: list[int] = []
        """Those that the cursor is in, or in a part of."""
        self.ends: list[set[End]] = []
        self.holders: dict[End, set[int]] = defaultdict(set)
        for number, process in enumerate(self.processes):
            parts = reached_from(stepper.program, process)
            if any(part[:2] == typed[:2] for part in parts):
                self.owners.append(number)
            ends = {
                (leaf.channel.text, "!" if leaf.send else "?")
                for part in parts
                for leaf in (leaves(part.item.body) if part.item.body else ())
                if isinstance(leaf, Action) and not stepper.holds_gap(part, leaf)
            }
            self.ends.append(ends)
            for end in ends:
                self.holders[end].add(number)

    def partners(self, ends: Iterable[End]) -> list[int]:
        """Those at the other end of any of these channels."""
        return sorted({number for end in ends for number in self.holders.get(_other(end), ())})

    def lacking(self) -> list[int]:
        """Those that have nobody at the other end of some channel."""
        return self.partners(_other(end) for end in self.holders if _other(end) not in self.holders)

    def around(self, numbers: list[int]) -> list[int]:
        """These, and all who talk to any of them, however indirectly."""
        reached, followed = dict.fromkeys(numbers), set[End]()
        pending = list(reached)
        for number in pending:
            fresh = [n for n in self.partners(self.ends[number] - followed) if n not in reached]
            followed |= self.ends[number]
            reached.update(dict.fromkeys(fresh))
            pending += fresh
        return pending


def _other(end: End) -> End:
    return end[0], "?" if end[1] == "!" else "!"


class _Configuration(NamedTuple):
    points: tuple[Point | None, ...]
    """That of the process being typed comes first."""
    queues: frozenset[tuple[str, tuple[str, ...]]]
    waiting: bool
    """Whether it has come to the cursor, where it stays while the others go on."""
    turn: int


class Rehearsal:
    """The processes take turns. With no race, one order of moves shows as much as any other."""

    def __init__(self, stepper: Stepper, cast: Cast, me: int, typed: End | None) -> None:
        self._stepper = stepper
        self._cast = cast
        self._mine = cast.ends[me] | ({typed} if typed else set())
        peers = cast.partners([typed]) if typed else [*cast.partners(self._mine), *cast.lacking()]
        self._numbers = cast.around([me, *peers])
        self._indexes = {number: index for index, number in enumerate(self._numbers)}
        self._peers = [self._indexes[number] for number in dict.fromkeys(peers) if number != me]
        self._starts = tuple(stepper.start(cast.processes[number]) for number in self._numbers)
        self._effort = EFFORT

    def expected(self) -> list[Expected]:
        held = self._stepper.program.of_kind("queue")
        queues = {item.name.text: tuple(s.text for s in item.messages) for _, _, item in held}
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
        """After each move of the process whose turn it is."""
        queues = dict(now.queues)
        movers = list(self._movers(now, queues))
        if not movers:
            return
        index = min(movers, key=lambda each: (each < now.turn, each))
        point, turn = now.points[index], index + 1
        if index == 0 and self._stepper.ahead(point).gap:
            yield now._replace(waiting=True, turn=turn)
        for guard, target in self._enabled(point, queues, _MOST_CHOSEN):
            points = [*now.points[:index], target, *now.points[index + 1 :]]
            if self._effort > 0:
                yield self._settled(points, _perform(dict(queues), guard), now.waiting, turn)

    def _movers(self, now: _Configuration, queues: Queues) -> Iterator[int]:
        """Those who can move, and are waited for. Others' choices would only multiply the cases."""
        needed = list(self._peers) if now.waiting else [0]
        seen = {0, *needed}
        for index in needed:
            point = now.points[index]
            at_cursor = index == 0 and self._stepper.ahead(point).gap
            if at_cursor or self._enabled(point, queues, _MOST_CHOSEN):
                yield index
                continue
            ends = (guard[:2] for guard, _ in guards_at(self._stepper, point))
            fresh = {self._indexes[number] for number in self._cast.partners(ends)} - seen
            seen |= fresh
            needed += sorted(fresh)

    def _settled(
        self, points: list[Point | None], queues: Queues, waiting: bool, turn: int
    ) -> _Configuration:
        """Takes the moves that leave no choice, up to once round each loop."""
        agenda, passed = list(range(len(points))), set[tuple[int, Point | None]]()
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
            guard, target = moves[0]
            if guard[1] == "?" or len(ahead.moves) == 1:
                passed.add((index, point))
                points[index] = target
                _perform(queues, guard)
                agenda += [*waiters.pop(guard[0], ()), index]
        held = frozenset(entry for entry in queues.items() if entry[1])
        return _Configuration(tuple(points), held, waiting, turn)

    def _enabled(
        self, point: Point | None, queues: Queues, room: int
    ) -> list[tuple[Guard, Point | None]]:
        def can_take(channel: str, direction: str, sort: str) -> bool:
            held = queues.get(channel, ())
            return len(held) < room if direction == "!" else held[:1] == (sort,)

        return [move for move in guards_at(self._stepper, point) if can_take(*move[0])]

    def _wanted(self, now: _Configuration) -> Iterator[tuple[int, Expected]]:
        """A message that has come ranks first, then a peer in mid-talk, then one yet to start."""
        here, queues = now.points[0], dict(now.queues)
        assert here is not None
        others = [list(guards_at(self._stepper, point)) for point in now.points[1:]]
        ready = {guard[:2] for guards in others for guard, _ in guards}
        mine = [c for c in sorted(queues) if self._is_mine((c, "?")) and (c, "?") not in ready]
        for channel in mine:
            senders = sorted(self._cast.holders.get((channel, "!"), set()) - {self._numbers[0]})
            reason = f"sent by {self._name(senders[0])}" if len(senders) == 1 else "on its way"
            yield 0, Expected((channel, "?", queues[channel][0]), reason, here)
        for index, guards in enumerate(others, 1):
            number = self._numbers[index]
            if any((channel, "!") in self._cast.ends[number] for channel in mine):
                continue
            for (channel, direction, sort), _ in guards:
                is_free = channel not in queues and (channel, "!") not in ready
                if direction == "?" and is_free and self._is_mine((channel, "!")):
                    rank = 2 if now.points[index] is self._starts[index] else 1
                    reason = f"expected by {self._name(number)}"
                    yield rank, Expected((channel, "!", sort), reason, here)
        if others and not queues and not any(others):
            yield 3, Expected(FINISH, "the others have finished", here)

    def _is_mine(self, end: End) -> bool:
        """It has that end already, or else nobody has, and it is not itself at the other."""
        return end in self._mine or not (end in self._cast.holders or _other(end) in self._mine)

    def _name(self, number: int) -> str:
        return self._cast.processes[number].item.name.text


def _perform(queues: Queues, guard: Guard) -> Queues:
    channel, direction, sort = guard
    held = queues.get(channel, ())
    queues[channel] = (*held, sort) if direction == "!" else held[1:]
    return queues
