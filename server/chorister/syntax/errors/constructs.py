"""Near misses of structure: the right idea in the wrong notation, or in the wrong place."""

from itertools import takewhile

from chorister.base.diagnostics import Diagnostic, Fix, Label
from chorister.syntax.errors.failure import DIRECTIONS, Failure, quote
from chorister.syntax.splitting import WORDS

_PAIRS = {"(": ")", "[": "]", "{": "}", "<": ">", "⟨": "⟩"}


def taken_as_sort(failure: Failure) -> Diagnostic | None:
    """`a! b?x`, `a! rec X . …` and `a! select (…)`: the word after `!` is no sort."""
    word, direction = failure.previous, failure.at(-2)
    if direction.kind != "DIRECTION" or direction.end == word.start:
        return None
    message = f"{quote(word.text)} is read as a sort, as it follows `{direction.text}` on its line"
    is_binder = word.text in ("rec", "mu") and failure.following.kind == "DOT"
    is_select = word.text == "select" and failure.at(2).kind in DIRECTIONS
    if failure.token.kind in DIRECTIONS or is_binder or is_select:
        fix = failure.insert(" .", direction.end)
        return failure.error(message, f"put `.` before {quote(word.text)}", fix, at=word)
    return None


def payload(failure: Failure) -> Diagnostic | None:
    sort, opener = failure.previous, failure.token
    if sort.kind != "SORT" or opener.kind != "OPEN" or sort.text.endswith(")"):
        return None
    if failure.at(2).kind in DIRECTIONS or failure.following.kind in ("PLUS", "REC", "OPEN"):
        return None
    if sort.end < opener.start and failure.source.text[sort.end : opener.start].isspace():
        return failure.error(
            "a payload must follow its sort with no space between",
            f"write {quote(sort.text + '(…)')}",
            Fix("Remove the space", (failure.edit(sort.end, opener.start, ""),)),
        )
    help = "write it as in `found(int, str)` or `found(id: int, note: str)`: "
    help += "just words, and then `)`"
    inside = takewhile(lambda token: token.kind != "CLOSE", failure.tokens[failure.index :])
    if any(token.text in ("<", "[") for token in inside):
        help = "a field's type is one word, so write `list` or `IntList` for `list[int]`"
    message = f"the payload of {quote(sort.text)} is not a list of words in parentheses"
    return failure.error(message, help)


def bracketed_sort(failure: Failure) -> Diagnostic | None:
    """`a!<x>` in a local type; `A -> B : a(x)` in a global one."""
    opener, sort, closer = failure.token, failure.following, failure.at(2)
    if _PAIRS.get(opener.text) != closer.text or sort.kind not in WORDS | {"SORT"}:
        return None
    if failure.previous.kind == "BARE_DIRECTION":
        message, written = "the sort of an action has no brackets round it", sort.text
        help = f"write {quote(failure.at(-2).text + failure.previous.text + written)}"
    elif failure.expects("OPEN_ANGLE"):
        message, written = "the sort of an interaction goes in angle brackets", f"<{sort.text}>"
        help = "an interaction is written `sender -> receiver : channel<sort>`"
    else:
        return None
    fix = failure.replace(written, opener, closer)
    return failure.error(message, help, fix, to=closer)


def other_kind_of_type(failure: Failure) -> Diagnostic | None:
    token, first = failure.token, failure.tokens[0]
    if (token.kind in ("ARROW", "STAR") or token.text[1:] == ">") and not failure.is_global:
        message = "a local type cannot hold an interaction"
        help = "write this participant's side of it: `channel!sort` sends, `channel?sort` receives"
        meant = "global" if first.kind == "LOCAL" else ""
    elif token.kind in DIRECTIONS and failure.is_global and failure.previous.kind == "NAME":
        message = f"a global type cannot hold an action with `{token.text}`"
        help = "write both ends at once: `sender -> receiver : channel<sort>`"
        meant = "local" if first.kind == "GLOBAL" and failure.source.language == "lt" else ""
    else:
        return None
    if meant and failure.index <= 5:
        return failure.error(
            message, f"{help}; or make this part `{meant}`", failure.replace(meant, first)
        )
    return failure.error(message, help)


def wrong_operator(failure: Failure) -> Diagnostic | None:
    token = failure.token
    if not failure.expects("PLUS"):
        return None
    if token.kind == "OPLUS":
        message = f"a global type has no `{token.text}`"
        return failure.error(message, "write every choice with `+`", failure.replace("+"))
    if token.kind == "BAR" and failure.following.text:
        return failure.error(
            "a local type has no `|`: a participant does one thing at a time",
            "put the actions in order, offer a choice with `+`, or use two participants\n"
            "to send and receive in any order, loop round a `select (a?x . X + b!y . X)`",
        )
    return None


