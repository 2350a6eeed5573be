"""A sequence diagram as SVG. The rows first ask for room, and are then painted from the top."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from chorister.base import work
from chorister.diagrams import text
from chorister.diagrams.arrows_svg import Arrows, Stroke
from chorister.diagrams.canvas import WIRE, Box, Canvas, Picture, point
from chorister.diagrams.lifelines import Extent, Lifelines, union
from chorister.diagrams.model import (
    Arrow,
    Block,
    Frame,
    Jump,
    Remark,
    SequenceDiagram,
    Standing,
    rows_in,
)
from chorister.diagrams.text import Lines

_NAMES_AGAIN_BELOW = 640
"""A diagram taller than this repeats the participants' names at its foot."""
_TAG_INSET = 10
_JUMP_ICON = 16
_FRAME_PADDING = 12
_MOST_ACTIONS = 6


class _Fitted(NamedTuple):
    """Rows that have asked for their room."""

    extent: Extent
    paint: Callable[[float], float]
    """To be called once the lifelines are settled. It is given the top, and returns the bottom."""


def sequence_svg(diagram: SequenceDiagram) -> Picture:
    canvas = Canvas()
    if not diagram.participants:
        return canvas.finish(diagram.heading, 0, 0)
    widths = {name: text.name_width(name) for name in diagram.participants}
    for each in diagram.standings:
        widths[each.participant] = max(widths[each.participant], _standing_text(each)[1])
    lifelines, names = Lifelines(widths), Canvas()
    rows = _Rows(lifelines)
    fitted = rows.block(diagram.rows, lifelines.whole)
    lifelines.settle(fitted.extent)
    top = max(text.name_lines(name).height for name in widths) + 12
    foot = fitted.paint(top + 10) + 14
    rows.arrows.paint(rows.notes)
    for box, colour in reversed(rows.frames):
        canvas.outline(box, colour)
    # The lifelines of sample runs go on to the next run.
    steps = [each for each in rows.arrows.laid if diagram.standings and each.shape == "step"]
    crashes = {each.arrow.sender: each.start.imag for each in steps if each.arrow.fate}
    places = dict(zip(widths, lifelines.x, strict=True))
    for name, x in places.items():
        canvas.line(complex(x, top), complex(x, crashes.get(name, foot)), "rule", 1.5)
        names.nameplate(name, x, top)
    feet = [_standing(rows.front, s, places[s.participant], foot) for s in diagram.standings]
    canvas.add(rows.front, "rows")
    if not feet and foot > _NAMES_AGAIN_BELOW:
        canvas.add(names, "names-again", 0, foot)
        foot += top
    canvas.add(names, "names")
    return canvas.finish(diagram.heading, lifelines.width, max(feet, default=foot))


