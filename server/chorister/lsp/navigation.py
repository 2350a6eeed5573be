"""Going to definitions and counterparts, finding references, and renaming."""

import json
from bisect import bisect_left
from collections.abc import Iterable
from itertools import groupby

from lsprotocol import types

from chorister.base.diagnostics import Edit, Span
from chorister.ide.navigation.meetings import counterparts, exchange_at
from chorister.ide.navigation.names import Occurrence, occurrence_at
from chorister.ide.navigation.renaming import CannotRename, check_renamable, rename
from chorister.ide.navigation.scopes import meaning_of
from chorister.ide.navigation.targets import actions_for, declarations, implementations
from chorister.ide.navigation.workspace_files import Surroundings
from chorister.lower.program import Program
from chorister.lsp.bulk import Ruler, Rulers, encoded
from chorister.lsp.documents import file_of
from chorister.lsp.protocol import Encoded, Outdated
from chorister.lsp.server import ChoristerServer, Document, Refusal
from chorister.syntax.source import Source
from chorister.syntax.tree import Message
from chorister.workspace.model import Analysis

_MOST_HIGHLIGHTS = 2_000
_HIGHLIGHTS = {
    "defines": types.DocumentHighlightKind.Write,
    "sends": types.DocumentHighlightKind.Write,
    "receives": types.DocumentHighlightKind.Read,
    "uses": types.DocumentHighlightKind.Read,
}
_NO_NAME = "Put the cursor on a participant, a channel, a sort, a variable or a part to rename it."

AtPosition = (
    types.DefinitionParams
    | types.DeclarationParams
    | types.ImplementationParams
    | types.ReferenceParams
    | types.DocumentHighlightParams
    | types.PrepareRenameParams
    | types.RenameParams
)


def surroundings_of(server: ChoristerServer) -> Surroundings:
    """The open files and the editor's folders, as they are now."""
    uris = [folder.uri for folder in server.workspace.folders.values()]
    folders = filter(None, map(file_of, uris or [server.workspace.root_uri or ""]))
    opened = [Source(each.text, each.language, each.path) for each in server.documents]
    return Surroundings(server.files, opened, list(folders))


async def analysis_if_useful(server: ChoristerServer, document: Document) -> Analysis | None:
    """A large file's is slow to come, but a small file's only if it has no choreography."""
    return await (server.analysis if document.is_large else server.prompt_analysis)(document)


