"""Where the lifelines of a sequence diagram stand, and how far each row reaches across them.

Every row asks for the room that its text needs, and the gaps between lifelines grow to give it.
A label stands in the gap next to its sender, so no lifeline runs through it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from chorister.diagrams import text
from chorister.diagrams.model import (
    Arrow,
    Block,
    Frame,
    HalfArrow,
    Jump,
    Remark,
    Row,
    SequenceDiagram,
    Standing,
)
from chorister.diagrams.text import Lines
from chorister.diagrams.timing import ArrowGroup, Timing, label_lines

LABEL_INSET = 14
TOKEN_RADIUS = 10
TAG_INSET = 10
JUMP_ICON = 16
_SMALLEST_GAP = 120
_BUNCH_GAP = 160
_FRAME_PADDING = 12
_LIFELINE_CLEARANCE = 16
_MOST_ACTIONS = 6


class Extent(NamedTuple):
    """From `left` before the lifeline `first` to `right` after the lifeline `last`."""

    first: int
    last: int
    left: float = _LIFELINE_CLEARANCE
    right: float = _LIFELINE_CLEARANCE


class Cell(NamedTuple):
    """One section of a frame."""

    rows: tuple[Fitted, ...]
    extent: Extent


class Fitted(NamedTuple):
    row: ArrowGroup | Jump | Frame | Remark
    extent: Extent
    tiers: tuple[tuple[Cell, ...], ...] = ()
    """A frame's sections from the top down. Threads that share no lifeline share a tier."""


def tag_lines(caption: str) -> Lines:
    return text.wrap(caption, text.TAG, 340)


def tag_width(caption: str) -> float:
    return tag_lines(caption).width + 12


def remark_lines(remark: Remark) -> Lines:
    return text.wrap(remark.text, text.PROSE, 320)


def half_arrow_length(arrow: HalfArrow) -> float:
    """From the lifeline to the middle of the token that stands for the queue."""
    return max(64, label_lines(arrow).width + LABEL_INSET + TOKEN_RADIUS + 6)


def standing_lines(standing: Standing) -> list[Lines]:
    actions = standing.actions
    if len(actions) > _MOST_ACTIONS:
        actions = (*actions[: _MOST_ACTIONS - 1], f"and {len(actions) - _MOST_ACTIONS + 1} more")
    return [tag_lines(standing.state), *(text.wrap(each, text.CODE, 240) for each in actions)]


def standing_width(standing: Standing) -> float:
    return max(64, max(lines.width for lines in standing_lines(standing)) + 20)


