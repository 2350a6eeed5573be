"""Completion, which never waits for a check, nor long for a large file to be read."""

import asyncio
import contextlib

from lsprotocol import types
from lsprotocol.types import CompletionItemKind as Kind

from chorister.ide.completion.offer import suggestions
from chorister.ide.completion.slots import Slot, slot_at
from chorister.ide.completion.suggestions import Category, Suggestion, importable
from chorister.ide.navigation.names import items_near
from chorister.ide.navigation.outline import closeness
from chorister.lsp.documents import LARGE, Document
from chorister.lsp.params import Json, field, text_in
from chorister.lsp.server import server

_PATIENCE = 0.25
"""The seconds for which a large program is followed, before the answer is just its names."""
_MOST_ITEMS = 500
_TRIGGERS = ["!", "?", "<", "⟨", "@", '"', "/"]
_KINDS: dict[Category, Kind] = {
    "step": Kind.Event,
    "participant": Kind.Class,
    "channel": Kind.Variable,
    "sort": Kind.EnumMember,
    "variable": Kind.TypeParameter,
    "local": Kind.Function,
    "global": Kind.Function,
    "constant": Kind.Constant,
    "bound": Kind.Variable,
    "keyword": Kind.Keyword,
    "snippet": Kind.Snippet,
    "file": Kind.File,
    "folder": Kind.Folder,
}
_OLDER_KINDS = {
    Kind.Constant: Kind.Value,
    Kind.Event: Kind.Method,
    Kind.EnumMember: Kind.Enum,
    Kind.TypeParameter: Kind.Variable,
    Kind.Folder: Kind.File,
}


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(_TRIGGERS))
async def complete(params: Json) -> object:
    document = server.document_in(params)
    offset = document.offset(field(params, "position"))
    slot = await server.run(slot_at, document.text, document.language, offset)
    trigger = text_in(params, "context.triggerCharacter")
    if slot is None or (trigger in ("/", '"') and slot.wanted != "path"):
        return None
    found = await _find(document, slot._replace(unasked=bool(trigger)))
    return await server.answer(_listing, document, slot, offset, found)


async def _find(document: Document, slot: Slot) -> list[Suggestion]:
    if slot.wanted == "path":
        folder, closing = slot.given
        return await server.run(importable, document.path, document.language, folder, closing)
    check = server.checks.get(document.path)
    program = check.latest if check else None
    if program is None or not document.is_large:
        program = await server.program(document)
        if sum(len(file.text) for file in program.files.values()) <= LARGE:
            return await server.run(suggestions, program, slot, is_large=False)
    if all(item.length <= LARGE for _, _, item in items_near(program.main, slot.start, slot.start)):
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE):
                program = await server.program(document)
                return await server.run(suggestions, program, slot, is_large=True)
    return await server.run(suggestions, program, slot, is_large=True, follows=False)


def _listing(document: Document, slot: Slot, offset: int, found: list[Suggestion]) -> Json:
    """The completion list. A long one is filtered here, and marked as incomplete."""
    typed = document.text[slot.start : offset]
    is_long = len(found) > _MOST_ITEMS
    if is_long:
        found = [each for each in found if closeness(typed, each.text) is not None]
        found = sorted(found, key=lambda each: (not each.expected, not each.text.startswith(typed)))
    word = document.range(slot.start, slot.end)
    where = {"range": word}
    abilities = "textDocument.completion.completionItem"
    # What is left of a payload or a path would never make sense after the new text.
    is_word = slot.wanted != "path" and "(" not in typed
    if is_word and server.supports(f"{abilities}.insertReplaceSupport"):
        where = {"insert": document.range(slot.start, offset), "replace": word}
    snippets = bool(server.supports(f"{abilities}.snippetSupport"))
    found = found if snippets else [each for each in found if not each.snippet]
    capability = "textDocument.completion.completionItemKind"
    kinds = {
        category: server.known_kind(capability, kind, _OLDER_KINDS.get(kind, Kind.Text))
        for category, kind in _KINDS.items()
    }
    items = (
        _item(rank, each, kinds[each.category], where, snippets)
        for rank, each in enumerate(found[:_MOST_ITEMS])
    )
    return {"isIncomplete": is_long, "items": items}


def _item(rank: int, suggestion: Suggestion, kind: int, where: Json, snippets: bool) -> Json:
    text = suggestion.text + suggestion.after
    item: Json = {"label": suggestion.text, "kind": kind, "sortText": f"{rank:04}"}
    if suggestion.detail:
        item["detail"] = suggestion.detail
    if suggestion.expected and rank == 0:
        item["preselect"] = True
    if suggestion.snippet or (suggestion.closing and snippets):
        # Only names and keywords are closed, and they hold nothing that a snippet would expand.
        text = suggestion.snippet or f"{text}$0{suggestion.closing}"
        item["insertTextFormat"] = types.InsertTextFormat.Snippet
    return {**item, "textEdit": {**where, "newText": text}}
