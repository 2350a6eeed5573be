"""Keeping up with the editor's texts, and saying so when that has failed."""

import json
import re

from lsprotocol import types

from chorister.lsp import progress
from chorister.lsp.documents import Document, language_for
from chorister.lsp.leniency import NO_VERSION
from chorister.lsp.server import ChoristerServer
from chorister.lsp.uris import path_of

_ABOUT_TEXT = re.compile(rb'"method"\s*:\s*"textDocument\\?/did(?:Open|Change)"')
_URI = re.compile(rb'"uri"\s*:\s*("(?:[^"\\]|\\.)*")')
_LOST = (
    "this file is not checked, as the editor sent a text or a change that cannot be read\n"
    "help: save the file as UTF-8, or close it and open it again"
)


def register(server: ChoristerServer) -> None:
    documents = server.documents

    def open_(document: Document) -> None:
        documents.put(document)
        server.recheck(document)
        server.recheck_importers([document.path])

    def close(document: Document) -> None:
        documents.remove(document)
        server.checks.pop(document.path).supersede()
        for listener in server.on_close:
            listener(document)
        server.spawn(server.run(server.files.forget, document.path))
        server.recheck_importers([document.path])

    def publish(uri: str, diagnostics: list[types.Diagnostic], status: str) -> None:
        server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, diagnostics))
        progress.send_status(server, uri, "idle", status)

    def lose(body: bytes) -> None:
        """No later change can be placed in a text that has missed one, so it is given up."""
        if not _ABOUT_TEXT.search(body):
            return
        uri = _uri_in(body)
        for each in [uri] if uri else [document.uri for document in documents]:
            if document := documents.get(each):
                close(document)
            else:
                document = Document(
                    each, language_for("", path_of(each)), None, "", server.encoding
                )
            documents.lost.setdefault(document.path, document)
            start = types.Range(types.Position(0, 0), types.Position(0, 1))
            error = types.DiagnosticSeverity.Error
            failure = types.Diagnostic(start, _LOST, error, source="chorister")
            publish(document.uri, [failure], "Not checked")

    server.protocol.on_unreadable.append(lose)

    @server.feature(types.TEXT_DOCUMENT_DID_OPEN)
    def did_open(params: types.DidOpenTextDocumentParams) -> None:
        item = params.text_document
        if (old := documents.get(item.uri)) and old.uri != item.uri:
            close(old)
        language = language_for(item.language_id, path_of(item.uri))
        open_(Document(item.uri, language, _version(item.version), item.text, server.encoding))

    @server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
    def did_change(params: types.DidChangeTextDocumentParams) -> None:
        uri, version = params.text_document.uri, _version(params.text_document.version)
        changes = params.content_changes
        if document := documents.get(uri):
            documents.put(document := document.edited(version, changes))
            server.recheck(document)
            for check in list(server.checks.values()):
                if document.path in check.reads:
                    server.recheck(check.document)
        elif (lost := documents.lost.get(path_of(uri))) and any(
            isinstance(each, types.TextDocumentContentChangeWholeDocument) for each in changes
        ):
            open_(lost.edited(version, changes))

    @server.feature(types.TEXT_DOCUMENT_DID_SAVE, types.SaveOptions(include_text=True))
    def did_save(params: types.DidSaveTextDocumentParams) -> None:
        lost = documents.lost.get(path_of(params.text_document.uri))
        if lost and params.text is not None:
            open_(lost.edited(None, [types.TextDocumentContentChangeWholeDocument(params.text)]))

    @server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
    def did_close(params: types.DidCloseTextDocumentParams) -> None:
        if document := documents.get(params.text_document.uri):
            close(document)
        elif lost := documents.lost.pop(path_of(params.text_document.uri), None):
            publish(lost.uri, [], "")


def _version(given: int) -> int | None:
    return None if given == NO_VERSION else given


def _uri_in(body: bytes) -> str | None:
    """The first URI in a message that need not be JSON."""
    try:
        return str(json.loads(found[1])) if (found := _URI.search(body)) else None
    except ValueError:
        return None
