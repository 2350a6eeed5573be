"""Shapes and text as SVG.

The light colours are plain attributes, which every renderer knows. Each shape also names its
colours in its classes, by which a style sheet gives it the dark ones, or an editor its theme's.
The picture has a background of its own, so it is legible whatever it is put on.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Literal, NamedTuple

from chorister.base.diagnostics import Span
from chorister.diagrams import text
from chorister.diagrams.model import Heading
from chorister.diagrams.text import Lines

COLOURS = {
    "paper": ("#ffffff", "#14181f"),
    "ink": ("#1f2733", "#e6ebf2"),
    "muted": ("#5b6676", "#a0abba"),
    "rule": ("#c6cdd8", "#424c5c"),
    "name": ("#3446b8", "#a9b8ff"),
    "name-wash": ("#edf0ff", "#242c52"),
    "choice": ("#94590a", "#efbb66"),
    "choice-wash": ("#fffaf0", "#231f19"),
    "race": ("#962887", "#f0a0e0"),
    "race-wash": ("#fef7fd", "#241b26"),
    "threads": ("#14669f", "#7cc1f5"),
    "threads-wash": ("#f3f9fe", "#15222f"),
    "loop": ("#15724c", "#6fd3a4"),
    "loop-wash": ("#f2fbf6", "#15241f"),
    "part": ("#6a48b0", "#c3a9f7"),
    "part-wash": ("#faf7ff", "#1f1c2e"),
    "fault": ("#bd2130", "#ff959b"),
    "fault-wash": ("#fff1f1", "#351b20"),
}
"""Each colour on a light and on a dark background."""
_DARK_RULES = "".join(f".f-{name}{{fill:{dark}}}" for name, (_, dark) in COLOURS.items()) + "".join(
    f".s-{name}{{stroke:{dark}}}" for name, (_, dark) in COLOURS.items() if "-" not in name
)

MARGIN = 24
WIRE = 1.4
"""The width of an arrow's line."""
Anchor = Literal["start", "middle", "end"]


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height

    @staticmethod
    def around(centre: complex, width: float, height: float) -> "Box":
        return Box(centre.real - width / 2, centre.imag - height / 2, width, height)

    def grown(self, by: float) -> "Box":
        return Box(self.x - by, self.y - by, self.width + 2 * by, self.height + 2 * by)


class Picture(NamedTuple):
    svg: str
    links: tuple[Span, ...]
    """The source of each element of the class `link`, in the order of the document."""


