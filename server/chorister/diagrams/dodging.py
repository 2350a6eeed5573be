"""Breaks a slanted line wherever text, or the end of another arrow, is in its way."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from chorister.diagrams.canvas import Box

_DENSEST = 1_000
"""With more obstacles at its height, a line is left whole: nobody can read such a mesh."""


class Wire(NamedTuple):
    """The line of an arrow. It never runs upwards."""

    start: complex
    end: complex

    def at(self, share: float) -> complex:
        return self.start + share * (self.end - self.start)

    def within(self, box: Box) -> tuple[float, float] | None:
        """From what share of its length to what share it lies in the box, if it does at all."""
        enter, leave, way = 0.0, 1.0, self.end - self.start
        for start, step, low, size in (
            (self.start.real, way.real, box.x, box.width),
            (self.start.imag, way.imag, box.y, box.height),
        ):
            if step:
                near, far = sorted(((low - start) / step, (low + size - start) / step))
                enter, leave = max(enter, near), min(leave, far)
            elif not low < start < low + size:
                return None
        return (enter, leave) if enter < leave else None


class Obstacles:
    """The boxes of text, and the ends of the wires: a line must not seem to start or end there."""

    def __init__(self, boxes: Iterable[Box], wires: Iterable[Wire]) -> None:
        ends = (Box(end.real - 8, end.imag - 5, 16, 10) for wire in wires for end in wire)
        found = [*((box, False) for box in boxes), *((box, True) for box in ends)]
        self._boxes = sorted(found, key=lambda each: each[0].y)
        self._tops = [box.y for box, _ in self._boxes]
        self._tallest = max((box.height for box, _ in found), default=0)

    def visible(self, wire: Wire, length: float) -> Iterator[Wire]:
        """The stretches of the wire that are clear, up to that share of its length."""
        left, right = sorted((wire.start.real, wire.end.real))
        first = bisect_left(self._tops, wire.start.imag - self._tallest)
        near = self._boxes[first : bisect_left(self._tops, wire.end.imag)]
        near = near if len(near) <= _DENSEST else []
        boxes = (box for box, is_end in near if not is_end or left < box.x + 8 < right)
        hidden = sorted(filter(None, (wire.within(box.grown(1)) for box in boxes)))
        reached = 0.0
        for enter, leave in (*hidden, (length, 1.0)):
            if reached < min(enter, length):
                yield Wire(wire.at(reached), wire.at(min(enter, length)))
            reached = max(reached, leave)
