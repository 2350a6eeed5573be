"""What an editor asks for after every edit: tokens, hints, symbols, folding and import links."""

import asyncio
import heapq
from collections.abc import Callable, Iterable, Iterator

from lsprotocol import types

from chorister.base import limits
from chorister.base.cache import Cache
from chorister.ide.navigation.outline import Symbol, SymbolKind, closeness, folds, symbols
from chorister.ide.navigation.peers import peer_hints
from chorister.ide.navigation.semantic_tokens import Colour, words
from chorister.ide.navigation.workspace_files import Surroundings, imports_of
from chorister.lower.program import Program
from chorister.lsp.bulk import Json, Ruler, encoded
from chorister.lsp.navigation import analysis_if_useful, surroundings_of
from chorister.lsp.protocol import Encoded, Outdated
from chorister.lsp.server import ChoristerServer, Document
from chorister.syntax.parser import parse
from chorister.syntax.source import Source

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
}
_LEGEND = types.SemanticTokensLegend(list(dict.fromkeys(_TOKEN_TYPES.values())), ["declaration"])
_TOKEN_NUMBERS = {key: _LEGEND.token_types.index(name) for key, name in _TOKEN_TYPES.items()}
_SYMBOLS: dict[SymbolKind, tuple[types.SymbolKind, str]] = {
    "process": (types.SymbolKind.Class, "process"),
    "participant": (types.SymbolKind.Class, "participant"),
    "queue": (types.SymbolKind.Array, "queue"),
    "channel": (types.SymbolKind.Variable, "channel"),
    "local": (types.SymbolKind.Function, "local part"),
    "global": (types.SymbolKind.Function, "global part"),
    "protocol": (types.SymbolKind.Interface, "protocol"),
    "variable": (types.SymbolKind.TypeParameter, "loop"),
}
_MOST_FOUND = 1_000


def register(server: ChoristerServer) -> None:
    one_at_a_time = asyncio.Lock()

    async def whole(uri: str, make: Callable[[Document, Program], Encoded]) -> Encoded:
        """Jobs on the whole of a large file queue up, as each busy thread slows every hover."""
        document = server.document(uri)
        program = await server.program(document)
        if not document.is_large:
            return await server.run(make, document, program)
        async with one_at_a_time:
            if server.documents.get(uri) is not document:
                raise Outdated
            return await server.run(make, document, program)

    @server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, _LEGEND)
    async def all_tokens(params: types.SemanticTokensParams) -> Encoded:
        return await whole(params.text_document.uri, lambda d, p: _tokens(d, p, 0, len(d.text)))

    @server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_RANGE, _LEGEND)
    async def some_tokens(params: types.SemanticTokensRangeParams) -> Encoded:
        document = server.document(params.text_document.uri)
        program = await server.program(document)
        return await server.run(_tokens, document, program, *_offsets(document, params.range))

    @server.feature(types.TEXT_DOCUMENT_INLAY_HINT)
    async def inlay_hints(params: types.InlayHintParams) -> Encoded | None:
        document = server.document(params.text_document.uri)
        if document.language != "lt":
            return None
        analysis = await analysis_if_useful(server, document)
        program = analysis.program if analysis else await server.program(document)
        ruler = Ruler(document)
        hints = (
            {"position": ruler.position(offset), "label": label, "paddingLeft": True}
            for offset, label in peer_hints(program, analysis, *_offsets(document, params.range))
        )
        return await server.run(encoded, hints)

    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
    async def document_symbols(params: types.DocumentSymbolParams) -> Encoded:
        nests = "text_document.document_symbol.hierarchical_document_symbol_support"
        shape = _nested if server.supports(nests) else _flat
        return await whole(
            params.text_document.uri, lambda d, p: encoded(shape(Ruler(d), symbols(p.main)))
        )

    @server.feature(types.TEXT_DOCUMENT_FOLDING_RANGE)
    async def folding_ranges(params: types.FoldingRangeParams) -> Encoded:
        most = server.supports("text_document.folding_range.range_limit")
        return await whole(params.text_document.uri, lambda d, p: encoded(_folds(d, p, most)))

    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_LINK)
    async def links(params: types.DocumentLinkParams) -> Encoded:
        return await whole(params.text_document.uri, lambda d, p: encoded(_links(server, d, p)))

    search = _Search(server)

    @server.feature(types.WORKSPACE_SYMBOL)
    async def workspace_symbols(params: types.WorkspaceSymbolParams) -> Encoded:
        return await server.run(search.find, surroundings_of(server), params.query.strip())


