"""What is shown amid the text: the verdict of a system or a protocol, and each action's peer."""

from collections.abc import Iterator

from lsprotocol import types

from chorister.ide.navigation.peers import peer_hints
from chorister.ide.stepping import faulty_projections
from chorister.ide.summary import Summary, of_protocol, of_system
from chorister.lsp.documents import Document
from chorister.lsp.params import Json
from chorister.lsp.server import server
from chorister.workspace.model import Analysis

_SHOW_DIAGRAM = "chorister.showDiagram"


@server.feature(types.TEXT_DOCUMENT_CODE_LENS)
async def code_lenses(params: Json) -> object:
    document = server.document_in(params)
    return await server.answer(_lenses, document, await server.analysis(document))


def _lenses(document: Document, analysis: Analysis) -> Iterator[Json]:
    def row(
        offset: int, verdict: Summary, opens: str, drawable: bool, *more: str
    ) -> Iterator[Json]:
        """A lens whose command is "" is a label."""
        place, arguments = document.range(offset, offset), [document.uri, *more]
        command = {"command": opens, "arguments": arguments} if server.has_command(opens) else {}
        yield {"range": place, "command": {"title": "".join(verdict), "command": "", **command}}
        if drawable and server.has_command(_SHOW_DIAGRAM):
            diagram = types.Command("Show diagram", _SHOW_DIAGRAM, arguments=arguments)
            yield {"range": place, "command": diagram}

    main, info = analysis.program.main, analysis.system
    processes = [placed for placed in main.items if placed.item.kind == "process"]
    if info and info.kind != "empty" and (first := next(iter(processes or main.items), None)):
        # No verdict waits for a racing choreography. Without one, both lenses lead to sample runs.
        opens = "chorister.synthesise" if analysis.synthesis or info.racing else ""
        yield from row(first.offset, of_system(analysis, info), opens, bool(info.verdict))
    for protocol in analysis.protocols:
        if protocol.definition.path == main.path:
            opens = "chorister.project" if protocol.ok else ""
            verdict = of_protocol(protocol)
            drawable = protocol.ok or faulty_projections(analysis, protocol) is not None
            yield from row(protocol.definition.offset, verdict, opens, drawable, protocol.name)


@server.feature(types.TEXT_DOCUMENT_INLAY_HINT)
async def inlay_hints(params: Json) -> object:
    document = server.document_in(params)
    if document.language != "lt":
        return None
    start, end = document.offsets(params.get("range"))
    program, analysis = await server.known(document)

    def hints() -> Iterator[Json]:
        for offset, label in peer_hints(program, analysis, start, end):
            yield {"position": document.position(offset), "label": label, "paddingLeft": True}

    return await server.answer(hints)
