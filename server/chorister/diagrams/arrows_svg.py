"""The messages of a sequence diagram as SVG, once their rows have been given their heights."""

from collections.abc import Sequence

from chorister.calculus.model.choreography import QUEUE
from chorister.diagrams import sequence_layout as sizes
from chorister.diagrams import text
from chorister.diagrams.canvas import WIRE, Anchor, Box, Canvas, point
from chorister.diagrams.dodging import Obstacles, Wire
from chorister.diagrams.model import Arrow, HalfArrow, Numbering, label
from chorister.diagrams.sequence_layout import Layout
from chorister.diagrams.timing import TimedArrow, label_lines
from chorister.syntax.phrases import message_text

_PENS = {"": ("ink", WIRE), "fault": ("fault", WIRE), "race": ("choice", 2.6)}
"""The colour and the width of an arrow, by its mark."""


class ArrowPainter:
    """An arrow is known by its index. It must not cross `boxes`, which are the tags and notes."""

    def __init__(self, layout: Layout, arrows: Sequence[TimedArrow], boxes: Sequence[Box]) -> None:
        self._layout, self._arrows = layout, arrows
        self._numbers = Numbering()
        self._wires: dict[int, Wire] = {}
        """The line of each arrow that has a label, which the end of a slanted one does not."""
        self._steps: dict[int, Box] = {}
        """The box of each silent step and crash, which stands on its lifeline."""
        self._lay_wires()
        self._labels = {index: self._label_box(index) for index in self._wires}
        tokens = filter(None, map(self._token_box, self._wires))
        boxes = [*boxes, *self._steps.values(), *self._labels.values(), *tokens]
        self._obstacles = Obstacles(boxes, self._wires.values())

    def paint(self, index: int) -> Canvas:
        canvas = Canvas()
        row, y, _ = self._arrows[index]
        if box := self._steps.get(index):
            colour = _pen(row)[0] if row.mark or row.fate else "name"
            with canvas.link(row.source, _describe(row), box.grown(3)):
                canvas.box(box, f"{colour}-wash", colour, 11)
                canvas.write(label_lines(row), box.x + box.width / 2, box.y + 2, colour)
            return canvas
        if isinstance(row, HalfArrow) and index not in self._wires:
            # The line is painted with its send. Its tip leads to the receive, if that is written.
            tip = Box(self._layout.x_of(row.participant) - 14, y - 11, 28, 22)
            if row.source:
                with canvas.link(row.source, _describe(row), tip):
                    pass
            return canvas
        with canvas.link(row.source, _describe(row), self._area(index)):
            box, on_right = self._labels[index], self._on_right(index)
            anchor: Anchor = "start" if on_right else "end"
            # The sort stands out, or the channel if there is no sort.
            faint = len(row.channel) if label(row).startswith(f"{row.channel}<") else 0
            x = box.x if on_right else box.right
            canvas.write(label_lines(row), x, box.y, "fault" if row.fate else "ink", anchor, faint)
            self._line(canvas, index)
        return canvas

    def _lay_wires(self) -> None:
        x_of = self._layout.x_of
        sends: dict[int, int] = {}
        for index, (row, y, _) in enumerate(self._arrows):
            if isinstance(row, Arrow) and row.sender == row.receiver:
                lines = label_lines(row)
                left, top = x_of(row.sender) - lines.width / 2 - 10, y - lines.height + 4
                self._steps[index] = Box(left, top, lines.width + 20, lines.height + 4)
            elif isinstance(row, Arrow):
                self._wires[index] = Wire(
                    complex(x_of(row.sender), y), complex(x_of(row.receiver), y)
                )
            elif row.joined and not row.send:
                send = sends[row.flight]
                self._wires[send] = Wire(self._wires[send].start, complex(x_of(row.participant), y))
            else:
                sends[row.flight] = index
                own = complex(x_of(row.participant), y)
                token = own + self._layout.direction(row) * sizes.half_arrow_length(row)
                self._wires[index] = Wire(own, token)

    def _on_right(self, index: int) -> bool:
        """Whether the label stands to the right of its lifeline."""
        start, end = self._wires[index]
        return (start.real < end.real) != self._arrows[index].outside

    def _label_box(self, index: int) -> Box:
        """Beside the lifeline: above the start of the line, or level with it on the outside."""
        lines, start = label_lines(self._arrows[index].row), self._wires[index].start
        inset = sizes.LABEL_INSET if self._on_right(index) else -sizes.LABEL_INSET - lines.width
        rise = lines.height - 9 if self._arrows[index].outside else lines.height + 3
        return Box(start.real + inset, start.imag - rise, lines.width, lines.height)

    def _token_box(self, index: int) -> Box | None:
        row, end, radius = self._arrows[index].row, self._wires[index].end, sizes.TOKEN_RADIUS
        if isinstance(row, Arrow) or row.joined:
            return None
        return Box(end.real - radius, end.imag - radius, 2 * radius, 2 * radius)

    def _area(self, index: int) -> Box:
        """What the user can point at: the label, and the line too if it is level."""
        (start, end), box = self._wires[index], self._labels[index]
        if start.imag != end.imag or self._arrows[index].outside:
            return box.grown(3)
        left, right = sorted((start.real, end.real))
        return Box(left - 6, box.y - 1, right - left + 12, start.imag - box.y + 8)

    def _line(self, canvas: Canvas, index: int) -> None:
        row, (start, end) = self._arrows[index].row, self._wires[index]
        colour, width = _pen(row)
        if isinstance(row, HalfArrow) and not row.joined:
            self._half(canvas, row, start, end)
            return
        canvas.circle(start.real, start.imag, 3, colour)
        way = (end - start) / abs(end - start)
        stretches = [Wire(start, end - 7 * way)]
        if isinstance(row, HalfArrow):
            stretches = list(self._obstacles.visible(Wire(start, end), 1 - 7 / abs(end - start)))
        canvas.path("".join(f"M{point(a)}L{point(b)}" for a, b in stretches), colour, width)
        canvas.arrowhead(end - way, way, colour)

    def _half(self, canvas: Canvas, arrow: HalfArrow, own: complex, token: complex) -> None:
        """To or from the message in its queue: a star, or the number of its flight. Or a cross."""
        radius = sizes.TOKEN_RADIUS
        colour, width = (
            _pen(arrow) if arrow.mark or arrow.flight or arrow.fate else ("choice", WIRE)
        )
        rim = token - radius * (token - own) / abs(token - own)
        if arrow.send:
            canvas.circle(own.real, own.imag, 3, colour)
        start, tip = (own, rim) if arrow.send else (rim, own)
        way = (tip - start) / abs(tip - start)
        canvas.line(start, tip - 7 * way, colour, width, dashed=True)
        canvas.arrowhead(tip - way, way, colour)
        if arrow.severed:
            strokes = (f"M{point(token - arm)}L{point(token + arm)}" for arm in (6 + 6j, 6 - 6j))
            canvas.path("".join(strokes), colour, 2.6)
            return
        canvas.circle(token.real, token.imag, radius, "paper", colour)
        if arrow.flight:
            number = self._numbers[arrow.flight]
            lines = text.wrap(str(number), text.Font(11 if number < 100 else 8), 100)
            canvas.write(lines, token.real, token.imag - lines.height / 2, colour)
        else:
            spokes = (5j, 4.3 + 2.5j, 4.3 - 2.5j)
            star = "".join(f"M{point(token - spoke)}L{point(token + spoke)}" for spoke in spokes)
            canvas.path(star, colour, WIRE)


def _pen(arrow: Arrow | HalfArrow) -> tuple[str, float]:
    return _PENS["fault" if arrow.fate else arrow.mark]


def _describe(arrow: Arrow | HalfArrow) -> str:
    """What the arrow shows, in the notation of global types."""
    if isinstance(arrow, Arrow) and arrow.fate == "crash":
        return f"{arrow.sender} crashes"
    if isinstance(arrow, Arrow):
        ends = arrow.sender, arrow.receiver
    elif arrow.send:
        ends = arrow.participant, arrow.peer if arrow.joined else QUEUE
    else:
        ends = QUEUE, arrow.participant
    return message_text(*ends, arrow.channel, arrow.sort)
