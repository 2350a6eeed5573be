"""What most requests start from: a parsed document."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from chorister.ide.navigation.names import Occurrence, occurrence_at
from chorister.ide.navigation.workspace_files import WorkspaceFiles
from chorister.lower.program import Program
from chorister.lsp.documents import Document
from chorister.lsp.params import Json
from chorister.lsp.protocol import Outdated
from chorister.lsp.server import server

_large_job = asyncio.Lock()


class Request(NamedTuple):
    """A request with the texts as they were when it came. Call `scope_of` from a worker."""

    params: Json
    document: Document
    program: Program
    files: WorkspaceFiles

    @property
    def offset(self) -> int:
        return self.document.offset(self.params.get("position"))

    def name(self) -> Occurrence | None:
        return occurrence_at(self.program, self.offset)

    def scope_of(self, name: Occurrence) -> Program:
        """The program with the files that import it, unless the name cannot leave its item."""
        return self.program if name.kind == "bound" else self.files.related(self.document.path)


Answer = Callable[[Request], object]


async def parsed(params: Json) -> Request:
    document = server.document_in(params)
    files = server.workspace_files(document)
    return Request(params, document, await server.program(document), files)


def answers(
    method: str, options: object = None, whole_file: bool = False
) -> Callable[[Answer], Answer]:
    """Register a function that answers a request in a worker, and waits for no analysis.

    Those that go through the whole of a large file queue up, as each busy thread slows hovers.
    """

    def register(answer: Answer) -> Answer:
        @server.feature(method, options)
        async def handle(params: Json) -> str:
            request = await parsed(params)
            if not (whole_file and request.document.is_large):
                return await server.answer(answer, request)
            async with _large_job:
                if server.documents.get(request.document.uri) is not request.document:
                    raise Outdated
                return await server.answer(answer, request)

        return answer

    return register