def comma(failure: Failure) -> Diagnostic | None:
    token = failure.token
    if token.kind in WORDS and failure.expects("COMMA", "SORT"):
        message = f"a `,` is missing before {quote(token.text)}"
        return failure.error(message, "put `,` between a queue's messages", failure.insert(","))
    if token.kind == "ARROW" and failure.at(-2).kind == "COMMA" and failure.expects("COLON"):
        help = "write an interaction for each sender, with `.` between them"
        return failure.error("an interaction has just one sender", help, at=failure.at(-2))
    if token.kind != "COMMA":
        return None
    if failure.expects("COLON") and failure.is_global and not failure.expects("COMMA"):
        help = "write an interaction for each receiver, with `.` between them, or make them a "
        help += "family: `for (i in 1..N) C -> P[i] : <x>`"
        return failure.error("an interaction has just one receiver", help)
    if failure.expects("CLOSE_ANGLE") or (
        failure.previous.kind == "SORT" and failure.at(2).kind not in {*DIRECTIONS, "ARROW"}
    ):
        help = "to send several values, give the sort a payload: `pair(int, str)`"
        return failure.error("a message has just one sort", help)
    if failure.expects("DOT"):
        return failure.error("`,` does not join steps", "write `.`", failure.replace("."))
    return None


def dot_after_end(failure: Failure) -> Diagnostic | None:
    """A `.` after a name, `end` or `)`. Only an action or an interaction can have one."""
    before = failure.previous
    if failure.token.kind != "DOT" or before.kind not in ("NAME", "END", "CLOSE"):
        return None
    if not failure.expects("PLUS") or not failure.following.text:
        return None
    what = "a type in parentheses" if before.kind == "CLOSE" else quote(before.text)
    step = "an interaction" if failure.is_global else "an action"
    message = f"`.` can follow only {step}, and {what} is not one"
    help = "write `;` to go on when it is over"
    if before.kind == "END" and not failure.is_global:
        return failure.error(message, "remove `end`, or what follows it")
    if before.kind == "NAME" and not failure.is_global:
        help = f"if {what} is a channel, add `!` to send or `?` to receive; if it is a part, {help}"
    return failure.error(message, help, failure.replace(";"))


def missing_dot(failure: Failure) -> Diagnostic | None:
    if failure.at_end or not failure.expects("DOT", failure.token.kind):
        return None
    if not failure.mended_by("DOT") and failure.following.kind not in {*DIRECTIONS, "ARROW"}:
        return None
    token = failure.token
    fix = failure.insert(". ", token.start) if failure.starts_line else failure.insert(" .")
    if failure.at(-2).kind == "REC":
        help = "a loop is written `rec X . …`"
    else:
        help = "put `.` between one step and the next"
    is_word = token.kind == "NAME" and failure.following.kind not in {*DIRECTIONS, "ARROW"}
    if is_word and failure.previous.kind == "SORT" and not failure.starts_line:
        help += f"; a sort is one word, such as {quote(f'{failure.previous.text}_{token.text}')}"
    message = f"a `.` is missing before {quote(token.text)}"
    return failure.error(message, help, fix, label="expected `.` before this")


def unclosed_bracket(failure: Failure) -> Diagnostic | None:
    token = failure.token
    opened = failure.unclosed()
    if not opened:
        if token.kind in ("CLOSE", "CLOSE_SQUARE"):
            help = "remove it, or add the opening bracket"
            return failure.error(f"this `{token.text}` closes nothing", help, failure.remove(token))
        return None
    opener = opened[-1]
    closer, kind = _PAIRS[opener.text], opener.kind.replace("OPEN", "CLOSE")
    related = (Label(failure.span(opener), f"this `{opener.text}` is still open"),)
    if not failure.expects(kind):
        return None
    if token.kind.startswith("CLOSE") and failure.mended_by(kind, skipping=1):
        message = f"expected `{closer}` to close `{opener.text}`, but found `{token.text}`"
        return failure.error(message, f"write `{closer}`", failure.replace(closer), related=related)
    if token.kind == "CLOSE" and failure.mended_by(skipping=1):
        help = "remove it, or add the opening `(`"
        return failure.error("this `)` closes nothing", help, failure.remove(token))
    if failure.at_end or (token.kind == "BAR" and not failure.following.text):
        closer = "".join(_PAIRS[each.text] for each in reversed(opened))
        spaced = closer.replace("]", " ]") if failure.tokens[1].kind == "OPEN_SQUARE" else closer
    elif failure.mended_by(kind):
        spaced = closer
    else:
        return None
    return failure.error(
        f"a `{closer[0]}` is missing: the `{opener.text}` is never closed",
        f"add {quote(closer)} where it should end",
        failure.insert(spaced),
        at=failure.previous,
        label=f"expected `{closer[0]}` after this",
        related=related,
    )
