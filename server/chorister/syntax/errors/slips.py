"""The common slips inside an item. Each function gives the error that names one, or else None."""

import re
from itertools import takewhile

from chorister.base.diagnostics import Diagnostic, Label
from chorister.base.guessing import nearest
from chorister.syntax.errors.expectation import HOW_TO_WRITE, INTERACTION, LOOP
from chorister.syntax.errors.failure import DIRECTIONS, STEP_MARKS, Failure, quote
from chorister.syntax.lexer import is_sort
from chorister.syntax.splitting import KEYWORDS, WORDS

TIMERS = ("timeout", "after", "sleep", "delay")
_RACE = "`select (a?reply . … + b!timeout . …)`"
TIMEOUT = f"a timeout is a send that may be taken at any moment: write {_RACE}"
_FOREIGN_COMMENT = re.compile(r"#+|%+|--++(?!>)|\(\*|/(?=\s)")
_CLOSERS = {"(": ")", "[": "]", "<": ">", "⟨": "⟩"}


def misspelling(failure: Failure) -> Diagnostic | None:
    """These may come anywhere: in a type, in an expression or between items."""
    word, token, following = failure.previous, failure.token, failure.following
    if token.kind == "UNCLOSED_COMMENT":
        help = "end it with `*/`, or use `//` for a comment of one line"
        return failure.error("this comment is never closed", help, failure.insert(" */", token.end))
    if word.kind == "IMPORT" and not failure.starts_line:
        last = failure.line_from(failure.index)[-1]
        path = failure.text(token, last).rstrip("; \t").strip("“”„‘’‚«»\"'`<>")
        message = "the path of an import must be between plain double quotes"
        fixes = [failure.replace(f'"{path}"', token, last)] if path and '"' not in path else []
        return failure.error(message, HOW_TO_WRITE["IMPORT"], *fixes, to=last)
    for star, slash in ((word, token), (token, following)):
        if star.text + slash.text == "*/":
            help = "remove it; a comment ends at its first `*/`, so comments cannot be nested"
            return failure.error("this `*/` closes no comment", help, at=star, to=slash)
    if found := _FOREIGN_COMMENT.match(failure.text(token, failure.at(3)) + " "):
        mark = token._replace(end=token.start + found.end())
        message = f"{quote(found[0])} does not start a comment"
        return failure.misspelt(message, "write comments as `// …` or `/* … */`", "//", mark)
    third = failure.at(2).text
    is_payload = word.kind == "SORT" and following.kind in WORDS and third in (")", ",", ":")
    is_call = failure.expects("OPEN_CALL") and third in (")", ",")
    is_attached = token.kind == "OPEN" and (is_payload or is_call)
    is_spaced = word.end < token.start and not failure.starts_line
    if is_spaced and (is_attached or (token.kind, token.text) == ("UNKNOWN", "[")):
        message = f"write {quote(word.text)} and its `{token.text}` with no space between"
        fix = failure.fix("Remove the space", (word.end, token.start, ""))
        help = "no space comes before an index, arguments, parameters or a payload"
        return failure.error(message, help, fix)
    return None


def _foreign_word(failure: Failure) -> Diagnostic | None:
    """A step starts with a keyword of another language, or with one of ours in the wrong form."""
    word, token = failure.previous, failure.token
    if word.kind != "NAME" or not failure.earlier().expects("REC"):
        return None
    message = f"{quote(word.text)} is not a keyword"
    if word.text in ("if", "for", "par", "select"):
        message = f"what follows `{word.text}` must go in parentheses"
    is_word = token.kind in WORDS and not failure.starts_line
    match word.text.lower():
        case "if" | "then" | "elif" | "when":
            help = HOW_TO_WRITE["IF"]
        case "for" | "foreach" | "forall" | "each":
            help = HOW_TO_WRITE["FOR"]
        case "par":
            help = HOW_TO_WRITE["PAR"]
        case "select" if is_word or token.text == "{":
            help = f"a race is written {_RACE}"
        case _ if token.kind == "OPEN" and nearest(word.text, ["select"]):
            return failure.misspelt(message, f"a race is written {_RACE}", "select", word)
        case "loop" | "while" | "repeat" | "forever" if token.text in ("{", "(", ":"):
            message, help = f"`{word.text}` does not start a loop", LOOP
        case "continue" | "do" | "goto" if is_word:
            help = f"write just {quote(token.text)} to go on with that loop or part"
            return failure.error(message, help, failure.remove(word), at=word)
        case _ if word.text in TIMERS and re.match(r"[.({:\d]", token.text):
            message, help = f"{message}, as there are no clocks", TIMEOUT
        case _:
            return None
    return failure.error(message, help, at=word)


