"""The plain syntax error: what was expected, what was found, and how the form is written."""

import unicodedata

from chorister.base.diagnostics import Diagnostic, Fix
from chorister.syntax.errors.failure import Failure, quote
from chorister.syntax.splitting import WORDS, word_declared
from chorister.syntax.tree import TRAITS

HOW_TO_WRITE = {
    "IF": "write `if (n > 0) P else Q`",
    "FOR": "write `for (i in 1..N) P`, where P is one step, one part or a group in parentheses",
    "PAR": "write `par (i in 1..N) G`, where G is one step, one part or a group in parentheses",
    "CONST": "a constant is written `const N = 3`, on one line",
    "ASSERT": "write `assert never (A at Part and B did a!x)`, or `always`, `finally`, `sometimes`"
    "\nover a family, write `count (i in 1..N) (A[i] at Part) < 2`, or `all`, `some`",
    "IMPORT": 'an import is written `import "file.gt"`',
    "OPEN_INDEX": "an index is written `name[i + 1]`, or `name[i in 1..N]` for each value",
    "OPEN_CALL": "write `Part(a, n + 1)` to use a part, and `local Part(x, k) = …` to define it",
    "PEER": "write `@Shop!order`, `@Buyer?order`, or `Buyer -> * : @Shop<order>`",
}
"""The forms that explain any error inside them, by the kind of token that starts each."""
INTERACTION = "an interaction is written `sender -> receiver : channel<sort>`"
LOOP = "a loop is written `rec X . (… . X)`, where `X` goes back to the start"
DECLARATION = (
    "declare participants with `A, B : service` or `A : pipelined`, and channels with "
    "`a, b : shared`, `a : lossy` or `a : holds 2`; a queue is `channel : [first, second]`"
)
_QUEUE = "a queue is written `channel : [first, second]`, with `_` for a message with no sort"

_SUPPLIED = {"ARROW": " ->", "COLON": " :", "EQUALS": " =", "DOT": " .", "COMMA": ","}
"""The signs that change no meaning when a fix supplies them. An operator is the user's choice."""
_SIGNS = {"SEMICOLON": ";", "PLUS": "+", "OPLUS": "(+)", "BAR": "|", "IN": "in", "DOTS": ".."}
_BRACKETS = {"OPEN_SQUARE": "[", "CLOSE": ")", "CLOSE_SQUARE": "]", "CLOSE_INDEX": "]"}
_BRACKETS |= {"CLOSE_ANGLE": ">", "OPEN": "("}
_WORDING = {
    "SORT": "a sort",
    "DIRECTION": "`!`",
    "BARE_DIRECTION": "`?`",
    "OPEN_ANGLE": "a sort in `<…>`",
    "STRING": "a path in double quotes",
    "AMOUNT": "a number on the same line",
    "AND": "an operator",
    **{kind: f"`{sign.strip()}`" for kind, sign in (_SUPPLIED | _SIGNS | _BRACKETS).items()},
    **{trait.upper(): f"`{trait}`" for trait in TRAITS},
    "$END": "the next item",
}
_NAME_AFTER = {
    "ARROW": "the name of the receiver",
    "COLON": "a channel, or a sort in `<…>`",
    "REC": "a name for the loop",
    "DID": "an action",
}
_OPERATORS = {"&": ("AND", "and"), "|": ("OR", "or"), "!": ("NOT", "not"), "=": ("COMPARE", "==")}
_DANGLING = frozenset({"DOT", "PLUS", "OPLUS", "SEMICOLON", "BAR", "COMMA"})


def unexpected(failure: Failure) -> Diagnostic:
    expected, text = _expected(failure), failure.token.text
    if failure.at_end:
        message = f"expected {expected} after {quote(failure.previous.text)}"
    elif failure.token.kind == "UNKNOWN" and not (text.isascii() and text.isprintable()):
        character = f"U+{ord(text):04X}, {unicodedata.name(text, '').lower()}".rstrip(", ")
        message = f"expected {expected}, but found the character {character}"
    else:
        message = f"expected {expected}, but found {quote(text)}"
    label = "the item stops here" if failure.at_end else "this cannot stand here"
    return failure.error(message, _help(failure), *_fixes(failure))._replace(label=label)


