"""Cuts a text into stretches of tokens, one for each item, before anything is parsed.

`A[`, `a : [`, `A : service` with no arrow before it, and the keywords of items can stand nowhere
else, so a cut needs no help from the item before it, however broken that is. Only a bare global
type has no such head: it is what follows the settings that open a .gt file.
Indices are set aside while heads are looked for, so `Node[1][` is found as `Node[` is.
"""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from chorister.base import work
from chorister.syntax.lexer import COMMENTS, Token, scan
from chorister.syntax.tree import TRAITS, Language

ITEM_KEYWORDS = frozenset({"LOCAL", "GLOBAL", "PROTOCOL", "IMPORT"})
KEYWORDS = ITEM_KEYWORDS | {"REC", "END"}
WORDS = KEYWORDS | {"NAME", "FALSE_NAME"}
TRAIT_KINDS = frozenset(trait.upper() for trait in TRAITS)
ITEM_ENDS = TRAIT_KINDS | {"NAME", "END", "SORT", "STRING", "BARE_DIRECTION", "WILDCARD"}
ITEM_ENDS |= {"CLOSE", "CLOSE_SQUARE", "CLOSE_ANGLE", "CLOSE_INDEX", "PAYLOAD", "NUMBER", "AMOUNT"}
STATEMENTS = frozenset({"CONST", "ASSERT"})
"""The keywords of the items that hold an expression."""
HEAD_LENGTH = 3
"""Whether an item starts at a token is settled by this many tokens, but for lists and indices."""

_AFTER_KEYWORD = WORDS | {"STRING", "UNCLOSED_STRING"}
_AFTER_NAME = frozenset({"DIRECTION", "BARE_DIRECTION", "ARROW", "COLON", "DOT", "OPEN_ANGLE"})
_AFTER_NAME |= {"CLOSE", "CLOSE_SQUARE", "PLUS", "OPLUS", "SEMICOLON", "BAR", "OPEN_SQUARE"}
_INSIDE_ITEM = ITEM_KEYWORDS | {"COLON", "ARROW"}
_HEAD_MARKS = STATEMENTS | {"OPEN_SQUARE", "EQUALS", "CLOSE_INDEX"}
_BEFORE_HEAD = ITEM_KEYWORDS | {"CLOSE_SQUARE", "COLON"}
_TYPE_STARTS = frozenset({"NAME", "STAR", "OPEN", "REC", "END", "SELECT", "IF", "FOR", "PAR"})
_WITH_AMOUNT = ("HOLDS", "CRASHES")
_BRACKETS = ("OPEN", "OPEN_CALL", "OPEN_INDEX", "CLOSE", "CLOSE_INDEX")
_LINE_END = re.compile(r"[\r\n]")


class Stretch(NamedTuple):
    """The tokens of an item and of any stray text after it, without comments. Never empty."""

    tokens: list[Token]
    end: int
    """Where the next stretch starts, or else the end of the text."""
    before_member: bool
    """Whether a process or a queue comes next."""


def split(text: str, language: Language, start: int = 0) -> Iterator[Stretch]:
    """The stretches from `start` on, as they are asked for."""
    stretches = _at_heads(text, language, start)
    if language == "gt" and not start:
        for tokens, end, before_member in stretches:
            while (length := _setting_length(text, tokens)) and length < len(tokens):
                yield Stretch(tokens[:length], tokens[length].start, False)
                tokens = tokens[length:]
            yield Stretch(tokens, end, before_member)
            if not length:
                break
    yield from stretches


def _at_heads(text: str, language: Language, start: int) -> Iterator[Stretch]:
    tokens: list[Token] = []
    indices: dict[int, list[Token]] = {}
    """The tokens that are set aside, by the start of the token that they follow."""

    def restored(tokens: list[Token]) -> list[Token]:
        return [each for token in tokens for each in (token, *indices.pop(token.start, ()))]

    def stretch(tokens: list[Token], end: int, before_member: bool) -> Stretch:
        if len(tokens) > 1 and tokens[-2].kind in _WITH_AMOUNT:
            tokens = _with_amount(text, tokens)
        return Stretch(restored(tokens) if indices else tokens, end, before_member)

    last = ""
    for token in scan(text, start):
        kind = token[0]
        if kind in COMMENTS:
            work.checkpoint()
            continue
        tokens.append(token)
        if not len(tokens) & 1023:
            work.checkpoint()
        if kind in _HEAD_MARKS or last in _BEFORE_HEAD:
            if kind == "CLOSE_INDEX":
                index = restored(_take_index(tokens))
                indices.setdefault(tokens[-1].start, []).extend(index)
                kind, cut = tokens[-1].kind, 0
            elif kind in STATEMENTS:
                cut = len(tokens) - 1
            elif last != "COLON" or kind == "OPEN_SQUARE":
                cut = _item_start(text, tokens, language)
            elif len(tokens) > 3 and tokens[-4].kind == "ARROW":
                cut = 0
            else:
                cut = _declaration_start(text, tokens, len(tokens) - 2)
            if cut > 0:
                yield stretch(tokens[:cut], tokens[cut].start, kind == "OPEN_SQUARE")
                del tokens[:cut]
        last = kind
    cut = _declaration_start(text, tokens, len(tokens) - 1) if last == "COLON" else 0
    if len(tokens) > 1 and last in ITEM_KEYWORDS and starts_line(text, tokens, -1):
        cut = len(tokens) - 1
    if cut:
        yield stretch(tokens[:cut], tokens[cut].start, False)
    if tokens:
        yield stretch(tokens[cut:], len(text), False)


def _take_index(tokens: list[Token]) -> list[Token]:
    """Removes the index that the tokens end with. Those inside it have gone already."""
    start = next(at for at in reversed(range(len(tokens))) if tokens[at].kind == "OPEN_INDEX")
    index = tokens[start:]
    del tokens[start:]
    return index


