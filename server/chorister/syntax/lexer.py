"""Text to tokens. Any text has tokens: what the grammar has no word for gets a kind of its own.

A token's kind is the name of its terminal in `session.lark`, `FALSE_ARROW`, or one of
`_UNREADABLE`. The word that ends a declaration is a `NAME` here: `splitting` knows it by its place,
as it does the `AMOUNT` after it. Expressions have words and signs of their own.
"""

import re
from collections.abc import Callable, Generator, Iterator
from functools import cache
from typing import NamedTuple

from chorister.syntax.tables import session_tables
from chorister.syntax.tree import TRAITS

RESERVED = frozenset({"rec", "mu", "end", "local", "global", "protocol", "import"})
KEYWORDS_IN_PLACE = {*TRAITS, "const", "assert", "always", "never", "finally", "sometimes"}
KEYWORDS_IN_PLACE |= {"select", "if", "else", "for", "par", "in", "where", "and", "or", "not"}
KEYWORDS_IN_PLACE |= {"all", "some", "count", "at", "did"}
COMMENTS = frozenset({"LINE_COMMENT", "BLOCK_COMMENT"})

_FALSE_ARROW = r"[-=~‐‑‒–—―−⇒⟶⟹↦➔➜➝➞⭢\uf0e0](?:(?<=[=~])=?>|(?<=-)(?:-{1,3}|[ ])>|(?<![-=~])-?>?)"
_UNREADABLE = {
    # It stops at the end of its line, so that it hides no other item.
    "UNCLOSED_COMMENT": r"/\*[^\r\n]*",
    "UNCLOSED_STRING": r'"[^\r\n]*',
    "FALSE_NAME": r"[\d'][\w']*",
    "UNKNOWN": r"[\s\S]",
}

_INFIX = frozenset({"AND", "OR", "IN", "WHERE", "AT", "DID"})
_PREFIX = frozenset({"NOT", "QUANTIFIER"})
_ONLY_IN_EXPRESSIONS = _INFIX | _PREFIX | {"NUMBER", "DOTS", "COMPARE", "ADD", "MINUS", "TIMES"}
_ONLY_IN_EXPRESSIONS |= {"CLOSE_INDEX", "OPEN_INDEX"}
_KNOWN_BY_PLACE = {"SPACE", "SORT", "PAYLOAD", "SILENT", "OPEN_CALL", "AMOUNT"}
_KNOWN_BY_PLACE |= _ONLY_IN_EXPRESSIONS | {trait.upper() for trait in TRAITS}
_OF_ACTIONS = frozenset({"PEER", "DIRECTION", "BARE_DIRECTION", "WILDCARD"})
_IN_EXPRESSIONS = _ONLY_IN_EXPRESSIONS | _OF_ACTIONS | COMMENTS | {"NAME", "OPEN", "CLOSE", "COMMA"}
_OPERAND_ENDS = frozenset({"NAME", "NUMBER", "CLOSE", "CLOSE_INDEX", "SORT", "PAYLOAD"})
_OPERAND_ENDS |= {"BARE_DIRECTION", "WILDCARD"}
_TERM_ENDS = _OPERAND_ENDS | {"END", "CLOSE_ANGLE"}
_BEFORE_TERM = frozenset({"DOT", "OPEN", "PLUS", "OPLUS", "SEMICOLON", "OPEN_SQUARE", "EQUALS"})
_BEFORE_TERM |= {"ELSE", "CONDITION"}
_WITHIN_ITEM = _BEFORE_TERM | {"ARROW", "COLON", "PEER"}
_BEFORE_SORT = frozenset({"DIRECTION", "SILENT", "OPEN_ANGLE", "COMMA", "OPEN_SQUARE"})
_BEFORE_SORT_IN_QUEUE = {"OPEN_SQUARE": "COLON", "COMMA": "SORT"}
"""A sort follows these only after the token that shows them to be part of a queue."""
_BEFORE_EXPRESSION = frozenset({"IF", "FOR", "PAR", "CONST", "ASSERT"})
_UNRESERVED = _BEFORE_EXPRESSION | {"SELECT", "ELSE"}
_ITEM_STARTS = frozenset({"OPEN_SQUARE", "LOCAL", "GLOBAL", "PROTOCOL", "CONST", "ASSERT"})
_NOTABLE = _BEFORE_SORT | _BEFORE_EXPRESSION | _ITEM_STARTS | COMMENTS
_NOTABLE |= {"UNCLOSED_COMMENT", "OPEN", "ELSE", "UNSURE"}
_INDEX = r"\[(?:[^][!?\r\n]|!=|\[[^][!?\r\n]*+\])*+\]"
_SURELY_INDEX = r"\[(?:[1-9]|[\w']++[ \t]++in[ \t\]]|[\w' +-]*+\][!?])"
_WORD_AHEAD = r"[ \t]+(else|and|or)(?![\w'])"
_ITEM_ON_NEXT_LINE = (
    r"\s*[\r\n](?:[\w']++(?:\[[^][!?\r\n]*+\])*[ \t]*+(?:\[(?:\s|[^][\r\n]*?[!?](?!=))|:)|\* *:"
    r"|const[ \t]+[\w']++[ \t]*=|assert[ \t]+\w++[ \t]*\()"
)
_ITEM_AHEAD = (
    r"""\s*[\r\n][ \t]*+(?![\w']++(?:\[[^][]*+\])++(?:\(|\s*[],>]))"""
    r"""(?:[\w']++(?:,[ \t]*+[\w']++)*+[ \t]*+[\[:]"""
    r"""|(?:local|global|protocol|import)[ \t]+[\w"])"""
)


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


