"""The verdict above a system and above each protocol."""

from collections.abc import Iterator

from lsprotocol import types

from chorister.ide.stepping import faulty_projections
from chorister.ide.summary import protocol_verdict, system_verdict
from chorister.lsp.server import ChoristerServer, Document
from chorister.workspace.model import Analysis

_SHOW_DIAGRAM = "chorister.showDiagram"


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_CODE_LENS)
    async def code_lenses(params: types.CodeLensParams) -> object:
        document = server.document(params.text_document.uri)
        analysis = await server.analysis(document)
        return await server.answer(_lenses, document, analysis, server.client_commands)


def _lenses(
    document: Document, analysis: Analysis, commands: frozenset[str]
) -> Iterator[types.CodeLens]:
    def row(
        offset: int, verdict: str, opens: str | None, drawable: bool, *more: str
    ) -> Iterator[types.CodeLens]:
        """A lens whose command is "" is a label."""
        place, arguments = document.range(offset, offset), [document.uri, *more]
        if opens is not None and opens in commands:
            yield types.CodeLens(place, types.Command(verdict, opens, arguments=arguments))
        else:
            yield types.CodeLens(place, types.Command(verdict, ""))
        if drawable and _SHOW_DIAGRAM in commands:
            diagram = types.Command("Show diagram", _SHOW_DIAGRAM, arguments=arguments)
            yield types.CodeLens(place, diagram)

    main, info = analysis.program.main, analysis.system
    processes = [placed for placed in main.items if placed.item.kind == "process"]
    if info and info.kind != "empty" and (first := next(iter(processes or main.items), None)):
        # No verdict waits for a racing choreography. Without one, both lenses lead to sample runs.
        opens = "chorister.synthesise" if analysis.synthesis or info.racing else None
        yield from row(first.offset, system_verdict(analysis, info), opens, bool(info.verdict))
    for protocol in analysis.protocols:
        if protocol.definition.path == main.path:
            opens = "chorister.project" if protocol.ok else None
            verdict = protocol_verdict(protocol)
            drawable = protocol.ok or faulty_projections(analysis, protocol) is not None
            yield from row(protocol.definition.offset, verdict, opens, drawable, protocol.name)