def _foreign_notation(failure: Failure) -> Diagnostic | None:
    """How other session calculi and Scribble say the same thing."""
    word, token, following = failure.previous, failure.token, failure.following
    match word.text, token.text, following.text, failure.at(2).text:
        case _, "{", _, _ if failure.expects("EQUALS"):
            return failure.error("a definition has `=`, and no braces", "write `Name = …`")
        case _, "(", _, _ if failure.index == 2 and failure.tokens[0].kind == "PROTOCOL":
            help = "participants need no declaration. A `global` part may have parameters"
            return failure.error("a protocol has no parameters", help)
        case (_, "&" | "+" | "⊕" | "(+)", "{", _) | (_, "{", _, ":" | "." | "(" | "<"):
            help = "write each label as a sort: `c?yes . … + c?no . …` waits for one, "
            help += "and `c!yes . … (+) c!no . …` chooses"
            if failure.is_global:
                help = "write each label as a sort: `A -> B : c<yes> . … + A -> B : c<no> . …`"
            brace = token if token.text == "{" else following
            return failure.error("a choice is not written as a list in braces", help, to=brace)
        case _, "!" | "?", _, _ if failure.expects("REC") and not failure.is_global:
            help = f"name the other participant, as in `@B{token.text}x`, or a channel"
            return failure.error(f"this `{token.text}` has no channel before it", help)
        case ("!" | "?", "<", sort, ">") | ("!" | "?", "(", sort, ")") if is_sort(sort):
            message = "the sort of an action has no brackets round it"
            help = f"write {quote(failure.at(-2).text + word.text + sort)}"
            return failure.misspelt(message, help, sort, token, failure.at(2))
        case ("choice", "at", _, _) | (_, "from", _, "to"):
            help = f"{INTERACTION}; to translate a whole Scribble file, use `chorister convert`"
            first, last = (word, token) if token.text == "at" else (token, failure.at(3))
            return failure.error("this is Scribble's notation", help, at=first, to=last)
        case ("else", _, _, _) | (_, "else", _, _) if word.kind != "ELSE":
            help = "an `if` ends at `+`, `(+)` or `;`, so use parentheses: `if (c) (P + Q) else R`"
            stray = token if token.text == "else" else word
            return failure.error("this `else` follows no `if`", help, at=stray)
    return None


def _false_arrow_or_hyphen(failure: Failure) -> Diagnostic | None:
    word, token, following = failure.previous, failure.token, failure.following
    if failure.expects("ARROW") and (token.kind == "FALSE_ARROW" or token.text in ("-", ">")):
        is_tight = word.end == token.start and token.end == following.start
        if len(token.text) > 1 or not is_tight or failure.mended_by("ARROW", skipping=1):
            fix = failure.replace("->") if token.text in ("-", ">") else failure.replace_all("->")
            help = "write `->`, with a plain hyphen, or `→`"
            return failure.error(f"{quote(token.text)} is not an arrow", help, fix)
    if joined := re.match(r"\w[\w']*[-‐‑‒–—―−][\w']+$", failure.text(word, following)):
        meant = f"{word.text}_{following.text}"
        help = f"use letters, digits, `_` and `'`, as in {quote(meant)}"
        message = f"{quote(joined[0])} cannot have a hyphen in it"
        return failure.misspelt(message, help, meant, word, following)
    return None


def _taken_as_sort(failure: Failure) -> Diagnostic | None:
    """`a! b?x`, `a! rec X . …` and `a! select (…)`: the word after `!` is no sort."""
    word, direction = failure.previous, failure.at(-2)
    is_meant = failure.token.kind in DIRECTIONS or word.text in ("rec", "mu", "select")
    if direction.kind != "DIRECTION" or direction.end == word.start or not is_meant:
        return None
    message = f"{quote(word.text)} is read as a sort, as it follows `{direction.text}` on its line"
    fix = failure.insert(" .", direction.end)
    return failure.error(message, f"put `.` before {quote(word.text)}", fix, at=word)


