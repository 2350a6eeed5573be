"""Paragraphs and code as Markdown or plain text. Whatever a user wrote stays text."""

import re
from collections.abc import Iterable

from lsprotocol import types

from chorister.ide.hover.blocks import Block, Code

_CODE_OR_SPECIAL = re.compile(r"`[^`\r\n]+`|[\\`*_\[\]<>&~|#$]|[\r\n]")


def markup(blocks: Iterable[Block], markdown: bool) -> types.MarkupContent:
    if markdown:
        return types.MarkupContent(types.MarkupKind.Markdown, "\n\n".join(map(_markdown, blocks)))
    texts = (block.text if isinstance(block, Code) else block for block in blocks)
    return types.MarkupContent(types.MarkupKind.PlainText, "\n\n".join(texts))


def _markdown(block: Block) -> str:
    if isinstance(block, Code):
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", block.text))])
        return f"{fence}chorister-lt\n{block.text}\n{fence}"
    return _CODE_OR_SPECIAL.sub(_escape, block)


def _escape(match: re.Match[str]) -> str:
    text = match.group()
    return text if len(text) > 1 else " " if text.isspace() else f"\\{text}"
