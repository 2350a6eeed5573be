"""Gathers the diagnostics of a program, and presents them as those of its main file."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from chorister.base.diagnostics import SEVERITIES, Diagnostic, Label, Span
from chorister.base.limits import LimitError

EXHAUSTION = (LimitError, RecursionError, MemoryError)
"""The ways in which an input turns out to be too much."""


def limit_message(error: BaseException) -> str:
    if isinstance(error, RecursionError):
        return "this is nested too deeply to analyse"
    if isinstance(error, MemoryError):
        return "there is not enough memory to analyse this"
    return str(error)


def limit_diagnostic(error: BaseException, span: Span) -> Diagnostic:
    advice = "nothing past the limit was checked; split it into smaller protocols or systems"
    return Diagnostic("limit", SEVERITIES["limit"], limit_message(error), span, help=advice)


@contextmanager
def within_limits(diagnostics: list[Diagnostic], span: Span) -> Iterator[None]:
    """Abandon the block if its input is too much, and report that at `span`."""
    try:
        yield
    except EXHAUSTION as error:
        error.__traceback__ = None  # Its frames hold on to the memory that ran out.
        diagnostics.append(limit_diagnostic(error, span))


def in_main_file(
    diagnostics: Iterable[Diagnostic], main: str, gateways: Mapping[str, Span]
) -> list[Diagnostic]:
    """The diagnostics in source order, once each, all marked in the main file.

    `gateways` gives, for each other file, the import of the main file that leads to it. A hint
    about another file is dropped, as it would grey out an import that is needed.
    """
    unique: dict[tuple[Span, str, str], Diagnostic] = {}
    for diagnostic in diagnostics:
        if diagnostic.span.path == main or diagnostic.severity != "hint":
            unique.setdefault((diagnostic.span, diagnostic.code, diagnostic.message), diagnostic)
    placed = [
        diagnostic if diagnostic.span.path == main else _brought_home(diagnostic, main, gateways)
        for _, diagnostic in sorted(unique.items())
    ]
    return sorted(placed, key=lambda diagnostic: diagnostic.span)


def _brought_home(diagnostic: Diagnostic, main: str, gateways: Mapping[str, Span]) -> Diagnostic:
    """Mark the other party to the conflict if that is in the main file, or else the import."""
    real = Label(diagnostic.span, diagnostic.label or diagnostic.message)
    related = diagnostic.related
    party = next((label for label in related if label.span.path == main), None)
    # The other party to a mismatch is the specification, which is not at fault.
    if party and diagnostic.code != "protocol-mismatch":
        others = (label for label in related if label is not party)
        return diagnostic._replace(span=party.span, label=party.message, related=(real, *others))
    return diagnostic._replace(
        message=f"in `{os.path.basename(real.span.path)}`: {diagnostic.message}",
        span=gateways[real.span.path],
        label="imported here",
        related=(real, *related),
    )
