"""The commands that give a choreography, projections or another notation as text."""

import os
from typing import cast, get_args

from chorister.diagrams.views import samples_of
from chorister.formats.model import Notation
from chorister.ide.actions import protocol_at
from chorister.lsp.params import Json
from chorister.lsp.protocol import Refusal
from chorister.lsp.server import name_in, server
from chorister.lsp.uris import file_of, path_of
from chorister.syntax.lines import LineIndex
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult, choreography_text, projection_text


@server.command("chorister.server.synthesise")
async def synthesise(arguments: Json) -> object:
    analysis = await server.analysis(await server.fetch(arguments))
    return await server.run(_choreography, analysis)


@server.command("chorister.server.project")
async def project(arguments: Json) -> object:
    role, name = name_in(arguments, "role"), name_in(arguments, "protocol")
    document = await server.fetch(arguments)
    offset = None if arguments.get("position") is None else document.offset(arguments["position"])
    analysis = await server.analysis(document)
    if name is None and offset is not None:
        protocol = await server.run(protocol_at, analysis, offset)
        name = protocol.name if protocol else None
    return {"text": await server.run(projection_text, analysis, role, name), "language": "lt"}


def _choreography(analysis: Analysis) -> object:
    try:
        return {"text": choreography_text(analysis), "language": "gt"}
    except NoResult as reason:
        if samples_of(analysis).runs:
            return {"reason": str(reason), "samples": True}
        raise


@server.command("chorister.server.convert")
async def convert(arguments: Json) -> object:
    uri, target = arguments.get("uri"), arguments.get("to")
    if not isinstance(uri, str) or not (file_of(uri) or server.documents.get(uri)):
        raise Refusal("the command needs the `uri` of an open document or a file on disk")
    server.refuse_if_lost(path := path_of(uri))
    if target not in (None, *get_args(Notation)):
        raise Refusal(f"`to` must be one of {', '.join(get_args(Notation))}")
    protocol = name_in(arguments, "protocol")
    return await server.run(_convert, path, cast(Notation | None, target), protocol)


def _convert(path: str, target: Notation | None, protocol: str | None) -> Json:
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
