"""The messages of a sequence diagram as SVG.

Each usually has a row of its own. While a message is in flight, each participant goes at its own
pace instead, so that messages which cross set out together, and cross in the middle. A label stands
in the gap next to its sender, so no lifeline runs through it.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from chorister.base import work
from chorister.calculus.model.choreography import QUEUE
from chorister.diagrams import text
from chorister.diagrams.canvas import WIRE, Anchor, Box, Canvas, segments
from chorister.diagrams.lifelines import Extent, Lifelines, union
from chorister.diagrams.model import Arrow, label
from chorister.syntax.phrases import message_text

_PENS = {"": ("ink", WIRE), "fault": ("fault", WIRE), "race": ("choice", 2.6)}
"""The colour and the width of an arrow, by its mark."""
_LABEL_INSET = 14
_TOKEN_RADIUS = 10
_BUNCH_GAP = 160
_BELOW = 9
"""The room under the last point at which an arrow meets a lifeline."""
_LANDING = 13
"""The room above the tip of a slanted arrow."""
_DROP, _DROP_PER_LIFELINE = 46, 13
_DENSEST = 1_000
"""With more obstacles at its height, a line is left whole: nobody can read such a mesh."""


class Stroke:
    """An arrow on the page. It has one of four shapes:

    - a `line` to another lifeline, level or slanted;
    - the `tip` of a slanted line, which only leads to its receive in the source;
    - a `loose` half, to or from a token that stands for the queue;
    - a `step`, which is a box on its lifeline.
    """

    def __init__(self, arrow: Arrow, column: Mapping[str, int]) -> None:
        self.arrow, self.lines = arrow, text.wrap(label(arrow), text.CODE, 300)
        self.own = own = column[arrow.participant]
        self.other = other = column.get(arrow.peer, own)
        if arrow.joined:
            self.shape = "line" if arrow.half == "send" else "tip"
        else:
            self.shape = "loose" if arrow.half else "step" if own == other else "line"
        inwards = own == 0 or (own < len(column) - 1 and arrow.half == "send")
        self.side = 1 if other > own or (other == own and inwards) else -1
        """The side of its own lifeline on which it lies: 1 for the right, -1 for the left."""
        self.outside = False
        """Its label is on the other side, as it is one of a bunch."""
        self.start = self.end = 0j

    @property
    def reach(self) -> float:
        """From the lifeline to the middle of the token."""
        return max(64, self.lines.width + _LABEL_INSET + _TOKEN_RADIUS + 6)

    @property
    def on_right(self) -> bool:
        return (self.side > 0) != self.outside

    def box(self) -> Box:
        """That of the label: above the start of the line, or level with it on the outside."""
        x, y, width, height = self.start.real, self.start.imag, self.lines.width, self.lines.height
        if self.shape == "step":
            return Box(x - width / 2 - 10, y - height + 4, width + 20, height + 4)
        inset = _LABEL_INSET if self.on_right else -_LABEL_INSET - width
        return Box(x + inset, y - height + (9 if self.outside else -3), width, height)


class Arrows:
    """Takes strokes by groups: one arrow, or all between the start of a slanted one and its end."""

    def __init__(self, lifelines: Lifelines) -> None:
        self._lifelines = lifelines
        self._in_flight: dict[int, Stroke] = {}
        self.laid: dict[Stroke, Canvas] = {}
        """Where each is to be painted, once the ends of all are known."""

    def fit(self, group: Sequence[Stroke]) -> Extent:
        """Ask for room. A bunch of arrows from one lifeline to one side would slant across each
        other's labels, so those go to the other side, if no arrow is there."""
        lifelines = self._lifelines
        busy = {gap for each in group for gap in range(*sorted((each.own, each.other)))}
        bunches = Counter((each.own, each.side) for each in group if each.shape == "line")
        extents, widest = [], dict[tuple[int, bool], float]()
        for stroke in group:
            own, side, room = stroke.own, stroke.side, stroke.lines.width + _LABEL_INSET
            if stroke.shape == "step":
                reach = stroke.lines.width / 2 + _LABEL_INSET
                extents.append(lifelines.clear(Extent(own, own, reach, reach)))
            elif stroke.shape == "loose":
                extents.append(lifelines.beside(own, side, stroke.reach + _TOKEN_RADIUS))
            else:
                extents.append(Extent(min(own, stroke.other), max(own, stroke.other)))
            if stroke.shape == "line":
                gap, behind = (own, own - 1) if side > 0 else (own - 1, own)
                stroke.outside = bunches[own, side] > 1 and behind not in busy
                lifelines.need(gap, gap + 1, _BUNCH_GAP if stroke.outside else room + _LABEL_INSET)
                if stroke.outside:
                    extents.append(lifelines.beside(own, -side, room))
                widest[own, stroke.on_right] = max(room, widest.get((own, stroke.on_right), 0))
        for (column, on_right), room in widest.items():
            if on_right and (facing := widest.get((column + 1, False))):
                lifelines.need(column, column + 1, room + facing + 2 * _LABEL_INSET)
        return union(extents)

    def lay(self, group: Sequence[Stroke], canvas: Canvas, top: float) -> float:
        """Give each stroke its ends, as high as they can be. Returns the bottom of the group."""
        x = self._lifelines.x
        free = [top] * len(x)
        """How far down each lifeline is taken."""
        slanting: set[int] = set()
        """The lifelines that a slanted arrow was the last to meet."""

        def land(line: Stroke) -> complex:
            drop = _DROP + _DROP_PER_LIFELINE * (abs(line.own - line.other) - 1)
            y = max(free[line.other] + _LANDING, line.start.imag + drop)
            line.end, free[line.other] = complex(x[line.other], y), y + _BELOW
            slanting.add(line.other)
            return line.end

        for stroke in group:
            self.laid[stroke] = canvas.layer()
            own, other, shape = stroke.own, stroke.other, stroke.shape
            if shape == "tip":
                stroke.start = land(self._in_flight.pop(stroke.arrow.flight))
                continue
            # A whole arrow slants too if it can start while its receiver is busy with one.
            is_early = not stroke.arrow.half and other in slanting and free[own] < free[other]
            if is_early or stroke.arrow.joined:
                taken = range(own, own + 1)
                slanting.add(own)
            else:
                first, last = sorted((own, other)) if shape == "line" else (own - 1, own + 1)
                taken = range(max(first, 0), min(last + 1, len(free)))
                slanting.difference_update(taken)
            y = max(free[column] for column in taken) + stroke.lines.height + 5
            for column in taken:
                free[column] = y + (2 * _BELOW if shape == "step" else _BELOW)
            end = x[own] + stroke.side * stroke.reach if shape == "loose" else x[other]
            stroke.start, stroke.end = complex(x[own], y), complex(end, y)
            if is_early:
                land(stroke)
            elif stroke.arrow.joined:
                self._in_flight[stroke.arrow.flight] = stroke
        return max(free)

    def paint(self, notes: Iterable[Box]) -> None:
        """A slanted line keeps clear of `notes`, as it does of the labels."""
        wired = [each for each in self.laid if each.shape in ("line", "loose")]
        labels = [each.box() for each in self.laid if each.shape != "tip"]
        size = 2 * _TOKEN_RADIUS
        tokens = [Box.around(each.end, size, size) for each in wired if each.shape == "loose"]
        ends = [end for each in wired for end in (each.start, each.end)]
        obstacles, numbers = _Obstacles([*notes, *labels, *tokens], ends), dict[int, int]()
        for stroke, canvas in work.paced(self.laid.items()):
            if stroke.shape == "tip" and not stroke.arrow.source:
                continue
            with canvas.link(stroke.arrow.source, _describe(stroke.arrow), _area(stroke)):
                if stroke.shape == "step":
                    _step(canvas, stroke)
                elif stroke.shape == "line":
                    _line(canvas, stroke, obstacles)
                elif stroke.shape == "loose":
                    _loose(canvas, stroke, numbers)


