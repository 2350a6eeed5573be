"""The symbols of a document, and the search for those of the workspace."""

import heapq
from collections.abc import Iterable, Iterator

from lsprotocol import types

from chorister.base import limits
from chorister.base.cache import Cache
from chorister.ide.navigation.outline import Symbol, SymbolKind, closeness, symbols
from chorister.ide.navigation.workspace_files import WorkspaceFiles
from chorister.lsp.server import ChoristerServer, Document
from chorister.lsp.to_proto import Json, Ruler
from chorister.lsp.uris import uri_of
from chorister.syntax.parser import parse
from chorister.syntax.source import Source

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


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
    async def document_symbols(params: types.DocumentSymbolParams) -> object:
        nests = "text_document.document_symbol.hierarchical_document_symbol_support"
        shape = _nested if server.supports(nests) else _flat
        kinds = _kinds(server, "text_document.document_symbol")
        return await server.whole_file(
            params.text_document.uri, lambda d, p: shape(kinds, Ruler(d), symbols(p.main))
        )

    search = _SymbolIndex(server)

    @server.feature(types.WORKSPACE_SYMBOL)
    async def workspace_symbols(params: types.WorkspaceSymbolParams) -> object:
        return await server.answer(search.find, server.workspace_files(), params.query.strip())


def _kinds(server: ChoristerServer, request: str) -> Kinds:
    capability, otherwise = f"{request}.symbol_kind", types.SymbolKind.Variable
    return {
        ours: server.known_kind(capability, kind, otherwise) for ours, (kind, _) in _SYMBOLS.items()
    }


def _nested(kinds: Kinds, ruler: Ruler, found: Iterable[Symbol]) -> Iterator[Json]:
    for symbol in found:
        _, detail = _SYMBOLS[symbol.kind]
        start, selection = ruler.position(symbol.whole[0]), ruler.range(*symbol.selection)
        inner = list(_nested(kinds, ruler, symbol.children))
        yield {
            "name": symbol.name,
            "kind": kinds[symbol.kind],
            "detail": detail,
            "range": {"start": start, "end": ruler.position(symbol.whole[1])},
            "selectionRange": selection,
            "children": inner,
        }


def _flat(
    kinds: Kinds, ruler: Ruler, found: Iterable[Symbol], container: str = ""
) -> Iterator[Json]:
    for symbol in found:
        location = {"uri": ruler.uri, "range": ruler.range(*symbol.selection)}
        entry = {"name": symbol.name, "kind": kinds[symbol.kind], "location": location}
        yield {**entry, "containerName": container} if container else entry
        yield from _flat(kinds, ruler, symbol.children, symbol.name)


class _SymbolIndex:
    """Finds symbols by name. A file is parsed again only if it has changed since the last key."""

    def __init__(self, server: ChoristerServer) -> None:
        self._server = server
        self._known: Cache[tuple[tuple[Source, str], list[Json]]] = Cache(10_000, limits.FILE_BYTES)

    def find(self, around: WorkspaceFiles, query: str) -> object:
        opened = {document.path: document.uri for document in self._server.documents}
        ranked = (
            (rank, entry)
            for source in around.sources().values()
            for entry in self._symbols(source, opened.get(source.path))
            if (rank := closeness(query, entry["name"])) is not None
        )
        return (entry for _, entry in heapq.nsmallest(_MOST_FOUND, ranked, lambda r: r[0]))

    def _symbols(self, source: Source, open_as: str | None) -> list[Json]:
        server, (text, language, path) = self._server, source
        uri = open_as or uri_of(path)
        known = self._known.get(path)
        if known is None or known[0] != (source, uri):
            file = server.files.parse(path, text, language) if open_as else parse(*source)
            ruler = Ruler(Document(uri, language, None, text, server.encoding))
            known = (
                (source, uri),
                list(_flat(_kinds(server, "workspace.symbol"), ruler, symbols(file))),
            )
            self._known.put(path, known, len(text))
        return known[1]
