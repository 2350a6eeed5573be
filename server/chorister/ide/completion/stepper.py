"""Steps through types as they are written, errors and all.

The automata of the calculus exist only for sound processes, and the one being typed is not sound.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from chorister.base import work
from chorister.ide.resting import end_of
from chorister.ide.traffic import ChannelEnd
from chorister.lower.program import Definition, Program
from chorister.syntax import tree
from chorister.syntax.tree import Action, Message, Term
from chorister.syntax.walk import children

EFFORT = 60_000
"""A bound on the steps that are tried on the way to the cursor."""
_MOST_SILENT_STEPS = 2_000
"""Recursion on the left of a `;`, by a long way round, would otherwise unfold for ever."""
_NEAREST = 50
"""So many waiting continuations are searched for a term that comes round again."""


@dataclass(eq=False, slots=True)
class Continuation:
    """A term from its `index`th step or part on, and what follows it. None is the end."""

    definition: Definition
    term: Term
    index: int
    loops: "Mapping[str, Continuation]"
    after: "Continuation | None"
    ahead: "Ahead | None" = None


class Ahead(NamedTuple):
    """What can happen first at a point."""

    moves: list[tuple[Action | Message, Continuation | None]]
    gap: Continuation | None
    """Set if the step at the cursor is one of the branches here. It is not among the moves."""
    selects: bool = False
    """The branches are those of a `select`."""
    rests: bool = False
    """One of them is the `end` of a resting state."""


_NOTHING = Ahead([], None)


class Operation(NamedTuple):
    """What an action does, wherever it is written."""

    send: bool
    channel: str
    sort: str

    @classmethod
    def of(cls, action: Action) -> "Operation":
        return cls(action.send, action.channel.text, action.sort.text)

    @property
    def end(self) -> ChannelEnd:
        return ChannelEnd(self.channel, self.send)


class Expected(NamedTuple):
    operation: Operation | None
    """None where the process is expected to finish."""
    reason: str
    at: Continuation
    """The point at which the cursor's step is one of the branches."""


class Stepper:
    """Makes each continuation once, when it is reached. The cursor's step is at `gap`."""

    def __init__(self, program: Program, gap: int) -> None:
        self.program = program
        self.gap = gap
        self._points: dict[tuple[object, ...], Continuation] = {}

    def start(
        self, definition: Definition, after: Continuation | None = None
    ) -> Continuation | None:
        body = definition.item.body
        return after if body is None else self._point(definition, body, 0, {}, after)

    def holds_gap(self, definition: Definition, node: Term | Action | Message) -> bool:
        inside = node.start <= self.gap - definition.offset < node.end
        return inside and definition.path == self.program.main.path

    def starts_with_gap(self, definition: Definition, term: Term) -> bool:
        """Whether the cursor is reached from the start of a term with no step in between."""
        # Continuations are shared, and those made here do not know the loops round the term.
        apart = Stepper(self.program, self.gap)
        return apart.ahead(apart._point(definition, term, 0, {}, None)).gap is not None

    def ahead(self, point: Continuation | None) -> Ahead:
        if point is None:
            return _NOTHING
        if point.ahead is None:
            point.ahead = self._look_ahead(point)
        return point.ahead

    def operations(self, point: Continuation | None) -> list[tuple[Operation, Continuation | None]]:
        moves = self.ahead(point).moves
        return [(Operation.of(step), then) for step, then in moves if isinstance(step, Action)]

    def _look_ahead(self, start: Continuation) -> Ahead:
        moves, gap, selects, rests = [], None, False, False
        pending, seen = [start], {start}
        while pending and len(seen) < _MOST_SILENT_STEPS:
            point = pending.pop()
            term = point.term
            if not isinstance(term, tree.Chain):
                selects |= isinstance(term, tree.Select)
                rests |= isinstance(term, tree.Choice) and any(
                    self._is_end(point, branch) for branch in term.branches
                )
                fresh = [each for each in self._inside(point) if each and each not in seen]
                seen.update(fresh)
                pending += reversed(fresh)
            elif self.holds_gap(point.definition, step := term.steps[point.index]):
                gap = point
            else:
                moves.append((step, self._past_step(point, term)))
        return Ahead(moves, gap, selects, rests)

    def _is_end(self, choice: Continuation, branch: Term) -> bool:
        return end_of(self.program, choice.definition, branch, choice.loops) is not None

    def _past_step(self, point: Continuation, chain: tree.Chain) -> Continuation | None:
        if point.index + 1 < len(chain.steps):
            return self._within(point, chain, point.after, point.index + 1)
        return point.after if chain.rest is None else self._within(point, chain.rest, point.after)

    def _inside(self, point: Continuation) -> list[Continuation | None]:
        """Where a term that is no chain leads without a step."""
        term, definition, after = point.term, point.definition, point.after
        inner = children(term)
        if isinstance(term, tree.Rec):
            loops = {**point.loops, term.variable.text: point}
            return [self._point(definition, term.body, 0, loops, after)]
        if isinstance(term, tree.Reference):
            if term.name.text in point.loops:
                return [point.loops[term.name.text]]
            parts = self.program.resolve(definition.path, definition.namespace, term.name.text)
            return [self.start(part, after) for part in parts[:1]]
        if isinstance(term, tree.Parallel) and self.holds_gap(definition, term):
            inner = [thread for thread in inner if self.holds_gap(definition, thread)]
        elif isinstance(term, tree.Sequence | tree.Parallel):
            if _waits_in(term, after):  # It has looped back from its own left side, an error.
                return []
            # Threads share nothing, so one after the other is as good as any other order.
            if point.index + 1 < len(inner):
                after = self._within(point, term, after, point.index + 1)
            inner = [inner[point.index]]
        elif isinstance(term, tree.End):
            return [after]
        elif isinstance(term, tree.Choice):  # The `end` of a resting state does not go on.
            inner = [branch for branch in inner if not self._is_end(point, branch)]
        return [self._within(point, each, after) for each in inner]

    def _within(
        self, outer: Continuation, term: Term, after: Continuation | None, index: int = 0
    ) -> Continuation:
        return self._point(outer.definition, term, index, outer.loops, after)

    def _point(
        self,
        definition: Definition,
        term: Term,
        index: int,
        loops: Mapping[str, Continuation],
        after: Continuation | None,
    ) -> Continuation:
        key = definition.key, id(term), index, after
        if (point := self._points.get(key)) is None:
            point = self._points[key] = Continuation(definition, term, index, loops, after)
            if not len(self._points) & 255:
                work.checkpoint()
        return point


def _waits_in(term: Term, after: Continuation | None) -> bool:
    for _ in range(_NEAREST):
        if after is None or after.term is term:
            return after is not None
        after = after.after
    return False
