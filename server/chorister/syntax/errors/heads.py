"""Text that starts no item of this file's language, or that is left over after an item."""

import re

from chorister.base.diagnostics import Diagnostic, Fix
from chorister.syntax.errors.declarations import FORMS, is_list_of_names
from chorister.syntax.errors.failure import DIRECTIONS, Failure, quote
from chorister.syntax.lexer import Token
from chorister.syntax.source import Source
from chorister.syntax.splitting import WORDS, without_indices
from chorister.syntax.tables import END_OF_INPUT
from chorister.syntax.tree import TRAITS

_ITEMS = {
    "lt": "a process such as `A[ a!x ]`, a queue, a declaration, `local`, `global`, `protocol`, "
    "`const`, `assert` or `import`",
    "gt": "a queue, a declaration, `protocol`, `global`, `const`, `assert` or `import`",
}
_FAILURES = ("LOSSY", "DUPLICATING", "UNORDERED", "HOLDS", "CRASHES")
_PROCESS_OPENERS = {"(": ")", "{": "}", ":": None}


def kinds_of(tokens: list[Token]) -> list[str]:
    return [token.kind for token in tokens]


def local_item(tokens: list[Token]) -> str | None:
    """What to call the item, if its head is one that only a .lt file may have."""
    kinds = kinds_of(without_indices(tokens[:100]))
    if kinds[:2] == ["LOCAL", "NAME"]:
        return "a `local` part"
    if kinds[0] in WORDS and kinds[1:2] == ["OPEN_SQUARE"]:
        return "a process"
    word = word_declared(tokens)
    return f"the declaration `{word.text}`" if word.kind in _FAILURES else None


def word_declared(tokens: list[Token]) -> Token:
    """The token after the `:`, if the tokens open as a declaration or a queue does.

    Otherwise it has no kind. If nothing follows the `:`, it has no text.
    """
    index, tokens = 1, without_indices(tokens)
    while index < len(tokens) and (tokens[index - 1].kind in WORDS or tokens[0].kind == "STAR"):
        if tokens[index].kind == "COLON":
            end = tokens[index].end
            return tokens[index + 1] if tokens[index + 1 :] else Token(END_OF_INPUT, "", end, end)
        if tokens[index].kind != "COMMA":
            break
        index += 2
    return Token("", "", 0, 0)


def _has_interaction(tokens: list[Token]) -> bool:
    """Whether an arrow comes before any `!` or `?`."""
    marks = (kind for kind in kinds_of(tokens) if kind in {*DIRECTIONS, "ARROW", "FALSE_ARROW"})
    return next(marks, "").endswith("ARROW")


def meant_keyword(tokens: list[Token], source: Source) -> tuple[str, int] | None:
    """For `N =` or `Local N =`: the keyword that was meant, and how many tokens it replaces."""
    kinds = kinds_of(tokens[:3])
    written = int(kinds == ["NAME", "NAME", "EQUALS"])
    if kinds[written : written + 2] != ["NAME", "EQUALS"]:
        return None
    if len(tokens) == written + 3 and tokens[-1].text.isdigit():
        return "const", written
    if source.language == "lt" and not _has_interaction(tokens):
        return "local", written
    return "global" if written and tokens[0].text[0] in "gG" else "protocol", written


def is_unbracketed_process(tokens: list[Token], source: Source) -> bool:
    """`A a!x ]`, `A( a!x )`, `A: a!x` and the like."""
    if source.language != "lt" or len(tokens) < 3 or tokens[0].kind != "NAME":
        return False
    if tokens[1].kind in ("NAME", "REC", "END"):
        return tokens[-1].kind == "CLOSE_SQUARE"
    if tokens[2].kind == "OPEN_SQUARE":
        return False
    return tokens[1].text in _PROCESS_OPENERS and bool(DIRECTIONS & set(kinds_of(tokens)))


def scribble(failure: Failure) -> Diagnostic | None:
    first, second = failure.tokens[0], failure.at(1 - failure.index)
    if (first.kind, second.kind) != ("GLOBAL", "PROTOCOL") or failure.following.kind != "NAME":
        return None
    return failure.error(
        "`global protocol` is Scribble's notation",
        "write `protocol Name = …`, or turn a Scribble file into a .gt with `chorister convert`",
        at=first,
        to=second,
    )


def wrong_language(failure: Failure) -> Diagnostic | None:
    tokens = failure.tokens
    if failure.source.language == "lt" or not (what := local_item(tokens)):
        return None
    if (word := word_declared(tokens)).kind in _FAILURES:
        message = f"{what} belongs in a .lt file, as a choreography shows no failures"
        return failure.error(message, "declare it beside the processes", at=word)
    is_global = tokens[0].kind == "LOCAL" and _has_interaction(tokens)
    return failure.error(
        f"{what} belongs in a .lt file, and this is a .gt file",
        "write `global` for a part of a choreography"
        if is_global
        else "a .gt file holds global types: move this to a .lt file, or rename the file",
        *([failure.replace("global", tokens[0])] if is_global else []),
        at=tokens[0],
        to=tokens[1],
    )


