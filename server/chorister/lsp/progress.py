"""Telling the user what the server is doing."""

import asyncio
import os
import uuid
from typing import Literal

from lsprotocol import types

from chorister.lsp.checks import Check
from chorister.lsp.server import ChoristerServer

_LONG_RUN = 0.7
"""The seconds after which a check gets a progress indicator."""


def send_status(
    server: ChoristerServer, uri: str, state: Literal["working", "idle"], message: str
) -> None:
    server.protocol.notify("chorister/status", {"uri": uri, "state": state, "message": message})


async def follow(server: ChoristerServer, check: Check) -> None:
    """Report each stage of a check that takes long, until cancelled."""
    uri, token = check.document.uri, str(uuid.uuid4())
    await asyncio.sleep(_LONG_RUN)
    shown = bool(server.supports("window.work_done_progress")) and await server.ask(
        types.WINDOW_WORK_DONE_PROGRESS_CREATE, types.WorkDoneProgressCreateParams(token)
    )

    def show(value: object) -> None:
        if shown:
            server.progress(types.ProgressParams(token, value))

    stage = check.stage
    title = f"Checking {os.path.basename(check.document.path)}"
    show(types.WorkDoneProgressBegin(title=title, message=stage, cancellable=False))
    send_status(server, uri, "working", stage)
    try:
        while True:
            await asyncio.sleep(0.1)
            if stage != check.stage:
                stage = check.stage
                show(types.WorkDoneProgressReport(message=stage))
                send_status(server, uri, "working", stage)
    finally:
        show(types.WorkDoneProgressEnd())
