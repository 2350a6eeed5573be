"""Noticing that an imported file has changed on disk."""

import asyncio

from lsprotocol import types

from chorister.lsp.checks import Stamp, stamp
from chorister.lsp.documents import file_of, identity
from chorister.lsp.server import ChoristerServer

_POLL_SECONDS = 1.0


def register(server: ChoristerServer) -> None:
    @server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
    def did_change_files(params: types.DidChangeWatchedFilesParams) -> None:
        for change in params.changes:
            if (path := file_of(change.uri)) and server.documents.at(path) is None:
                server.recheck_importers(identity(path))

    async def start() -> None:
        if server.supports("workspace.did_change_watched_files.dynamic_registration"):
            options = {"watchers": [{"globPattern": "**/*.{lt,gt,LT,GT}"}]}
            server.spawn(server.subscribe(types.WORKSPACE_DID_CHANGE_WATCHED_FILES, options))
        # Even an editor that watches sees neither outside its folders, nor a folder's renaming.
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            await _poll(server)

    server.on_start.append(start)


async def _poll(server: ChoristerServer) -> None:
    def has_changed(reads: dict[str, Stamp]) -> bool:
        return any(
            stamp(path) != seen and server.documents.at(path) is None
            for path, seen in reads.copy().items()
        )

    importers = [check for check in server.checks.values() if check.reads]
    if importers:
        stale = await asyncio.to_thread(lambda: [c for c in importers if has_changed(c.reads)])
        for check in stale:
            if server.checks.get(check.document.path) is check:
                server.recheck(check.document)
