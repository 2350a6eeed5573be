"""Keeps slanted arrows and text out of each other's way.

A label moves along its arrow if it can. Whatever is still in a slanted line's way breaks the line.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from chorister.base import work
from chorister.diagrams.canvas import Box

_MOST_IN_THE_WAY = 24
"""With more lines than this about, a label stays where it is."""
_MOST_PAIRS = 200_000
"""Of a slanted arrow and another at its height. A denser mesh is left as it is."""


class Wire(NamedTuple):
    """The line of an arrow. It never runs upwards."""

    start: complex
    end: complex

    @property
    def is_slanted(self) -> bool:
        return self.start.imag < self.end.imag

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


class Dodging:
    """Moves the `labels`, and finds the `gaps`. An arrow has one key in these and in `wires`.

    No line or label may cross the `boxes`. No label may cross the `rules` or the `lifelines`.
    """

    def __init__(
        self,
        wires: dict[int, Wire],
        labels: dict[int, Box],
        boxes: Sequence[Box],
        rules: Sequence[Box],
        lifelines: Sequence[float],
    ) -> None:
        self._wires, self._labels, self._lifelines = wires, labels, lifelines
        self.gaps: dict[int, list[tuple[float, float]]] = {}
        """For each slanted line, the shares of its length between which it is hidden, in order."""
        for keys, top, bottom in self._bands():
            slanted = [key for key in keys if wires[key].is_slanted]
            if 0 < len(slanted) * len(keys) <= _MOST_PAIRS:
                fixed = _between(boxes, top, bottom)
                barriers = [*fixed, *_between(rules, top, bottom)]
                # The labels of slanted arrows go last, as they have the most places to choose from.
                for key in work.paced(sorted(keys, key=lambda key: wires[key].is_slanted)):
                    self._move(key, keys, slanted, barriers)
                for key in work.paced(slanted):
                    self.gaps[key] = self._gaps(wires[key], keys, fixed)

    def _bands(self) -> Iterator[tuple[list[int], float, float]]:
        """The arrows in groups that share no height, each with its top and its bottom."""
        keys: list[int] = []
        top = bottom = 0.0
        for key in sorted(self._wires, key=lambda key: self._labels[key].y):
            if keys and self._labels[key].y > bottom:
                yield keys, top, bottom
                keys = []
            if not keys:
                top = self._labels[key].y
            keys.append(key)
            bottom = max(bottom, self._wires[key].end.imag + 8)
        yield keys, top, bottom

    def _move(self, key: int, keys: list[int], slanted: list[int], barriers: list[Box]) -> None:
        own, label = self._wires[key], self._labels[key]
        top, bottom = label.y - label.height, own.end.imag + label.height
        rivals = (
            self._wires[each] for each in (keys if own.is_slanted else slanted) if each != key
        )
        wires = [wire for wire in rivals if wire.start.imag < bottom and wire.end.imag > top]
        if len(wires) > _MOST_IN_THE_WAY or not any(wire.within(label.grown(2)) for wire in wires):
            return
        labels = [self._labels[each] for each in keys if each != key]
        boxes = _between([*barriers, *labels], top, bottom)
        for place in self._places(own, label):
            room = place.grown(2)
            if not any(wire.within(room) for wire in wires) and not any(map(room.meets, boxes)):
                self._labels[key] = place
                return

    def _places(self, wire: Wire, label: Box) -> Iterator[Box]:
        """Where else a label may stand, the best first: above a level line, or on a slanted one."""
        across, lifelines = abs((wire.end - wire.start).real), self._lifelines
        for distance in range(int(label.width / 2) + 12, int(across - label.width / 2) - 12, 6):
            centre = wire.at(distance / across)
            y = centre.imag - label.height / 2 if wire.is_slanted else label.y
            place = label._replace(x=centre.real - label.width / 2, y=y)
            if bisect_left(lifelines, place.x - 6) == bisect_left(lifelines, place.right + 6):
                yield place

    def _gaps(self, wire: Wire, keys: list[int], fixed: list[Box]) -> list[tuple[float, float]]:
        # It also goes behind the ends of other arrows, so as not to seem to start or end there.
        left, right = sorted((wire.start.real, wire.end.real))
        ends = (end for key in keys for end in self._wires[key] if left < end.real < right)
        boxes = [*fixed, *(self._labels[key] for key in keys)]
        boxes += (Box(end.real - 8, end.imag - 5, 16, 10) for end in ends)
        near = _between(boxes, wire.start.imag, wire.end.imag)
        return sorted(filter(None, (wire.within(box.grown(1)) for box in near)))


def _between(boxes: Sequence[Box], top: float, bottom: float) -> list[Box]:
    return [box for box in boxes if box.y < bottom and box.y + box.height > top]
