"""Puts the server together, and runs a session from its start to its end."""

import asyncio
import contextlib
import logging
import os
import pkgutil
from importlib import import_module

from lsprotocol import types

from chorister.lsp import commands, requests, sync
from chorister.lsp.params import Json, field, integer_in, listed, text_in
from chorister.lsp.server import server
from chorister.lsp.settings import configuration
from chorister.lsp.stdio import converse, follow_editor
from chorister.lsp.uris import file_of, uri_of
from chorister.lsp.workers import tidy_memory, tune_interpreter
from chorister.workspace.imports import file_identity
from chorister.workspace.workspace import analyse_text


def serve(editor_process: int | None = None) -> int:
    """Serve one editor on standard input and output. The process ends with the session."""
    logging.basicConfig(level=logging.ERROR, format="chorister: %(message)s")
    logging.getLogger("chorister").setLevel(logging.WARNING)
    for package in (requests, commands):
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    # Import what analysis imports lazily, so that the first check is as quick as the next.
    with contextlib.suppress(Exception):
        analyse_text("A[ a!x ] B[ a?y ] protocol P = A -> B : a<x>", "lt")
    tune_interpreter()
    if editor_process:
        follow_editor(editor_process, server.protocol)

    async def main() -> None:
        server.spawn(tidy_memory())
        try:
            await converse(server.protocol)
        except asyncio.CancelledError:
            os._exit(130)

    asyncio.run(main())
    return server.protocol.exit_code


@server.feature(types.INITIALIZE)
def initialize(_: types.InitializeParams) -> None:
    params = server.protocol.handshake
    configuration.initialise(field(params, "initializationOptions"))
    root = text_in(params, "rootUri") or uri_of(text_in(params, "rootPath"))
    server.folders = _folders(params, "workspaceFolders") or tuple(filter(None, [file_of(root)]))
    if not server.takes_action_literals:  # Then LSP allows only `true` as the capability.
        del server.protocol.fm.feature_options[types.TEXT_DOCUMENT_CODE_ACTION]
    if editor := integer_in(params, "processId"):
        follow_editor(editor, server.protocol)


@server.feature(types.INITIALIZED)
def initialized(_: Json) -> None:
    server.spawn(sync.watch_imports())
    server.spawn(configuration.start())


@server.feature(types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS)
def did_change_folders(params: Json) -> None:
    """A folder that is both removed and added has been renamed or moved up the list."""
    removed = set(map(file_identity, _folders(params, "event.removed")))
    kept = (path for path in server.folders if file_identity(path) not in removed)
    server.folders = tuple(dict.fromkeys((*kept, *_folders(params, "event.added"))))


@server.feature(types.SHUTDOWN)
def shutdown(_: Json) -> None:
    server.stop_working()


@server.feature(types.EXIT)
def exit_(_: Json) -> None:
    os._exit(server.protocol.exit_code)


def _folders(params: object, path: str) -> tuple[str, ...]:
    return tuple(filter(None, (file_of(text_in(each, "uri")) for each in listed(params, path))))
