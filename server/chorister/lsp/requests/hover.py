"""Hovers, which never wait for the analysis of a large file."""

import asyncio
import contextlib

from lsprotocol import types

from chorister.base.diagnostics import Span
from chorister.ide.hover.blocks import PENDING, Hover, Known
from chorister.ide.hover.subjects import hover
from chorister.lsp.markup import markup
from chorister.lsp.server import ChoristerServer, Document

_PATIENCE = 0.015
"""The seconds for which a hover competes with the analysis of its own large file."""


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_HOVER)
    async def answer(params: types.HoverParams) -> types.Hover | None:
        document = server.document(params.text_document.uri)
        offset = document.offset(params.position)
        found = await _find(server, document, offset)
        if found is None or not found.blocks:
            return None
        formats = server.supports("text_document.hover.content_format")
        contents = markup(found.blocks, markdown=not formats or formats[0] == "markdown")
        return types.Hover(contents, document.range(found.span.start, found.span.end))


async def _find(server: ChoristerServer, document: Document, offset: int) -> Hover | None:
    check = server.checks[document.path]
    earlier = check.memory.intact
    if document.is_large:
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
    on_text = document.text[offset : offset + 1].strip()
    return Hover(Span(document.path, offset, offset), [PENDING]) if on_text else None
