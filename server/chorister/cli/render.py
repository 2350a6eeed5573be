"""Diagnostics for a terminal: the message, the marked source, the trace and the help."""

from collections.abc import Iterable, Iterator, Mapping

from chorister.base.diagnostics import Diagnostic, TraceStep
from chorister.cli.excerpt import Mark, excerpt
from chorister.cli.output import Paint, harmless
from chorister.workspace.sources import Sources

_FIRST_STEPS = 6
_LAST_STEPS = 14
_MOST_RELATED = 12


def render(diagnostics: Iterable[Diagnostic], texts: Mapping[str, str], paint: Paint) -> str:
    """Each diagnostic, followed by an empty line."""
    sources = Sources(texts)
    return "".join("\n".join(_lines(each, sources, paint)) + "\n\n" for each in diagnostics)


def _lines(diagnostic: Diagnostic, sources: Sources, paint: Paint) -> Iterator[str]:
    title = paint(diagnostic.severity, f"{diagnostic.severity}[{diagnostic.code}]")
    yield title + paint("strong", f": {harmless(diagnostic.message)}")
    yield from _places(diagnostic, sources, paint)
    if diagnostic.trace:
        yield paint("strong", "trace:")
        yield from _trace(diagnostic.trace)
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
        yield f"{' ' * gutter} … and {more:,} more, which `check --format json` lists"


def _trace(steps: tuple[TraceStep, ...]) -> Iterator[str]:
    width = len(str(len(steps))) + 2
    hidden = len(steps) - _FIRST_STEPS - _LAST_STEPS

    def lines(start: int, end: int) -> Iterator[str]:
        return (f"{index + 1:>{width}}. {_step(steps[index])}" for index in range(start, end))

    if hidden < 2:
        yield from lines(0, len(steps))
        return
    yield from lines(0, _FIRST_STEPS)
    yield f"{'…':>{width}}  {hidden:,} more steps, which `check --format json` lists"
    yield from lines(len(steps) - _LAST_STEPS, len(steps))


def _step(step: TraceStep) -> str:
    message = f" `{step.sort}`" if step.sort else ""
    return harmless(f"{step.participant} {step.action}s{message} on `{step.channel}`")
