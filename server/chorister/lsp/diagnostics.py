"""Our diagnostics as the editor's, and how they move with an edit."""

from collections.abc import Iterable, Sequence

from lsprotocol import types

from chorister.base.diagnostics import Diagnostic, Severity, Span, TraceStep
from chorister.lsp.documents import Change
from chorister.lsp.places import Places

MOST = 1_000
"""An editor shows no more for one file, and slows down if it is sent them."""
_TRACE_STEPS = 8

_SEVERITIES: dict[Severity, types.DiagnosticSeverity] = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "information": types.DiagnosticSeverity.Information,
    "hint": types.DiagnosticSeverity.Hint,
}


def gravest(diagnostics: Sequence[Diagnostic]) -> list[Diagnostic]:
    """All of them, unless they are too many. Then no warning or hint displaces an error."""
    if len(diagnostics) <= MOST:
        return list(diagnostics)
    return sorted(diagnostics, key=lambda diagnostic: _SEVERITIES[diagnostic.severity])[:MOST]


def convert(diagnostic: Diagnostic, places: Places) -> types.Diagnostic:
    related = [
        types.DiagnosticRelatedInformation(places.location(span), message)
        for span, message in diagnostic.related
        if places.knows(span.path)
    ]
    return types.Diagnostic(
        range=places.range(diagnostic.span),
        message=_message(diagnostic),
        severity=_SEVERITIES[diagnostic.severity],
        code=diagnostic.code or None,
        source="chorister",
        tags=[types.DiagnosticTag.Unnecessary] if diagnostic.code == "unused-branch" else None,
        related_information=related or None,
    )


def _message(diagnostic: Diagnostic) -> str:
    lines = [diagnostic.message]
    if diagnostic.trace:
        lines.append(f"after: {_trace(diagnostic.trace)}")
    if diagnostic.help:
        lines.append(f"help: {diagnostic.help}")
    return "\n".join(lines)


def _trace(steps: Sequence[TraceStep]) -> str:
    """The last few steps, as it is they that lead into the fault."""
    shown = [
        f"{step.participant} {step.channel}{'!' if step.action == 'send' else '?'}{step.sort or ''}"
        for step in steps[-_TRACE_STEPS:]
    ]
    if (skipped := len(steps) - len(shown)) > 0:
        shown.insert(0, f"{skipped:,} earlier step{'s' if skipped > 1 else ''}")
    return ", ".join(shown)


def moved(diagnostics: Iterable[Diagnostic], changes: Sequence[Change]) -> list[Diagnostic]:
    """Each where its text now stands. One whose text is gone goes too."""
    kept = []
    for diagnostic in diagnostics:
        if span := _follow(diagnostic.span, changes):
            related = tuple(
                label._replace(span=place)
                for label in diagnostic.related
                if label.span.path == span.path and (place := _follow(label.span, changes))
            )
            kept.append(diagnostic._replace(span=span, related=related))
    return kept


def _follow(span: Span, changes: Sequence[Change]) -> Span | None:
    path, start, end = span
    for change in changes:
        growth = change.length - (change.end - change.start)
        if change.end <= start:
            start, end = start + growth, end + growth
        elif change.start <= start and end <= change.end:
            return None
        elif change.start < end:
            start, end = min(start, change.start), max(end, change.end) + growth
    return Span(path, start, end)
