"""Which receives take the messages that a protocol sends ahead.

The rows are run against their queues. Where two paths come to one row with the same sorts in
flight, the messages in the same place count as one *flight*. So do all that one receive takes.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence

from chorister.base import work
from chorister.base.graphs import representative
from chorister.calculus.model.local import Queue
from chorister.diagrams.model import Block, Frame, HalfArrow, Jump, Row

_MOST_WORK = 3_000_000
"""Rows run and messages copied. Only a queue that grows for ever or a vast protocol needs more."""

_Instruction = int | list[int]
"""A half arrow by its index, or some routines of which one is run."""
_Stack = tuple[tuple[int, int], ...]
"""The routines under way, the innermost last, each with the position of its next instruction."""
_Contents = dict[str, Sequence[int]]
"""What each channel holds. A message is known by the index of the half arrow that sent it."""


def pair_halves(parts: Sequence[Frame], queues: Sequence[Queue]) -> tuple[list[Frame], bool]:
    """The parts of a protocol, which starts at the first, with each half arrow given its flight.

    A flight is one arrow if it has one send and one receive, and crosses the edge of no choice or
    loop: such an arrow would hold on some paths only. The flag says whether any is left in halves.
    """
    code = _Code(parts)
    halves = list(code.halves)
    for flight, indices in enumerate(_Flights(code, queues).find(), 1):
        drawn = [index for index in indices if index < len(halves)]
        senders = {halves[index].participant for index in drawn if halves[index].send}
        receivers = {halves[index].participant for index in drawn if not halves[index].send}
        if senders and receivers:
            joined = (
                len(indices) == 2
                and halves[drawn[0]].send
                and senders != receivers
                and code.scopes[drawn[0]] == code.scopes[drawn[1]]
            )
            for index in drawn:
                peer = min(receivers if halves[index].send else senders)
                halves[index] = halves[index]._replace(peer=peer, flight=flight, joined=joined)
    paired = iter(halves)
    numbered = any(half.flight and not half.joined for half in halves)
    return [_with_halves(part, paired) for part in parts], numbered


class _Code:
    """The rows as routines. Routine 0 is the protocol."""

    def __init__(self, parts: Sequence[Frame]) -> None:
        self.halves: list[HalfArrow] = []
        """In the order of the picture."""
        self.scopes: list[int] = []
        """For each half arrow, the routine of the branch, loop or outermost part that holds it."""
        self.routines: list[list[_Instruction]] = []
        self._anchored: dict[int, int] = defaultdict(self._routine)
        for part in parts:
            self._frame(part, self._anchored[part.anchor])

    def _routine(self, *instructions: _Instruction) -> int:
        self.routines.append(list(instructions))
        return len(self.routines) - 1

    def _frame(self, frame: Frame, scope: int) -> list[int]:
        if frame.kind in ("loop", "part"):
            inner = [self._anchored[frame.anchor]]
        else:
            inner = [self._routine() for _ in frame.sections]
        for section, routine in zip(frame.sections, inner, strict=True):
            self._section(section, routine, routine if frame.kind in ("choice", "loop") else scope)
        if frame.kind != "threads":
            return inner
        # Threads share no channel, so they run in turn. Each also runs alone, as one may not end.
        in_turn = self._routine(*([thread] for thread in inner))
        return [in_turn, *(self._routine([thread], []) for thread in inner[1:])]

    def _section(self, block: Block, routine: int, scope: int) -> None:
        instructions = self.routines[routine]
        for row in block:
            if isinstance(row, HalfArrow):
                instructions.append(len(self.halves))
                self.halves.append(row)
                self.scopes.append(scope)
            elif isinstance(row, Jump):
                instructions.append([self._anchored[row.anchor]])
            elif isinstance(row, Frame):
                instructions.append(self._frame(row, scope))


class _Flights:
    """A union-find over the half arrows, and then the messages that are queued at the start."""

    def __init__(self, code: _Code, queues: Sequence[Queue]) -> None:
        self._code = code
        self._sorts = [half.sort for half in code.halves]
        self._sent_ahead = {half.channel for half in code.halves if half.send}
        self._start: _Contents = {}
        for channel, messages in queues:
            if messages:
                self._start[channel] = range(len(self._sorts), len(self._sorts) + len(messages))
                self._sorts += (message.sort for message in messages)
        self._leaders = list(range(len(self._sorts)))
        self._effort = 0

    def find(self) -> Iterable[list[int]]:
        """The members of each flight, in order. There are none if the work runs out."""
        seen: dict[object, _Contents] = {}
        pending: list[tuple[_Stack, _Contents]] = [(((0, 0),), self._start)]
        while pending:
            work.checkpoint()
            stack, contents = pending.pop()
            self._effort += len(stack) + sum(map(len, contents.values()))
            if self._effort > _MOST_WORK:
                return ()
            held = frozenset((c, *(self._sorts[m] for m in queue)) for c, queue in contents.items())
            if (earlier := seen.get((stack, held))) is None:
                seen[stack, held] = contents
                pending += self._advance(stack, contents)
                continue
            for channel, queue in contents.items():
                for one, other in zip(queue, earlier[channel], strict=True):
                    self._unite(one, other)
        members = defaultdict(list)
        for index in range(len(self._leaders)):
            members[representative(self._leaders, index)].append(index)
        return members.values()

    def _advance(self, stack: _Stack, contents: _Contents) -> list[tuple[_Stack, _Contents]]:
        """Run the innermost routine until it calls another or ends. Returns what may be next."""
        outer, (routine, start) = stack[:-1], stack[-1]
        instructions = self._code.routines[routine]
        queues = defaultdict(deque, {channel: deque(held) for channel, held in contents.items()})
        stacks = [outer] if outer else []
        for position in range(start, len(instructions)):
            self._effort += 1
            instruction = instructions[position]
            if isinstance(instruction, list):
                if position + 1 < len(instructions):
                    outer = (*outer, (routine, position + 1))
                stacks = [(*outer, (called, 0)) for called in instruction]
                break
            half = self._code.halves[instruction]
            queue = queues[half.channel]
            if half.send:
                queue.append(instruction)
            elif queue and self._sorts[queue[0]] == half.sort:
                self._unite(queue.popleft(), instruction)
            elif queue or half.channel in self._sent_ahead:
                return []  # The queue does not pick this branch.
        left: _Contents = {channel: queue for channel, queue in queues.items() if queue}
        return [(following, left) for following in stacks]

    def _unite(self, one: int, other: int) -> None:
        self._leaders[representative(self._leaders, one)] = representative(self._leaders, other)


def _with_halves(frame: Frame, halves: Iterator[HalfArrow]) -> Frame:
    """The frame, with the next of `halves` in the place of each half arrow."""

    def replaced(row: Row) -> Row:
        if isinstance(row, Frame):
            return _with_halves(row, halves)
        return next(halves) if isinstance(row, HalfArrow) else row

    return frame._replace(sections=tuple(tuple(map(replaced, each)) for each in frame.sections))
