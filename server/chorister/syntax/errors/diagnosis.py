"""Explains a stretch of tokens that does not parse, and saves what it can of its item.

Here are the errors in an item's head, and in text that is in no item. `slips` has those inside one.
"""

import re
from itertools import pairwise

from chorister.base.diagnostics import Diagnostic
from chorister.base.guessing import nearest
from chorister.syntax.automaton import initial
from chorister.syntax.errors import slips
from chorister.syntax.errors.expectation import DECLARATION, HOW_TO_WRITE, unexpected
from chorister.syntax.errors.failure import DIRECTIONS, STEP_MARKS, Failure, quote
from chorister.syntax.errors.recovery import follow, made_up
from chorister.syntax.lexer import Token
from chorister.syntax.splitting import (
    ITEM_KEYWORDS,
    STATEMENTS,
    WORDS,
    names_declared,
    without_indices,
    word_declared,
)
from chorister.syntax.tables import END_OF_INPUT
from chorister.syntax.tree import TRAITS, Source

_ITEMS = {
    "lt": "a process such as `A[ a!x ]`, a queue, a declaration, `local`, `global`, `protocol`, "
    "`const`, `assert` or `import`",
    "gt": "a queue, a declaration, `protocol`, `global`, `const`, `assert` or `import`",
}
_FAILURES = ("lossy", "duplicating", "unordered", "holds", "crashes")
_JOINERS = frozenset({"DOT", "PLUS", "OPLUS", "SEMICOLON"})
_TYPE_START = re.compile(r"(OPEN |REC NAME DOT )*(NAME|STAR) \w*(ARROW|DIRECTION)")


def diagnose(tokens: list[Token], source: Source) -> tuple[Diagnostic, list[Token], bool]:
    """The first error, the tokens of the item that was meant, and whether that item is whole."""
    failure = Failure(tokens, source, *follow(initial(source.language), tokens, 0, ""))
    if source.language == "gt" and (error := _local_item(failure)):
        return error, [], False
    if found := _wrong_head(failure):
        return *found, False
    if not _starts_item(tokens, source):
        return slips.misspelling(failure) or _stray_text(failure, 0), [], False
    if failure.index and not failure.at_end and _is_after_item(failure):
        error = slips.misspelling(failure) or _stray_text(failure, failure.index)
        return error, tokens[: failure.index], True
    in_expression = any(map(failure.expects, ("NUMBER", "ADD", "AND", "IN")))
    named = (find(failure) for find in ([slips.misspelling] if in_expression else slips.IN_TYPE))
    if (word := word_declared(tokens)) and (trait := nearest(word.text, TRAITS)):
        tokens = [*tokens[: tokens.index(word)], word._replace(kind=trait.upper())]
    return next(filter(None, named), None) or unexpected(failure), tokens, False


def _kinds(tokens: list[Token]) -> list[str]:
    return [token.kind for token in tokens]


def _has_interaction(tokens: list[Token]) -> bool:
    """Whether an arrow comes before any `!` or `?`."""
    return next((kind for kind in _kinds(tokens) if kind in STEP_MARKS), "").endswith("ARROW")


def _starts_item(tokens: list[Token], source: Source) -> bool:
    """Whether it is a try at an item, and not just text."""
    first, second, *rest = *_kinds(without_indices(tokens[:100])[:8]), ""
    if first in ITEM_KEYWORDS | STATEMENTS or word_declared(tokens):
        return True
    if source.language == "lt":
        is_hyphenated = rest[1:2] == ["OPEN_SQUARE"] and tokens[1].text == "-"
        is_indexed = _kinds(tokens[:2]) == ["NAME", "OPEN_INDEX"] and second not in DIRECTIONS
        return (first in WORDS and second == "OPEN_SQUARE") or is_hyphenated or is_indexed
    if first in ("UNCLOSED_COMMENT", "UNKNOWN") or second == "STRING":
        return False
    if tokens[0].text in TRAITS and second == "NAME":
        return False
    marks = [kind for kind in (first, second, *rest) if kind in STEP_MARKS | {"COLON"}]
    return marks[0] not in DIRECTIONS if marks else (first, second) != ("NAME", "NAME")


