"""The requests that need only the parsed text: colours, folds, links and formatting."""

import heapq
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import accumulate

from lsprotocol import types

from chorister.ide.navigation.outline import folds
from chorister.ide.navigation.semantic_tokens import Colour, words
from chorister.ide.navigation.workspace_files import imports_of
from chorister.lsp.params import Json
from chorister.lsp.requests.request import Request, answers
from chorister.lsp.server import server
from chorister.syntax.formatter import format_file

_MOST_LINES = 1_000
"""To compare more lines than this could take long, so formatting replaces the whole text."""
_TOKEN_TYPES: dict[Colour, str] = {
    "participant": "class",
    "channel": "variable",
    "sort": "enumMember",
    "variable": "typeParameter",
    "local": "function",
    "global": "function",
    "protocol": "interface",
    "keyword": "keyword",
    "comment": "comment",
    "string": "string",
    "constant": "macro",
    "bound": "parameter",
    "value": "enumMember",
    "place": "function",
    "number": "number",
}
_LEGEND = types.SemanticTokensLegend(list(dict.fromkeys(_TOKEN_TYPES.values())), ["declaration"])
_TOKEN_NUMBERS = {key: _LEGEND.token_types.index(name) for key, name in _TOKEN_TYPES.items()}


@answers(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, _LEGEND, whole_file=True)
def all_tokens(request: Request) -> object:
    return {"data": _tokens(request, 0, len(request.document.text))}


@answers(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_RANGE, _LEGEND)
def some_tokens(request: Request) -> object:
    return {"data": _tokens(request, *request.document.offsets(request.params.get("range")))}


def _tokens(request: Request, start: int, end: int) -> Iterator[int]:
    document, last_line, last_column = request.document, 0, 0
    for first, last, colour, defines in words(request.program, start, end):
        # A token must not cross a line end, so a long comment is cut up.
        while first < last:
            line, column, line_end = document.place(first)
            stop = min(last, line_end)
            if stop > first and stop > start and first < end:
                shift = column - last_column if line == last_line else column
                width = document.place(stop)[1] - column
                yield from (line - last_line, shift, width, _TOKEN_NUMBERS[colour], +defines)
                last_line, last_column = line, column
            first = last if stop == last else document.lines.line_span(line + 1)[0]


@answers(types.TEXT_DOCUMENT_FOLDING_RANGE, whole_file=True)
def folding_ranges(request: Request) -> Iterator[Json]:
    """If the editor takes only so many, it gets the longest."""
    found = folds(request.program.main, request.document.lines)
    most = server.supports("textDocument.foldingRange.rangeLimit")
    if isinstance(most, int) and 0 < most < len(found):
        longest = set(heapq.nlargest(most, found, key=lambda fold: fold.last - fold.first))
        found = [fold for fold in found if fold in longest]
    for first, last, kind in found:
        yield {"startLine": first, "endLine": last, **({"kind": kind} if kind else {})}


@answers(types.TEXT_DOCUMENT_DOCUMENT_LINK, whole_file=True)
def links(request: Request) -> Iterator[Json]:
    for item, target in imports_of(request.program, request.program.main):
        if target:
            _, start, end = item.name_span
            inside_quotes = request.document.range(start + 1, end - 1)
            yield {"range": inside_quotes, "target": server.documents.uri_of(target)}


@answers(types.TEXT_DOCUMENT_FORMATTING)
def formatting(request: Request) -> list[Json]:
    """Edits that leave the lines that are in order alone."""
    document, parsed = request.document, request.program.main
    # A text that is past a limit has no items, and must not be formatted into nothing.
    unread = any(each.code == "limit" for each in parsed.diagnostics)
    formatted = None if unread else format_file(parsed)
    if formatted is None or formatted == document.text:
        return []
    old, new = document.text.splitlines(keepends=True), formatted.splitlines(keepends=True)
    if max(len(old), len(new)) > _MOST_LINES:
        return [{"range": document.range(0, len(document.text)), "newText": formatted}]
    starts = [0, *accumulate(map(len, old))]
    return [
        {"range": document.range(starts[first], starts[last]), "newText": "".join(new[start:end])}
        for tag, first, last, start, end in SequenceMatcher(None, old, new).get_opcodes()
        if tag != "equal"
    ]
