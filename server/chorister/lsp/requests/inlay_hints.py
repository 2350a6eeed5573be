"""Inlay hints: the peer of each action."""

from lsprotocol import types

from chorister.ide.navigation.peers import peer_hints
from chorister.lsp.server import ChoristerServer
from chorister.lsp.to_proto import Ruler


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_INLAY_HINT)
    async def inlay_hints(params: types.InlayHintParams) -> object:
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
        return await server.answer(lambda: hints)