def _offsets(document: Document, where: types.Range) -> tuple[int, int]:
    return document.offset(where.start), document.offset(where.end)


def _tokens(document: Document, program: Program, start: int, end: int) -> Encoded:
    def numbers() -> Iterator[int]:
        ruler, last_line, last_column = Ruler(document), 0, 0
        for first, last, colour, defines in words(program, start, end):
            # A token must not cross a line end, so a long comment is cut up.
            while first < last:
                line, column = ruler.place(first)
                stop = min(last, ruler.line_end)
                if stop > first and stop > start and first < end:
                    yield line - last_line
                    yield column - last_column if line == last_line else column
                    yield from (ruler.place(stop)[1] - column, _TOKEN_NUMBERS[colour], +defines)
                    last_line, last_column = line, column
                first = last if stop == last else document.lines.line_span(line + 1)[0]

    return encoded(numbers(), '{"data":', "}")


def _nested(ruler: Ruler, found: Iterable[Symbol]) -> Iterator[Json]:
    for symbol in found:
        kind, detail = _SYMBOLS[symbol.kind]
        start, selection = ruler.position(symbol.whole[0]), ruler.range(*symbol.selection)
        inner = list(_nested(ruler, symbol.children))
        yield {
            "name": symbol.name,
            "kind": kind,
            "detail": detail,
            "range": {"start": start, "end": ruler.position(symbol.whole[1])},
            "selectionRange": selection,
            "children": inner,
        }


def _flat(ruler: Ruler, found: Iterable[Symbol], container: str = "") -> Iterator[Json]:
    for symbol in found:
        location = {"uri": ruler.uri, "range": ruler.range(*symbol.selection)}
        entry = {"name": symbol.name, "kind": _SYMBOLS[symbol.kind][0], "location": location}
        yield {**entry, "containerName": container} if container else entry
        yield from _flat(ruler, symbol.children, symbol.name)


def _folds(document: Document, program: Program, most: int | None) -> Iterator[Json]:
    found = folds(program.main, document.lines)
    if most and len(found) > most:
        longest = set(heapq.nlargest(most, found, key=lambda fold: fold.last - fold.first))
        found = [fold for fold in found if fold in longest]
    for first, last, kind in found:
        yield {"startLine": first, "endLine": last, **({"kind": kind} if kind else {})}


def _links(server: ChoristerServer, document: Document, program: Program) -> Iterator[Json]:
    ruler = Ruler(document)
    for item, target in imports_of(program, program.main):
        if target:
            _, start, end = item.name_span
            inside_quotes = ruler.range(start + 1, end - 1)
            yield {"range": inside_quotes, "target": server.documents.uri_of(target)}


class _Search:
    """Finds symbols by name. A file is parsed again only if it has changed since the last key."""

    def __init__(self, server: ChoristerServer) -> None:
        self._server = server
        self._known: Cache[tuple[tuple[Source, str], list[Json]]] = Cache(10_000, limits.FILE_BYTES)

    def find(self, surroundings: Surroundings, query: str) -> Encoded:
        ranked = (
            (rank, entry)
            for source in surroundings.sources().values()
            for entry in self._symbols(source)
            if (rank := closeness(query, entry["name"])) is not None
        )
        return encoded(entry for _, entry in heapq.nsmallest(_MOST_FOUND, ranked, lambda r: r[0]))

    def _symbols(self, source: Source) -> list[Json]:
        server, (text, language, path) = self._server, source
        uri = server.documents.uri_of(path)
        known = self._known.get(path)
        if known is None or known[0] != (source, uri):
            is_open = server.documents.at(path) is not None
            file = server.files.parse(path, text, language) if is_open else parse(*source)
            ruler = Ruler(Document(uri, language, None, text, server.encoding))
            known = (source, uri), list(_flat(ruler, symbols(file)))
            self._known.put(path, known, len(text))
        return known[1]
