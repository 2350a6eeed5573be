"""Going to a definition, a declaration, an implementation, or the other end of a message."""

from lsprotocol import types

from chorister.ide.navigation.meetings import counterparts, exchange_at
from chorister.ide.navigation.targets import actions_for, declarations, implementations
from chorister.lsp.positions import AtPosition, at_position
from chorister.lsp.server import ChoristerServer
from chorister.syntax.tree import Message


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_DEFINITION)
    async def definition(params: types.DefinitionParams) -> object:
        at = await at_position(server, params)
        return await _counterparts(server, at) or await server.answer(_declarations, server, at)

    @server.feature(types.TEXT_DOCUMENT_DECLARATION)
    async def declaration(params: types.DeclarationParams) -> object:
        return await server.answer(_declarations, server, await at_position(server, params))

    @server.feature(types.TEXT_DOCUMENT_IMPLEMENTATION)
    async def implementation(params: types.ImplementationParams) -> object:
        at = await at_position(server, params)
        return await _counterparts(server, at) or await server.answer(_implementations, server, at)


async def _counterparts(server: ChoristerServer, at: AtPosition) -> object:
    """The other ends of the action or the queued message at the position, if it is on one."""
    site, name = exchange_at(at.program.main, at.offset), at.name()
    is_on_another = name is not None and name.kind not in ("channel", "sort")
    if site is None or isinstance(site.node, Message) or is_on_another:
        return None
    analysis = await server.useful_analysis(at.document)

    def find() -> object:
        program, spans = counterparts(at.program, analysis, site, at.files)
        return server.to_proto(program).locations(spans)

    return await server.answer(find)


def _declarations(server: ChoristerServer, at: AtPosition) -> object:
    if (name := at.name()) is None:
        return None
    program = at.program
    if name.kind in ("participant", "value") and program.main.language == "gt":
        program = at.scope_of(name)
    return server.to_proto(program).locations(declarations(program, name))


def _implementations(server: ChoristerServer, at: AtPosition) -> object:
    name, site = at.name(), exchange_at(at.program.main, at.offset)
    if name and name.kind in ("participant", "global"):
        program = at.scope_of(name)
        return server.to_proto(program).locations(implementations(program, name))
    if site and isinstance(site.node, Message):
        program = at.files.related(at.document.path)
        return server.to_proto(program).locations(actions_for(program, site))
    return None
