"""Going from a name or a message to its other places, listing them, and renaming them."""

from bisect import bisect_left

from lsprotocol import types

from chorister.ide.navigation.names import Occurrence
from chorister.ide.navigation.renaming import check_renamable, rename
from chorister.ide.navigation.scopes import meaning_of
from chorister.ide.navigation.targets import (
    actions_for,
    counterparts,
    declarations,
    exchange_at,
    implementations,
)
from chorister.lsp.params import Json, field, required
from chorister.lsp.protocol import Outdated, Refusal
from chorister.lsp.requests.request import Request, answers, parsed
from chorister.lsp.server import server
from chorister.lsp.to_proto import ToProto, locations
from chorister.syntax.tree import Message

_MOST_HIGHLIGHTS = 2_000


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
async def definition(params: Json) -> object:
    at = await parsed(params)
    return await _counterparts(at) or await server.answer(declaration, at)


@server.feature(types.TEXT_DOCUMENT_IMPLEMENTATION)
async def implementation(params: Json) -> object:
    at = await parsed(params)
    return await _counterparts(at) or await server.answer(_implementations, at)


async def _counterparts(at: Request) -> object:
    """The other ends of the action or the queued message at the position, if it is on one."""
    site, name = exchange_at(at.program.main, at.offset), at.name()
    is_on_another = name is not None and name.kind not in ("channel", "sort")
    if site is None or isinstance(site.node, Message) or is_on_another:
        return None
    _, analysis = await server.known(at.document)
    return await server.answer(
        lambda: locations(*counterparts(at.program, analysis, site, at.files))
    )


@answers(types.TEXT_DOCUMENT_DECLARATION)
def declaration(at: Request) -> object:
    if (name := at.name()) is None:
        return None
    program = at.program
    if name.kind in ("participant", "value") and program.main.language == "gt":
        program = at.scope_of(name)
    return locations(program, declarations(program, name))


def _implementations(at: Request) -> object:
    name, site = at.name(), exchange_at(at.program.main, at.offset)
    if name and name.kind in ("participant", "global"):
        program = at.scope_of(name)
        return locations(program, implementations(program, name))
    if site and isinstance(site.node, Message):
        program = at.files.related(at.document.path)
        return locations(program, actions_for(program, site))
    return None


@answers(types.TEXT_DOCUMENT_REFERENCES)
def references(at: Request) -> object:
    if (name := at.name()) is None:
        return None
    program = at.scope_of(name)
    found = meaning_of(program, name)
    only_uses = field(at.params, "context.includeDeclaration") is False
    return locations(program, (o.span for o in found if not (only_uses and o.role == "defines")))


@answers(types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT)
def highlights(at: Request) -> object:
    if (name := at.name()) is None:
        return None
    found = meaning_of(at.program, name)
    here = [each for each in found if each.definition.path == at.program.main.path]
    middle = bisect_left(here, at.offset, key=lambda each: each.span.start)
    first = max(0, min(middle - _MOST_HIGHLIGHTS // 2, len(here) - _MOST_HIGHLIGHTS))
    write, read = types.DocumentHighlightKind.Write, types.DocumentHighlightKind.Read
    return (
        {
            "range": at.document.range(each.span.start, each.span.end),
            "kind": write if each.role in ("defines", "sends") else read,
        }
        for each in here[first : first + _MOST_HIGHLIGHTS]
    )


@answers(types.TEXT_DOCUMENT_PREPARE_RENAME)
def prepare_rename(at: Request) -> object:
    name = _name_to_rename(at)
    check_renamable(at.program, name)
    _, start, end = name.span
    written = at.document.text[start:end]
    placeholder = written if written.isprintable() and "/" not in written else name.name.text
    return {"range": at.document.range(start, end), "placeholder": placeholder}


@server.feature(types.TEXT_DOCUMENT_RENAME)
async def rename_symbol(params: Json) -> object:
    before = list(server.documents)
    edit = await server.answer(_renaming, await parsed(params))
    # An edit meanwhile, in any file, may have added a use.
    if any(server.documents.get(each.uri) not in (each, None) for each in before):
        raise Outdated
    return edit


def _renaming(at: Request) -> object:
    """The edit of every file that imports tie to this one."""
    name = _name_to_rename(at)
    program = at.scope_of(name)
    for path in program.files:
        server.refuse_if_lost(path)
    return ToProto(program).edit(rename(program, name, required(at.params, "newName", str)))


def _name_to_rename(at: Request) -> Occurrence:
    if (name := at.name()) is None:
        raise Refusal("Put the cursor on a name to rename it.")
    return name