_Matcher = Callable[[str, int, int], re.Match[str] | None]
_compiled: Callable[[str], re.Pattern[str]] = cache(re.compile)


@cache
def _terminals(is_ascii: bool, comments_close: bool) -> dict[str, str]:
    """Once one comment is unclosed, so are all later ones, and the search for `*/` is dropped.

    ASCII text has no marks or invisible spaces, which take a tenth of a short run to compile.
    """
    terminals = {"FALSE_ARROW": _FALSE_ARROW, **session_tables().terminals, **_UNREADABLE}
    if is_ascii:
        marks = terminals["SORT"].partition(r"[\w'")[2].partition("]")[0]
        for unneeded, rest in ((marks, ""), ("\u200b\ufeff", " ")):
            terminals = {kind: each.replace(unneeded, rest) for kind, each in terminals.items()}
    if not comments_close:
        block = terminals["BLOCK_COMMENT"]
        terminals = {kind: pattern.replace(block, "(?!)") for kind, pattern in terminals.items()}
    return terminals


@cache
def _matcher(kind: str, is_ascii: bool, comments_close: bool) -> _Matcher:
    """For one kind of token, for any `token`, or for any that an `expression` may hold. That for
    a `plain` token is quicker to compile, and gives `UNSURE` for a word that may be a keyword."""
    terminals, kinds = _terminals(is_ascii, comments_close), [kind]
    if kind in ("token", "plain"):
        unsure = "|".join(sorted(_UNRESERVED)).lower()
        terminals = {"UNSURE": rf"(?:{unsure})\b", **terminals, "OPEN_SQUARE": r"\["}
        omitted = _KNOWN_BY_PLACE | (_UNRESERVED if kind == "plain" else {"UNSURE"})
        kinds = [each for each in terminals if each not in omitted]
    elif kind == "expression":
        kinds = [each for each in terminals if each in _IN_EXPRESSIONS]
    # Group 1 marks the start. An empty group at the end names the kind, as `re` passes over an
    # alternative quickest when it opens with a plain character.
    choices = "|".join(f"(?:{terminals[each]})(?P<{each}>)" for each in kinds)
    return re.compile(f"(?>{terminals['SPACE']}|)()(?:{choices})").match


def scan(text: str, start: int = 0, end: int | None = None) -> Iterator[Token]:
    """The tokens from `start` on, comments included, as they are asked for."""
    return _Scanner(text, len(text) if end is None else end).tokens(start)


