"""The commands that give a choreography or projections as text."""

from lsprotocol import types

from chorister.diagrams.views import samples_of
from chorister.ide.actions import protocol_at
from chorister.lsp.server import Arguments, ChoristerServer, Refusal, name_in
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult, choreography_text, projection_text


def register(server: ChoristerServer) -> None:
    @server.raw_command("chorister.server.synthesise")
    async def synthesise(arguments: Arguments) -> object:
        analysis = await server.analysis(await server.fetch(arguments.get("uri")))
        return await server.run(_choreography, analysis)

    @server.raw_command("chorister.server.project")
    async def project(arguments: Arguments) -> object:
        role, name = name_in(arguments, "role"), name_in(arguments, "protocol")
        position = _position(arguments)
        document = await server.fetch(arguments.get("uri"))
        analysis = await server.analysis(document)
        if name is None and position is not None:
            protocol = await server.run(protocol_at, analysis, document.offset(position))
            name = protocol.name if protocol else None
        return {"text": await server.run(projection_text, analysis, role, name), "language": "lt"}


def _choreography(analysis: Analysis) -> object:
    try:
        return {"text": choreography_text(analysis), "language": "gt"}
    except NoResult as reason:
        if samples_of(analysis).runs:
            return {"reason": str(reason), "samples": True}
        raise


def _position(arguments: Arguments) -> types.Position | None:
    match arguments.get("position"):
        case None:
            return None
        case {"line": int(line), "character": int(column)} if (
            0 <= line < 2**31 and 0 <= column < 2**31
        ):
            return types.Position(line, column)
    raise Refusal("`position` must have a `line` and a `character`.")
