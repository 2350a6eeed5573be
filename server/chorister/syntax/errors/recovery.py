"""Mends the tokens of a broken item until they parse, so that it still has a tree."""

from collections import deque

from chorister.base import work
from chorister.syntax.automaton import Stack, advance, allows, initial, shift
from chorister.syntax.building import build_item
from chorister.syntax.checks import too_deep
from chorister.syntax.lexer import Token
from chorister.syntax.splitting import HEAD_LENGTH, ITEM_ENDS, ITEM_KEYWORDS, TRAIT_KINDS, WORDS
from chorister.syntax.tables import END_OF_INPUT
from chorister.syntax.tree import Item, Language, Source

_MOST_REPAIRS = 50
_LOOKAHEAD = 5
_FINISHERS = (
    *("CLOSE_SQUARE", "CLOSE", "CLOSE_ANGLE", "CLOSE_INDEX", "EQUALS", "STRING", "SORT", "NAME"),
    *("SERVICE", "LOSSY", "OPEN_SQUARE", "BARE_DIRECTION", "COLON", "DOT", "ARROW", "OPEN"),
    *("IN", "DOTS", "AMOUNT"),
)
"""Adding the first of these that fits, again and again, finishes any item."""
_JOINERS = ("DOT", "COMMA", "COLON", "ARROW", "EQUALS", "OPEN_SQUARE")
_LOOKALIKES = {
    "FALSE_ARROW": "ARROW",
    "OPLUS": "PLUS",
    "SEMICOLON": "DOT",
    "COMMA": "DOT",
    "SELECT": "NAME",
    "DOT": "SEMICOLON",
    **dict.fromkeys(WORDS - {"NAME"}, "NAME"),
}


def kinds_ahead(tokens: list[Token], index: int, count: int = _LOOKAHEAD) -> list[str]:
    """The kinds of the next few tokens, with the end of the input if that is among them."""
    kinds = [token.kind for token in tokens[index : index + count]]
    return kinds if len(kinds) == count else [*kinds, END_OF_INPUT]


def salvage(tokens: list[Token], start: int, end: int, source: Source) -> Item | None:
    """As much of an item as can be read from the tokens. It reaches from `start` to `end`."""
    mended = _mend(tokens, source.language)
    if too_deep(mended, source.path):
        mended = _mend(tokens[:HEAD_LENGTH], source.language)
    item = build_item(mended, source.language, start)
    return item and item._replace(length=end - start, broken=True)


def _mend(tokens: list[Token], language: Language) -> list[Token]:
    """Tokens that spell one item, or none. Those that were made up have no text and no width."""
    stack, mended, index = initial(language), list[Token](), 0
    for _ in range(_MOST_REPAIRS):
        stacks, stop = follow(stack, tokens, index, mended[-1].kind if mended else "")
        mended += tokens[index:stop]
        stack, index = stacks[-1], stop
        if index == len(tokens) or (mended and _is_closed(stack)):
            break
        added, skipped = _best_repair(stack, tokens, index, mended[-1].end if mended else None)
        stack = advance(stack, (token.kind for token in added))[0]
        mended += added
        index += skipped
    if not mended:
        return []
    return mended + [made_up(kind, mended[-1].end) for kind in _finish(stack)]


def follow(stack: Stack, tokens: list[Token], index: int, last: str) -> tuple[list[Stack], int]:
    """Goes on while tokens fit the same item. Gives the last few stacks, and where it stopped."""
    stacks = deque([stack], maxlen=4)
    while index < len(tokens):
        kind = tokens[index].kind
        following = shift(stack, kind)
        if following is None or (last in ITEM_ENDS and _leaves_item(stack, kind, last)):
            break
        stacks.append(following)
        stack, index, last = following, index + 1, kind
        if not index & 1023:
            work.checkpoint()
    return list(stacks), index


def _leaves_item(stack: Stack, kind: str, last: str) -> bool:
    if kind == "NAME" or kind in ITEM_KEYWORDS or last == "CLOSE_SQUARE" or last in TRAIT_KINDS:
        return allows(stack, END_OF_INPUT)
    return False


def _is_closed(stack: Stack) -> bool:
    """Whether the item is whole, and nothing could be added to it."""
    return allows(stack, END_OF_INPUT) and not allows(stack, "PLUS")


def _finish(stack: Stack, most: int | None = None) -> list[str]:
    kinds: list[str] = []
    while len(kinds) != most and not allows(stack, END_OF_INPUT):
        kinds.append(next(kind for kind in _FINISHERS if allows(stack, kind)))
        stack = advance(stack, kinds[-1:])[0]
    return kinds


def made_up(kind: str, place: int) -> Token:
    return Token(kind, "", place, place)


def _best_repair(
    stack: Stack, tokens: list[Token], index: int, place: int | None
) -> tuple[list[Token], int]:
    """The tokens to add and the number to skip that let the parser go furthest."""
    token = tokens[index]
    repairs: list[tuple[list[Token], int]] = []
    if (alike := _LOOKALIKES.get(token.kind)) and not _leaves_item(stack, alike, ""):
        repairs.append(([token._replace(kind=alike)], 1))
    if place is not None:
        finish = _finish(stack, 4)
        additions = [[kind] for kind in _JOINERS]
        additions += [finish[: size + 1] for size in range(len(finish))]
        repairs += [([made_up(kind, place) for kind in kinds], 0) for kinds in additions]

    def progress(repair: tuple[list[Token], int]) -> int:
        added, skipped = repair
        after, fitting = advance(stack, (token.kind for token in added))
        if fitting < len(added):
            return -1
        ahead = kinds_ahead(tokens, index + skipped, _LOOKAHEAD - skipped)
        if not skipped and _leaves_item(after, token.kind, added[-1].kind):
            return -1
        taken = advance(after, ahead)[1]
        return _LOOKAHEAD if taken == len(ahead) else taken + skipped

    return max([*repairs, ([], 1)], key=progress)
