"""Keeping up with the editor's texts and with imports on disk, and saying when that has failed."""

import asyncio
import json
import re
from collections.abc import Iterable

from lsprotocol import types

from chorister.lsp.background import Reporter, publish
from chorister.lsp.checks import Check, stamp
from chorister.lsp.documents import Document, language_for
from chorister.lsp.params import Json, field, integer_in, listed, required, text_in
from chorister.lsp.server import server
from chorister.lsp.uris import file_of, path_of
from chorister.workspace.imports import file_identity

_POLL_SECONDS = 1.0
_ABOUT_TEXT = re.compile(rb'"method"\s*:\s*"textDocument\\?/did(?:Open|Change)"')
_URI = re.compile(rb'"uri"\s*:\s*("(?:[^"\\]|\\.)*")')
_LOST = (
    "this file is not checked, as the editor sent a text or a change that cannot be read\n"
    "help: save the file as UTF-8, or close it and open it again"
)

documents = server.documents
_reporters: dict[str, Reporter] = {}


def recheck(document: Document) -> None:
    """Drop what is known of an open document, and check it afresh."""
    check = Check(document, server.options, server.files)
    if old := server.checks.get(document.path):
        old.supersede(at_once=old.document is document)
        check.latest, check.intact = old.latest, old.intact
    server.checks[document.path] = check
    _reporters.setdefault(document.path, Reporter()).start(check)


def _recheck_importers(paths: Iterable[str]) -> None:
    """Check afresh whatever imports one of the files by any name, or tried to."""
    identities = set(map(file_identity, paths))
    for check in list(server.checks.values()):
        if not identities.isdisjoint(map(file_identity, check.reads.copy())):
            recheck(check.document)


def _open(document: Document) -> None:
    documents.put(document)
    recheck(document)
    _recheck_importers([document.path])


def _close(document: Document) -> None:
    documents.remove(document)
    server.checks.pop(document.path).supersede()
    _reporters.pop(document.path).stop()
    publish(document.uri, [], "")
    server.spawn(server.run(server.files.forget, document.path))
    _recheck_importers([document.path])


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
def did_open(params: Json) -> None:
    item = field(params, "textDocument")
    uri, text = required(item, "uri", str), required(item, "text", str)
    if (old := documents.get(uri)) and old.uri != uri:
        _close(old)
    language = language_for(text_in(item, "languageId"), path_of(uri))
    _open(Document(uri, language, integer_in(item, "version"), text, server.encoding))


@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
def did_change(params: Json) -> None:
    uri, changes = _uri(params), required(params, "contentChanges", list)
    version = integer_in(params, "textDocument.version")
    if document := documents.get(uri):
        documents.put(document := document.edited(version, changes))
        recheck(document)
        for check in list(server.checks.values()):
            if document.path in check.reads:
                recheck(check.document)
    elif (lost := documents.lost.get(path_of(uri))) and any(
        field(each, "range") is None for each in changes
    ):
        _open(lost.edited(version, changes))


@server.feature(types.TEXT_DOCUMENT_DID_SAVE, types.SaveOptions(include_text=True))
def did_save(params: Json) -> None:
    if (lost := documents.lost.get(path_of(_uri(params)))) and params.get("text") is not None:
        _open(lost.edited(None, [{"text": params["text"]}]))


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def did_close(params: Json) -> None:
    if document := documents.get(uri := _uri(params)):
        _close(document)
    elif lost := documents.lost.pop(path_of(uri), None):
        publish(lost.uri, [], "")


def _uri(params: Json) -> str:
    return required(params, "textDocument.uri", str)


def _lose(body: bytes) -> None:
    """No later change can be placed in a text that has missed one, so it is given up."""
    if not _ABOUT_TEXT.search(body):
        return
    named = _uri_in(body)
    for uri in [named] if named else [document.uri for document in documents]:
        if document := documents.get(uri):
            _close(document)
        else:
            document = Document(uri, language_for("", path_of(uri)), None, "", server.encoding)
        documents.lost.setdefault(document.path, document)
        start = types.Range(types.Position(0, 0), types.Position(0, 1))
        failure = types.Diagnostic(start, _LOST, types.DiagnosticSeverity.Error, source="chorister")
        publish(document.uri, [failure], "Not checked")


server.protocol.on_unreadable = _lose


def _uri_in(body: bytes) -> str | None:
    """The first URI in a message that need not be JSON."""
    try:
        return str(json.loads(found[1])) if (found := _URI.search(body)) else None
    except ValueError:
        return None


@server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def did_change_files(params: Json) -> None:
    paths = (file_of(text_in(change, "uri")) for change in listed(params, "changes"))
    _recheck_importers(path for path in paths if path and documents.at(path) is None)


async def watch_imports() -> None:
    watchers = [{"globPattern": "**/*.{lt,gt,LT,GT}"}]
    server.subscribe(types.WORKSPACE_DID_CHANGE_WATCHED_FILES, {"watchers": watchers})
    # Even an editor that watches sees neither outside its folders, nor a folder's renaming.
    while True:
        await asyncio.sleep(_POLL_SECONDS)
        if importers := [check for check in server.checks.values() if check.reads]:
            for check in await asyncio.to_thread(list, filter(_is_stale, importers)):
                if server.checks.get(check.document.path) is check:
                    recheck(check.document)


def _is_stale(check: Check) -> bool:
    """Whether a file that it has read from disk, and not from the editor, has changed."""
    changed = (path for path, seen in check.reads.copy().items() if stamp(path) != seen)
    return not all((own := documents.at(path)) and own.path in check.reads for path in changed)
