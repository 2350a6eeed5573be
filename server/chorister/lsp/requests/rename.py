"""Renaming, in every file that imports tie to this one."""

from lsprotocol import types

from chorister.ide.navigation.names import Occurrence
from chorister.ide.navigation.renaming import check_renamable, rename
from chorister.lsp.positions import AtPosition, at_position
from chorister.lsp.protocol import Outdated
from chorister.lsp.server import ChoristerServer, Refusal

_NO_NAME = "Put the cursor on a name to rename it."


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
    async def prepare_rename(params: types.PrepareRenameParams) -> types.PrepareRenamePlaceholder:
        return await server.run(_placeholder, await at_position(server, params))

    @server.feature(types.TEXT_DOCUMENT_RENAME)
    async def rename_symbol(params: types.RenameParams) -> object:
        before = list(server.documents)
        edit = await server.answer(
            _edit, server, await at_position(server, params), params.new_name
        )
        # An edit meanwhile, in any file, may have added a use.
        if any(server.documents.get(each.uri) not in (each, None) for each in before):
            raise Outdated
        return edit


def _placeholder(at: AtPosition) -> types.PrepareRenamePlaceholder:
    name = _name(at)
    check_renamable(at.program, name)
    _, start, end = name.span
    written = at.document.text[start:end]
    placeholder = written if written.isprintable() and "/" not in written else name.name.text
    return types.PrepareRenamePlaceholder(at.document.range(start, end), placeholder)


def _edit(server: ChoristerServer, at: AtPosition, new_name: str) -> object:
    name = _name(at)
    program = at.scope_of(name)
    for path in program.files:
        server.refuse_if_lost(path)
    return server.to_proto(program).edit(rename(program, name, new_name))


def _name(at: AtPosition) -> Occurrence:
    if (name := at.name()) is None:
        raise Refusal(_NO_NAME)
    return name