def _expected(failure: Failure) -> str:
    if failure.expects("REC"):
        step = "an interaction" if failure.is_global else "an action"
        return f"{step}, a name, `rec`, `end` or `(`"
    if failure.expects("FOR") and not failure.expects("$END"):
        return "a step, a part or `(`"
    if failure.expects("NUMBER"):
        return "a number, a name or `(`"
    if failure.previous.kind == "COLON" and failure.expects("PEER"):
        return "a channel, or `@` and the other end"
    if failure.previous.kind in _NAME_AFTER and failure.expects("NAME"):
        return _NAME_AFTER[failure.previous.kind]
    if failure.at(-2).kind == "ARROW":
        return "`:` and the name of a channel"
    if failure.index == 1 and failure.is_global and failure.expects("ARROW"):
        return "`->`"
    *others, last = [text for kind, text in _WORDING.items() if failure.expects(kind)] or ["a name"]
    return f"{', '.join(others)} or {last}" if others else last


def _unfinished(failure: Failure) -> str | None:
    """The kind of token that starts the innermost form of `HOW_TO_WRITE` that is still open."""
    opened: list[str] = []
    last = closed = ""
    for token in failure.tokens[: failure.index]:
        if token.kind.startswith("OPEN"):
            opened.append(last if last in ("IF", "FOR", "PAR") else token.kind)
        closed = opened.pop() if token.kind.startswith("CLOSE") else ""
        last = token.kind
    head = closed if closed in ("IF", "FOR", "PAR") else ""
    inside = [failure.tokens[0].kind, *opened, head, last]
    return next((kind for kind in reversed(inside) if kind in HOW_TO_WRITE), None)


def _help(failure: Failure) -> str:
    first = failure.tokens[0]
    if form := _unfinished(failure):
        kind, sign = _OPERATORS.get(failure.token.text, ("", ""))
        is_meant = failure.expects(kind) and not failure.expects("IN")
        return f"write `{sign}`" if is_meant else HOW_TO_WRITE[form]
    if first.kind in ("LOCAL", "GLOBAL", "PROTOCOL") and failure.index < 3:
        return f"a definition is written `{first.text} Name = …`"
    if (word := word_declared(failure.tokens)) or failure.at(-2).kind == "COMMA":
        return _QUEUE if word and word.kind == "OPEN_SQUARE" else DECLARATION
    if failure.expects("OPEN_SQUARE") and not failure.is_global:
        return "a process is written `Name[ … ]`, and a family `Name[i in 1..N][ … ]`"
    if "REC" in (failure.previous.kind, failure.at(-2).kind):
        return LOOP
    if failure.is_global:
        if failure.expects("PLUS") and not failure.expects("ARROW"):
            return "`.` and `;` put steps in order, `+` offers a choice, and `|` runs threads"
        return INTERACTION
    if failure.expects("PLUS") and not failure.expects("BARE_DIRECTION"):
        return "`.` and `;` put steps in order, `(+)` chooses among sends, and `+` among receives"
    return "an action is written `channel!sort` to send, or `channel?sort` to receive"


def _fixes(failure: Failure) -> list[Fix]:
    word, token = failure.previous, failure.token
    plain = unicodedata.normalize("NFKC", token.text)
    if token.kind == "UNKNOWN" and plain != token.text and plain.isascii():
        return [failure.replace_all(plain)]
    if word.kind in _DANGLING and failure.earlier().mended_by(skipping=1):
        return [failure.remove(token if token.kind == word.kind else word)]
    if token.kind in WORDS and failure.expects("COMMA", "SORT"):
        return [failure.insert(",")]
    missing = [sign for kind, sign in _SUPPLIED.items() if failure.mended_by(kind)]
    return [failure.insert(missing[0])] if missing and not failure.at_end else []
