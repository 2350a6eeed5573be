"""Hovers, which never wait for the analysis of a large file."""

import asyncio
import contextlib

from lsprotocol import types

from chorister.base.diagnostics import Span
from chorister.ide.hover.blocks import EARLIER, PENDING, Hover, Known
from chorister.ide.hover.subjects import hover, is_intact, prepare
from chorister.lsp.markup import markup
from chorister.lsp.server import ChoristerServer, Document
from chorister.workspace.model import Analysis

_PATIENCE = 0.015
"""The seconds for which a hover competes with the analysis of its own large file."""


def register(server: ChoristerServer) -> None:
    intact: dict[str, Analysis] = {}
    """The last analysis of each open document in which nothing was broken."""
    preparing: dict[str, asyncio.Task[None]] = {}

    def remember(document: Document, analysis: Analysis) -> None:
        if is_intact(analysis):
            intact[document.path] = analysis
        if document.is_large:
            preparing[document.path] = server.spawn(server.run(prepare, analysis))

    def stop_preparing(document: Document) -> None:
        if task := preparing.pop(document.path, None):
            task.cancel()

    def forget(document: Document) -> None:
        intact.pop(document.path, None)
        stop_preparing(document)

    server.on_check.append(lambda check: stop_preparing(check.document))
    server.on_analysis.append(remember)
    server.on_close.append(forget)

    @server.feature(types.TEXT_DOCUMENT_HOVER)
    async def answer(params: types.HoverParams) -> types.Hover | None:
        document = server.document(params.text_document.uri)
        offset = document.offset(params.position)
        found = await _find(server, document, offset, intact.get(document.path))
        # Under quick typing, a version may be checked for a hover and never be published.
        check = server.checks.get(document.path)
        if check and (analysis := check.analysis) and is_intact(analysis):
            intact[document.path] = analysis
        if found is None or not found.blocks:
            return None
        formats = server.supports("text_document.hover.content_format")
        contents = markup(found.blocks, markdown=not formats or formats[0] == "markdown")
        return types.Hover(contents, document.range(found.span.start, found.span.end))


async def _find(
    server: ChoristerServer, document: Document, offset: int, earlier: Analysis | None
) -> Hover | None:
    if document.is_large:
        check = server.checks[document.path]
        program, analysis = check.program, check.analysis
    else:
        analysis = await server.prompt_analysis(document)
        program = analysis.program if analysis else await server.program(document)
    if program and (analysis or not document.is_large):
        return await server.run(hover, Known(program, analysis, earlier), offset)
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_PATIENCE):
            if program:
                return await server.run(hover, Known(program, None, earlier), offset)
            if earlier and (found := await server.run(_as_before, document, offset, earlier)):
                return found
    on_text = document.text[offset : offset + 1].strip()
    return Hover(Span(document.path, offset, offset), [PENDING]) if on_text else None


def _as_before(document: Document, offset: int, earlier: Analysis) -> Hover | None:
    """The hover that this place had, if the edits since then all lie to one side of it."""
    old, new = earlier.program.main.text, document.text
    for shift in (0, len(old) - len(new)):
        found = hover(Known(earlier.program, earlier), offset + shift)
        if found is None:
            continue
        start, end = found.span.start - shift, found.span.end - shift
        if old.endswith(new[start - 1 :]) if shift else old.startswith(new[: end + 1]):
            return Hover(Span(document.path, start, end), [*found.blocks, EARLIER])
    return None
