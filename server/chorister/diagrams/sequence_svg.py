"""A sequence diagram as SVG, painted from the top down."""

from itertools import pairwise

from chorister.base import work
from chorister.diagrams import sequence_layout as sizes
from chorister.diagrams import text
from chorister.diagrams.arrows_svg import ArrowPainter
from chorister.diagrams.canvas import WIRE, Box, Canvas, Picture, point
from chorister.diagrams.model import (
    Arrow,
    Frame,
    Jump,
    Remark,
    SequenceDiagram,
    Standing,
)
from chorister.diagrams.sequence_layout import Cell, Fitted, Layout
from chorister.diagrams.timing import ArrowGroup, TimedArrow

_NAMES_AGAIN_BELOW = 640
"""A diagram taller than this repeats the participants' names at its foot."""


def sequence_svg(diagram: SequenceDiagram) -> Picture:
    if not diagram.participants:
        return Canvas().finish(diagram.heading, 0, 0)
    return _Painter(diagram).paint()


class _Painter:
    """Each method that paints a row is given its top, and returns its bottom."""

    def __init__(self, diagram: SequenceDiagram) -> None:
        self._diagram = diagram
        self._layout = Layout(diagram)
        self._frames: list[tuple[Box, str]] = []
        self._front = Canvas()
        """What has been painted since the last arrow."""
        self._arrows: list[TimedArrow] = []
        self._before: dict[int, Canvas] = {}
        """What comes before each arrow. Arrows are painted last, when their ends are all known."""
        self._boxes: list[Box] = []

    def paint(self) -> Picture:
        diagram = self._diagram
        names, top = self._names()
        foot = self._rows(self._layout.rows, top + 10) + 14
        canvas = Canvas()
        for box, colour in reversed(self._frames):
            canvas.outline(box, colour)
        # The lifelines of sample runs go on to the next run.
        steps = self._arrows if diagram.standings else ()
        crashes = {r.sender: y for r, y, _ in steps if isinstance(r, Arrow) and r.fate == "crash"}
        for name, x in zip(diagram.participants, self._layout.x, strict=True):
            canvas.line(complex(x, top), complex(x, crashes.get(name, foot)), "rule", 1.5)
        bottom = max((self._standing(each, foot) for each in diagram.standings), default=foot)
        canvas.add(self._with_arrows(), "rows")
        if not diagram.standings and foot > _NAMES_AGAIN_BELOW:
            canvas.add(names, "names-again", 0, foot)
            bottom += top
        canvas.add(names, "names")
        return canvas.finish(diagram.heading, self._layout.width, bottom)

    def _with_arrows(self) -> Canvas:
        """All the rows, in the order in which they are read."""
        rows, painter = Canvas(), ArrowPainter(self._layout, self._arrows, self._boxes)
        for index in work.paced(range(len(self._arrows))):
            if index in self._before:
                rows.extend(self._before[index])
            rows.extend(painter.paint(index))
        rows.extend(self._front)
        return rows

    def _names(self) -> tuple[Canvas, float]:
        canvas = Canvas()
        height = max(text.name_lines(name).height for name in self._diagram.participants) + 12
        for name in self._diagram.participants:
            canvas.nameplate(name, self._layout.x_of(name), height)
        return canvas, height

    def _rows(self, rows: tuple[Fitted, ...], y: float) -> float:
        work.checkpoint()
        for fitted in rows:
            match row := fitted.row:
                case ArrowGroup():
                    self._before[len(self._arrows)], self._front = self._front, Canvas()
                    self._arrows += (each._replace(y=y + each.y) for each in row.arrows)
                    y += row.height
                case Jump():
                    y = self._jump(row, sum(self._layout.sides(fitted.extent)) / 2, y)
                case Remark():
                    y = self._remark(row, y)
                case Frame():
                    y = self._frame(row, fitted, y)
        return y

    def _note(self, box: Box, fill: str, stroke: str, radius: float) -> None:
        self._boxes.append(box)
        self._front.box(box, fill, stroke, radius)

    def _jump(self, jump: Jump, middle: float, top: float) -> float:
        lines = sizes.tag_lines(jump.caption)
        repeats = jump.kind in ("repeat", "and so on")
        colour = "loop" if repeats else "part"
        width, height = sizes.tag_width(jump.caption) + sizes.JUMP_ICON, lines.height + 4
        left, top = middle - width / 2, top + 6
        self._note(Box(left, top, width, height), "paper", colour, 10.5)
        icon = complex(left + 14, top + height / 2)
        if repeats:
            self._front.path(f"M{point(icon + 4.5 + 1j)}a4.5 4.5 0 1 1 -3.5 -5", colour, WIRE)
            self._front.arrowhead(icon + 5.5 - 2.5j, 1 + 0.45j, colour, 6.5)
        elif jump.kind == "end":
            self._front.box(Box(icon.real - 3, icon.imag - 3, 6, 6), colour, colour, 1)
        else:
            self._front.line(icon - 5, icon + 2, colour, WIRE)
            self._front.arrowhead(icon + 6, 1, colour, 7)
        self._front.write(lines, middle + sizes.JUMP_ICON / 2, top + 2, colour)
        return top + height + 4

    def _remark(self, remark: Remark, top: float) -> float:
        lines, width = sizes.remark_lines(remark), self._layout.width
        band = Box(0, top + 12, width, lines.height + 20)
        self._note(band, "paper", "", 0)
        for y in (band.y, band.y + band.height):
            self._front.line(complex(0, y), complex(width, y), "rule", dashed=True)
        self._front.write(lines, width / 2, band.y + 10, "muted")
        return band.y + band.height + 8

    def _frame(self, frame: Frame, fitted: Fitted, y: float) -> float:
        left, right = self._layout.sides(fitted.extent)
        colour = "threads" if frame.kind == "run" else frame.kind
        y += 6
        top = y + 10
        for index, tier in enumerate(fitted.tiers):
            border = y + 10
            if index:
                self._front.line(complex(left, border), complex(right, border), colour, 1, True)
                y = self._tag("and" if frame.kind == "threads" else "or", colour, left, y, False)
            else:
                y = self._tag(frame.caption, colour, left, y, frame.kind != "run")
            bottom = max(y + 8, *(self._rows(cell.rows, y) for cell in tier))
            self._part_threads(tier, y + 2, bottom)
            y = bottom
        self._frames.append((Box(left, top, right - left, y + 6 - top), colour))
        return y + 10

    def _part_threads(self, tier: tuple[Cell, ...], top: float, bottom: float) -> None:
        for one, other in pairwise(tier):
            end, start = self._layout.sides(one.extent)[1], self._layout.sides(other.extent)[0]
            if one.extent.last + 1 < other.extent.first:
                start = self._layout.x[one.extent.last + 1]
            for x in ((end + start) / 2 - 2, (end + start) / 2 + 2):
                self._front.line(complex(x, top), complex(x, bottom - 2), "threads")

    def _tag(self, caption: str, colour: str, left: float, top: float, solid: bool) -> float:
        lines, width = sizes.tag_lines(caption), sizes.tag_width(caption)
        box = Box(left + sizes.TAG_INSET, top, width, lines.height + 3)
        self._note(box, colour if solid else "paper", colour, 5)
        self._front.write(lines, box.x + width / 2, top + 1.5, "paper" if solid else colour)
        return top + box.height + 2

    def _standing(self, standing: Standing, top: float) -> float:
        x, width = self._layout.x_of(standing.participant), sizes.standing_width(standing)
        state, *actions = sizes.standing_lines(standing)
        box = Box(x - width / 2, top, width, sum(each.height for each in (state, *actions)) + 12)
        area = box.grown(3)
        with self._front.link(standing.source, f"{standing.participant}: {standing.caption}", area):
            fill, stroke = ("fault-wash", "fault") if standing.at_fault else ("paper", "rule")
            self._front.box(box, fill, stroke)
            self._front.write(state, x, top + 6, "fault" if standing.at_fault else "muted")
            y = top + 6 + state.height
            for lines in actions:
                self._front.write(lines, x, y, "ink")
                y += lines.height
        return top + box.height
