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
from chorister.syntax.parser import parse
from chorister.syntax.source import Source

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
    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
    async def document_symbols(params: types.DocumentSymbolParams) -> object:
        nests = "text_document.document_symbol.hierarchical_document_symbol_support"
        shape = _nested if server.supports(nests) else _flat
        return await server.whole_file(
            params.text_document.uri, lambda d, p: shape(Ruler(d), symbols(p.main))
        )

    search = _Search(server)

    @server.feature(types.WORKSPACE_SYMBOL)
    async def workspace_symbols(params: types.WorkspaceSymbolParams) -> object:
        return await server.answer(search.find, server.workspace_files(), params.query.strip())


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


class _Search:
    """Finds symbols by name. A file is parsed again only if it has changed since the last key."""

    def __init__(self, server: ChoristerServer) -> None:
        self._server = server
        self._known: Cache[tuple[tuple[Source, str], list[Json]]] = Cache(10_000, limits.FILE_BYTES)

    def find(self, around: WorkspaceFiles, query: str) -> object:
        ranked = (
            (rank, entry)
            for source in around.sources().values()
            for entry in self._symbols(source)
            if (rank := closeness(query, entry["name"])) is not None
        )
        return (entry for _, entry in heapq.nsmallest(_MOST_FOUND, ranked, lambda r: r[0]))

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