def wrong_keyword(failure: Failure) -> Diagnostic | None:
    first, second = failure.tokens[0], failure.at(1 - failure.index)
    if kinds_of(failure.tokens[:2]) == ["NAME", "STRING"]:
        message = f"{quote(first.text)} does not import a file"
        fix = failure.replace("import", first)
        return failure.error(message, 'write `import "file.gt"`', fix, at=first)
    meant = meant_keyword(failure.tokens, failure.source)
    if not meant:
        return None
    keyword, written = meant
    name = second.text if written else first.text
    help = f"write {quote(f'{keyword} {name} = …')}"
    if written:
        message = f"{quote(first.text)} is not a keyword"
        return failure.error(message, help, failure.replace(keyword, first), at=first)
    if keyword == "local" and len(failure.tokens) == 2:
        help = f"a system needs no name, so remove {quote(name + ' =')}; for a part, {help}"
    elif keyword == "local":
        help += f" for a part, or {quote(name + '[ … ]')} for a participant"
    message = f"the definition of {quote(name)} has no keyword"
    return failure.error(message, help, failure.insert(keyword + " ", first.start), at=first)


def unbracketed_process(failure: Failure) -> Diagnostic | None:
    if not is_unbracketed_process(failure.tokens, failure.source):
        return None
    name, opener, closer = failure.tokens[0], failure.tokens[1], failure.tokens[-1]
    help = f"write {quote(name.text + '[ … ]')}"
    if opener.text not in _PROCESS_OPENERS:
        message = f"a `[` is missing after {quote(name.text)}"
        return failure.error(message, help, failure.insert("[", name.end), at=name)
    edits = [failure.edit(opener.start, opener.end, "[")]
    if closer.text == _PROCESS_OPENERS[opener.text]:
        edits.append(failure.edit(closer.start, closer.end, "]"))
    else:
        edits.append(failure.edit(closer.end, closer.end, " ]"))
    fix = Fix("Use square brackets", tuple(edits))
    return failure.error("a process goes in square brackets", help, fix, at=opener)


def stray_text(failure: Failure, start: int) -> Diagnostic:
    """The error for the tokens from `start` on, which are in no item."""
    tokens, language = failure.tokens[start:], failure.source.language
    first, last = tokens[0], _last_on_line(tokens, failure.source.text)
    if first.kind == "COMMA" and start and tokens[1:] and tokens[1].text in TRAITS:
        help = f"write the names again, in an item of their own that ends in `: {tokens[1].text}`"
        return failure.error("a declaration has just one word after its `:`", help, at=tokens[1])
    if first.kind in ("COMMA", "SEMICOLON") and start:
        message = f"no `{first.text}` goes between items, or after them"
        return failure.error(message, "remove it", failure.remove(first), at=first)
    if first.kind == "BAR" and (len(tokens) == 1 or tokens[1].kind == "BAR" or not start):
        message = "a `|` between items may stand only between processes and queues"
        return failure.error(message, "remove it", failure.remove(first), at=first)
    if first.kind == "BAR":
        return stray_text(failure, start + 1)
    if first.kind in ("DOT", "PLUS", "OPLUS") and start and len(tokens) > 1:
        message = f"the item has already ended before this `{first.text}`"
        return failure.error(message, "move this inside it, before its `]`", at=first, to=last)
    if len(tokens) > 1 and is_list_of_names(tokens):
        return failure.error("these names have no `:` after them", FORMS, at=first, to=last)
    if _is_type(tokens):
        return _bare_type(failure, tokens, last)
    if len(tokens) == 1 and first.kind not in WORDS and first.text.isprintable():
        message = f"{quote(first.text)} is not part of any item"
        return failure.error(message, "remove it", failure.remove(first), at=first)
    written = failure.text(first, last)
    found = quote(written) if first.text.isprintable() else f"U+{ord(written[0]):04X}"
    message = f"expected {_ITEMS[language]}, but found {found}"
    return failure.error(message, "a comment starts with `//`", at=first, to=last)


def _is_type(tokens: list[Token]) -> bool:
    """Whether it starts as a type does: with an action or an interaction, perhaps in a loop."""
    kinds = " ".join(kinds_of(tokens[:30]))
    return bool(re.match(r"(OPEN |REC NAME DOT )*(NAME|STAR) \w*(ARROW|DIRECTION)", kinds))


def _bare_type(failure: Failure, tokens: list[Token], last: Token) -> Diagnostic:
    first, in_lt = tokens[0], failure.source.language == "lt"
    words = [each.text for each in tokens]
    after = words[words.index(":") + 1 :][:1] if ":" in words else ()
    if in_lt and after and (word := after[0]).upper() in _FAILURES[:-1] and "<" not in words:
        help = f"name the channel and declare that, or write `* : {word}` for every channel"
        message = f"a channel with no name cannot be declared `{word}` by itself"
        return failure.error(message, help, at=first, to=last)
    if _has_interaction(tokens):
        fix = failure.insert("protocol Main = ", first.start)
        if in_lt:
            message = "this is a global type, but a .lt file holds local types"
            help = "rename the file to .gt, or write `protocol Name =` before it to make it the "
            help += "specification of this system"
        else:
            message = (
                "a global type needs a name, unless only queues and declarations come before it"
            )
            help = "write `protocol Name =` before it"
        return failure.error(message, help, fix, at=first, to=last)
    if not in_lt:
        message = "this is a local type, but a .gt file holds global types"
        help = "write `sender -> receiver : channel<sort>`, or move it to a process in a .lt file"
        return failure.error(message, help, at=first, to=last)
    message = "this local type belongs to no participant"
    return failure.error(message, "say who behaves like this: `Name[ … ]`", at=first, to=last)


def _last_on_line(tokens: list[Token], text: str) -> Token:
    line_end = re.compile("[\r\n]").search(text, tokens[0].end, tokens[-1].end)
    if not line_end:
        return tokens[-1]
    return next(token for token in reversed(tokens) if token.start < line_end.start())
