"""Near misses of notation: how other session calculi, Scribble and Mermaid say the same thing."""

from chorister.base.diagnostics import Diagnostic, Fix
from chorister.syntax.errors.expectation import HOW_TO_WRITE
from chorister.syntax.errors.failure import DIRECTIONS, Failure, quote
from chorister.syntax.lexer import is_sort
from chorister.syntax.splitting import WORDS

_CONTROL_WORDS = dict.fromkeys(("for", "foreach", "forall", "each"), "FOR") | {"par": "PAR"}
_CONTROL_WORDS |= dict.fromkeys(("if", "then", "elif", "when"), "IF")
_FROM_SCRIBBLE = "to translate a whole Scribble file, use `chorister convert`"


def labelled_branches(failure: Failure) -> Diagnostic | None:
    """`&{l: P, m: Q}`, `a?{l: P, m: Q}` and `A -> B : {l . G, m . H}`."""
    token, following = failure.token, failure.following
    if token.text in ("&", "+", "⊕", "(+)", "▷", "◁") and following.text == "{":
        last = following
    elif token.text == "{" and failure.at(2).text in (":", ".", "(", "<", "⟨"):
        last = token
        if failure.expects("REC"):
            return None
    else:
        return None
    if failure.is_global:
        help = "write each branch in full, with its label as the sort: "
        help += "`A -> B : c<yes> . … + A -> B : c<no> . …`"
    else:
        help = "write each label as a sort: `c?yes . … + c?no . …` waits for one, "
        help += "and `c!yes . … (+) c!no . …` chooses"
    return failure.error("a choice is not written as a list in braces", help, to=last)


def no_channel(failure: Failure) -> Diagnostic | None:
    """`?y`, as in binary session types."""
    direction, sort = failure.token, failure.following
    if direction.kind not in DIRECTIONS or failure.is_global or not failure.expects("REC"):
        return None
    step = f"{direction.text}{sort.text if sort.kind == 'SORT' else ''}"
    return failure.error(
        f"this `{direction.text}` has no channel before it",
        f"name the other participant, as in {quote('@B' + step)}, or a channel",
    )


def label_for_channel(failure: Failure) -> Diagnostic | None:
    """`A -> B : get(id: int)` and `A -> B : 200`, where most notations have no channel."""
    start = -1 if failure.token.kind == "OPEN" else 0
    arrow, _, colon, first = (failure.at(start + each) for each in range(-3, 1))
    if (arrow.kind, colon.kind) != ("ARROW", "COLON") or first.kind not in WORDS:
        return None
    last, after = first, failure.tokens[failure.index + start + 1 :]
    if after and (after[0].kind, after[0].start) == ("OPEN", first.end):
        last = next((token for token in after if token.kind == "CLOSE"), after[0])
    elif start or not first.text[0].isdigit() or failure.following.kind == "OPEN_ANGLE":
        return None
    label = failure.text(first, last)
    if not is_sort("".join(label.split())):
        return None
    message, meant = f"{quote(label)} is a sort, so it goes in angle brackets", f"<{label}>"
    return failure.misspelt(message, "a bare name after the `:` is a channel", meant, first, last)


def dotted_name(failure: Failure) -> Diagnostic | None:
    """`orders.created!x`, as brokers name their topics."""
    first, distance = failure.previous, 0
    while first.kind == "NAME" and failure.at(distance).kind == "DOT":
        before, dot, word = (failure.at(distance + each) for each in (-1, 0, 1))
        if before.end != dot.start or dot.end != word.start or word.kind != "NAME":
            break
        distance += 2
    if not distance or failure.at(distance).kind not in DIRECTIONS or first.text[0].isupper():
        return None  # A part has a capital, as a rule, and then the `.` was meant as `;`.
    last = failure.at(distance - 1)
    joined = failure.text(first, last).replace(".", "_")
    help = f"write {quote(joined)}; if {quote(first.text)} is a part, write `;` to go on after it"
    return failure.misspelt("a name cannot have a `.` in it", help, joined, first, last)


def loop_statement(failure: Failure) -> Diagnostic | None:
    """`loop { … }` and `while (…)`."""
    word = failure.previous
    if word.text not in ("loop", "while", "repeat", "forever") or failure.starts_line:
        return None
    if failure.token.text not in ("{", "(", ":") or not failure.earlier().expects("REC"):
        return None
    help = "write `rec X . (… . X)`, where `X` goes back to the start"
    return failure.error(f"`{word.text}` does not start a loop", help, at=word)


