"""Where the lifelines of a sequence diagram stand.

Every row asks for the room that its text needs, and the gaps between lifelines grow to give it.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

_SMALLEST_GAP = 120
_CLEARANCE = 16


class Extent(NamedTuple):
    """From `left` before the lifeline `first` to `right` after the lifeline `last`."""

    first: int
    last: int
    left: float = _CLEARANCE
    right: float = _CLEARANCE


def union(extents: Sequence[Extent]) -> Extent:
    first, left = min((extent.first, -extent.left) for extent in extents)
    last, right = max((extent.last, extent.right) for extent in extents)
    return Extent(first, last, -left, right)


class Lifelines:
    """Once they are settled, the nth is at `x[n]`, in a drawing that reaches from 0 to `width`."""

    def __init__(self, widths: Mapping[str, float]) -> None:
        """Each participant, with the width of the widest box that is centred on its lifeline."""
        self.column = {name: index for index, name in enumerate(widths)}
        self._needs: dict[tuple[int, int], float] = {}
        boxes = list(widths.values())
        for column, (one, other) in enumerate(pairwise(boxes)):
            self.need(column, column + 1, max(_SMALLEST_GAP, (one + other) / 2 + 16))
        self.whole = Extent(0, len(boxes) - 1, boxes[0] / 2, boxes[-1] / 2)

    def need(self, first: int, last: int, distance: float) -> None:
        if first >= 0 and last < len(self.column):
            self._needs[first, last] = max(distance, self._needs.get((first, last), 0))

    def clear(self, extent: Extent) -> Extent:
        """Keep the neighbouring lifelines outside."""
        self.need(extent.first - 1, extent.first, extent.left + _CLEARANCE)
        self.need(extent.last, extent.last + 1, extent.right + _CLEARANCE)
        return extent

    def beside(self, column: int, side: int, reach: float) -> Extent:
        """Room to the right of a lifeline if `side` is 1, and to its left if it is -1."""
        left, right = (_CLEARANCE, reach) if side > 0 else (reach, _CLEARANCE)
        return self.clear(Extent(column, column, left, right))

    def at_least(self, extent: Extent, width: float) -> Extent:
        first, last, left, right = extent
        lacking = width - left - right
        if first < last:
            self.need(first, last, lacking)
        elif lacking > 0:
            extent = Extent(first, last, left + lacking / 2, right + lacking / 2)
        return self.clear(extent)

    def settle(self, rows: Extent) -> None:
        """Meet the narrow needs first, and share what a wide one still lacks among its gaps."""
        gaps = [0.0] * (len(self.column) - 1)
        for first, last in sorted(self._needs, key=lambda pair: (pair[1] - pair[0], pair)):
            lacking = self._needs[first, last] - sum(gaps[first:last])
            if lacking > 0:
                for gap in range(first, last):
                    gaps[gap] += math.ceil(lacking / (last - first))
        extent = union([rows, self.whole])
        self.x = list(accumulate(gaps, initial=float(math.ceil(extent.left))))
        self.width = self.x[-1] + extent.right

    def sides(self, extent: Extent) -> tuple[float, float]:
        return self.x[extent.first] - extent.left, self.x[extent.last] + extent.right
