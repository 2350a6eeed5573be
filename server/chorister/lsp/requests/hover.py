"""Hovers, which never wait for the analysis of a large file. Whatever a user wrote stays text."""

import asyncio
import contextlib
import re

from lsprotocol import types

from chorister.base.diagnostics import Span
from chorister.ide.hover.blocks import PENDING, Block, Code, Hover, Known
from chorister.ide.hover.subjects import hover
from chorister.lsp.documents import Document
from chorister.lsp.params import Json, field
from chorister.lsp.server import server

_PATIENCE = 0.015
"""The seconds for which a hover competes with the analysis of its own large file."""
_CODE_OR_SPECIAL = re.compile(r"`[^`\r\n]+`|[\\`*_\[\]<>&~|#$]|[\r\n]")


@server.feature(types.TEXT_DOCUMENT_HOVER)
async def answer(params: Json) -> object:
    document = server.document_in(params)
    found = await _find(document, document.offset(field(params, "position")))
    if found is None or not found.blocks:
        return None
    formats = server.lists("textDocument.hover.contentFormat")
    kind = next((each for each in formats if each in ("markdown", "plaintext")), "markdown")
    text = "\n\n".join(map(_markdown, found.blocks) if kind == "markdown" else found.blocks)
    where = document.range(found.span.start, found.span.end)
    return {"contents": {"kind": kind, "value": text}, "range": where}


async def _find(document: Document, offset: int) -> Hover | None:
    check = server.checks[document.path]
    earlier = check.intact
    if not document.is_large:
        return await server.run(hover, Known(*await server.known(document), earlier), offset)
    if check.program:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(None if check.analysis else _PATIENCE):
                return await server.run(
                    hover, Known(check.program, check.analysis, earlier), offset
                )
    on_text = document.text[offset : offset + 1].strip()
    return Hover(Span(document.path, offset, offset), [PENDING]) if on_text else None


def _markdown(block: Block) -> str:
    if isinstance(block, Code):
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", block))])
        return f"{fence}chorister-lt\n{block}\n{fence}"
    return _CODE_OR_SPECIAL.sub(_escape, block)


def _escape(match: re.Match[str]) -> str:
    text = match.group()
    return text if len(text) > 1 else " " if text.isspace() else f"\\{text}"
