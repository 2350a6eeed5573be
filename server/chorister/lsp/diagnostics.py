"""Which diagnostics an editor is sent, and how they move with an edit."""

from collections.abc import Iterable, Sequence

from chorister.base.diagnostics import Diagnostic, Span
from chorister.lsp.documents import Change
from chorister.lsp.to_proto import SEVERITY_LEVELS

MOST = 1_000
"""An editor shows no more for one file, and slows down if it is sent them."""


def gravest(diagnostics: Sequence[Diagnostic]) -> list[Diagnostic]:
    """At most `MOST` of the diagnostics. No warning or hint displaces an error."""
    if len(diagnostics) <= MOST:
        return list(diagnostics)
    return sorted(diagnostics, key=lambda diagnostic: SEVERITY_LEVELS[diagnostic.severity])[:MOST]


def moved(diagnostics: Iterable[Diagnostic], changes: Sequence[Change]) -> list[Diagnostic]:
    """The diagnostics where their text now stands, without those whose text is gone."""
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
