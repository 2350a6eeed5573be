"""What each word of a file is, so that an editor with no grammar of ours can colour it too."""

from collections.abc import Iterator
from functools import cache
from typing import Literal

from chorister.base import work
from chorister.base.sorts import written_label
from chorister.ide.navigation.names import Kind, Occurrence, occurrences_near
from chorister.ide.navigation.scopes import parts_meant
from chorister.lower.program import Program
from chorister.syntax.lexer import COMMENTS, KEYWORDS_IN_PLACE, scan
from chorister.syntax.splitting import KEYWORDS

Colour = Kind | Literal["protocol", "keyword", "comment", "string"]
Word = tuple[int, int, Colour, bool]
"""Its start and end, what it is, and whether it defines a name."""

_SHORT_GAP = 40
_OF_TOKENS: dict[str, Colour] = {
    **dict.fromkeys(KEYWORDS, "keyword"),
    **dict.fromkeys((*COMMENTS, "UNCLOSED_COMMENT"), "comment"),
    **dict.fromkeys(("STRING", "UNCLOSED_STRING"), "string"),
}


def words(program: Program, start: int, end: int) -> Iterator[Word]:
    """The words that overlap a range, in order. Names come from the trees, and the rest from the
    tokens in the gaps between them."""
    text = program.main.text
    position = 0
    in_short_gap = cache(lambda gap: tuple(_tokens(gap, 0, len(gap))))
    for occurrence in occurrences_near(program, start, end):
        (_, offset, _), kind, name, role, _, _ = occurrence
        first, last = offset + name.start, offset + name.end
        if first >= end:
            break
        if kind == "sort" and "/" in text[first:last]:
            last = first + len(written_label(text[first:last]))
        if first > start:
            gap = text[position:first]
            between = in_short_gap(gap) if len(gap) < _SHORT_GAP else _tokens(gap, 0, len(gap))
            for low, high, colour, _ in between:
                if position + high > start:
                    yield position + low, position + high, colour, False
        if last > start:
            is_protocol = kind == "global" and _is_protocol(program, occurrence)
            yield first, last, "protocol" if is_protocol else kind, role == "defines"
        position = last
    yield from (word for word in _tokens(text, position, end) if word[1] > start)


def _is_protocol(program: Program, at: Occurrence) -> bool:
    return any(part.item.kind == "protocol" for part in parts_meant(program, at))


def _tokens(text: str, start: int, before: int) -> Iterator[Word]:
    for token in work.paced(scan(text, start)):
        if token.start >= before:
            return
        # These tokens lie between the names, where such a word can only be a keyword.
        colour = "keyword" if token.text in KEYWORDS_IN_PLACE else _OF_TOKENS.get(token.kind)
        if colour:
            yield token.start, token.end, colour, False
