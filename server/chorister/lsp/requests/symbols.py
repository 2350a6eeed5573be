"""The symbols of a document, and the search for those of the workspace."""

import heapq
from collections.abc import Iterable, Iterator

from lsprotocol import types

from chorister.base import limits
from chorister.base.cache import Cache
from chorister.ide.navigation.outline import Symbol, SymbolKind, closeness, symbols
from chorister.ide.navigation.workspace_files import WorkspaceFiles
from chorister.lsp.documents import Document
from chorister.lsp.params import Json, text_in
from chorister.lsp.requests.request import Request, answers
from chorister.lsp.server import server
from chorister.lsp.uris import uri_of
from chorister.syntax.parser import parse
from chorister.syntax.tree import Source

_SYMBOLS: dict[SymbolKind, tuple[types.SymbolKind, str]] = {
    "process": (types.SymbolKind.Class, "process"),
    "participant": (types.SymbolKind.Class, "participant"),
    "queue": (types.SymbolKind.Array, "queue"),
    "channel": (types.SymbolKind.Variable, "channel"),
    "shared": (types.SymbolKind.Variable, "shared channel"),
    "service": (types.SymbolKind.Class, "service"),
    "pipelined": (types.SymbolKind.Class, "pipelined"),
    "lossy": (types.SymbolKind.Variable, "lossy channel"),
    "duplicating": (types.SymbolKind.Variable, "duplicating channel"),
    "unordered": (types.SymbolKind.Variable, "unordered channel"),
    "holds": (types.SymbolKind.Variable, "bounded channel"),
    "crashes": (types.SymbolKind.Class, "may crash"),
    "const": (types.SymbolKind.Constant, "constant"),
    "assert": (types.SymbolKind.Boolean, "assertion"),
    "local": (types.SymbolKind.Function, "local part"),
    "global": (types.SymbolKind.Function, "global part"),
    "protocol": (types.SymbolKind.Interface, "protocol"),
    "variable": (types.SymbolKind.TypeParameter, "loop"),
}
_MOST_FOUND = 1_000

Kinds = dict[SymbolKind, types.SymbolKind]

_known: Cache[tuple[tuple[Source, str], list[Json]]] = Cache(10_000, limits.FILE_BYTES)
"""By path, so that a file is parsed again only if it has changed since the last key."""


@answers(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL, whole_file=True)
def document_symbols(request: Request) -> object:
    nests = server.supports("textDocument.documentSymbol.hierarchicalDocumentSymbolSupport")
    kinds, found = _kinds("textDocument.documentSymbol"), symbols(request.program.main)
    return (_nested if nests else _flat)(kinds, request.document, found)


@server.feature(types.WORKSPACE_SYMBOL)
async def workspace_symbols(params: Json) -> object:
    return await server.answer(_search, server.workspace_files(), text_in(params, "query").strip())


def _kinds(request: str) -> Kinds:
    capability, otherwise = f"{request}.symbolKind", types.SymbolKind.Variable
    return {
        ours: server.known_kind(capability, kind, otherwise) for ours, (kind, _) in _SYMBOLS.items()
    }


def _nested(kinds: Kinds, file: Document, found: Iterable[Symbol]) -> Iterator[Json]:
    for symbol in found:
        start, selection = file.position(symbol.whole[0]), file.range(*symbol.selection)
        inner = list(_nested(kinds, file, symbol.children))
        yield {
            "name": symbol.name,
            "kind": kinds[symbol.kind],
            "detail": _SYMBOLS[symbol.kind][1],
            "range": {"start": start, "end": file.position(symbol.whole[1])},
            "selectionRange": selection,
            "children": inner,
        }


def _flat(
    kinds: Kinds, file: Document, found: Iterable[Symbol], container: str = ""
) -> Iterator[Json]:
    for symbol in found:
        location = {"uri": file.uri, "range": file.range(*symbol.selection)}
        entry = {"name": symbol.name, "kind": kinds[symbol.kind], "location": location}
        yield {**entry, "containerName": container} if container else entry
        yield from _flat(kinds, file, symbol.children, symbol.name)


def _search(around: WorkspaceFiles, query: str) -> object:
    opened = {document.path: document.uri for document in server.documents}
    ranked = (
        (rank, entry)
        for source in around.sources().values()
        for entry in _symbols_in(source, opened.get(source.path))
        if (rank := closeness(query, entry["name"])) is not None
    )
    return (entry for _, entry in heapq.nsmallest(_MOST_FOUND, ranked, lambda r: r[0]))


def _symbols_in(source: Source, open_as: str | None) -> list[Json]:
    text, language, path = source
    uri, known = open_as or uri_of(path), _known.get(path)
    if known is None or known[0] != (source, uri):
        parsed = server.files.parse(path, text, language) if open_as else parse(*source)
        file = Document(uri, language, None, text, server.encoding)
        known = (source, uri), list(_flat(_kinds("workspace.symbol"), file, symbols(parsed)))
        _known.put(path, known, len(text))
    return known[1]
