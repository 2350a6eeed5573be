"""`chorister lsp`: the language server."""

import gc
from argparse import Namespace


def run(arguments: Namespace) -> int:
    from chorister.lsp.main import serve

    gc.enable()  # Unlike the other commands, this one lives long.
    return serve(editor_process=arguments.clientProcessId)
