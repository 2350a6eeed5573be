"""Keeping up with the editor's texts."""

from lsprotocol import types

from chorister.lsp.documents import Document, identity, language_for, path_of
from chorister.lsp.server import ChoristerServer


def register(server: ChoristerServer) -> None:
    def update(document: Document) -> None:
        server.documents.put(document)
        server.recheck(document)
        server.recheck_importers(identity(document.path))

    def close(document: Document) -> None:
        server.documents.remove(document)
        server.checks.pop(document.path).retire()
        for listener in server.on_close:
            listener(document)
        server.spawn(server.run(server.files.forget, document.path))
        server.recheck_importers(identity(document.path))

    @server.feature(types.TEXT_DOCUMENT_DID_OPEN)
    def did_open(params: types.DidOpenTextDocumentParams) -> None:
        item = params.text_document
        if (old := server.documents.get(item.uri)) and old.uri != item.uri:
            close(old)
        language = language_for(item.language_id, path_of(item.uri))
        update(Document(item.uri, language, item.version, item.text, server.encoding))

    @server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
    def did_change(params: types.DidChangeTextDocumentParams) -> None:
        if document := server.documents.get(params.text_document.uri):
            update(document.edited(params.text_document.version, params.content_changes))

    @server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
    def did_close(params: types.DidCloseTextDocumentParams) -> None:
        if document := server.documents.get(params.text_document.uri):
            close(document)