class _Request:
    """What a request at a position starts from. Its methods run in a worker."""

    def __init__(self, server: ChoristerServer, params: AtPosition) -> None:
        self.server = server
        self.document = server.document(params.text_document.uri)
        self.offset = self.document.offset(params.position)
        self.surroundings = surroundings_of(server)

    def name(self, program: Program) -> Occurrence | None:
        return occurrence_at(program.main, self.offset)

    def widened(self, program: Program, at: Occurrence) -> Program:
        """With the files that import this one, unless the name cannot leave its item."""
        if at.use.kind == "variable":
            return program
        return self.surroundings.related(self.document.path)

    def locations(self, program: Program, spans: Iterable[Span]) -> Encoded:
        return encoded(map(Rulers(self.server.places(program)).location, spans))

    async def counterparts(self, program: Program) -> Encoded | None:
        """None unless the position is on an action or a queued message."""
        site = exchange_at(program.main, self.offset)
        if site is None or isinstance(site.node, Message):
            return None
        analysis = await analysis_if_useful(self.server, self.document)
        return await self.server.run(
            lambda: self.locations(*counterparts(program, analysis, site, self.surroundings))
        )

    def declaration(self, program: Program) -> Encoded | None:
        if (at := self.name(program)) is None:
            return None
        if at.use.kind == "participant" and program.main.language == "gt":
            program = self.widened(program, at)
        return self.locations(program, declarations(program, at))

    def implementation(self, program: Program) -> Encoded | None:
        at, site = self.name(program), exchange_at(program.main, self.offset)
        if at and at.use.kind in ("participant", "global"):
            program = self.widened(program, at)
            return self.locations(program, implementations(program, at))
        if site and isinstance(site.node, Message):
            program = self.surroundings.related(self.document.path)
            return self.locations(program, actions_for(program, site, site.node))
        return None

    def references(self, program: Program, with_definitions: bool) -> Encoded | None:
        if (at := self.name(program)) is None:
            return None
        program = self.widened(program, at)
        found = meaning_of(program, at).occurrences
        spans = (each.span for each in found if with_definitions or each.use.role != "defines")
        return self.locations(program, spans)

    def highlights(self, program: Program) -> Encoded | None:
        if (at := self.name(program)) is None:
            return None
        found = meaning_of(program, at).occurrences
        here = [each for each in found if each.definition.path == program.main.path]
        middle = bisect_left(here, self.offset, key=lambda each: each.span.start)
        first = max(0, min(middle - _MOST_HIGHLIGHTS // 2, len(here) - _MOST_HIGHLIGHTS))
        ruler = Ruler(self.document)
        return encoded(
            {"range": ruler.range(*each.span[1:]), "kind": _HIGHLIGHTS[each.use.role]}
            for each in here[first : first + _MOST_HIGHLIGHTS]
        )

    def renamable(self, program: Program) -> types.PrepareRenamePlaceholder:
        if (at := self.name(program)) is None:
            raise CannotRename(_NO_NAME)
        check_renamable(program, at)
        _, start, end = at.span
        written = self.document.text[start:end]
        placeholder = written if written.isprintable() and "/" not in written else at.use.name.text
        return types.PrepareRenamePlaceholder(self.document.range(start, end), placeholder)

    def renaming(self, program: Program, name: str) -> Encoded:
        if (at := self.name(program)) is None:
            raise CannotRename(_NO_NAME)
        program = self.widened(program, at)
        return self._workspace_edit(program, rename(program, at, name))

    def _workspace_edit(self, program: Program, edits: list[Edit]) -> Encoded:
        """As `Places.edit`, for edits that come file by file and may be very many."""
        places = self.server.places(program)
        versioned = self.server.supports("workspace.workspace_edit.document_changes")
        files = []
        for path, its_edits in groupby(edits, key=lambda edit: edit.span.path):
            file = places.document(path)
            ruler = Ruler(file)
            changes = encoded(
                {"range": ruler.range(*span[1:]), "newText": text} for span, text in its_edits
            ).json
            named = json.dumps({"uri": file.uri, "version": file.version})
            as_change = f'{{"textDocument":{named},"edits":{changes}}}'
            files.append(as_change if versioned else f"{json.dumps(file.uri)}:{changes}")
        listed = ",".join(files)
        return Encoded(
            f'{{"documentChanges":[{listed}]}}' if versioned else f'{{"changes":{{{listed}}}}}'
        )


def register(server: ChoristerServer) -> None:
    async def begin(params: AtPosition) -> tuple[_Request, Program]:
        request = _Request(server, params)
        return request, await server.program(request.document)

    @server.feature(types.TEXT_DOCUMENT_DEFINITION)
    async def definition(params: types.DefinitionParams) -> Encoded | None:
        request, program = await begin(params)
        return await request.counterparts(program) or await server.run(request.declaration, program)

    @server.feature(types.TEXT_DOCUMENT_DECLARATION)
    async def declaration(params: types.DeclarationParams) -> Encoded | None:
        request, program = await begin(params)
        return await server.run(request.declaration, program)

    @server.feature(types.TEXT_DOCUMENT_IMPLEMENTATION)
    async def implementation(params: types.ImplementationParams) -> Encoded | None:
        request, program = await begin(params)
        found = await request.counterparts(program)
        return found or await server.run(request.implementation, program)

    @server.feature(types.TEXT_DOCUMENT_REFERENCES)
    async def references(params: types.ReferenceParams) -> Encoded | None:
        request, program = await begin(params)
        return await server.run(request.references, program, params.context.include_declaration)

    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT)
    async def highlights(params: types.DocumentHighlightParams) -> Encoded | None:
        request, program = await begin(params)
        return await server.run(request.highlights, program)

    @server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
    async def prepare_rename(params: types.PrepareRenameParams) -> types.PrepareRenamePlaceholder:
        request, program = await begin(params)
        try:
            return await server.run(request.renamable, program)
        except CannotRename as reason:
            raise Refusal(str(reason)) from reason

    @server.feature(types.TEXT_DOCUMENT_RENAME)
    async def rename_symbol(params: types.RenameParams) -> Encoded:
        before = list(server.documents)
        request, program = await begin(params)
        try:
            edit = await server.run(request.renaming, program, params.new_name)
        except CannotRename as reason:
            raise Refusal(str(reason)) from reason
        # An edit meanwhile, in any file, may have added a use.
        if any(server.documents.get(each.uri) not in (each, None) for each in before):
            raise Outdated
        return edit
