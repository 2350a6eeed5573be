"""The plain syntax error: what was expected, and what was found."""

from chorister.base.diagnostics import Diagnostic, Fix
from chorister.syntax.errors.characters import describe_character
from chorister.syntax.errors.declarations import FORMS
from chorister.syntax.errors.failure import Failure, quote
from chorister.syntax.errors.heads import word_declared
from chorister.syntax.tree import TRAITS

_PUNCTUATION = {
    "ARROW": "->",
    "COLON": ":",
    "EQUALS": "=",
    "DOT": ".",
    "COMMA": ",",
    "SEMICOLON": ";",
    "PLUS": "+",
    "OPLUS": "(+)",
    "BAR": "|",
    "OPEN_SQUARE": "[",
    "CLOSE": ")",
    "CLOSE_SQUARE": "]",
    "CLOSE_ANGLE": ">",
    "OPEN": "(",
}
_IN_EXPRESSION = {"IN": "in", "DOTS": "..", "COMMA": ",", "CLOSE": ")", "CLOSE_INDEX": "]"}
HOW_TO_WRITE = {
    "IF": "write `if (n > 0) P else Q`",
    "FOR": "write `for (i in 1..N) P`, where P is one step, one part or a group in parentheses",
    "PAR": "write `par (i in 1..N) G`, where G is one step, one part or a group in parentheses",
    "CONST": "a constant is written `const N = 3`, on one line",
    "ASSERT": "write `assert never (A at Part and B did a!x)`, or `always`, `finally`, `sometimes`"
    "\nover a family, write `count (i in 1..N) (A[i] at Part) < 2`, or `all`, `some`",
    "OPEN_INDEX": "an index is written `name[i + 1]`, or `name[i in 1..N]` for each value",
    "OPEN_CALL": "write `Part(a, n + 1)` to use a part, and `local Part(x, k) = …` to define it",
    "PEER": "write `@Shop!order`, `@Buyer?order`, or `Buyer -> * : @Shop<order>`",
}
_OPERATORS = {"&": ("AND", "and"), "|": ("OR", "or"), "!": ("NOT", "not"), "=": ("COMPARE", "==")}
_SAFE_TO_SUPPLY = ("ARROW", "COLON", "EQUALS", "DOT", "COMMA")
"""Those that change no meaning when a fix supplies them; an operator is the user's to choose."""
_NAME_AFTER = {
    "ARROW": "the name of the receiver",
    "COLON": "a channel, or a sort in `<…>`",
    "REC": "a name for the loop",
    "LOCAL": "a name for the part",
    "GLOBAL": "a name for the part",
    "PROTOCOL": "a name for the protocol",
}
_DANGLING = frozenset({"DOT", "PLUS", "OPLUS", "SEMICOLON", "BAR", "COMMA"})
_QUEUE = "a queue is written `channel : [first, second]`, with `_` for a message with no sort"
_INTERACTION = "an interaction is written `sender -> receiver : channel<sort>`"


def unexpected(failure: Failure) -> Diagnostic:
    expected, token = _either(_expected(failure)), failure.token
    if failure.at_end:
        message = f"expected {expected} after {quote(failure.previous.text)}"
    elif token.kind == "UNKNOWN" and not (token.text.isascii() and token.text.isprintable()):
        message = f"expected {expected}, but found the character {describe_character(token.text)}"
    else:
        message = f"expected {expected}, but found {quote(token.text)}"
    label = "the item stops here" if failure.at_end else "this cannot stand here"
    fixes = _fixes(failure)
    return failure.error(message, _help(failure), *fixes, label=label)


def _either(options: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(options[:-1]), options[-1]]))


