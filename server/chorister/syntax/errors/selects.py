"""Near misses of `select (…)`."""

from chorister.base.diagnostics import Diagnostic
from chorister.base.guessing import nearest
from chorister.syntax.errors.failure import Failure, quote
from chorister.syntax.splitting import WORDS

TIMERS = ("timeout", "after", "sleep", "delay")
TIMEOUT = (
    "a timeout is a send that may be taken at any moment: "
    "write `select (a?reply . … + b!timeout . …)`"
)


def misspelt_select(failure: Failure) -> Diagnostic | None:
    """`Select (…)`, and `select` with no parentheses."""
    word, token = failure.previous, failure.token
    if word.kind != "NAME" or not failure.earlier().expects("SELECT"):
        return None
    if token.kind == "OPEN" and nearest(word.text, ["select"]):
        message = f"{quote(word.text)} is not a keyword"
        return failure.misspelt(message, "a race is written `select (…)`", "select", word, word)
    if word.text != "select" or not (token.kind in WORDS or token.text == "{"):
        return None
    help = "a race is written `select (a?reply . … + b!timeout . …)`"
    return failure.error("the branches of a `select` go in parentheses", help, at=word)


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
