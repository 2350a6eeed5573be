"""Imports a Scribble or kmc file for the editor's "Import Protocol"."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, cast, get_args

from chorister.formats.model import Notation
from chorister.lsp.documents import file_of
from chorister.lsp.server import Arguments, ChoristerServer, Refusal
from chorister.syntax.lines import LineIndex
from chorister.syntax.reading import Unreadable
from chorister.workspace.results import SeveralProtocols

if TYPE_CHECKING:
    from chorister.formats.convert import Conversion


def register(server: ChoristerServer) -> None:
    @server.raw_command("chorister.server.convert")
    async def convert(arguments: Arguments) -> object:
        uri, target, protocol = (arguments.get(name) for name in ("uri", "to", "protocol"))
        if not isinstance(uri, str) or (path := file_of(uri)) is None:
            raise Refusal("the command needs the `uri` of a file on disk")
        if target not in (None, *get_args(Notation)):
            raise Refusal(f"`to` must be one of {', '.join(get_args(Notation))}")
        if not isinstance(protocol, str | None):
            raise Refusal("`protocol` must be a name")
        return await server.run(_convert, path, cast(Notation | None, target), protocol)


def _convert(path: str, target: Notation | None, protocol: str | None) -> dict[str, object]:
    from chorister.formats.convert import convert_file  # It loads lark, which little else needs.

    try:
        done = convert_file(path, target, protocol)
    except Unreadable as error:
        raise Refusal(str(error)) from None
    if done.text is not None:
        return {"text": done.text, "language": done.notation}
    if isinstance(done.reason, SeveralProtocols):
        return {"reason": str(done.reason), "protocols": done.reason.names}
    return {"reason": str(done.reason) if done.reason else _first_error(done)}


def _first_error(done: Conversion) -> str:
    """The editor has no squiggles in a foreign file, so the text says where the error is."""
    first, *others = (each for each in done.diagnostics if each.severity == "error")
    line, _ = LineIndex(done.texts.get(first.span.path, "")).position(first.span.start)
    place = f"`{os.path.basename(first.span.path)}`, line {line + 1}"
    more = f" (and {len(others):,} more)" if others else ""
    return f"{place}: {first.message}{more}" + (f"; {first.help}" if first.help else "")
