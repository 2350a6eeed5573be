"""Document links, from each import to its file."""

from collections.abc import Iterator

from lsprotocol import types

from chorister.ide.navigation.workspace_files import imports_of
from chorister.lower.program import Program
from chorister.lsp.bulk import Json, Ruler, encoded
from chorister.lsp.protocol import Encoded
from chorister.lsp.server import ChoristerServer, Document


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_LINK)
    async def links(params: types.DocumentLinkParams) -> Encoded:
        return await server.whole_file(
            params.text_document.uri, lambda d, p: encoded(_links(server, d, p))
        )


def _links(server: ChoristerServer, document: Document, program: Program) -> Iterator[Json]:
    ruler = Ruler(document)
    for item, target in imports_of(program, program.main):
        if target:
            _, start, end = item.name_span
            inside_quotes = ruler.range(start + 1, end - 1)
            yield {"range": inside_quotes, "target": server.documents.uri_of(target)}
