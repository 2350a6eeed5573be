"""What belongs at the cursor, told from the tokens before it, which need not parse."""

import re
from typing import Literal, NamedTuple
from unicodedata import category

from chorister.base.names import family_of
from chorister.ide.navigation.trivia import trivia
from chorister.syntax.lexer import COMMENTS, Token, normal_name, scan
from chorister.syntax.splitting import STATEMENTS, TRAIT_KINDS, opens_setting, split
from chorister.syntax.tree import Language

Wanted = Literal[
    "item", "path", "queued", "declared", "trait", "step", "sender", "receiver", "channel", "sort",
    "peer", "number", "value", "mode", "condition", "test", "place", "deed",
]  # fmt: skip
"""A `step` is a whole action, interaction, loop or reference. A declaration has names that are
`declared`, and then a `trait`. A `value` is a `number` or a name. In an assertion's `condition`, a
`test` follows a participant, a `place` follows `at`, and a `deed` follows `did`."""

_WINDOW = 1_500
"""How far back tokens are read, comments aside: enough to tell a local type from a global one."""
_LINE_END = re.compile(r"[\r\n]")
_PAYLOAD = re.compile(r"\([\w',: \t]*\)")
_REST_OF_PAYLOAD = re.compile(r"[\w',: \t]*\)|[\w']*")
_DIRECTIONS = ("DIRECTION", "BARE_DIRECTION")
_BEFORE_STEP = (
    "OPEN_SQUARE",
    "EQUALS",
    "DOT",
    "OPEN",
    "PLUS",
    "OPLUS",
    "SEMICOLON",
    "BAR",
    "CONDITION",
    "ELSE",
)
_ENDS_ITEM = ("CLOSE_SQUARE", "STRING", "AMOUNT", *TRAIT_KINDS)
_ENDS_TERM = ("NAME", "SORT", "END", "CLOSE", "CLOSE_ANGLE", "BARE_DIRECTION", "WILDCARD")
_ENDS_OPERAND = ("NAME", "NUMBER", "SORT", "CLOSE", "BARE_DIRECTION", "WILDCARD")
_BEFORE_CONDITION = ("IF", "FOR", "PAR", "QUANTIFIER")
_IN_ASSERTION: dict[str, Wanted] = {"AT": "place", "DID": "deed", "PEER": "peer"}
_MESSAGE = ("NAME", "ARROW", "NAME", "COLON", "NAME", "OPEN_ANGLE")
_IN_MESSAGE: dict[int, Wanted] = {2: "receiver", 4: "channel", 6: "sort"}
_STEP_SHAPES = {
    False: ("NAME", "DIRECTION", "SORT"),
    True: (*_MESSAGE, "SORT", "CLOSE_ANGLE"),
}
_ALIKE = {"STAR": "NAME", "BARE_DIRECTION": "DIRECTION", "WILDCARD": "DIRECTION"}


class Slot(NamedTuple):
    wanted: Wanted
    start: int
    end: int
    """The word that a suggestion replaces. It holds the cursor, and lies on one line."""
    is_global: bool = False
    step_start: int = 0
    given: tuple[str, ...] = ()
    """What the step has so far: its channel or `@peer` as written and `!` or `?`, or
    its sender, receiver and channel.
    In a declaration, the name before."""
    opens_file: bool = False
    """A bare global type may start here."""
    unasked: bool = False
    """The list opens by itself, as a sign has just been typed."""


def slot_at(text: str, language: Language, offset: int) -> Slot | None:
    """None where nothing can be suggested: in a comment, at a new name, before an operator."""
    first, behind = offset - _WINDOW, list(trivia(text, offset))
    for aside in reversed(behind):
        if aside.end > first:
            first -= len(aside.text)
    first = max(first, 0)
    if behind and offset < behind[-1].end + (behind[-1].kind not in ("BLOCK_COMMENT", "STRING")):
        return _in_path(text, first, behind[-1], offset)
    start, end = _word_at(text, offset)
    stretches = [stretch.tokens for stretch in split(text[first:start], language)]
    opens_file = not first and all(map(opens_setting, stretches))
    if not stretches:
        return Slot("item", start, end, language == "gt", start, opens_file=opens_file)
    before = [
        Token(kind, word, low + first, high + first) for kind, word, low, high in stretches[-1]
    ]
    if (sort := _open_payload(before)) is not None:
        rest = _REST_OF_PAYLOAD.match(text, offset)
        start, end, before = before[sort].start, rest.end() if rest else end, before[:sort]
        if _LINE_END.search(text, start, offset):
            return None
    before, opened = _outermost(text, before)
    plain = Slot("item", start, end, _is_global(before, language), start, opens_file=opens_file)
    is_constant = before[0].kind == "CONST" and not _LINE_END.search(text, before[-1].end, start)
    if opened or (is_constant and before[-1].text != "assert"):
        return _in_expression(before, opened, plain)
    slot = _after(text, before, plain)
    if slot and slot.wanted in ("sort", "queued") and (payload := _PAYLOAD.match(text, end)):
        return slot._replace(end=payload.end()) if end > start else slot
    return slot


