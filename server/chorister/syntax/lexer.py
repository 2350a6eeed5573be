"""Text to tokens. Any text has tokens: what the grammar has no word for gets a kind of its own.

A token's kind is the name of its terminal in `session.lark`, `FALSE_ARROW`, or one of
`_UNREADABLE`. The word that ends a declaration is a `NAME` here: `splitting` knows it by its place.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from chorister.syntax.tables import session_tables
from chorister.syntax.tree import TRAITS

RESERVED = frozenset({"rec", "mu", "end", "local", "global", "protocol", "import"})
COMMENTS = frozenset({"LINE_COMMENT", "BLOCK_COMMENT"})

_FALSE_ARROW = r"[-=~‐‑‒–—―−⇒⟶⟹↦➔➜➝➞⭢\uf0e0](?:(?<=[=~])=?>|(?<=-)(?:-{1,3}|[ ])>|(?<![-=~])-?>?)"
_UNREADABLE = {
    # It stops at the end of its line, so that it hides no other item.
    "UNCLOSED_COMMENT": r"/\*[^\r\n]*",
    "UNCLOSED_STRING": r'"[^\r\n]*',
    "FALSE_NAME": r"[\d'][\w']*",
    "UNKNOWN": r"[\s\S]",
}

_BEFORE_SORT = frozenset({"DIRECTION", "OPEN_ANGLE", "COMMA", "OPEN_SQUARE"})
_BEFORE_SORT_IN_QUEUE = {"OPEN_SQUARE": "COLON", "COMMA": "SORT"}
"""A sort follows these only after the token that shows them to be part of a queue."""
_NOTABLE = _BEFORE_SORT | COMMENTS | {"UNCLOSED_COMMENT"}
_ITEM_AHEAD = re.compile(
    r"""\s*[\r\n][ \t]*+(?:[\w']++(?:,[ \t]*+[\w']++)*+[ \t]*+[\[:]"""
    r"""|(?:local|global|protocol|import)[ \t]+[\w"])"""
)


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


class _Patterns(NamedTuple):
    token: Callable[[str, int, int], re.Match[str] | None]
    sort: Callable[[str, int, int], re.Match[str] | None]


@cache
def _patterns(is_ascii: bool, comments_close: bool = True) -> _Patterns:
    """Once one comment is unclosed, so are all later ones, and the search for `*/` is dropped.

    ASCII text has no combining marks, whose ranges take a tenth of a short run to compile.
    """
    terminals = {"FALSE_ARROW": _FALSE_ARROW, **session_tables().terminals, **_UNREADABLE}
    for trait in TRAITS:
        del terminals[trait.upper()]
    if is_ascii:
        marks = terminals["SORT"].partition(r"[\w'")[2].partition("]")[0]
        terminals = {kind: pattern.replace(marks, "") for kind, pattern in terminals.items()}
    if not comments_close:
        block = terminals["BLOCK_COMMENT"]
        terminals = {kind: pattern.replace(block, "(?!)") for kind, pattern in terminals.items()}
    # Group 1 marks the start. An empty group at the end names the kind, as `re` passes over an
    # alternative quickest when it opens with a plain character.
    start, sort = f"(?>{terminals.pop('SPACE')}|)()", terminals.pop("SORT")
    choices = "|".join(f"(?:{pattern})(?P<{kind}>)" for kind, pattern in terminals.items())
    return _Patterns(
        re.compile(f"{start}(?:{choices})").match, re.compile(f"{start}{sort}(?P<SORT>)").match
    )


def scan(text: str, start: int = 0, end: int | None = None) -> Iterator[Token]:
    """The tokens from `start` on, comments included, as they are asked for."""
    end = len(text) if end is None else end
    match_token, match_sort = _patterns(text.isascii())
    new = tuple.__new__
    position, last, sort_is_due = start, "", False
    while True:
        found = match_sort(text, position, end) if sort_is_due else None
        if not found or (found.end(1) > position and _ITEM_AHEAD.match(text, position, end)):
            found = match_token(text, position, end)
            if not found:
                return
        kind: str = found.lastgroup  # type: ignore[assignment]
        start, position = found.end(1), found.end()
        yield new(Token, (kind, text[start:position], start, position))
        if kind not in _NOTABLE:
            last, sort_is_due = kind, False
        elif kind == "UNCLOSED_COMMENT":
            match_token, match_sort = _patterns(text.isascii(), False)
            last, sort_is_due = kind, False
        elif kind not in COMMENTS:
            last, sort_is_due = kind, _BEFORE_SORT_IN_QUEUE.get(kind, last) == last


def is_name(text: str) -> bool:
    return _is_all(_patterns(text.isascii()).token(text, 0, len(text)), "NAME", text)


def is_sort(text: str) -> bool:
    return _is_all(_patterns(text.isascii()).sort(text, 0, len(text)), "SORT", text)


def _is_all(found: re.Match[str] | None, kind: str, text: str) -> bool:
    return (
        found is not None and found.lastgroup == kind and text[found.end(1) : found.end()] == text
    )


def normal_name(text: str) -> str:
    """A name as it is compared: in NFC."""
    if text.isascii():
        return text
    from unicodedata import normalize

    return normalize("NFC", text)


def without_gaps(sort: str) -> str:
    """A sort without the spaces and comments in its payload."""
    if not sort.endswith(")"):
        return sort
    terminals = session_tables().terminals
    return re.sub("|".join(terminals[kind] for kind in ("SPACE", *sorted(COMMENTS))), "", sort)


def normal_sort(text: str) -> str:
    """A sort as it is compared: in NFC, without spaces or comments, and "" for no sort."""
    return "" if text == "_" else normal_name(without_gaps(text))
