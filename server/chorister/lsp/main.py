"""Puts the server together, and runs it."""

import asyncio
import contextlib
import logging
import pkgutil
from collections.abc import Callable
from importlib import import_module

from chorister.lsp import background, commands, lifecycle, requests, sync, watching
from chorister.lsp.server import ChoristerServer
from chorister.lsp.stdio import converse, follow_editor, leave
from chorister.lsp.workers import tidy_memory, tune_interpreter
from chorister.workspace.workspace import analyse_text


def _warm_up() -> None:
    """Import what analysis imports lazily, so that the first check is as quick as the next."""
    with contextlib.suppress(Exception):
        analyse_text("A[ a!x ] B[ a?y ] protocol P = A -> B : a<x>", "lt")


def serve(
    *extra_features: Callable[[ChoristerServer], None], editor_process: int | None = None
) -> int:
    """Serve one editor on standard input and output. The process ends with the session."""
    logging.basicConfig(level=logging.ERROR, format="chorister: %(message)s")
    logging.getLogger("chorister").setLevel(logging.WARNING)
    server = ChoristerServer()
    features = [lifecycle, sync, background, watching] + [
        import_module(module.name)
        for package in (requests, commands)
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
    ]
    for register in (*(feature.register for feature in features), *extra_features):
        register(server)
    _warm_up()
    tune_interpreter()
    if editor_process:
        follow_editor(editor_process, server.protocol)

    async def main() -> None:
        server.spawn(tidy_memory(server.workers))
        try:
            await converse(server.protocol)
        except asyncio.CancelledError:
            leave(130)

    asyncio.run(main())
    return server.protocol.exit_code