class Layout:
    """`x[n]` is the place of the nth lifeline, in a drawing that reaches from 0 to `width`."""

    def __init__(self, diagram: SequenceDiagram) -> None:
        self.column = {name: index for index, name in enumerate(diagram.participants)}
        self._needs: dict[tuple[int, int], float] = {}
        self._timing = Timing(self.column)
        widths = [text.name_width(name) for name in diagram.participants]
        for standing in diagram.standings:
            column = self.column[standing.participant]
            widths[column] = max(widths[column], standing_width(standing))
        for column, (one, other) in enumerate(pairwise(widths)):
            self._need(column, column + 1, max(_SMALLEST_GAP, (one + other) / 2 + 16))
        self._whole = Extent(0, len(widths) - 1, widths[0] / 2, widths[-1] / 2)
        self.rows, extent = self._block(diagram.rows, self._whole)
        extent = _union([extent, self._whole])
        self.x = list(accumulate(self._gaps(), initial=float(math.ceil(extent.left))))
        self.width = self.x[-1] + extent.right

    def x_of(self, participant: str) -> float:
        return self.x[self.column[participant]]

    def sides(self, extent: Extent) -> tuple[float, float]:
        return self.x[extent.first] - extent.left, self.x[extent.last] + extent.right

    def direction(self, arrow: HalfArrow) -> int:
        """The side of its lifeline on which a half arrow lies: 1 for the right, -1 for the left."""
        column = self.column[arrow.participant]
        peer = self.column.get(arrow.peer, column)
        if peer != column:
            return 1 if peer > column else -1
        if column in (0, len(self.column) - 1):
            return 1 if column == 0 else -1
        return 1 if arrow.send else -1

    def _need(self, first: int, last: int, distance: float) -> None:
        if first >= 0 and last < len(self.column):
            self._needs[first, last] = max(distance, self._needs.get((first, last), 0))

    def _gaps(self) -> list[float]:
        """Meet the narrow needs first, and share what a wide one still lacks among its gaps."""
        gaps = [0.0] * (len(self.column) - 1)
        for first, last in sorted(self._needs, key=lambda pair: (pair[1] - pair[0], pair)):
            lacking = self._needs[first, last] - sum(gaps[first:last])
            if lacking > 0:
                for gap in range(first, last):
                    gaps[gap] += math.ceil(lacking / (last - first))
        return gaps

    def _block(self, block: Block, around: Extent) -> Cell:
        """Rows that touch no lifeline take their place from the others, or else from `around`."""
        rows = list(self._grouped(block))
        anchored = {
            index: self._fit(row, around) for index, row in enumerate(rows) if _anchored(row)
        }
        if anchored:
            around = _union([fitted.extent for fitted in anchored.values()])
        around = Extent(around.first, around.last)
        fitted = [anchored.get(index) or self._fit(row, around) for index, row in enumerate(rows)]
        return Cell(tuple(fitted), _union([around, *(each.extent for each in fitted)]))

    def _grouped(self, block: Block) -> Iterator[ArrowGroup | Jump | Frame | Remark]:
        arrows: list[Arrow | HalfArrow] = []
        for row in (*block, None):
            if isinstance(row, Arrow | HalfArrow):
                arrows.append(row)
                continue
            if arrows:
                yield from self._timing.grouped(arrows)
                arrows = []
            if row is not None:
                yield row

    def _fit(self, row: ArrowGroup | Jump | Frame | Remark, around: Extent) -> Fitted:
        match row:
            case Frame():
                return self._frame(row, around)
            case ArrowGroup():
                extent = self._group(row)
            case Jump():
                extent = self._at_least(around, tag_width(row.caption) + JUMP_ICON)
            case Remark():
                extent = self._at_least(self._whole, remark_lines(row).width + 48)
        return Fitted(row, extent)

    def _group(self, group: ArrowGroup) -> Extent:
        extents = []
        labels: dict[tuple[int, int], float] = {}
        """The widest label on each side of each lifeline."""
        for row, _, outside in group.arrows:
            if isinstance(row, Arrow) and row.sender == row.receiver:
                own, reach = self._timing.ends(row)[0], label_lines(row).width / 2 + LABEL_INSET
                extents.append(self._clear(Extent(own, own, reach, reach)))
            elif isinstance(row, HalfArrow) and not row.joined:
                reach = half_arrow_length(row) + TOKEN_RADIUS
                extents.append(
                    self._beside(self.column[row.participant], self.direction(row), reach)
                )
            elif isinstance(row, HalfArrow) and not row.send:
                ends = self._timing.ends(row)
                extents.append(Extent(min(ends), max(ends)))
            else:
                own, other = self._timing.ends(row)
                side, room = 1 if other >= own else -1, label_lines(row).width + LABEL_INSET
                extents.append(self._span(own, other, room + LABEL_INSET, outside))
                place = own, -side if outside else side
                labels[place] = max(room, labels.get(place, 0))
        for (column, side), room in labels.items():
            if side > 0 and (facing := labels.get((column + 1, -1))):
                self._need(column, column + 1, room + facing + 2 * LABEL_INSET)
        return _union(extents)

    def _span(self, sender: int, receiver: int, room: float, outside: bool) -> Extent:
        """Fit an arrow whose label needs so much room."""
        gap = sender if sender < receiver else sender - 1
        extent = Extent(min(sender, receiver), max(sender, receiver))
        if outside:
            self._need(gap, gap + 1, _BUNCH_GAP)
            side = 1 if receiver < sender else -1
            return _union([extent, self._beside(sender, side, room - LABEL_INSET)])
        self._need(gap, gap + 1, room)
        return extent

    def _beside(self, column: int, side: int, reach: float) -> Extent:
        extent = Extent(column, column)
        return self._clear(
            extent._replace(right=reach) if side > 0 else extent._replace(left=reach)
        )

    def _clear(self, extent: Extent) -> Extent:
        """Keep the neighbouring lifelines outside."""
        self._need(extent.first - 1, extent.first, extent.left + _LIFELINE_CLEARANCE)
        self._need(extent.last, extent.last + 1, extent.right + _LIFELINE_CLEARANCE)
        return extent

    def _at_least(self, extent: Extent, width: float) -> Extent:
        lacking = width - extent.left - extent.right
        if extent.first < extent.last:
            self._need(extent.first, extent.last, lacking)
        elif lacking > 0:
            half = lacking / 2
            extent = extent._replace(left=extent.left + half, right=extent.right + half)
        return self._clear(extent)

    def _frame(self, frame: Frame, around: Extent) -> Fitted:
        cells = [self._block(section, around) for section in frame.sections if _has_arrow(section)]
        if cells:
            around = _union([cell.extent for cell in cells])
        fitted = iter(cells)
        cells = [
            next(fitted) if _has_arrow(section) else self._block(section, around)
            for section in frame.sections
        ]
        tiers = self._share(cells) if frame.kind == "threads" else [[cell] for cell in cells]
        first, last, left, right = _union([cell.extent for cell in cells])
        padded = Extent(first, last, left + _FRAME_PADDING, right + _FRAME_PADDING)
        extent = self._at_least(padded, tag_width(frame.caption) + 2 * TAG_INSET)
        return Fitted(frame, extent, tuple(map(tuple, tiers)))

    def _share(self, threads: list[Cell]) -> list[list[Cell]]:
        tiers: list[list[Cell]] = []
        for thread in sorted(threads, key=lambda cell: cell.extent.first):
            extent = thread.extent
            tier = next((tier for tier in tiers if tier[-1].extent.last < extent.first), None)
            if tier is None:
                tiers.append([thread])
                continue
            before = tier[-1].extent
            self._need(before.last, extent.first, before.right + extent.left + 2 * _FRAME_PADDING)
            tier.append(thread)
        return tiers


def _anchored(row: Row | ArrowGroup) -> bool:
    if isinstance(row, Frame):
        return any(map(_has_arrow, row.sections))
    return isinstance(row, Arrow | HalfArrow | ArrowGroup)


def _has_arrow(block: Block) -> bool:
    return any(map(_anchored, block))


def _union(extents: list[Extent]) -> Extent:
    first, left = min((extent.first, -extent.left) for extent in extents)
    last, right = max((extent.last, extent.right) for extent in extents)
    return Extent(first, last, -left, right)