def step_end(text: str, slot: Slot) -> int:
    """Where the step that holds the cursor ends, however much of it has been written."""
    shape, end = list(_STEP_SHAPES[slot.is_global]), slot.end
    tokens = list(scan(text, slot.step_start, slot.end + _WINDOW))
    for token in _outermost(text, tokens)[0]:
        kind = _ALIKE.get(token.kind, token.kind)
        if token.kind in (*COMMENTS, "PEER"):
            continue
        if kind not in shape or (token.start > end and _LINE_END.search(text, end, token.start)):
            break
        del shape[: shape.index(kind) + 1]
        end = max(end, token.end)
    return end


def _outermost(text: str, tokens: list[Token]) -> tuple[list[Token], list[int]]:
    """The tokens without the expressions that are closed, and where those start that are not.

    Indices and arguments become part of their name, and a condition with its keyword one token.
    """
    kept: list[Token] = []
    opened: list[int] = []
    for token in tokens:
        kind, last = token.kind, kept[-1].kind if kept else ""
        is_asserted = len(kept) > 1 and kept[-2].kind == "ASSERT"
        if kind in ("OPEN_INDEX", "OPEN_CALL") or (
            kind == "OPEN" and (opened or is_asserted or last in _BEFORE_CONDITION)
        ):
            opened.append(len(kept))
        elif kind in ("CLOSE", "CLOSE_INDEX") and opened:
            opening = kept[opened[-1]]
            del kept[opened.pop() :]
            if opening.kind != "OPEN":
                kind = "PAYLOAD"
            elif kept[-1].kind in _BEFORE_CONDITION:
                token = kept.pop()._replace(kind="CONDITION", end=token.end)
        if kind == "PAYLOAD" and kept:
            name = kept.pop()
            token = name._replace(text=text[name.start : token.end], end=token.end)
        kept.append(token)
    return kept, opened


def _in_expression(before: list[Token], opened: list[int], slot: Slot) -> Slot | None:
    kinds = [token.kind for token in before]
    is_assertion = kinds[0] == "ASSERT" and all(kinds[at] == "OPEN" for at in opened)
    is_new = opened == [2] and kinds[0] in ("LOCAL", "GLOBAL")
    opens_range = kinds[-2:] in (["FOR", "OPEN"], ["PAR", "OPEN"], ["QUANTIFIER", "OPEN"])
    if is_new or opens_range or kinds == ["CONST"]:
        return None
    if kinds[-1] in _ENDS_OPERAND:
        return slot._replace(wanted="test") if is_assertion and kinds[-1] == "NAME" else None
    if kinds[-1] in (*_DIRECTIONS, "SILENT"):
        return slot._replace(wanted="queued", given=(before[-2].text, before[-1].text))
    if kinds[-1] in _IN_ASSERTION:
        return slot._replace(wanted=_IN_ASSERTION[kinds[-1]], given=(before[-2].text,))
    if kinds[-1] in ("OPEN_CALL", "COMMA", "EQUALS") or before[-1].text in ("==", "!="):
        return slot._replace(wanted="value")
    return slot._replace(wanted="condition" if is_assertion else "number")


def _is_letter(character: str) -> bool:
    return character.isalnum() or character in "_'" or category(character)[0] == "M"


def _word_at(text: str, offset: int) -> tuple[int, int]:
    start = end = offset
    while start > max(offset - _WINDOW, 0) and _is_letter(text[start - 1]):
        start -= 1
    while end < min(offset + _WINDOW, len(text)) and _is_letter(text[end]):
        end += 1
    return start, end


