"""The start and the end of a session."""

from lsprotocol import types

from chorister.lsp import settings
from chorister.lsp.server import ChoristerServer
from chorister.lsp.stdio import follow_editor, leave


def register(server: ChoristerServer) -> None:
    configuration = settings.Configuration(server)

    @server.feature(types.INITIALIZE)
    def initialize(params: types.InitializeParams) -> None:
        given = params.initialization_options
        commands = given.get("clientCommands") if isinstance(given, dict) else None
        if isinstance(commands, list):
            server.client_commands = frozenset(map(str, commands))
        configuration.initialise(given)
        if params.process_id:
            follow_editor(params.process_id, server.protocol)

    @server.feature(types.INITIALIZED)
    def initialized(_: types.InitializedParams) -> None:
        while server.on_start:
            server.spawn(server.on_start.pop()())

    @server.feature(types.WORKSPACE_EXECUTE_COMMAND)
    async def execute_command(params: types.ExecuteCommandParams) -> object:
        return await server.execute(params)

    @server.feature(types.SHUTDOWN)
    def shutdown(_: None) -> None:
        server.stop_working()

    @server.feature(types.EXIT)
    def exit_(_: None) -> None:
        leave(server.protocol.exit_code)
