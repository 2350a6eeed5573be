"""The references to a name, and its highlights in one document."""

from bisect import bisect_left

from lsprotocol import types

from chorister.ide.navigation.scopes import meaning_of
from chorister.lsp.positions import AtPosition, at_position
from chorister.lsp.server import ChoristerServer
from chorister.lsp.to_proto import Ruler

_MOST_HIGHLIGHTS = 2_000
_HIGHLIGHTS = {
    "defines": types.DocumentHighlightKind.Write,
    "sends": types.DocumentHighlightKind.Write,
    "receives": types.DocumentHighlightKind.Read,
    "uses": types.DocumentHighlightKind.Read,
}


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_REFERENCES)
    async def references(params: types.ReferenceParams) -> object:
        at = await at_position(server, params)
        return await server.answer(_references, server, at, params.context.include_declaration)

    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT)
    async def highlights(params: types.DocumentHighlightParams) -> object:
        return await server.answer(_highlights, await at_position(server, params))


def _references(server: ChoristerServer, at: AtPosition, with_definitions: bool) -> object:
    if (name := at.name()) is None:
        return None
    program = at.scope_of(name)
    found = meaning_of(program, name).occurrences
    spans = (each.span for each in found if with_definitions or each.role != "defines")
    return server.to_proto(program).locations(spans)


def _highlights(at: AtPosition) -> object:
    if (name := at.name()) is None:
        return None
    found = meaning_of(at.program, name).occurrences
    here = [each for each in found if each.definition.path == at.program.main.path]
    middle = bisect_left(here, at.offset, key=lambda each: each.span.start)
    first = max(0, min(middle - _MOST_HIGHLIGHTS // 2, len(here) - _MOST_HIGHLIGHTS))
    ruler = Ruler(at.document)
    return (
        {"range": ruler.range(each.span.start, each.span.end), "kind": _HIGHLIGHTS[each.role]}
        for each in here[first : first + _MOST_HIGHLIGHTS]
    )