def lookahead_end(text: str, bracket: int) -> int:
    """How far the text must be read to tell whether the `[` at a place opens an index."""
    found = re.compile(r"(?:[^!?\r\n]|!=)*+").match(text, bracket)
    assert found
    if not _compiled(_INDEX).match(text, bracket):
        return found.end() + 2
    following = (token for token in scan(text, found.end()) if token.kind not in COMMENTS)
    return next((token.end + 2 for token in following), len(text) + 1)


class _Scanner:
    def __init__(self, text: str, end: int) -> None:
        self.text, self.end = text, end
        self.mode = (text.isascii(), True)

    def tokens(self, position: int) -> Iterator[Token]:
        """`last` is the kind of the last token, but for indices, and `before` that before it."""
        text, end, new = self.text, self.end, tuple.__new__
        match_token, match_sort = self._matcher("plain"), self._matcher("SORT")
        before = last = ""
        word = position  # Where the last token started, but for indices.
        sort_is_due = has_if = False
        while True:
            found = match_sort(text, position, end) if sort_is_due else None
            if not found or (found.end(1) > position and self._at(_ITEM_AHEAD, position)):
                found = match_token(text, position, end)
                if not found:
                    return
            kind: str = found.lastgroup  # type: ignore[assignment]
            gap, start, position = position, found.end(1), found.end()
            if kind not in _NOTABLE:
                yield new(Token, (kind, text[start:position], start, position))
                before, last, word, sort_is_due = last, kind, start, False
                continue
            if kind == "OPEN_ANGLE" or (kind == "DIRECTION" and last == "NAME" and not has_if):
                yield new(Token, (kind, text[start:position], start, position))
                last, sort_is_due = kind, True
                continue
            if kind == "UNSURE":
                match_token, position = self._matcher("token"), gap
                continue
            if kind == "DIRECTION":
                if last in _BEFORE_TERM and text[start] == "!":
                    kind = "SILENT"
                elif has_if and self._word_after(position) == "else":
                    kind = "BARE_DIRECTION"
            elif kind == "OPEN":
                if last == "NAME" and before != "COLON" and self._touches(gap, start):
                    position = yield from self._expression(start, "OPEN_CALL")
                    before, last = last, "CLOSE"
                    continue
            elif kind == "OPEN_SQUARE":
                if self._touches(gap, start) and self._is_index(start, word, before, last):
                    position = yield from self._expression(start, "OPEN_INDEX", last == "SORT")
                    continue
                if last != "COLON" and self._at(_SURELY_INDEX, start):
                    kind = "UNKNOWN"  # A space has come before it, and it opens no process.
            elif kind == "ELSE":
                kind = kind if has_if and last in _TERM_ENDS else "NAME"
            elif kind in _BEFORE_EXPRESSION and last in ("LOCAL", "GLOBAL", "PROTOCOL"):
                kind = "NAME"
            yield new(Token, (kind, text[start:position], start, position))
            if kind in COMMENTS:
                continue
            sort_is_due = kind in _BEFORE_SORT and _BEFORE_SORT_IN_QUEUE.get(kind, last) == last
            has_if = kind == "IF" or (has_if and kind not in _ITEM_STARTS)
            before, last, word = last, kind, start
            if kind in _BEFORE_EXPRESSION:
                position = yield from self._expression(position, kind)
                last = "" if kind in _ITEM_STARTS else "CONDITION"
            elif kind == "UNCLOSED_COMMENT":
                self.mode = (self.mode[0], False)
                match_token, match_sort = self._matcher("token"), self._matcher("SORT")

    def _matcher(self, kind: str) -> _Matcher:
        return _matcher(kind, *self.mode)

    def _at(self, pattern: str, position: int) -> re.Match[str] | None:
        return _compiled(pattern).match(self.text, position, self.end)

    def _touches(self, gap: int, start: int) -> bool:
        """Whether a token comes straight after a word or an index."""
        return gap == start > 0 and self.text[start - 1] not in "/)"

    def _word_after(self, position: int) -> str:
        found = self._at(_WORD_AHEAD, position)
        return found[1] if found else ""

    def _is_index(self, bracket: int, word: int, before: str, last: str) -> bool:
        """Whether a `[` straight after a word opens an index, and not a process."""
        text = self.text
        if last != "NAME":
            return last == "SORT"
        if self._at(_SURELY_INDEX, bracket):
            return True
        closes = self._at(_INDEX, bracket)
        if before in _WITHIN_ITEM and text[word - 1] not in "\r\n":
            return bool(closes) or not text[bracket + 1 : bracket + 2].isspace()
        return bool(closes) and not self._matcher("OPEN_SQUARE")(text, bracket, self.end)

    def _expression(
        self, position: int, opener: str, of_sort: bool = False
    ) -> Generator[Token, None, int]:
        """The tokens up to the bracket that closes it, or else up to one that it cannot hold.

        A constant ends with its line. The result is the position after the last token.
        """
        text, end = self.text, self.end
        match = self._matcher("expression")
        opened: list[tuple[str, bool]] = []
        """For each open bracket, the kind that closes it, and whether it is a sort's index."""
        last, after_sort = opener, False
        if opener.startswith("OPEN"):
            yield Token(opener, text[position], position, position + 1)
            opened.append(("CLOSE" if opener == "OPEN_CALL" else "CLOSE_INDEX", of_sort))
            position += 1
        in_head = opener == "CONST"
        while True:
            found = None
            if last in ("DIRECTION", "SILENT"):
                found = self._matcher("SORT")(text, position, end)
            found = found or (self._matcher("token") if in_head else match)(text, position, end)
            if not found:
                return position
            kind: str = found.lastgroup  # type: ignore[assignment]
            gap, start, stop = text[position : found.end(1)], found.end(1), found.end()
            starts_line = ("\n" in gap or "\r" in gap) and not in_head
            if starts_line and (opener == "CONST" or self._at(_ITEM_ON_NEXT_LINE, position)):
                return position
            if in_head and kind not in COMMENTS:
                in_head = text[start] != "="
                kind, stop = ("NAME", stop) if in_head else ("EQUALS", start + 1)
            elif kind in _INFIX | _PREFIX:
                is_infix = last in _OPERAND_ENDS
                if is_infix != (kind in _INFIX) or last in ("AT", "DID", "PEER"):
                    kind = "NAME"
            elif kind in _OF_ACTIONS:
                if opener != "ASSERT":
                    return position
                if kind == "DIRECTION" and last == "DID" and text[start] == "!":
                    kind = "SILENT"
                elif kind == "DIRECTION" and self._word_after(stop) in ("and", "or"):
                    kind = "BARE_DIRECTION"
            elif kind == "OPEN" and last == "NAME" and opened and self._touches(position, start):
                kind = "OPEN_CALL"
            if kind.startswith("OPEN"):
                is_index = kind == "OPEN_INDEX"
                opened.append(("CLOSE_INDEX", after_sort) if is_index else ("CLOSE", False))
            elif kind.startswith("CLOSE") and not (opened and opened[-1][0] == kind):
                return position
            yield Token(kind, text[start:stop], start, stop)
            position = stop
            if kind in COMMENTS:
                continue
            last, after_sort = kind, kind == "SORT"
            if kind.startswith("CLOSE"):
                after_sort = opened.pop()[1]
                if after_sort and (payload := self._matcher("PAYLOAD")(text, stop, end)):
                    position = payload.end()
                    yield Token("PAYLOAD", text[stop:position], stop, position)
                if not opened and opener != "CONST":
                    return position


def is_name(text: str) -> bool:
    return _is_all("NAME", text)


def is_sort(text: str) -> bool:
    return _is_all("SORT", text)


def _is_all(kind: str, text: str) -> bool:
    found = _matcher(kind, text.isascii(), True)(text, 0, len(text))
    return bool(found and text[found.end(1) : found.end()] == text)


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
