"""Near misses of `select (…)`."""

from chorister.base.diagnostics import Diagnostic, Fix
from chorister.base.guessing import nearest
from chorister.syntax.errors.failure import DIRECTIONS, Failure, quote
from chorister.syntax.lexer import Token
from chorister.syntax.splitting import WORDS

TIMERS = ("timeout", "after", "sleep", "delay")
TIMEOUT = (
    "a timeout is a send that may be taken at any moment: "
    "write `select (a?reply . … + b!timeout . …)`"
)


def select_as_sort(failure: Failure) -> Diagnostic | None:
    """`a! select (…)`."""
    word, direction = failure.previous, failure.at(-2)
    is_term = failure.token.kind == "OPEN" and failure.at(2).kind in DIRECTIONS
    if (word.kind, word.text) != ("SORT", "select") or direction.end == word.start or not is_term:
        return None
    message = f"`select` is read as a sort, as it follows `{direction.text}` on its line"
    fix = failure.insert(" .", direction.end)
    return failure.error(message, "put `.` before `select`", fix, at=word)


def misspelt_select(failure: Failure) -> Diagnostic | None:
    """`Select (…)`, and `select` with no parentheses."""
    word, token = failure.previous, failure.token
    if word.kind != "NAME" or not failure.earlier().expects("SELECT"):
        return None
    if token.kind == "OPEN" and nearest(word.text, ["select"]):
        message = f"{quote(word.text)} is not a keyword"
        return failure.misspelt(message, "did you mean `select`?", "select", word, word)
    if word.text != "select" or not (token.kind in WORDS or token.text == "{"):
        return None
    if token.text == "{":
        closer = next((each for each in failure.tokens[failure.index :] if each.text == "}"), None)
        spans = [(token.start, token.end), (closer.start, closer.end)] if closer else []
    else:
        last = _branches_end(failure)
        spans = [(token.start, token.start), (last.end, last.end)]
    edits = tuple(failure.edit(*span, sign) for span, sign in zip(spans, "()", strict=False))
    return failure.error(
        "the branches of a `select` go in parentheses",
        "write `select (a?reply . … + b!timeout . …)`",
        *([Fix("Put the branches in parentheses", edits)] if edits else []),
        at=word,
    )


def timer(failure: Failure) -> Diagnostic | None:
    """`timeout . P`, `timeout(5)` and `after 5`, in place of a branch's first action."""
    word = failure.previous
    if word.kind != "NAME" or word.text not in TIMERS or failure.is_global:
        return None
    text = failure.token.text
    if not (text in (".", "(", "{", ":") or text[:1].isdigit()):
        return None
    if not failure.earlier().expects("REC"):
        return None
    return failure.error(
        f"`{word.text}` is not a keyword, as there are no clocks", TIMEOUT, at=word
    )


def _branches_end(failure: Failure) -> Token:
    """The last token before the bracket that closes round the failure."""
    depth, last = 0, failure.token
    for token in failure.tokens[failure.index :]:
        depth += token.kind.startswith("OPEN") - token.kind.startswith("CLOSE")
        if depth < 0:
            break
        last = token
    return last
