"""The command behind an editor's "Import Protocol" and "Export Protocol"."""

import os
from typing import cast, get_args

from chorister.formats.model import Notation
from chorister.lsp.server import Arguments, ChoristerServer, Refusal, name_in
from chorister.lsp.uris import file_of, path_of
from chorister.syntax.lines import LineIndex


def register(server: ChoristerServer) -> None:
    @server.raw_command("chorister.server.convert")
    async def convert(arguments: Arguments) -> object:
        uri, target = arguments.get("uri"), arguments.get("to")
        if not isinstance(uri, str) or not (file_of(uri) or server.documents.get(uri)):
            raise Refusal("the command needs the `uri` of an open document or a file on disk")
        server.refuse_if_lost(path := path_of(uri))
        if target not in (None, *get_args(Notation)):
            raise Refusal(f"`to` must be one of {', '.join(get_args(Notation))}")
        protocol = name_in(arguments, "protocol")
        return await server.run(_convert, server, path, cast(Notation | None, target), protocol)


def _convert(
    server: ChoristerServer, path: str, target: Notation | None, protocol: str | None
) -> dict[str, object]:
    from chorister.formats.convert import convert_file  # It loads lark, which little else needs.

    done = convert_file(path, target, protocol, server.documents.text_at)
    if done.text is not None:
        return {"text": done.text, "language": done.notation}
    if done.reason:
        raise done.reason
    # The editor has no squiggles in a foreign file, so the text says where the error is.
    first, *others = (each for each in done.diagnostics if each.severity == "error")
    line, _ = LineIndex(done.texts.get(first.span.path, "")).position(first.span.start)
    place = f"`{os.path.basename(first.span.path)}`, line {line + 1}"
    more = f" (and {len(others):,} more)" if others else ""
    raise Refusal(f"{place}: {first.message}{more}" + (f"; {first.help}" if first.help else ""))