def _sort_for_channel(failure: Failure) -> Diagnostic | None:
    """`A -> B : get(id: int)` and `A -> B : 200`, where most notations have no channel."""
    place = failure.earlier() if failure.token.kind == "OPEN" else failure
    first = last = place.token
    if (place.at(-3).kind, place.previous.kind) != ("ARROW", "COLON") or not first.text:
        return None
    if place.following.kind == "OPEN":
        rest = failure.tokens[place.index :]
        last = next((each for each in rest if each.kind == "CLOSE"), place.following)
    elif not first.text[0].isdigit() or place.following.kind == "OPEN_ANGLE":
        return None
    if not is_sort(label := failure.text(first, last)):
        return None
    message = f"{quote(label)} is a sort, so it goes in angle brackets"
    help = "a bare name after the `:` is a channel"
    return failure.misspelt(message, help, f"<{label}>", first, last)


def _bad_name(failure: Failure) -> Diagnostic | None:
    """A word that would have fitted, had it been a name. It may be the token before the fault."""
    earlier = [failure.earlier()] if failure.previous.kind in KEYWORDS else []
    for place in (failure, *earlier):
        word, following = place.token, place.following
        goes_on = not place.expects("$END") if place.index else bool(following.text)
        if word.kind in WORDS - {"NAME"} and place.expects("NAME", following.kind) and goes_on:
            why = "is a reserved word" if word.text[0].isalpha() else "starts with a digit or `'`"
            help = "a name starts with a letter or `_`, and is no keyword"
            return place.error(f"{quote(word.text)} {why}, so it cannot be a name", help)
    return None


def _wrong_sign(failure: Failure) -> Diagnostic | None:
    """A sign that means something elsewhere: most often, in the other kind of type."""
    word, token, is_global = failure.previous, failure.token, failure.is_global
    first, after_term = failure.tokens[0], failure.expects("PLUS")
    meant, marked = "", token
    """The text that a fix puts in place of a token."""
    match token.kind:
        case "OPLUS" if after_term:
            message = f"a global type has no `{token.text}`"
            help, meant = "write every choice with `+`", "+"
        case "BAR" if after_term and failure.following.text:
            message = "a local type has no `|`: a participant does one thing at a time"
            help = "put the actions in order, offer a choice with `+`, or use two participants\n"
            help += "to send and receive in any order, loop round a `select (a?x . X + b!y . X)`"
        case "PAR" if not is_global:
            message = "a process has no threads, so it has no `par`"
            help = "write `for` to do each in turn, or a family, `Name[i in 1..N][ … ]`"
        case "ARROW" if failure.at(-2).kind == "COMMA" and failure.expects("COLON"):
            help = "write an interaction for each sender, with `.` between them"
            return failure.error("an interaction has just one sender", help, at=failure.at(-2))
        case "ARROW" | "STAR" if not is_global:
            message = "a local type cannot hold an interaction"
            help = "write this participant's side: `channel!sort` sends, `channel?sort` receives"
            if first.kind == "LOCAL" and failure.index <= 5:
                help, meant, marked = f"{help}; or make this part `global`", "global", first
        case "DIRECTION" | "BARE_DIRECTION" if is_global and word.kind == "NAME":
            message, help = f"a global type cannot hold an action with `{token.text}`", INTERACTION
            if first.kind == "GLOBAL" and failure.index <= 5 and failure.source.language == "lt":
                help, meant, marked = f"{help}; or make this part `local`", "local", first
        case "COMMA" if is_global and failure.expects("COLON"):
            message = "an interaction has just one receiver"
            help = "write an interaction for each receiver, with `.` between them, or make them a "
            help += "family: `for (i in 1..N) C -> P[i] : <x>`"
        case "COMMA" if word.kind == "SORT" and failure.at(2).kind not in STEP_MARKS:
            message = "a message has just one sort"
            help = "to send several values, give the sort a payload: `pair(int, str)`"
        case "COMMA" if failure.expects("DOT"):
            message, help, meant = "`,` does not join steps", "write `.`", "."
        case "OPEN" if word.kind == "SORT" and word.end == token.start:
            message = f"the payload of {quote(word.text)} is not a list of words in parentheses"
            help = "write it as in `found(int, str)` or `found(id: int, note: str)`"
            inside = takewhile(lambda each: each.kind != "CLOSE", failure.tokens[failure.index :])
            if any(each.text in ("<", "[") for each in inside):
                help = "a field's type is one word, so write `list` or `IntList` for `list[int]`"
        case "DOT" if after_term and failure.following.text:
            return _dot_after_end(failure)
        case _:
            return None
    return failure.error(message, help, *([failure.replace(meant, marked)] if meant else []))