def _is_after_item(failure: Failure) -> bool:
    """Whether the item is whole, and what follows does not look like more of it."""
    token = failure.token
    if not failure.expects(END_OF_INPUT):
        return False
    if not failure.expects("PLUS") or (token.kind == "BAR" and not failure.following.text):
        return True
    if token.text in TRAITS and failure.following.kind == "NAME":
        return failure.starts_line
    if token.kind == "UNCLOSED_COMMENT":
        return failure.following.kind not in _JOINERS | {"BAR"}
    goes_on = (STEP_MARKS | _JOINERS) & set(_kinds(failure.tokens[failure.index :]))
    if goes_on or failure.source.text[token.start - 1] not in "\r\n":
        return False
    return not failure.mended_by("DOT") and failure.previous.kind != "BARE_DIRECTION"


def _local_item(failure: Failure) -> Diagnostic | None:
    """The error for an item of a .gt file that only a .lt file may have."""
    tokens = failure.tokens
    if (word := word_declared(tokens)) and word.text in _FAILURES:
        message = f"the declaration `{word.text}` belongs in a .lt file"
        help = "a choreography shows no failures, so declare it beside the processes"
        return failure.error(message, help, at=word)
    help = "a .gt file holds global types: move this to a .lt file, or rename the file"
    fixes = []
    match _kinds(without_indices(tokens[:100])):
        case ["LOCAL", "NAME", *_]:
            what = "a `local` part"
            if _has_interaction(tokens):
                help = "write `global` for a part of a choreography"
                fixes = [failure.replace("global", tokens[0])]
        case [first, "OPEN_SQUARE", *_] if first in WORDS:
            what = "a process"
        case _:
            return None
    message = f"{what} belongs in a .lt file, and this is a .gt file"
    return failure.error(message, help, *fixes, at=tokens[0], to=tokens[1])


def _wrong_head(failure: Failure) -> tuple[Diagnostic, list[Token]] | None:
    """The error, and the tokens with the head that was meant."""
    tokens, in_lt = failure.tokens, failure.source.language == "lt"
    first, second, last = tokens[0], failure.at(1 - failure.index), tokens[-1]
    pairs = pairwise(names_declared(tokens))
    if gaps := [(one, other) for one, other in pairs if one.kind == other.kind == "NAME"]:
        message = f"a `,` is missing between {quote(gaps[0][0].text)} and {quote(gaps[0][1].text)}"
        fix = failure.fix("Insert `,`", *[(name.end, name.end, ",") for name, _ in gaps])
        return failure.error(message, DECLARATION, fix, at=gaps[0][1]), []
    match kinds := _kinds(tokens):
        case ["NAME", *_] if first.text in ("const", "assert") and failure.index == 1:
            lacks = "a name and `=`" if first.text == "const" else "one of its four modes, and `(`"
            message, help = f"`{first.text}` needs {lacks}", HOW_TO_WRITE[first.text.upper()]
            return failure.error(message, help, at=first), []
        case ["NAME", "EQUALS", *_] | ["NAME", "NAME", "EQUALS", *_]:
            return _wrong_keyword(failure, kinds.index("EQUALS") - 1)
        case ["GLOBAL", "PROTOCOL", "NAME", *_]:
            message = "`global protocol` is Scribble's notation"
            help = "write `protocol Name = …`, or translate a whole file with `chorister convert`"
            return failure.error(message, help, at=first, to=second), tokens[1:]
        case ["NAME", "NAME" | "REC" | "END", *_, "CLOSE_SQUARE"] if in_lt:
            message, at = f"a `[` is missing after {quote(first.text)}", first
            fix = failure.insert("[", first.end)
        case ["NAME", _, third, *_] if in_lt and second.text in ("(", "{", ":"):
            if third == "OPEN_SQUARE" or DIRECTIONS.isdisjoint(kinds):
                return None
            is_closed = second.text + last.text in ("()", "{}")
            closing = (last.start, last.end, "]") if is_closed else (last.end, last.end, " ]")
            message, at = "a process goes in square brackets", second
            fix = failure.fix("Use square brackets", (second.start, second.end, "["), closing)
        case _:
            return None
    error = failure.error(message, f"write {quote(first.text + '[ … ]')}", fix, at=at)
    return error, [first, made_up("OPEN_SQUARE", first.end), *tokens[1:]]


