"""Noticing that an imported file has changed on disk."""

import asyncio

from lsprotocol import types

from chorister.lsp.checks import Stamp, stamp
from chorister.lsp.server import ChoristerServer
from chorister.lsp.uris import file_of

_POLL_SECONDS = 1.0


def register(server: ChoristerServer) -> None:
    @server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
    def did_change_files(params: types.DidChangeWatchedFilesParams) -> None:
        paths = filter(None, (file_of(change.uri) for change in params.changes))
        server.recheck_importers(path for path in paths if server.documents.at(path) is None)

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
    def is_from_editor(path: str, reads: dict[str, Stamp]) -> bool:
        document = server.documents.at(path)
        return document is not None and document.path in reads

    def has_changed(reads: dict[str, Stamp]) -> bool:
        changed = (path for path, seen in reads.copy().items() if stamp(path) != seen)
        return not all(is_from_editor(path, reads) for path in changed)

    importers = [check for check in server.checks.values() if check.reads]
    if importers:
        stale = await asyncio.to_thread(lambda: [c for c in importers if has_changed(c.reads)])
        for check in stale:
            if server.checks.get(check.document.path) is check:
                server.recheck(check.document)
