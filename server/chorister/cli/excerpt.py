"""Lines of source with marks beneath them, aligned in the cells of a terminal."""

import unicodedata
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from chorister.base.diagnostics import Span
from chorister.cli.output import Paint, harmless
from chorister.workspace.sources import Sources

_TAB_STOP = 4
_LONGEST_LINE = 140
"""In code points. Of a longer line only a window is shown."""
_WINDOW = 90
_LEAD_IN = 30


class Mark(NamedTuple):
    span: Span
    label: str
    sign: str
    colour: str


class _Window(NamedTuple):
    """The stretch of a line that is shown, and whether there is more at either side."""

    start: int
    end: int
    cut_before: bool
    cut_after: bool


def excerpt(marks: list[Mark], sources: Sources, gutter: int, paint: Paint) -> Iterator[str]:
    """The marks must lie in one file. One that spans lines is drawn under the first of them."""
    path = marks[0].span.path
    text = sources.text(path)
    margin = paint("margin", f"{' ' * gutter} |")
    ordered = sorted(marks, key=lambda mark: mark.span.start)
    previous = None
    for line, on_line in groupby(ordered, lambda mark: sources.place(path, mark.span.start)[0]):
        if previous is not None and line > previous + 1:
            yield paint("margin", f"{'…':>{gutter}} |")
        previous = line
        for window, inside in _windows(list(on_line), *sources.lines(path).line_span(line - 1)):
            shown, cells = _lay_out(text, window)
            yield f"{paint('margin', f'{line:>{gutter}} |')} {shown}".rstrip()
            for mark in inside:
                yield f"{margin} {_underline(mark, window, cells, paint)}"


def _windows(marks: list[Mark], start: int, end: int) -> list[tuple[_Window, list[Mark]]]:
    """As few windows on the line from `start` to `end` as show where each mark begins."""
    if end - start <= _LONGEST_LINE:
        return [(_Window(start, end, False, False), marks)]
    windows: list[tuple[_Window, list[Mark]]] = []
    for mark in marks:
        if not windows or min(mark.span.end, end) > windows[-1][0].end:
            left = max(start, min(mark.span.start - _LEAD_IN, end - _WINDOW))
            right = min(end, left + _WINDOW)
            windows.append((_Window(left, right, left > start, right < end), []))
        windows[-1][1].append(mark)
    return windows


def _lay_out(text: str, window: _Window) -> tuple[str, list[int]]:
    """What to print, and the cell at which each of the window's characters begins, and its end."""
    pieces = ["… "] if window.cut_before else []
    cells = [2 if window.cut_before else 0]
    for character in text[window.start : window.end]:
        piece = (
            " " * (_TAB_STOP - cells[-1] % _TAB_STOP) if character == "\t" else harmless(character)
        )
        pieces.append(piece)
        cells.append(cells[-1] + sum(map(_width, piece)))
    return "".join(pieces) + (" …" if window.cut_after else ""), cells


def _width(character: str) -> int:
    joins_hangul = "\u1160" <= character <= "\u11ff"
    unseen = unicodedata.category(character) in ("Mn", "Me", "Cf") and character != "\xad"
    if joins_hangul or unseen:
        return 0
    return 2 if unicodedata.east_asian_width(character) in ("W", "F") else 1


def _underline(mark: Mark, window: _Window, cells: list[int], paint: Paint) -> str:
    left = cells[min(mark.span.start, window.end) - window.start]
    right = cells[min(mark.span.end, window.end) - window.start]
    signs = mark.sign * max(1, right - left)
    return " " * left + paint(mark.colour, f"{signs} {harmless(mark.label)}".rstrip())