def without_indices(tokens: list[Token]) -> list[Token]:
    kept: list[Token] = []
    for token in tokens:
        kept.append(token)
        if token.kind == "CLOSE_INDEX":
            _take_index(kept)
    return kept


def _with_amount(text: str, tokens: list[Token]) -> list[Token]:
    """Marks the number or constant that ends `a : holds 2`."""
    amount = tokens[-1]
    is_number = amount.text.isascii() and amount.text.isdigit() and len(amount.text) <= 18
    if (is_number or amount.kind == "NAME") and not starts_line(text, tokens, -1):
        return [*tokens[:-1], amount._replace(kind="AMOUNT")]
    return tokens


def opens_setting(tokens: list[Token]) -> bool:
    """Whether the tokens open as a queue or a declaration does."""
    kinds = [token.kind for token in without_indices(tokens[:100])[:5]]
    if kinds[1:2] == ["ARROW"]:
        return kinds[3:] == ["COLON", "OPEN_SQUARE"]
    return len(kinds) > 1 and kinds[0] in ("NAME", "STAR") and kinds[1] in ("COLON", "COMMA")


def _setting_length(text: str, tokens: list[Token]) -> int:
    """The number of tokens before a type starts, if they open as a setting; or else 0."""
    first = tokens[0].kind
    if not (first in STATEMENTS or opens_setting(tokens) or names_declared(tokens)):
        return 0
    depth = 0
    for index in range(2, len(tokens)):
        before = tokens[index - 1].kind
        depth += (before in _BRACKETS[:3]) - (before in _BRACKETS[3:])
        if first == "ASSERT":
            if before == "CLOSE" and not depth:
                return index
        elif tokens[index].kind in _TYPE_STARTS and before not in ("COMMA", "ARROW") and depth < 1:
            is_whole = before in TRAIT_KINDS or before == "CLOSE_SQUARE"
            if is_whole or starts_line(text, tokens, index):
                return index
    return len(tokens)


def starts_line(text: str, tokens: list[Token], index: int) -> bool:
    """Whether a line ends between a token and the one before it."""
    return bool(_LINE_END.search(text, tokens[index - 1].end, tokens[index].start))


def _item_start(text: str, tokens: list[Token], language: Language) -> int:
    """The index at which the last token shows that a new item has started; or 0."""
    kind = tokens[-1].kind
    if len(tokens) < 2:
        return 0
    if kind == "OPEN_SQUARE":
        return _member_start(text, tokens)
    if tokens[-2].kind in ITEM_KEYWORDS:
        return _keyword_start(text, tokens)
    if kind == "EQUALS" and tokens[max(len(tokens) - 3, 0)].kind != "CONST":
        return _definition_start(text, tokens)
    is_process = kind == "NAME" and language == "lt" and starts_line(text, tokens, -1)
    return len(tokens) - 1 if is_process else 0


def _declaration_start(text: str, tokens: list[Token], colon: int) -> int:
    """The start of the names before a `:` that is no interaction's; or 0.

    If the word of a declaration follows, its token is given its kind. If not, the names count as a
    try at an item only where they start a line.
    """
    index = colon - 1
    if index < 0 or (tokens[index].kind not in WORDS and tokens[index].kind != "STAR"):
        return 0
    while index > 1 and tokens[index - 1].kind == "COMMA" and tokens[index - 2].kind in WORDS:
        index -= 2
    if index and tokens[index - 1].kind not in ITEM_ENDS:  # What is unfinished may end in a name.
        heads = (each for each in range(index, colon, 2) if starts_line(text, tokens, each))
        index = next(heads, index)
    before = tokens[index - 1] if index else None
    is_receiver = before and (before.kind in ("ARROW", "FALSE_ARROW") or before.text == "-")
    if is_receiver and not (index < colon - 1 and starts_line(text, tokens, index)):
        return 0
    if (word := tokens[-1]).text in TRAITS:
        tokens[-1] = word._replace(kind=word.text.upper())
        return _across_missing_commas(text, tokens, index)
    return index if before and before.kind in ITEM_ENDS and starts_line(text, tokens, index) else 0


def _across_missing_commas(text: str, tokens: list[Token], start: int) -> int:
    """Where a declaration starts, if the names before it on its line are in no other item."""
    index = start
    while index and tokens[index - 1].kind == "NAME" and not starts_line(text, tokens, index):
        index -= 1
        while index > 1 and tokens[index - 1].kind == "COMMA" and tokens[index - 2].kind == "NAME":
            index -= 2
    return start if index and tokens[index - 1].kind not in ITEM_ENDS else index


def names_declared(tokens: list[Token]) -> list[Token]:
    """The names and commas before the `:`, if the tokens open as a declaration, commas or no."""
    listed = list(takewhile(lambda token: token.kind in ("NAME", "COMMA"), tokens))
    kinds = [token.kind for token in tokens[len(listed) : len(listed) + 2]]
    return listed if kinds[1:] and kinds[0] == "COLON" and kinds[1] in TRAIT_KINDS else []


def word_declared(tokens: list[Token]) -> Token | None:
    """The token after the `:`, or else the `:`, if the tokens open as a declaration or a queue."""
    tokens = without_indices(tokens)
    for index in range(1, len(tokens), 2):
        if tokens[index - 1].kind not in WORDS | {"STAR"} or tokens[index].text not in (",", ":"):
            break
        if tokens[index].kind == "COLON":
            return tokens[: index + 2][-1]
    return None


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
    is_pair = [each.kind for each in tokens[-5:-1]] == ["NAME", "ARROW", "NAME", "COLON"]
    if is_pair and not starts_line(text, tokens, index):
        return index - 2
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