def _wrong_keyword(failure: Failure, words: int) -> tuple[Diagnostic, list[Token]]:
    """For `N =` and `Local N =`, which have so many words before the name."""
    first, (name, *rest) = failure.tokens[0], failure.tokens[words:]
    if len(rest) == 2 and rest[1].text.isdigit():
        keyword = "const"
    elif failure.source.language == "lt" and not _has_interaction(rest):
        keyword = "local"
    else:
        keyword = "global" if words and first.text[0] in "gG" else "protocol"
    meant = [made_up(keyword.upper(), first.start), name, *rest]
    help = f"write {quote(f'{keyword} {name.text} = …')}"
    if words:
        message = f"{quote(first.text)} is not a keyword"
        return failure.misspelt(message, help, keyword, first), meant
    if keyword == "local":
        help += f" for a part, or {quote(name.text + '[ … ]')} for a participant"
        help += "; a system needs no name" if len(rest) == 1 else ""
    message = f"the definition of {quote(name.text)} has no keyword"
    return failure.error(message, help, failure.insert(keyword + " ", first.start), at=first), meant


def _stray_text(failure: Failure, start: int) -> Diagnostic:
    """The error for the tokens from `start` on, which are in no item."""
    tokens, line = failure.tokens[start:], failure.line_from(start)
    first, last, in_lt = line[0], line[-1], failure.source.language == "lt"
    found = quote(failure.text(first, last))
    found = found if first.text.isprintable() else f"U+{ord(first.text[0]):04X}"
    message = f"expected {_ITEMS[failure.source.language]}, but found {found}"
    help = "a comment starts with `//`"
    match _kinds(line):
        case ["BAR", *_] if start and tokens[1:] and tokens[1].kind != "BAR":
            return _stray_text(failure, start + 1)
        case ["BAR", *_]:
            message = "a `|` between items may stand only between processes and queues"
            return failure.error(message, "remove it", failure.remove(first), at=first)
        case ["NAME", "NAME", *_] if first.text in TRAITS:
            message = f"`{first.text}` goes after the names that it declares"
            meant = f"{failure.text(line[1], last)} : {first.text}"
            return failure.misspelt(message, f"write {quote(meant)}", meant, first, last)
        case ["COMMA", *_] if start and last.text in TRAITS:
            message = "a declaration has just one word after its `:`"
            help, first = f"write the names again, before a `: {last.text}` of their own", last
        case ["COMMA" | "SEMICOLON", *_] if start:
            message = f"no `{first.text}` goes between items, or after them"
            return failure.error(message, "remove it", failure.remove(first), at=first)
        case ["DOT" | "PLUS" | "OPLUS", _, *_] if start:
            message = f"the item has already ended before this `{first.text}`"
            help = "move this inside it, before its `]`"
        case ["NAME", "COMMA", *_, "NAME"]:
            message, help = "these names have no `:` after them", DECLARATION
        case ["NAME", "STRING"]:
            message = f"{quote(first.text)} does not import a file"
            return failure.misspelt(message, HOW_TO_WRITE["IMPORT"], "import", first)
        case [_] if first.kind not in WORDS and len(tokens) == 1 and first.text.isprintable():
            message = f"{quote(first.text)} is not part of any item"
            return failure.error(message, "remove it", failure.remove(first), at=first)
        case _ if not _TYPE_START.match(" ".join(_kinds(tokens[:30]))):
            pass
        case [_, "ARROW", _, "COLON", *_] if in_lt and line[4:] and line[4].text in _FAILURES[:-1]:
            message = f"a channel with no name cannot be declared `{line[4].text}` by itself"
            help = f"name the channel and declare that, or write `* : {line[4].text}` for them all"
        case _ if _has_interaction(tokens):
            message = "a global type needs a name, unless only queues and declarations precede it"
            help = "write `protocol Name =` before it"
            if in_lt:
                message = "this is a global type, but a .lt file holds local types"
                help = f"rename the file to .gt, or {help} to make it this system's specification"
            fix = failure.insert("protocol Main = ", first.start)
            return failure.error(message, help, fix, at=first, to=last)
        case _ if in_lt:
            message = "this local type belongs to no participant"
            help = "say who behaves like this: `Name[ … ]`"
        case _:
            message = "this is a local type, but a .gt file holds global types"
            help = "write `sender -> receiver : channel<sort>`, or move it to a .lt file"
    return failure.error(message, help, at=first, to=last)
