"""Reports an input that turns out to be too much."""

from collections.abc import Iterator
from contextlib import contextmanager

from chorister.base.diagnostics import SEVERITIES, Diagnostic, Span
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
