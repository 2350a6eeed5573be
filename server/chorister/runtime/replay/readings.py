"""What a participant may have done, where its spans leave that in doubt.

Events that are close in time may go in either order, and a send that failed may not have happened.
The readings that the participant's own machine allows make a graph with no circle.
"""

from __future__ import annotations

from itertools import accumulate
from math import inf
from typing import NamedTuple

from chorister.base import work
from chorister.calculus.model.local import Move
from chorister.runtime.spans.model import SpanEvent
from chorister.runtime.states import LinkedState, LinkedStep

Logged = tuple[LinkedStep, int]
"""An event, and its offset in the logs."""

_SPARE_WORK = 200_000
_WORK_PER_EVENT = 100


class Misstep(NamedTuple):
    """A participant's first event that its machine does not allow. An unknown one has no state."""

    offset: int
    move: Move
    state: LinkedState | None


class Readings:
    """The ways to go on once `depth` events are accounted for, the likeliest first."""

    def __init__(self, depth: int) -> None:
        self.depth = depth
        self.ways: list[tuple[Logged | None, Readings]] = []
        """Each has the next event, or None if that did not happen."""


_Node = tuple[int, frozenset[int], LinkedState]
"""The first event that is not accounted for, the later ones that are, and where they lead."""


def readings_of(
    lane: list[SpanEvent], start: LinkedState
) -> tuple[Readings, Misstep | None] | None:
    """Those of the whole lane, or else of as much as is allowed. None if there are too many."""
    order, budget = _PartialOrder(lane), _SPARE_WORK + _WORK_PER_EVENT * len(lane)
    layers: list[dict[_Node, Readings]] = [{(0, frozenset(), start): Readings(0)}]
    misstep = None
    while len(layers) <= len(lane):
        following: dict[_Node, Readings] = {}
        for (first, done, state), here in layers[-1].items():
            work.checkpoint()
            for number in order.next_events(first, done):
                event, (onward, rest) = lane[number], _including(number, first, done)
                steps = [*filter(None, map(state.step, event.moves))]
                for step in [*steps, None] if event.optional else steps:
                    node = onward, rest, step.target if step else state
                    target = following.setdefault(node, Readings(len(layers)))
                    here.ways.append(((step, event.span.offset) if step else None, target))
            if order.work > budget:
                return None
        if not following:
            (first, _, state), _ = furthest = next(iter(layers[-1].items()))
            misstep = Misstep(lane[first].span.offset, lane[first].moves[0], state)
            layers[-1] = dict([furthest])
            break
        layers.append(following)
    alive = set(layers[-1].values())
    for layer in reversed(layers[:-1]):
        for here in layer.values():
            here.ways = [way for way in here.ways if way[1] in alive]
        alive = {here for here in layer.values() if here.ways}
    return next(iter(layers[0].values())), misstep


def _including(number: int, first: int, done: frozenset[int]) -> tuple[int, frozenset[int]]:
    if number != first:
        return first, done | {number}
    while (first := first + 1) in done:
        pass
    return first, frozenset(each for each in done if each > first)


class _PartialOrder:
    def __init__(self, lane: list[SpanEvent]) -> None:
        self._lane = lane
        numbers = {event: number for number, event in enumerate(lane)}
        self._causes = [[numbers[c] for c in event.causes if c in numbers] for event in lane]
        self._soonest = list(accumulate((each.earliest for each in reversed(lane)), min))[::-1]
        """The earliest time of an event, or of any that follows it in the lane."""
        self._first_effect = [inf] * len(lane)
        for event, causes in zip(lane, self._causes, strict=True):
            for cause in causes:
                self._first_effect[cause] = min(self._first_effect[cause], event.earliest)
        self.work = 0

    def next_events(self, first: int, done: frozenset[int]) -> list[int]:
        """Those that can go next. Of two that are alike, one will do if no less waits for it."""
        found: list[int] = []
        alike: dict[object, int] = {}
        deadline = inf
        for number in range(first, len(self._lane)):
            if self._soonest[number] >= deadline:
                break
            self.work += 1
            if number in done:
                continue
            event, causes = self._lane[number], self._causes[number]
            if event.earliest < deadline and all(each < first or each in done for each in causes):
                likeness = (*event.moves, event.optional)
                if alike.get(likeness, inf) > min(event.latest, self._first_effect[number]):
                    alike.setdefault(likeness, event.latest)
                    found.append(number)
                    self.work += len(done) // 8
            deadline = min(deadline, event.latest)
        return found
