"""Breaks a slanted line wherever text, or the end of another arrow, is in its way."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator

from chorister.diagrams.canvas import Box

_DENSEST = 1_000
"""With more obstacles at its height, a line is left whole: nobody can read such a mesh."""


class Obstacles:
    """The boxes of text, and the ends of arrows: a line must not seem to start or end there."""

    def __init__(self, boxes: Iterable[Box], ends: Iterable[complex]) -> None:
        found = [(box, False) for box in boxes]
        found += ((Box.around(end, 16, 10), True) for end in ends)
        self._boxes = sorted(found, key=lambda each: each[0].y)
        self._tops = [box.y for box, _ in self._boxes]
        self._tallest = max((box.height for box, _ in found), default=0)

    def visible(self, start: complex, end: complex, length: float) -> Iterator[tuple[float, float]]:
        """The clear stretches of a line that slants down, as shares of it, up to `length`."""
        left, right = sorted((start.real, end.real))
        first = bisect_left(self._tops, start.imag - self._tallest)
        near = self._boxes[first : bisect_left(self._tops, end.imag)]
        near = near if len(near) <= _DENSEST else []
        boxes = (box for box, is_end in near if not is_end or left < box.x + 8 < right)
        hidden = sorted(_within(box.grown(1), start, end - start) for box in boxes)
        reached = 0.0
        for enter, leave in (*hidden, (length, 1.0)):
            if enter < leave:
                if reached < min(enter, length):
                    yield reached, min(enter, length)
                reached = max(reached, leave)


def _within(box: Box, start: complex, way: complex) -> tuple[float, float]:
    """Where a line enters a box, and where it leaves. If it misses, they are in the wrong order."""
    near, far = sorted(((box.x - start.real) / way.real, (box.right - start.real) / way.real))
    top, bottom = (box.y - start.imag) / way.imag, (box.bottom - start.imag) / way.imag
    return max(0, near, top), min(1, far, bottom)