class _Obstacles:
    """A slanted line breaks at text, and at the ends of arrows, where it must not seem to end."""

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
    enter, leave = 0.0, 1.0
    for at, step, low, high in (
        (start.real, way.real, box.x, box.right),
        (start.imag, way.imag, box.y, box.bottom),
    ):
        if step:
            near, far = sorted(((low - at) / step, (high - at) / step))
            enter, leave = max(enter, near), min(leave, far)
        elif not low < at < high:
            return 1.0, 0.0
    return enter, leave


def _area(stroke: Stroke) -> Box:
    """What the user can point at: the label, and the line too if it is level."""
    start, end, box = stroke.start, stroke.end, stroke.box()
    if stroke.shape == "tip":
        return Box.around(start, 28, 22)
    if stroke.shape == "step" or start.imag != end.imag or stroke.outside:
        return box.grown(3)
    left, right = sorted((start.real, end.real))
    return Box(left - 6, box.y - 1, right - left + 12, start.imag - box.y + 8)


def _step(canvas: Canvas, stroke: Stroke) -> None:
    box, mark = stroke.box(), stroke.arrow.emphasis
    colour = _PENS[mark][0] if mark else "name"
    canvas.box(box, f"{colour}-wash", colour, 11)
    canvas.write(stroke.lines, stroke.start.real, box.y + 2, colour)


