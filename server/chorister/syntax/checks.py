"""What the grammar allows, and is refused all the same: an ambiguous `rec`, and whatever is past
the limits that keep the parser's time and memory in bounds."""

from collections.abc import Iterator
from itertools import islice
from operator import itemgetter

from chorister.base import limits, work
from chorister.base.diagnostics import Diagnostic, Edit, Fix, Label, Span
from chorister.syntax.lexer import Token, scan
from chorister.syntax.tree import Source

TOKENS = 3_000_000
SYNTAX_ERRORS = 5_000
_AMBIGUOUS_AFTER_REC = frozenset({"PLUS", "OPLUS", "SEMICOLON"})
_ENDS_REC = _AMBIGUOUS_AFTER_REC | {"BAR", "CLOSE"}
_OPEN_ENDED = frozenset({"REC", "IF", "FOR", "PAR"})
_STRUCTURE = _ENDS_REC | _OPEN_ENDED | {"OPEN", "OPEN_CALL", "OPEN_INDEX", "CLOSE_INDEX"}


def too_many_tokens(source: Source) -> Diagnostic | None:
    tokens = work.paced(scan(source.text) if len(source.text) > TOKENS else ())
    if (token := next(islice(tokens, TOKENS, None), None)) is None:
        return None
    message = f"this file has more than {TOKENS:,} words and signs"
    help = "name the parts that repeat, or give independent systems their own files"
    span = Span(source.path, token.start, token.end)
    return Diagnostic("limit", "error", message, span, "the first one past the limit", help=help)


def within_limit(errors: list[Diagnostic]) -> tuple[Diagnostic, ...]:
    """The errors up to the limit, and then one that says why there are no more."""
    if len(errors) <= SYNTAX_ERRORS:
        return tuple(errors)
    message = f"this file has more than {SYNTAX_ERRORS:,} syntax errors, so the rest was not read"
    help = "check that it is a .lt or .gt file, and mend the errors before this one"
    span = errors[SYNTAX_ERRORS].span
    limit = Diagnostic("limit", "error", message, span, "reading stopped here", help=help)
    return (*errors[:SYNTAX_ERRORS], limit)


def too_deep(tokens: list[Token], path: str) -> Diagnostic | None:
    """The error at the first bracket, `rec`, `if` or `for` that is past the limit, if any."""
    if len(tokens) <= (deepest := limits.NESTING):
        return None
    opened: list[str] = []
    for token in [token for token in tokens if token[0] in _STRUCTURE]:
        if token.kind in _ENDS_REC or token.kind == "CLOSE_INDEX":
            while opened and opened[-1] in _OPEN_ENDED:
                opened.pop()
            if opened and token.kind.startswith("CLOSE"):
                opened.pop()
        elif len(opened) < deepest:
            opened.append(token.kind)
        else:
            message = f"brackets, `rec`, `if` and `for` are nested more than {deepest:,} deep"
            help = "move the inner levels into named parts, with `local` or `global`"
            span = Span(path, token.start, token.end)
            return Diagnostic("limit", "error", message, span, "one level too many", help=help)
    return None


def ambiguous_recs(tokens: list[Token], path: str) -> list[Diagnostic]:
    """An error for each operator that follows the open body of a `rec`, in tokens that parse."""
    if "REC" not in map(itemgetter(0), tokens):
        return []
    found = list(islice(_open_recs(tokens), SYNTAX_ERRORS + 1))
    reach = _furthest_reach(tokens) if found else []
    return [_ambiguity(tokens, recs, operator, reach[operator], path) for recs, operator in found]


def _open_recs(tokens: list[Token]) -> Iterator[tuple[list[int], int]]:
    """The indices of each such operator, and of the `rec`s before it, outermost first."""
    levels: list[list[int]] = [[]]
    """In each open bracket, the `rec`s and the `if`s with no `else` so far."""
    for index, (kind, _, _, _) in enumerate(tokens):
        if kind == "IF" or (kind == "REC" and tokens[index + 3].kind not in ("OPEN", "SELECT")):
            levels[-1].append(index)
        elif kind == "ELSE":
            while tokens[levels[-1].pop()].kind != "IF":
                pass
        elif kind in ("OPEN", "OPEN_CALL"):
            levels.append([])
        elif kind == "CLOSE":
            levels.pop()
        elif kind in _ENDS_REC and levels[-1]:
            recs = [each for each in levels[-1] if tokens[each].kind == "REC"]
            if recs and kind in _AMBIGUOUS_AFTER_REC:
                yield recs, index
            levels[-1] = []


def _furthest_reach(tokens: list[Token]) -> list[int]:
    """For each token, the index of the last one before a `|` or the bracket that encloses it."""
    reach, lasts = [0] * len(tokens), [len(tokens) - 1]
    for index in reversed(range(len(tokens))):
        kind = tokens[index].kind
        if kind in ("CLOSE", "CLOSE_SQUARE"):
            lasts.append(index - 1)
        elif kind in ("OPEN", "OPEN_CALL", "OPEN_SQUARE"):
            lasts.pop()
        elif kind == "BAR":
            lasts[-1] = index - 1
        reach[index] = lasts[-1]
    return reach


def _ambiguity(
    tokens: list[Token], recs: list[int], operator: int, furthest: int, path: str
) -> Diagnostic:
    def binder(rec: int) -> str:
        return f"rec {tokens[rec + 1].text}"

    def enclose(rec: int, last: int) -> tuple[Edit, Edit]:
        start, end = tokens[rec + 3].start, tokens[last].end
        return Edit(Span(path, start, start), "("), Edit(Span(path, end, end), ")")

    outer, inner, sign = recs[0], recs[-1], tokens[operator]
    return Diagnostic(
        "ambiguous-rec",
        "error",
        f"it is not clear whether `{binder(outer)}` reaches past the `{sign.text}`",
        Span(path, tokens[outer].start, tokens[outer + 1].end),
        "the body of this loop is not in parentheses",
        (Label(Span(path, sign.start, sign.end), "is this inside the loop, or outside it?"),),
        f"write `{binder(inner)} . (… {sign.text} …)` to put both sides in the loop, "
        f"or `{binder(outer)} . (…) {sign.text} …` to end the loop first",
        fixes=(
            Fix(f"Put both sides of `{sign.text}` in `{binder(inner)}`", enclose(inner, furthest)),
            Fix(f"End `{binder(outer)}` before `{sign.text}`", enclose(outer, operator - 1)),
        ),
    )
