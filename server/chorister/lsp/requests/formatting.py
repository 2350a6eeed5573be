"""Formatting, as edits that leave the lines that are in order alone."""

from difflib import SequenceMatcher
from itertools import accumulate

from lsprotocol import types

from chorister.lsp.server import ChoristerServer, Document
from chorister.syntax.formatter import format_file
from chorister.syntax.tree import ParsedFile

_MOST_LINES = 1_000
"""To compare more lines than this could take long, so the whole text is replaced."""


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_FORMATTING)
    async def formatting(params: types.DocumentFormattingParams) -> object:
        document = server.document(params.text_document.uri)
        program = await server.program(document)
        return await server.answer(_edits, document, program.main)


def _edits(document: Document, parsed: ParsedFile) -> list[types.TextEdit]:
    # A text that is past a limit has no items, and must not be formatted into nothing.
    unread = any(each.code == "limit" for each in parsed.diagnostics)
    formatted = None if unread else format_file(parsed)
    if formatted is None or formatted == document.text:
        return []
    old, new = document.text.splitlines(keepends=True), formatted.splitlines(keepends=True)
    if max(len(old), len(new)) > _MOST_LINES:
        return [types.TextEdit(document.range(0, len(document.text)), formatted)]
    starts = [0, *accumulate(map(len, old))]
    return [
        types.TextEdit(document.range(starts[first], starts[last]), "".join(new[start:end]))
        for tag, first, last, start, end in SequenceMatcher(None, old, new).get_opcodes()
        if tag != "equal"
    ]
