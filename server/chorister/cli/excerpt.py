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
        start, end = sources.lines(path).line_span(line - 1)
        for (left, right), inside in _windows(list(on_line), start, end):
            shown, cells = _lay_out("… " if left > start else "", text[left:right])
            shown += " …" if right < end else ""
            yield f"{paint('margin', f'{line:>{gutter}} |')} {shown}".rstrip()
            for span, label, sign, colour in inside:
                first, last = (
                    cells[min(offset, right) - left] for offset in (span.start, span.end)
                )
                underline = f"{sign * max(1, last - first)} {harmless(label)}".rstrip()
                yield f"{margin} {' ' * first}{paint(colour, underline)}"


def _windows(marks: list[Mark], start: int, end: int) -> list[tuple[tuple[int, int], list[Mark]]]:
    """As few stretches of the line from `start` to `end` as show where each mark begins."""
    if end - start <= _LONGEST_LINE:
        return [((start, end), marks)]
    windows: list[tuple[tuple[int, int], list[Mark]]] = []
    right = -1
    for mark in marks:
        if min(mark.span.end, end) > right:
            left = max(start, min(mark.span.start - _LEAD_IN, end - _WINDOW))
            right = min(end, left + _WINDOW)
            windows.append(((left, right), []))
        windows[-1][1].append(mark)
    return windows


def _lay_out(shown: str, text: str) -> tuple[str, list[int]]:
    """`shown` and the text, as printed. The cell at which each character begins, and the end."""
    cells = [len(shown)]
    for character in text:
        tab = " " * (_TAB_STOP - cells[-1] % _TAB_STOP)
        piece = tab if character == "\t" else harmless(character)
        shown += piece
        cells.append(cells[-1] + sum(map(_width, piece)))
    return shown, cells


def _width(character: str) -> int:
    joins_hangul = "\u1160" <= character <= "\u11ff"
    unseen = unicodedata.category(character) in ("Mn", "Me", "Cf") and character != "\xad"
    if joins_hangul or unseen:
        return 0
    return 2 if unicodedata.east_asian_width(character) in ("W", "F") else 1
