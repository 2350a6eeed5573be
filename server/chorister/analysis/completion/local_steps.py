"""What a process is expected to do at the cursor: by its specification, or else by its peers."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from chorister import work
from chorister.analysis.completion.points import Point, Stepper
from chorister.analysis.cursor import leaves
from chorister.analysis.navigation.scopes import reached_from
from chorister.calculus.local import Machine
from chorister.calculus.wellformed import check
from chorister.limits import LimitError
from chorister.syntax.tree import Action
from chorister.translate.lower_protocol import lower_part
from chorister.translate.program import Definition, Program

EFFORT = 60_000
"""A bound on the configurations that are tried, each counted once for each of its processes."""
_MOST_QUEUED = 8
_MOST_OWNERS = 8

Guard = tuple[str, str, str]
"""A channel, `!` or `?`, and a sort."""
FINISH: Guard = ("", "", "")
End = tuple[str, str]
"""A channel, and `!` or `?`."""
Queues = frozenset[tuple[str, tuple[str, ...]]]


class Expected(NamedTuple):
    guard: Guard
    reason: str
    at: Point
    """The point at which the cursor's step is one of the branches."""


def guards_at(stepper: Stepper, point: Point | None) -> Iterator[tuple[Guard, Point | None]]:
    for step, target in stepper.ahead(point).moves:
        if isinstance(step, Action):
            yield (step.channel.text, "!" if step.send else "?", step.sort.text), target


def expected_actions(stepper: Stepper, typed: Definition, end: End | None) -> list[Expected]:
    """Best first, without the branches that are written already. `end` is what has been typed."""
    program = stepper.program
    cast = _Cast(stepper, typed)
    projections, protocol = _specification(program)
    found: list[Expected] = []
    for number in cast.owners[:_MOST_OWNERS]:
        process = cast.processes[number]
        if projection := projections.get(process.item.name.text):
            found += _specified(stepper, process, projection, protocol)
        else:
            found += _Run(stepper, cast, number, end).expected()
    return [each for each in found if _fits_choice(stepper, each)]


def _fits_choice(stepper: Stepper, expected: Expected) -> bool:
    written = [guard for guard, _ in guards_at(stepper, expected.at)]
    return expected.guard not in written and all(g[1] == expected.guard[1] for g in written)


def _specification(program: Program) -> tuple[dict[str, Machine], str]:
    protocols = program.of_kind("protocol")
    try:
        graph = lower_part(program, protocols[0]).choreography if len(protocols) == 1 else None
        return (check(graph).projections, protocols[0].item.name.text) if graph else ({}, "")
    except LimitError:
        return {}, ""


def _specified(
    stepper: Stepper, process: Definition, projection: Machine, protocol: str
) -> Iterator[Expected]:
    pending = [(stepper.start(process), 0)]
    seen = set(pending)
    for point, state in pending:
        if len(seen) > EFFORT:
            return
        allowed = {
            (move.channel, "!" if move.send else "?", move.sort): move.target
            for move in projection.states[state]
        }
        if point and stepper.ahead(point).gap:
            for guard in allowed or [FINISH]:
                yield Expected(guard, f"expected by {protocol}", point)
        for guard, target in guards_at(stepper, point):
            if guard in allowed and (target, allowed[guard]) not in seen:
                seen.add((target, allowed[guard]))
                pending.append((target, allowed[guard]))


class _Cast:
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

    def around(self, me: int, mine: set[End]) -> list[int]:
        """A process, those that lack a partner on some channel, and all who talk to any of them."""
        pending = [other for end in mine for other in self.holders.get(_other(end), ())]
        for end, holders in self.holders.items():
            if _other(end) not in self.holders:
                pending += holders
        reached, followed = set(pending), set[End]()
        for number in pending:
            for end in self.ends[number] - followed:
                followed.add(end)
                pending += self.holders.get(_other(end), set()) - reached
                reached.update(self.holders.get(_other(end), ()))
        return [me, *sorted(reached - {me})]


def _other(end: End) -> End:
    return end[0], "?" if end[1] == "!" else "!"


class _Configuration(NamedTuple):
    points: tuple[Point | None, ...]
    """That of the process being typed comes first."""
    queues: Queues
    waiting: bool
    """Whether it has come to the cursor, where it stays while the others go on."""
    turn: int


class _Run:
    """Runs the system until one process is at the cursor, to see what the others then want of it.

    The processes take turns. With no race, one order of their moves shows as much as any other.
    """

    def __init__(self, stepper: Stepper, cast: _Cast, me: int, typed: End | None) -> None:
        self._stepper = stepper
        self._cast = cast
        self._mine = cast.ends[me] | ({typed} if typed else set())
        self._numbers = cast.around(me, self._mine)
        self._starts = tuple(stepper.start(cast.processes[number]) for number in self._numbers)

    def expected(self) -> list[Expected]:
        queued = {q.item.name.text: q.item.messages for q in self._stepper.program.of_kind("queue")}
        queues = frozenset((c, tuple(s.text for s in held)) for c, held in queued.items() if held)
        pending = [_Configuration(self._starts, queues, False, 0)]
        seen, ranks = set(pending), dict[Expected, int]()
        for count, configuration in enumerate(pending):
            if count * len(self._numbers) > EFFORT:
                break
            if not count & 63:
                work.checkpoint()
            for rank, expected in self._wanted(configuration) if configuration.waiting else ():
                ranks[expected] = min(rank, ranks.get(expected, rank))
            fresh = [each for each in self._next(configuration) if each not in seen]
            seen.update(fresh)
            pending += fresh
        return sorted(ranks, key=ranks.__getitem__)

    def _next(self, now: _Configuration) -> list[_Configuration]:
        count, queues = len(now.points), dict(now.queues)
        for index in (turn % count for turn in range(now.turn, now.turn + count)):
            if index == 0 and now.waiting:
                continue
            point, turn = now.points[index], (index + 1) % count
            following = [
                _Configuration(
                    (*now.points[:index], target, *now.points[index + 1 :]), left, now.waiting, turn
                )
                for guard, target in guards_at(self._stepper, point)
                if (left := _performed(queues, guard)) is not None
            ]
            if index == 0 and self._stepper.ahead(point).gap:
                following.insert(0, now._replace(waiting=True, turn=turn))
            if following:
                return following
        return []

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


def _performed(queues: dict[str, tuple[str, ...]], guard: Guard) -> Queues | None:
    """The queues after an action, or None if it has to wait."""
    channel, direction, sort = guard
    held = queues.get(channel, ())
    if len(held) >= _MOST_QUEUED if direction == "!" else held[:1] != (sort,):
        return None
    held = (*held, sort) if direction == "!" else held[1:]
    return frozenset(entry for entry in {**queues, channel: held}.items() if entry[1])