def control_statement(failure: Failure) -> Diagnostic | None:
    """`foreach i in 1..N { … }`, `if c then`, and an `else` that no `if` reaches."""
    word, token = failure.previous, failure.token
    if token.kind == "PAR" and not failure.is_global:
        help = "write `for` to do each in turn, or a family, `Name[i in 1..N][ … ]`"
        return failure.error("a process has no threads, so it has no `par`", help)
    if stray := next((each for each in (token, word) if each.text == "else"), None):
        if stray.kind == "ELSE" and stray is word:
            return None
        help = "an `if` ends at `+`, `(+)` or `;`, so use parentheses: `if (c) (P + Q) else R`"
        return failure.error("this `else` follows no `if`", help, at=stray)
    form = _CONTROL_WORDS.get(word.text.lower())
    if not form or word.kind != "NAME" or not failure.earlier().expects("REC"):
        return None
    if word.text in ("if", "for", "par"):
        message = f"what follows `{word.text}` goes in parentheses"
    else:
        message = f"{quote(word.text)} is not a keyword"
    return failure.error(message, HOW_TO_WRITE[form], at=word)


def spaced_bracket(failure: Failure) -> Diagnostic | None:
    """`link [1]` and `Window (2)`."""
    word, token = failure.previous, failure.token
    is_call = token.kind == "OPEN" and failure.at(2).kind in ("CLOSE", "COMMA")
    if word.end == token.start or failure.starts_line:
        return None
    if (token.kind, token.text) != ("UNKNOWN", "[") and not (
        is_call and failure.expects("OPEN_CALL")
    ):
        return None
    fix = Fix("Remove the space", (failure.edit(word.end, token.start, ""),))
    what = "arguments or parameters" if is_call else "an index"
    return failure.error(f"no space comes before {what}", f"write `{word.text}{token.text}…`", fix)


def unfinished_statement(failure: Failure) -> Diagnostic | None:
    """`const N` and `assert (…)`, whose first word is no keyword until more follows."""
    first = failure.tokens[0]
    if first.kind != "NAME" or first.text not in ("const", "assert") or failure.index != 1:
        return None
    lacks = "a name and `=`" if first.text == "const" else "one of its four modes, and `(`"
    return failure.error(
        f"`{first.text}` needs {lacks}", HOW_TO_WRITE[first.text.upper()], at=first
    )


def scribble_head(failure: Failure) -> Diagnostic | None:
    """`protocol P(role A)` and `protocol P { … }`."""
    if failure.index != 2 or not failure.expects("EQUALS"):
        return None
    head = quote(f"{failure.at(-2).text} {failure.previous.text} = …")
    if failure.token.text == "{":
        return failure.error("a definition has `=`, and no braces", f"write {head}")
    if failure.token.text != "(" or failure.at(2).kind not in ("NAME", "COMMA", "CLOSE"):
        return None
    if failure.expects("OPEN_CALL"):
        return None
    help = f"write {head}: participants need no declaration. A `global` part may have some"
    return failure.error("a protocol has no parameters", help)


def scribble_statement(failure: Failure) -> Diagnostic | None:
    """`continue X`, `do X` and `choice at A`."""
    word, token = failure.previous, failure.token
    if word.kind != "NAME" or token.kind != "NAME" or failure.starts_line:
        return None
    if word.text in ("continue", "do", "goto") and failure.earlier().expects("REC"):
        return failure.error(
            f"`{word.text}` is not a keyword",
            f"write just {quote(token.text)} to go on with that loop or part",
            Fix(f"Remove `{word.text}`", (failure.edit(word.start, token.start, ""),)),
            at=word,
        )
    if (word.text, token.text) == ("choice", "at"):
        help = f"write the branches with `+` between them; {_FROM_SCRIBBLE}"
        return failure.error("`choice at` is Scribble's notation", help, at=word, to=token)
    if token.text == "from" and failure.at(2).text == "to":
        route = f"{failure.following.text} -> {failure.at(3).text} : <{word.text}>"
        help = f"write {quote(route)}; {_FROM_SCRIBBLE}"
        return failure.error("`from … to …` is Scribble's notation", help, to=failure.at(3))
    return None
