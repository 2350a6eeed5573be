"""Parses one stretch of tokens: an item, its errors, and any stray text after it."""

from chorister.syntax.building import build_item
from chorister.syntax.lexer import Token
from chorister.syntax.nesting import ambiguous_recs, too_deep
from chorister.syntax.source import Parsed, Source
from chorister.syntax.splitting import HEAD_LENGTH, Stretch


def parse_stretch(stretch: Stretch, source: Source) -> Parsed:
    """The item starts at the first token, and every error starts within the stretch."""
    tokens = stretch.tokens
    if stretch.before_member and source.language == "lt" and _ends_in_separator(tokens):
        tokens = tokens[:-1]
    limit = too_deep(tokens, source.path)
    if not limit and (parsed := _parse_whole(tokens, source))[0]:
        return parsed

    from chorister.syntax.errors.diagnosis import diagnose, salvage

    if limit:
        return salvage(tokens[:HEAD_LENGTH], tokens[-1].end, source), [limit]
    error, whole = diagnose(tokens, source)
    if not whole:
        return salvage(tokens, tokens[-1].end, source), [error]
    item, errors = _parse_whole(tokens[:whole], source)
    return item, [*errors, error]


def _parse_whole(tokens: list[Token], source: Source) -> Parsed:
    item = build_item(tokens, source.language, tokens[0].start)
    if item and (errors := ambiguous_recs(tokens, source.path)):
        return item._replace(broken=True), errors
    return item, []


def _ends_in_separator(tokens: list[Token]) -> bool:
    return len(tokens) > 1 and tokens[-1].kind == "BAR" and tokens[-2].kind == "CLOSE_SQUARE"
