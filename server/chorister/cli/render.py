"""Diagnostics for a terminal: the message, the marked source, the trace and the help."""

from collections.abc import Iterator, Sequence

from chorister.base.diagnostics import Diagnostic, TraceStep
from chorister.cli.excerpt import Mark, excerpt
from chorister.cli.output import Paint, harmless
from chorister.messages.traces import trace_lines
from chorister.workspace.sources import Sources, Texts

_MOST_STEPS = 20
_MOST_RELATED = 12
_MOST_ALIKE = 3
"""So many diagnostics of one kind are shown in full, where two or more would be left."""
_MOST_LINES = 10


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
    marks = [Mark(diagnostic.span, diagnostic.label, "^", diagnostic.severity)]
    marks += [
        Mark(span, label, "-", "margin") for span, label in diagnostic.related[:_MOST_RELATED]
    ]
    gutter = max(len(str(sources.place(mark.span.path, mark.span.start)[0])) for mark in marks)
    files: dict[str, list[Mark]] = {}
    for mark in marks:
        files.setdefault(mark.span.path, []).append(mark)
    for path, own in files.items():
        arrow = "-->" if path == diagnostic.span.path else ":::"
        line, column = sources.place(path, own[0].span.start)
        yield f"{' ' * gutter}{paint('margin', arrow)} {harmless(path)}:{line}:{column}"
        if sources.text(path):
            yield from excerpt(own, sources, gutter, paint)
    if (more := len(diagnostic.related) - _MOST_RELATED) > 0:
        yield f"{' ' * gutter} … and {more:,} more, which {_as_json(diagnostic)} lists"


def _trace(steps: Sequence[TraceStep], fold: bool, command: str) -> Iterator[str]:
    width, lines = len(str(len(steps))) + 2, list(trace_lines(steps, _MOST_STEPS if fold else None))
    for number, words in lines:
        yield f"{number:>{width}}. {harmless(words)}" if number else f"{'…':>{width}}  {words}"
    if len(lines) < len(steps):
        yield f"  {command} lists all {len(steps):,} steps"
