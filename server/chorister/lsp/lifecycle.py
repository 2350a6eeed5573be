"""The start and the end of a session, and the folders that it covers."""

from lsprotocol import types

from chorister.lsp import settings
from chorister.lsp.server import ChoristerServer
from chorister.lsp.stdio import follow_editor, leave
from chorister.lsp.uris import file_of, path_of, uri_of
from chorister.workspace.imports import file_identity


def register(server: ChoristerServer) -> None:
    configuration = settings.Configuration(server)

    @server.feature(types.INITIALIZE)
    def initialize(params: types.InitializeParams) -> None:
        given = params.initialization_options
        commands = given.get("clientCommands") if isinstance(given, dict) else None
        if isinstance(commands, list):
            server.client_commands = frozenset(map(str, commands))
        configuration.initialise(given)
        root = params.root_uri or (params.root_path and uri_of(params.root_path))
        folders = [folder.uri for folder in params.workspace_folders or ()] or [root or ""]
        server.folders = tuple(filter(None, map(file_of, folders)))
        if not server.takes_action_literals:  # Then LSP allows only `true` as the capability.
            del server.protocol.fm.feature_options[types.TEXT_DOCUMENT_CODE_ACTION]
        if params.process_id:
            follow_editor(params.process_id, server.protocol)

    @server.feature(types.INITIALIZED)
    def initialized(_: types.InitializedParams) -> None:
        while server.on_start:
            server.spawn(server.on_start.pop()())

    @server.feature(types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS)
    def did_change_folders(params: types.DidChangeWorkspaceFoldersParams) -> None:
        """A folder that is both removed and added has been renamed or moved up the list."""
        removed = {file_identity(path_of(folder.uri)) for folder in params.event.removed}
        kept = (path for path in server.folders if file_identity(path) not in removed)
        added = filter(None, (file_of(folder.uri) for folder in params.event.added))
        server.folders = tuple(dict.fromkeys((*kept, *added)))

    @server.feature(types.WORKSPACE_EXECUTE_COMMAND)
    async def execute_command(params: types.ExecuteCommandParams) -> object:
        return await server.execute(params)

    @server.feature(types.SHUTDOWN)
    def shutdown(_: None) -> None:
        server.stop_working()

    @server.feature(types.EXIT)
    def exit_(_: None) -> None:
        leave(server.protocol.exit_code)