def _in_path(text: str, first: int, aside: Token, offset: int) -> Slot | None:
    """The slot is one step of the path, and is given the folders before it."""
    kinds = [token.kind for token in scan(text, first, aside.start) if token.kind not in COMMENTS]
    if aside.kind not in ("STRING", "UNCLOSED_STRING") or kinds[-1:] != ["IMPORT"]:
        return None
    start = max(text.rfind("/", aside.start, offset), aside.start) + 1
    end = offset + len(re.split('[/"]', text[offset : aside.end])[0].rstrip())
    closing = "" if aside.kind == "STRING" else '"'
    return Slot("path", start, end, given=(text[aside.start + 1 : start], closing))


def _open_payload(before: list[Token]) -> int | None:
    """The index of the sort whose payload the cursor is in."""
    index = len(before) - 1
    while index > 0 and before[index].kind in ("NAME", "SORT", "COMMA", "COLON", "FALSE_NAME"):
        index -= 1
    if index < 2 or (before[index - 1].kind, before[index].kind) != ("SORT", "OPEN"):
        return None
    return index - 1 if before[index - 1].end == before[index].start else None


def _is_global(before: list[Token], language: Language) -> bool:
    if language == "gt" or before[0].kind in ("PROTOCOL", "GLOBAL"):
        return True
    signs = (token.kind for token in before if token.kind in ("ARROW", "OPEN_SQUARE", *_DIRECTIONS))
    return before[0].kind != "LOCAL" and next(signs, "") == "ARROW"


def _after(text: str, before: list[Token], slot: Slot) -> Slot | None:
    kinds = [token.kind for token in before]
    last, on_new_line = kinds[-1], _LINE_END.search(text, before[-1].end, slot.start) is not None
    if last == "PEER":
        return slot._replace(wanted="peer")
    if last == "NAME" and before[-1].text == "assert" and not on_new_line:
        return slot._replace(wanted="mode")
    if last in ("HOLDS", "CRASHES") and not on_new_line:
        return slot._replace(wanted="number")
    if kinds[0] in STATEMENTS:
        return slot if on_new_line and last in _ENDS_OPERAND else None
    if last in _ENDS_ITEM or kinds[-2:] == ["CLOSE_SQUARE", "BAR"]:
        return slot
    if kinds[1:3] == ["COLON", "OPEN_SQUARE"]:
        queued = slot._replace(wanted="queued", given=(normal_name(before[0].text), "!"))
        return queued if last in ("OPEN_SQUARE", "COMMA") else None
    if last in _DIRECTIONS and len(before) > 1 and not on_new_line and not slot.is_global:
        start = before[-3 if kinds[-3:-2] == ["PEER"] else -2].start
        given = normal_name(text[start : before[-2].end]), before[-1].text
        return slot._replace(wanted="sort", step_start=start, given=given)
    if slot.is_global and kinds[-4:] == ["ARROW", "NAME", "COLON", "OPEN_ANGLE"] and kinds[4:]:
        ends = (normal_name(before[-5].text), normal_name(before[-3].text), "")
        return slot._replace(wanted="sort", step_start=before[-5].start, given=ends)
    if last in _BEFORE_STEP:
        return slot._replace(wanted=_step_or_its_start(text, slot))
    for length, wanted in _IN_MESSAGE.items() if slot.is_global else ():
        if tuple(_ALIKE.get(kind, kind) for kind in kinds[-length:]) == _MESSAGE[:length]:
            names = tuple(normal_name(token.text) for token in before[-length::2])
            return slot._replace(wanted=wanted, step_start=before[-length].start, given=names)
    is_open = "OPEN_SQUARE" in kinds or kinds.count("OPEN") > kinds.count("CLOSE")
    if kinds[-2:] in (["NAME", "COMMA"], ["NAME", "COLON"], ["STAR", "COLON"]) and not is_open:
        wanted = "declared" if last == "COMMA" else "trait"
        return slot._replace(wanted=wanted, given=(normal_name(family_of(before[-2].text)),))
    return slot if last in _ENDS_TERM and on_new_line and not is_open else None


def _step_or_its_start(text: str, slot: Slot) -> Wanted:
    """Where the rest of a step follows, only its first name is wanted."""
    following = next(scan(text, slot.end, slot.end + _WINDOW), None)
    if following and following.kind in ("ARROW", *_DIRECTIONS):
        return "sender" if slot.is_global else "channel"
    return "step"