def _label(canvas: Canvas, stroke: Stroke) -> None:
    """The sort stands out, or the channel if there is no sort."""
    arrow, box = stroke.arrow, stroke.box()
    faint = len(arrow.channel) if label(arrow).startswith(f"{arrow.channel}<") else 0
    anchor: Anchor = "start" if stroke.on_right else "end"
    x = box.x if stroke.on_right else box.right
    canvas.write(stroke.lines, x, box.y, "fault" if arrow.fate else "ink", anchor, faint)


def _line(canvas: Canvas, stroke: Stroke, obstacles: _Obstacles) -> None:
    start, end, (colour, width) = stroke.start, stroke.end, _PENS[stroke.arrow.emphasis]
    _label(canvas, stroke)
    canvas.circle(start, 3, colour)
    way = end - start
    shaft = 1 - 7 / abs(way)
    shares = obstacles.visible(start, end, shaft) if way.imag else [(0, shaft)]
    canvas.path(segments((start + a * way, start + b * way) for a, b in shares), colour, width)
    canvas.arrowhead(end - way / abs(way), way, colour)


def _loose(canvas: Canvas, stroke: Stroke, numbers: dict[int, int]) -> None:
    """To or from the message in its queue: a star, or the number of its flight. Or a cross."""
    arrow, own, token = stroke.arrow, stroke.start, stroke.end
    colour, width = _PENS[arrow.emphasis] if arrow.emphasis or arrow.flight else ("choice", WIRE)
    _label(canvas, stroke)
    rim = token - _TOKEN_RADIUS * stroke.side
    if arrow.half == "send":
        canvas.circle(own, 3, colour)
    start, tip = (own, rim) if arrow.half == "send" else (rim, own)
    way = (tip - start) / abs(tip - start)
    canvas.line(start, tip - 7 * way, colour, width, dashed=True)
    canvas.arrowhead(tip - way, way, colour)
    if arrow.severed:
        canvas.path(segments((token - arm, token + arm) for arm in (6 + 6j, 6 - 6j)), colour, 2.6)
        return
    canvas.circle(token, _TOKEN_RADIUS, "paper", colour)
    if arrow.flight:
        number = numbers.setdefault(arrow.flight, len(numbers) + 1)
        lines = text.wrap(str(number), text.Font(11 if number < 100 else 8), 100)
        canvas.write(lines, token.real, token.imag - lines.height / 2, colour)
    else:
        spokes = (5j, 4.3 + 2.5j, 4.3 - 2.5j)
        canvas.path(segments((token - spoke, token + spoke) for spoke in spokes), colour, WIRE)


def _describe(arrow: Arrow) -> str:
    """What the arrow shows, in the notation of global types."""
    if arrow.fate == "crash" and not arrow.half:
        return f"{arrow.sender} crashes"
    sender = QUEUE if arrow.half == "receive" else arrow.sender
    receiver = QUEUE if arrow.half == "send" and not arrow.joined else arrow.receiver
    return message_text(sender, receiver, arrow.channel, arrow.sort)