def _dot_after_end(failure: Failure) -> Diagnostic:
    """A `.` after a name, `end` or `)`. Only an action or an interaction can have one."""
    word, following = failure.previous, failure.following
    last = next((each for each in map(failure.at, (2, 4, 6)) if each.kind != "DOT"), following)
    if topic := re.fullmatch(r"([a-z]\w*(?:\.\w+)+)[!?]", failure.text(word, last)):
        # A part has a capital, as a rule, and then the `.` was meant as `;`.
        meant, marked = topic[1].replace(".", "_"), word._replace(end=last.start)
        help = f"write {quote(meant)}; if {quote(word.text)} is a part, write `;` to go on after it"
        return failure.misspelt("a name cannot have a `.` in it", help, meant, marked)
    what = "a type in parentheses" if word.kind == "CLOSE" else quote(word.text)
    step = "an interaction" if failure.is_global else "an action"
    message = f"`.` can follow only {step}, and {what} is not one"
    help = "write `;` to go on when it is over"
    if word.kind == "END" and not failure.is_global:
        return failure.error(message, "remove `end`, or what follows it")
    if word.kind == "NAME" and not failure.is_global:
        help = f"if {what} is a channel, add `!` to send or `?` to receive; if it is a part, {help}"
    return failure.error(message, help, failure.replace(";"))


def _missing_dot(failure: Failure) -> Diagnostic | None:
    token, starts_step = failure.token, failure.following.kind in STEP_MARKS
    if not (failure.expects("DOT", token.kind) and (starts_step or failure.mended_by("DOT"))):
        return None
    fix = failure.insert(". ", token.start) if failure.starts_line else failure.insert(" .")
    help = LOOP if failure.at(-2).kind == "REC" else "put `.` between one step and the next"
    is_word = token.kind == "NAME" and not (starts_step or failure.starts_line)
    if is_word and failure.previous.kind == "SORT":
        help += f"; a sort is one word, such as {quote(f'{failure.previous.text}_{token.text}')}"
    error = failure.error(f"a `.` is missing before {quote(token.text)}", help, fix)
    return error._replace(label="expected `.` before this")


def _unmatched_bracket(failure: Failure) -> Diagnostic | None:
    token, opened = failure.token, failure.unclosed()
    is_spare = failure.expects("CLOSE_SQUARE") and failure.mended_by(skipping=1)
    if token.kind in ("CLOSE", "CLOSE_SQUARE") and (is_spare or not opened):
        help = "remove it, or add the opening bracket"
        return failure.error(f"this `{token.text}` closes nothing", help, failure.remove(token))
    if not opened or not failure.expects(kind := opened[-1].kind.replace("OPEN", "CLOSE")):
        return None
    opener, closer = opened[-1].text, _CLOSERS[opened[-1].text]
    related = (Label(failure.span(opened[-1]), f"this `{opener}` is still open"),)
    if token.kind.startswith("CLOSE") and failure.mended_by(kind, skipping=1):
        message = f"expected `{closer}` to close `{opener}`, but found `{token.text}`"
        error = failure.misspelt(message, f"write `{closer}`", closer, token)
        return error._replace(related=related)
    if failure.at_end or (token.kind == "BAR" and not failure.following.text):
        closers = "".join(_CLOSERS[each.text] for each in reversed(opened))
    elif failure.mended_by(kind):
        closers = closer
    else:
        return None
    is_process = failure.tokens[1].kind == "OPEN_SQUARE"
    fix = failure.insert(closers.replace("]", " ]") if is_process else closers)
    message = f"a `{closer}` is missing: the `{opener}` is never closed"
    help = f"add {quote(closers)} where it should end"
    error = failure.error(message, help, fix, at=failure.previous)
    return error._replace(label=f"expected `{closer}` after this", related=related)


IN_TYPE = [misspelling, _foreign_word, _foreign_notation, _false_arrow_or_hyphen, _taken_as_sort]
IN_TYPE += [_sort_for_channel, _bad_name, _wrong_sign, _missing_dot, _unmatched_bracket]
"""In the order in which to try them."""
