"""Diagnostics for a terminal: the message, the marked source, the trace and the help."""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from chorister.base.diagnostics import Diagnostic, Span, TraceStep
from chorister.cli.output import Paint, harmless
from chorister.messages.traces import trace_lines
from chorister.workspace.sources import Sources, Texts

_MOST_STEPS = 20
_MOST_RELATED = 12
_MOST_ALIKE = 3
"""So many diagnostics of one kind are shown in full, where two or more would be left."""
_MOST_LINES = 10
_TAB_STOP = 4
_LONGEST_LINE = 140
"""In code points. Of a longer line only a window is shown."""
_WINDOW = 90
_LEAD_IN = 30


class _Mark(NamedTuple):
    span: Span
    label: str
    sign: str
    colour: str


def render(diagnostics: Sequence[Diagnostic], texts: Texts, paint: Paint, fold: bool = True) -> str:
    """Each diagnostic, followed by an empty line. With `fold`, most of a kind are only counted,
    and a long trace is shortened."""
    sources = Sources(texts)
    kinds: dict[object, list[int]] = {}
    for index, each in enumerate(diagnostics if fold else ()):
        # Without a record, one code covers many mistakes, so the words must be the same too.
        mistake = type(each.fault) if each.fault else each.message
        kinds.setdefault((each.span.path, each.code, mistake), []).append(index)
    rests = [alike[_MOST_ALIKE:] for alike in kinds.values() if len(alike) > _MOST_ALIKE + 1]
    blocks = {rest[0]: _folded([diagnostics[n] for n in rest], sources, paint) for rest in rests}
    for index in set(range(len(diagnostics))).difference(*rests):
        blocks[index] = "\n".join(_lines(diagnostics[index], sources, paint, fold))
    return "".join(f"{blocks[index]}\n\n" for index in sorted(blocks))


def _folded(alike: Sequence[Diagnostic], sources: Sources, paint: Paint) -> str:
    first = alike[0]
    lines = list(dict.fromkeys(sources.place(e.span.path, e.span.start)[0] for e in alike))
    listed = ", ".join(map(str, lines[:_MOST_LINES])) + (", …" if lines[_MOST_LINES:] else "")
    return (
        f"{_title(first, paint)}{paint('strong', f': {len(alike):,} more like this')}, "
        f"at {'lines' if lines[1:] else 'line'} {listed} of {harmless(first.span.path)}\n"
        f"{paint('strong', 'help:')} {_as_json(first)} lists them all"
    )


def _as_json(diagnostic: Diagnostic) -> str:
    """The command that leaves nothing out."""
    return f"`{'replay' if diagnostic.code.startswith('log-') else 'check'} --format json`"


def _title(diagnostic: Diagnostic, paint: Paint) -> str:
    return paint(diagnostic.severity, f"{diagnostic.severity}[{diagnostic.code}]")


def _lines(diagnostic: Diagnostic, sources: Sources, paint: Paint, fold: bool) -> Iterator[str]:
    yield _title(diagnostic, paint) + paint("strong", f": {harmless(diagnostic.message)}")
    yield from _places(diagnostic, sources, paint)
    if diagnostic.trace:
        yield paint("strong", "trace:")
        command = _as_json(diagnostic) if diagnostic.code.startswith("log-") else "`check --full`"
        yield from _trace(diagnostic.trace, fold, command)
    if diagnostic.help:
        advice = "\n      ".join(map(harmless, diagnostic.help.split("\n")))
        yield f"{paint('strong', 'help:')} {advice}"


def _places(diagnostic: Diagnostic, sources: Sources, paint: Paint) -> Iterator[str]:
    marks = [_Mark(diagnostic.span, diagnostic.label, "^", diagnostic.severity)]
    marks += [
        _Mark(span, label, "-", "margin") for span, label in diagnostic.related[:_MOST_RELATED]
    ]
    gutter = max(len(str(sources.place(mark.span.path, mark.span.start)[0])) for mark in marks)
    files: dict[str, list[_Mark]] = {}
    for mark in marks:
        files.setdefault(mark.span.path, []).append(mark)
    for path, own in files.items():
        arrow = "-->" if path == diagnostic.span.path else ":::"
        line, column = sources.place(path, own[0].span.start)
        yield f"{' ' * gutter}{paint('margin', arrow)} {harmless(path)}:{line}:{column}"
        if sources.text(path):
            yield from _excerpt(own, sources, gutter, paint)
    if (more := len(diagnostic.related) - _MOST_RELATED) > 0:
        yield f"{' ' * gutter} … and {more:,} more, which {_as_json(diagnostic)} lists"


def _trace(steps: Sequence[TraceStep], fold: bool, command: str) -> Iterator[str]:
    width, lines = len(str(len(steps))) + 2, list(trace_lines(steps, _MOST_STEPS if fold else None))
    for number, words in lines:
        yield f"{number:>{width}}. {harmless(words)}" if number else f"{'…':>{width}}  {words}"
    if len(lines) < len(steps):
        yield f"  {command} lists all {len(steps):,} steps"


def _excerpt(marks: list[_Mark], sources: Sources, gutter: int, paint: Paint) -> Iterator[str]:
    """Lines of one file with marks beneath them, aligned in the cells of a terminal. A mark that
    spans lines is drawn under the first of them."""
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


def _windows(marks: list[_Mark], start: int, end: int) -> list[tuple[tuple[int, int], list[_Mark]]]:
    """As few stretches of the line from `start` to `end` as show where each mark begins."""
    if end - start <= _LONGEST_LINE:
        return [((start, end), marks)]
    windows: list[tuple[tuple[int, int], list[_Mark]]] = []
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
