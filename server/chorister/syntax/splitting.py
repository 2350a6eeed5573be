"""Cuts a text into stretches of tokens, one for each item, before anything is parsed.

`A[`, `a : [` and the keywords of items can stand nowhere else, so a cut needs no help from the
item before it, however broken that is.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from chorister.base import work
from chorister.syntax.lexer import COMMENTS, Token, scan

ITEM_KEYWORDS = frozenset({"LOCAL", "GLOBAL", "PROTOCOL", "IMPORT"})
KEYWORDS = ITEM_KEYWORDS | {"REC", "END"}
WORDS = KEYWORDS | {"NAME", "FALSE_NAME"}
HEAD_LENGTH = 3
"""Whether an item starts at a token is settled by this many tokens from there on."""

_AFTER_KEYWORD = WORDS | {"STRING", "UNCLOSED_STRING"}
_AFTER_NAME = frozenset({"DIRECTION", "BARE_DIRECTION", "ARROW", "COLON", "DOT", "OPEN_ANGLE"})
_AFTER_NAME |= {"CLOSE", "CLOSE_SQUARE", "PLUS", "OPLUS", "SEMICOLON", "BAR", "OPEN_SQUARE"}
_INSIDE_ITEM = ITEM_KEYWORDS | {"COLON", "ARROW"}
_HEAD_MARKS = frozenset({"OPEN_SQUARE", "EQUALS"})
_BEFORE_HEAD = ITEM_KEYWORDS | {"CLOSE_SQUARE"}
_LINE_END = re.compile(r"[\r\n]")


class Stretch(NamedTuple):
    """The tokens of an item and of any stray text after it, without comments. Never empty."""

    tokens: list[Token]
    end: int
    """Where the next stretch starts, or else the end of the text."""
    before_member: bool
    """Whether a process or a queue comes next."""


def split(text: str, start: int = 0) -> Iterator[Stretch]:
    """The stretches from `start` on, as they are asked for."""
    tokens: list[Token] = []
    last = ""
    for token in work.paced(scan(text, start)):
        kind = token[0]
        if kind in COMMENTS:
            continue
        tokens.append(token)
        if kind in _HEAD_MARKS or last in _BEFORE_HEAD:
            cut = _item_start(text, tokens)
            if cut > 0:
                yield Stretch(tokens[:cut], tokens[cut].start, kind == "OPEN_SQUARE")
                del tokens[:cut]
        last = kind
    if len(tokens) > 1 and last in ITEM_KEYWORDS and starts_line(text, tokens, -1):
        yield Stretch(tokens[:-1], tokens[-1].start, False)
        del tokens[:-1]
    if tokens:
        yield Stretch(tokens, len(text), False)


def starts_line(text: str, tokens: list[Token], index: int) -> bool:
    """Whether a line ends between a token and the one before it."""
    return bool(_LINE_END.search(text, tokens[index - 1].end, tokens[index].start))


def _item_start(text: str, tokens: list[Token]) -> int:
    """The index at which the last token shows that a new item has started; or 0."""
    kind = tokens[-1].kind
    if len(tokens) < 2:
        return 0
    if kind == "OPEN_SQUARE":
        return _member_start(text, tokens)
    if tokens[-2].kind in ITEM_KEYWORDS:
        return _keyword_start(text, tokens)
    if kind == "EQUALS":
        return _definition_start(text, tokens)
    return len(tokens) - 1 if kind == "NAME" and starts_line(text, tokens, -1) else 0


def _definition_start(text: str, tokens: list[Token]) -> int:
    """The start of a line such as `N =` or `Local N =`, whose keyword is missing or misspelt."""
    for index in (len(tokens) - 2, len(tokens) - 3):
        if index <= 0 or tokens[index].kind != "NAME" or tokens[index - 1].kind in ITEM_KEYWORDS:
            break
        if starts_line(text, tokens, index):
            return index
    return 0


def _member_start(text: str, tokens: list[Token]) -> int:
    """The index of the name of the process or queue that the last token, `[`, opens; or 0."""
    index = len(tokens) - (3 if tokens[-2].kind == "COLON" else 2)
    if index <= 0 or tokens[index].kind not in WORDS:
        return 0
    before = tokens[index - 1]
    is_inside = before.kind in _INSIDE_ITEM or before.text == "-"
    return 0 if is_inside and not starts_line(text, tokens, index) else index


def _keyword_start(text: str, tokens: list[Token]) -> int:
    """The index of the last token but one, if that is a keyword and not meant as a name; or 0."""
    index = len(tokens) - 2
    if index <= 0:
        return 0
    following = tokens[-1].kind
    if starts_line(text, tokens, index) or tokens[index - 1].kind == "CLOSE_SQUARE":
        return 0 if following in _AFTER_NAME else index
    if tokens[index - 1].kind in _INSIDE_ITEM:
        return 0
    if tokens[index - 1].kind in ("DOT", "EQUALS") and starts_line(text, tokens, -1):
        return 0
    return index if following in _AFTER_KEYWORD else 0
