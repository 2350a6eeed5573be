"""Near misses of a declaration, such as `Pay, Ship : service`."""

from itertools import pairwise

from chorister.base.diagnostics import Diagnostic, Fix
from chorister.base.guessing import nearest
from chorister.syntax.errors.failure import Failure, quote
from chorister.syntax.lexer import Token
from chorister.syntax.splitting import names_declared, starts_line
from chorister.syntax.tree import TRAITS

FORMS = (
    "declare participants with `A, B : service` or `A : pipelined`, and channels with "
    "`a, b : shared`, `a : lossy` or `a : holds 2`; a queue is `channel : [first, second]`"
)


def meant_trait(word: Token) -> str | None:
    return nearest(word.text, TRAITS) if word.kind == "NAME" else None


def trait_first(failure: Failure, start: int = 0) -> Diagnostic | None:
    """`service Pay, Ship`, in the tokens from `start` on."""
    tokens, text = failure.tokens[start:], failure.source.text
    length = next((i for i in range(1, len(tokens)) if starts_line(text, tokens, i)), len(tokens))
    word, *listed = tokens[:length]
    if word.text not in TRAITS or not is_list_of_names(listed):
        return None
    meant = f"{', '.join(name.text for name in listed[::2])} : {word.text}"
    message = f"`{word.text}` goes after the names that it declares"
    return failure.misspelt(message, f"write {quote(meant)}", meant, word, listed[-1])


def missing_comma(failure: Failure) -> Diagnostic | None:
    """`Pay Ship : service`."""
    listed = names_declared(failure.tokens)
    gaps = [(one, other) for one, other in pairwise(listed) if one.kind == other.kind == "NAME"]
    if not gaps:
        return None
    names = ", ".join(token.text for token in listed if token.kind == "NAME")
    edits = tuple(failure.edit(name.end, name.end, ",") for name, _ in gaps)
    before, after = gaps[0]
    return failure.error(
        f"a `,` is missing between {quote(before.text)} and {quote(after.text)}",
        f"part the names of a declaration with commas: {quote(names)}",
        Fix("Insert `,`", edits),
        at=after,
    )


def is_list_of_names(tokens: list[Token]) -> bool:
    return [token.kind for token in tokens] == ["NAME", *["COMMA", "NAME"] * (len(tokens) // 2)]
