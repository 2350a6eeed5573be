"""Spans and edits of a program, as the editor's ranges, locations and workspace edits."""

from collections.abc import Iterable

from lsprotocol import types

from chorister.base.diagnostics import Edit, Span
from chorister.lower.program import Program
from chorister.lsp.documents import Document, Documents, Encoding


class Places:
    """Converts with the texts that the program was read from. Any thread may use it."""

    def __init__(
        self, program: Program, documents: Documents, encoding: Encoding, versioned_edits: bool
    ) -> None:
        self._program = program
        self._documents = documents
        self._encoding = encoding
        self._versioned_edits = versioned_edits
        self._files: dict[str, Document] = {}

    def knows(self, path: str) -> bool:
        return path in self._program.files

    def document(self, path: str) -> Document:
        """One of the program's files, whether it is open or not."""
        if path not in self._files:
            file = self._program.files[path]
            document = self._documents.at(path)
            if document is None or document.text != file.text:
                uri = self._documents.uri_of(path)
                # An edit of an open file that has moved on must not pass for a current one.
                version = None if document is None else (document.version or 0) - 1
                document = Document(uri, file.language, version, file.text, self._encoding)
            self._files[path] = document
        return self._files[path]

    def range(self, span: Span) -> types.Range:
        return self.document(span.path).range(span.start, span.end)

    def location(self, span: Span) -> types.Location:
        return types.Location(self.document(span.path).uri, self.range(span))

    def edit(self, edits: Iterable[Edit]) -> types.WorkspaceEdit:
        """It names the version of each file, if the editor can check that."""
        by_path: dict[str, list[types.TextEdit]] = {}
        for span, text in edits:
            by_path.setdefault(span.path, []).append(types.TextEdit(self.range(span), text))
        files = [(self.document(path), changes) for path, changes in by_path.items()]
        if not self._versioned_edits:
            return types.WorkspaceEdit(changes={file.uri: changes for file, changes in files})
        return types.WorkspaceEdit(
            document_changes=[edit_of(file.uri, file.version, changes) for file, changes in files]
        )


def edit_of(uri: str, version: int | None, edits: list[types.TextEdit]) -> types.TextDocumentEdit:
    return types.TextDocumentEdit(
        types.OptionalVersionedTextDocumentIdentifier(uri=uri, version=version), edits
    )
