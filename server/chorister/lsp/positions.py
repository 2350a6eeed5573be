"""What a request at a position starts from."""

from typing import NamedTuple, Protocol

from lsprotocol import types

from chorister.ide.navigation.names import Occurrence, occurrence_at
from chorister.ide.navigation.workspace_files import WorkspaceFiles
from chorister.lower.program import Program
from chorister.lsp.server import ChoristerServer, Document


class _Params(Protocol):
    text_document: types.TextDocumentIdentifier
    position: types.Position


class AtPosition(NamedTuple):
    """A position in a parsed document. Call its methods from a worker."""

    document: Document
    offset: int
    program: Program
    files: WorkspaceFiles

    def name(self) -> Occurrence | None:
        return occurrence_at(self.program, self.offset)

    def scope_of(self, name: Occurrence) -> Program:
        """The program with the files that import it, unless the name cannot leave its item."""
        if name.kind == "bound":
            return self.program
        return self.files.related(self.document.path)


async def at_position(server: ChoristerServer, params: _Params) -> AtPosition:
    document = server.document(params.text_document.uri)
    files = server.workspace_files(document)
    offset = document.offset(params.position)
    return AtPosition(document, offset, await server.program(document), files)