def _expected(failure: Failure) -> list[str]:
    if failure.expects("REC"):
        step = "an interaction" if failure.is_global else "an action"
        return [step, "a name", "`rec`", "`end`", "`(`"]
    if failure.expects("FOR") and not failure.expects("$END"):
        return ["a step", "a part", "`(`"]
    if failure.expects("NUMBER"):
        return ["a number", "a name", "`(`"]
    if failure.expects("AMOUNT") and not failure.expects("$END"):
        return ["a number on the same line"]
    if failure.expects("NAME") and failure.previous.kind in ("PEER", "AT", "OPEN", "OPEN_CALL"):
        return ["a name"]
    if failure.previous.kind == "DID":
        return ["an action"]
    if failure.expects("IN") or any(map(failure.expects, ("ADD", "AND"))):
        signs = [f"`{text}`" for kind, text in _IN_EXPRESSION.items() if failure.expects(kind)]
        return ["an operator"] * failure.expects("AND") + signs or ["an operator"]
    if failure.expects("STRING"):
        return ["a path in double quotes"]
    if failure.previous.kind in _NAME_AFTER and failure.expects("NAME"):
        is_half = failure.expects("PEER") and failure.previous.kind == "COLON"
        return [
            "a channel, or `@` and the other end" if is_half else _NAME_AFTER[failure.previous.kind]
        ]
    if failure.at(-2).kind == "ARROW":
        return ["`:` and the name of a channel"]
    if failure.expects("SERVICE") or failure.expects("HOLDS"):
        words = [f"`{trait}`" for trait in TRAITS if failure.expects(trait.upper())]
        return ["`[`", *words] if failure.expects("OPEN_SQUARE") else words
    if failure.previous.kind == "COMMA" and failure.expects("NAME"):
        return ["a name"]
    if failure.index == 1 and failure.expects("ARROW"):
        return ["`->`"]
    options = ["a sort"] if failure.expects("SORT") else []
    if failure.expects("BARE_DIRECTION"):
        options += ["`!`", "`?`"]
    if failure.expects("OPEN_ANGLE"):
        options.append("a sort in `<…>`")
    options += [f"`{text}`" for kind, text in _PUNCTUATION.items() if failure.expects(kind)]
    return [*options, "the next item"] if failure.expects("$END") else options or ["a name"]


def _unfinished(failure: Failure) -> str | None:
    """The kind of token that starts the innermost form with an expression that is still open."""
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
    if first.kind == "IMPORT":
        return 'an import is written `import "file.gt"`'
    if first.kind in ("LOCAL", "GLOBAL", "PROTOCOL") and failure.index < 3:
        return f"a definition is written `{first.text} Name = …`"
    if (word := word_declared(failure.tokens)).kind or failure.at(-2).kind == "COMMA":
        return _QUEUE if word.kind == "OPEN_SQUARE" else FORMS
    if failure.expects("OPEN_SQUARE") and not failure.is_global:
        return "a process is written `Name[ … ]`, and a family `Name[i in 1..N][ … ]`"
    if "REC" in (failure.previous.kind, failure.at(-2).kind):
        return "a loop is written `rec X . …`"
    if failure.is_global:
        if failure.expects("PLUS") and not failure.expects("ARROW"):
            return "`.` and `;` put steps in order, `+` offers a choice, and `|` runs threads"
        return _INTERACTION
    if failure.expects("PLUS") and not failure.expects("BARE_DIRECTION"):
        return "`.` and `;` put steps in order, `(+)` chooses among sends, and `+` among receives"
    return "an action is written `channel!sort` to send, or `channel?sort` to receive"


def _fixes(failure: Failure) -> list[Fix]:
    token = failure.token
    if failure.previous.kind in _DANGLING and failure.earlier().mended_by(skipping=1):
        return [failure.remove(token if token.kind == failure.previous.kind else failure.previous)]
    missing = (kind for kind in _SAFE_TO_SUPPLY if not failure.at_end and failure.mended_by(kind))
    return [
        failure.insert("," if kind == "COMMA" else f" {_PUNCTUATION[kind]}") for kind in missing
    ][:1]
