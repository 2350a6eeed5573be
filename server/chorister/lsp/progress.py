"""Telling the user what the server is doing."""

import asyncio
import os
import uuid
from collections.abc import AsyncIterator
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
    await asyncio.sleep(_LONG_RUN)
    # The status does not wait for the editor's leave to show an indicator, which may never come.
    indicator = server.spawn(_indicate(server, check))
    try:
        async for stage in _stages(check):
            send_status(server, check.document.uri, "working", stage)
    finally:
        indicator.cancel()


async def _indicate(server: ChoristerServer, check: Check) -> None:
    token = str(uuid.uuid4())
    if not server.supports("window.work_done_progress") or not await server.ask(
        types.WINDOW_WORK_DONE_PROGRESS_CREATE, types.WorkDoneProgressCreateParams(token)
    ):
        return

    def show(value: object) -> None:
        server.progress(types.ProgressParams(token, value))

    stages = _stages(check)
    title = f"Checking {os.path.basename(check.document.path)}"
    show(types.WorkDoneProgressBegin(title=title, message=await anext(stages), cancellable=False))
    try:
        async for stage in stages:
            show(types.WorkDoneProgressReport(message=stage))
    finally:
        show(types.WorkDoneProgressEnd())


async def _stages(check: Check) -> AsyncIterator[str]:
    """The present stage, and then each new one."""
    while True:
        yield (stage := check.stage)
        while stage == check.stage:
            await asyncio.sleep(0.1)
