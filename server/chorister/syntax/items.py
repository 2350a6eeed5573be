"""Parses one stretch of tokens: an item, its errors, and any stray text after it."""

from typing import NamedTuple

from chorister.diagnostics import Diagnostic
from chorister.syntax.building import build_item
from chorister.syntax.lexer import Token
from chorister.syntax.nesting import ambiguous_recs, too_deep
from chorister.syntax.splitting import Stretch
from chorister.syntax.tree import Item, Language


class Source(NamedTuple):
    text: str
    language: Language
    path: str


def parse_stretch(stretch: Stretch, source: Source) -> tuple[Item | None, list[Diagnostic]]:
    """The item starts at the first token, and every error starts within the stretch."""
    tokens = stretch.tokens
    if stretch.before_member and source.language == "lt" and _ends_in_separator(tokens):
        tokens = tokens[:-1]
    limit = too_deep(tokens, source.path)
    if not limit and (item := build_item(tokens, source.language, tokens[0].start)):
        errors = ambiguous_recs(tokens, source.path)
        return item._replace(broken=True) if errors else item, errors

    from chorister.syntax.errors.broken import parse_broken, parse_head

    return (parse_head(tokens, source), [limit]) if limit else parse_broken(tokens, source)


def _ends_in_separator(tokens: list[Token]) -> bool:
    return [token.kind for token in tokens[-2:]] == ["CLOSE_SQUARE", "BAR"]