class _Rows:
    """A row that touches no lifeline takes its place from its neighbours, or else from `around`."""

    def __init__(self, lifelines: Lifelines) -> None:
        self._lifelines = lifelines
        self.arrows = Arrows(lifelines)
        self.front = Canvas()
        """All the rows, in the order in which they are read."""
        self.frames: list[tuple[Box, str]] = []
        """Their outlines and colours, from the inside out. They go behind the lifelines."""
        self.notes: list[Box] = []

    def block(self, block: Block, around: Extent) -> _Fitted:
        work.checkpoint()
        around, rows = self._span(block, around), []
        for row in _grouped(block):
            match row:
                case list():
                    group = [Stroke(arrow, self._lifelines.column) for arrow in row]
                    lay = partial(self.arrows.lay, group, self.front)
                    rows.append(_Fitted(self.arrows.fit(group), lay))
                case Jump():
                    rows.append(self._jump(row, around))
                case Remark():
                    rows.append(self._remark(row))
                case Frame():
                    rows.append(self._frame(row, self._span((row,), around)))

        def paint(y: float) -> float:
            work.checkpoint()
            for row in rows:
                y = row.paint(y)
            return y

        return _Fitted(union([around, *(row.extent for row in rows)]), paint)

    def _span(self, block: Block, around: Extent) -> Extent:
        names = {name for row in rows_in(block) if isinstance(row, Arrow) for name in row.actors}
        columns = [self._lifelines.column[name] for name in names] or [around.first, around.last]
        return Extent(min(columns), max(columns))

    def _note(self, box: Box, fill: str, stroke: str, radius: float) -> None:
        self.notes.append(box)
        self.front.box(box, fill, stroke, radius)

    def _jump(self, jump: Jump, around: Extent) -> _Fitted:
        lines, repeats = _tag_lines(jump.caption), jump.kind in ("repeat", "and so on")
        width, colour = lines.width + 12 + _JUMP_ICON, "loop" if repeats else "part"
        extent = self._lifelines.at_least(around, width)

        def paint(top: float) -> float:
            middle = sum(self._lifelines.sides(extent)) / 2
            box = Box(middle - width / 2, top + 6, width, lines.height + 4)
            self._note(box, "paper", colour, 10.5)
            icon = complex(box.x + 14, box.y + box.height / 2)
            if repeats:
                self.front.path(f"M{point(icon + 4.5 + 1j)}a4.5 4.5 0 1 1 -3.5 -5", colour, WIRE)
                self.front.arrowhead(icon + 5.5 - 2.5j, 1 + 0.45j, colour, 6.5)
            elif jump.kind == "end":
                self.front.box(Box.around(icon, 6, 6), colour, colour, 1)
            else:
                self.front.line(icon - 5, icon + 2, colour, WIRE)
                self.front.arrowhead(icon + 6, 1, colour, 7)
            self.front.write(lines, middle + _JUMP_ICON / 2, box.y + 2, colour)
            return box.bottom + 4

        return _Fitted(extent, paint)

    def _remark(self, remark: Remark) -> _Fitted:
        lines = text.wrap(remark.text, text.PROSE, 320)

        def paint(top: float) -> float:
            band = Box(0, top + 12, self._lifelines.width, lines.height + 20)
            self._note(band, "paper", "", 0)
            for y in (band.y, band.bottom):
                self.front.line(complex(0, y), complex(band.right, y), "rule", dashed=True)
            self.front.write(lines, band.width / 2, band.y + 10, "muted")
            return band.bottom + 8

        return _Fitted(self._lifelines.at_least(self._lifelines.whole, lines.width + 48), paint)

    def _frame(self, frame: Frame, around: Extent) -> _Fitted:
        sections = [self.block(section, around) for section in frame.sections]
        tiers = self._tiers(sections) if frame.kind == "threads" else [[each] for each in sections]
        first, last, left, right = union([section.extent for section in sections])
        padded = Extent(first, last, left + _FRAME_PADDING, right + _FRAME_PADDING)
        caption = _tag_lines(frame.caption)
        extent = self._lifelines.at_least(padded, caption.width + 12 + 2 * _TAG_INSET)
        colour = "threads" if frame.kind == "run" else frame.kind
        divider = _tag_lines("and" if frame.kind == "threads" else "or")

        def paint(top: float) -> float:
            left, right = self._lifelines.sides(extent)
            y = self._tag(caption, colour, left, top + 6, solid=frame.kind != "run")
            for index, tier in enumerate(tiers):
                if index:
                    self.front.line(complex(left, y + 10), complex(right, y + 10), colour, 1, True)
                    y = self._tag(divider, colour, left, y, solid=False)
                bottom = max([y + 8, *[section.paint(y) for section in tier]])
                for one, other in pairwise(tier):
                    self._part_threads(one.extent, other.extent, y + 2, bottom - 2)
                y = bottom
            self.frames.append((Box(left, top + 16, right - left, y - top - 10), colour))
            return y + 10

        return _Fitted(extent, paint)

    def _tiers(self, threads: Sequence[_Fitted]) -> list[list[_Fitted]]:
        """From the top down. Threads whose lifelines do not interleave stand side by side."""
        tiers: list[list[_Fitted]] = []
        for thread in sorted(threads, key=lambda each: each.extent.first):
            first, _, left, _ = thread.extent
            if tier := next((tier for tier in tiers if tier[-1].extent.last < first), None):
                _, last, _, right = tier[-1].extent
                self._lifelines.need(last, first, right + left + 2 * _FRAME_PADDING)
                tier.append(thread)
            else:
                tiers.append([thread])
        return tiers

    def _part_threads(self, one: Extent, other: Extent, top: float, bottom: float) -> None:
        end, start = self._lifelines.sides(one)[1], self._lifelines.sides(other)[0]
        if one.last + 1 < other.first:
            start = self._lifelines.x[one.last + 1]
        for x in ((end + start) / 2 - 2, (end + start) / 2 + 2):
            self.front.line(complex(x, top), complex(x, bottom), "threads")

    def _tag(self, lines: Lines, colour: str, left: float, top: float, solid: bool) -> float:
        box = Box(left + _TAG_INSET, top, lines.width + 12, lines.height + 3)
        self._note(box, colour if solid else "paper", colour, 5)
        self.front.write(lines, box.x + box.width / 2, top + 1.5, "paper" if solid else colour)
        return box.bottom + 2


def _grouped(block: Block) -> Iterator[list[Arrow] | Jump | Frame | Remark]:
    """With the arrows in the smallest groups that keep the ends of each slanted one together,
    unless another row is between them."""
    group, in_flight = [], set[int]()
    for row in block:
        if isinstance(row, Arrow):
            group.append(row)
            if row.joined:
                (in_flight.add if row.half == "send" else in_flight.discard)(row.flight)
        if group and not (in_flight and isinstance(row, Arrow)):
            yield group
            group, in_flight = [], set()
        if not isinstance(row, Arrow):
            yield row
    if group:
        yield group


def _tag_lines(caption: str) -> Lines:
    return text.wrap(caption, text.TAG, 340)


def _standing_text(standing: Standing) -> tuple[list[Lines], float]:
    """The state and the actions, and the width of their box."""
    actions = standing.actions
    if len(actions) > _MOST_ACTIONS:
        actions = (*actions[: _MOST_ACTIONS - 1], f"and {len(actions) - _MOST_ACTIONS + 1} more")
    lines = [_tag_lines(standing.state), *(text.wrap(each, text.CODE, 240) for each in actions)]
    return lines, max(64, max(each.width for each in lines) + 20)


def _standing(canvas: Canvas, standing: Standing, x: float, top: float) -> float:
    lines, width = _standing_text(standing)
    box = Box(x - width / 2, top, width, sum(each.height for each in lines) + 12)
    with canvas.link(standing.source, f"{standing.participant}: {standing.caption}", box.grown(3)):
        fill, stroke = ("fault-wash", "fault") if standing.at_fault else ("paper", "rule")
        canvas.box(box, fill, stroke)
        y, colour = top + 6, "fault" if standing.at_fault else "muted"
        for each in lines:
            canvas.write(each, x, y, colour)
            y, colour = y + each.height, "ink"
    return box.bottom
