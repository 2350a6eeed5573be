"""Inlay hints: the peer of each action."""

from lsprotocol import types

from chorister.ide.navigation.peers import peer_hints
from chorister.lsp.bulk import Ruler, encoded
from chorister.lsp.protocol import Encoded
from chorister.lsp.server import ChoristerServer


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_INLAY_HINT)
    async def inlay_hints(params: types.InlayHintParams) -> Encoded | None:
        document = server.document(params.text_document.uri)
        if document.language != "lt":
            return None
        analysis = await server.useful_analysis(document)
        program = analysis.program if analysis else await server.program(document)
        ruler = Ruler(document)
        hints = (
            {"position": ruler.position(offset), "label": label, "paddingLeft": True}
            for offset, label in peer_hints(program, analysis, *document.offsets(params.range))
        )
        return await server.run(encoded, hints)
