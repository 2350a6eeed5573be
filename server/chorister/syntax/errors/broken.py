"""Makes the most of a stretch that does not parse."""

from chorister.diagnostics import Diagnostic, Span
from chorister.syntax.building import build_item
from chorister.syntax.errors.recovery import first_error, mend
from chorister.syntax.items import Source
from chorister.syntax.lexer import Token
from chorister.syntax.tree import Item


def parse_head(tokens: list[Token], source: Source) -> Item | None:
    return _mended(tokens[:3], source)


def parse_broken(tokens: list[Token], source: Source) -> tuple[Item | None, list[Diagnostic]]:
    token = tokens[min(first_error(tokens, source.language)[1], len(tokens) - 1)]
    span = Span(source.path, token.start, token.end)
    return _mended(tokens, source), [
        Diagnostic("syntax", "error", f"unexpected `{token.text}`", span)
    ]


def _mended(tokens: list[Token], source: Source) -> Item | None:
    mended = mend(tokens, source.language)
    item = build_item(mended, source.language, tokens[0].start)
    return item and item._replace(broken=True)