class Canvas:
    """SVG markup under construction. What is drawn later covers what was drawn earlier."""

    def __init__(self) -> None:
        self._markup: list[str | Span | Canvas] = []
        """Lines of SVG, the source of each link, and other canvases."""

    def add(self, other: "Canvas", name: str, x: float = 0, y: float = 0) -> None:
        """Put another canvas on top of this one, as a group of the class `name`."""
        moved = f' transform="translate({x:.1f} {y:.1f})"' if x or y else ""
        self._markup += f'<g class="{name}"{moved}>', other, "</g>"

    def layer(self) -> "Canvas":
        """Keep this place in the document for what is drawn later."""
        self._markup.append(layer := Canvas())
        return layer

    @contextmanager
    def link(self, source: Span | None, description: str, area: Box) -> Iterator[None]:
        """Group what is drawn inside, as one thing to point at."""
        self._markup.append('<g class="link">' if source else "<g>")
        self._markup.append(f"<title>{_escape(description)}</title>")
        if source:
            self._markup += source, f'<rect class="area" {_place(area)} rx="5" fill="none"/>'
        yield
        self._markup.append("</g>")

    def box(self, box: Box, fill: str, stroke: str = "", radius: float = 8) -> None:
        self._markup.append(f'<rect {_place(box)} rx="{radius:g}" {_paint(fill, stroke)}/>')

    def outline(self, box: Box, colour: str) -> None:
        paint = _paint(f"{colour}-wash", colour)
        self._markup.append(f'<rect {_place(box)} rx="8" {paint} stroke-opacity=".55"/>')

    def circle(self, at: complex, radius: float, fill: str, stroke: str = "") -> None:
        place = f'cx="{at.real:.1f}" cy="{at.imag:.1f}" r="{radius:g}"'
        self._markup.append(f"<circle {place} {_paint(fill, stroke)}/>")

    def path(self, data: str, colour: str, width: float = 1, dashed: bool = False) -> None:
        dashes = ' stroke-dasharray="5 4"' if dashed else ""
        paint = _paint("", colour)
        self._markup.append(f'<path d="{data}" {paint} stroke-width="{width:g}"{dashes}/>')

    def line(
        self, start: complex, end: complex, colour: str, width: float = 1, dashed: bool = False
    ) -> None:
        self.path(f"M{point(start)}L{point(end)}", colour, width, dashed)

    def arrowhead(self, tip: complex, direction: complex, colour: str, size: float = 10) -> None:
        back = -size * direction / abs(direction)
        corners = (tip, tip + back * (1 + 0.42j), tip + back * 0.78, tip + back * (1 - 0.42j))
        self._markup.append(f'<path d="M{"L".join(map(point, corners))}Z" {_paint(colour, "")}/>')

    def write(
        self,
        lines: Lines,
        x: float,
        top: float,
        colour: str,
        anchor: Anchor = "middle",
        faint: int = 0,
    ) -> None:
        """Write from `top` down. The first `faint` characters are muted."""
        font = lines.font
        family = f' font-family="{text.MONO}"' if font.mono else ""
        face = f'font-size="{font.size}"{family}' + (' font-weight="600"' if font.bold else "")
        style = f'text-anchor="{anchor}" {face} {_paint(colour, "")}'
        for index, line in enumerate(lines.lines):
            baseline = top + (index + 0.5) * font.line_height + 0.35 * font.size
            content = _escape(line[faint:], font.mono)
            if faint:
                muted = _escape(line[:faint], font.mono)
                content = f"<tspan {_paint('muted', '')}>{muted}</tspan>{content}"
            self._markup.append(f'<text x="{x:.1f}" y="{baseline:.1f}" {style}>{content}</text>')
            faint = max(0, faint - len(line))

    def nameplate(self, name: str, x: float, height: float) -> None:
        """A participant's name in a box, centred on `x` at the top of the canvas."""
        lines, width = text.name_lines(name), text.name_width(name)
        self.box(Box(x - width / 2, 0, width, height), "name-wash", "name")
        self.write(lines, x, (height - lines.height) / 2, "name")

    def finish(self, heading: Heading, width: float, height: float) -> Picture:
        """The document: the heading, and under it this canvas, which is of the given size."""
        page, needed, top = Canvas(), 0.0, MARGIN - 6
        for words, font, colour in (
            (heading.title, text.TITLE, "fault" if heading.fault else "ink"),
            (heading.detail, text.PROSE, "muted"),
        ):
            if words:
                lines = text.wrap(words, font, min(max(width, 520), 900))
                page.write(lines, MARGIN, top, colour, "start")
                needed, top = max(needed, lines.width), top + lines.height + 2
        top = top + 12 if needed else MARGIN
        full_width = math.ceil(max(width, needed) + 2 * MARGIN)
        full_height = math.ceil(top + height + MARGIN)
        page.add(self, "drawing", (full_width - width) // 2, top)
        size, links = f'width="{full_width}" height="{full_height}"', list[Span]()
        markup = [
            f'<svg xmlns="http://www.w3.org/2000/svg" {size}'
            f' viewBox="0 0 {full_width} {full_height}" font-family="{text.SANS}">',
            f"<title>{_escape(heading.title)}</title>",
            f"<style>@media (prefers-color-scheme:dark){{{_DARK_RULES}}}</style>",
            f'<rect {size} rx="10" {_paint("paper", "")}/>',
        ]
        page._gather(markup, links)
        return Picture("\n".join([*markup, "</svg>\n"]), tuple(links))

    def _gather(self, markup: list[str], links: list[Span]) -> None:
        for each in self._markup:
            if isinstance(each, str):
                markup.append(each)
            elif isinstance(each, Canvas):
                each._gather(markup, links)
            else:
                links.append(each)


def point(at: complex) -> str:
    return f"{at.real:.1f} {at.imag:.1f}"


def segments(lines: Iterable[tuple[complex, complex]]) -> str:
    """The data of a path."""
    return "".join(f"M{point(start)}L{point(end)}" for start, end in lines)


def _place(box: Box) -> str:
    return f'x="{box.x:.1f}" y="{box.y:.1f}" width="{box.width:.1f}" height="{box.height:.1f}"'


@cache
def _paint(fill: str, stroke: str) -> str:
    if not stroke:
        return f'class="f-{fill}" fill="{COLOURS[fill][0]}"'
    if not fill:
        return f'class="s-{stroke}" fill="none" stroke="{COLOURS[stroke][0]}"'
    return f'class="f-{fill} s-{stroke}" fill="{COLOURS[fill][0]}" stroke="{COLOURS[stroke][0]}"'


def _escape(words: str, is_code: bool = False) -> str:
    words = text.left_to_right(words) if is_code else words
    return text.printable(words).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
