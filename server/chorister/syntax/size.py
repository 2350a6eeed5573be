"""Limits that keep the parser's time and memory in bounds, whatever a file holds."""

from itertools import islice

from chorister.base import work
from chorister.base.diagnostics import Diagnostic, Span
from chorister.syntax.lexer import scan
from chorister.syntax.source import Source

TOKENS = 3_000_000
SYNTAX_ERRORS = 5_000


def too_many_tokens(source: Source) -> Diagnostic | None:
    tokens = work.paced(scan(source.text) if len(source.text) > TOKENS else ())
    if (token := next(islice(tokens, TOKENS, None), None)) is None:
        return None
    return Diagnostic(
        "limit",
        "error",
        f"this file has more than {TOKENS:,} words and signs",
        Span(source.path, token.start, token.end),
        "the first one past the limit",
        help="name the parts that repeat, or give independent systems their own files",
    )


def within_limit(errors: list[Diagnostic]) -> tuple[Diagnostic, ...]:
    """The errors up to the limit, and then one that says why there are no more."""
    if len(errors) <= SYNTAX_ERRORS:
        return tuple(errors)
    limit = Diagnostic(
        "limit",
        "error",
        f"this file has more than {SYNTAX_ERRORS:,} syntax errors, so the rest was not read",
        errors[SYNTAX_ERRORS].span,
        "reading stopped here",
        help="check that it is a .lt or .gt file, and mend the errors before this one",
    )
    return (*errors[:SYNTAX_ERRORS], limit)
