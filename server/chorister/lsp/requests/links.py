"""Document links, from each import to its file."""

from collections.abc import Iterator
from functools import partial

from lsprotocol import types

from chorister.ide.navigation.workspace_files import imports_of
from chorister.lower.program import Program
from chorister.lsp.server import ChoristerServer, Document
from chorister.lsp.to_proto import Json, Ruler


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_LINK)
    async def links(params: types.DocumentLinkParams) -> object:
        return await server.whole_file(params.text_document.uri, partial(_links, server))


def _links(server: ChoristerServer, document: Document, program: Program) -> Iterator[Json]:
    ruler = Ruler(document)
    for item, target in imports_of(program, program.main):
        if target:
            _, start, end = item.name_span
            inside_quotes = ruler.range(start + 1, end - 1)
            yield {"range": inside_quotes, "target": server.documents.uri_of(target)}
