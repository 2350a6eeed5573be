"""Code actions: quick fixes, and writing out a choreography or projections."""

import os
from collections.abc import Iterator, Sequence
from itertools import count
from weakref import WeakKeyDictionary

from lsprotocol import types
from lsprotocol.types import CodeActionKind as Kind

from chorister.analysis import actions
from chorister.analysis.fixes.offer import quick_fixes
from chorister.analysis.model import Analysis
from chorister.analysis.results import NoResult, choreography_text, projection_text
from chorister.diagnostics import Diagnostic, Fix
from chorister.limits import LimitError
from chorister.lsp import diagnostics
from chorister.lsp.documents import file_of
from chorister.lsp.places import edit_of
from chorister.lsp.protocol import Outdated
from chorister.lsp.server import ChoristerServer, Document, Refusal
from chorister.syntax.lines import newline_of
from chorister.translate.program import Program

_STEP_TRACE = "chorister.stepTrace"
_MOST_DIAGNOSTICS = 10
"""Fixes are looked for among so many of the diagnostics in a selection."""

_fixes: WeakKeyDictionary[Program, dict[Diagnostic, list[Fix]]] = WeakKeyDictionary()
"""Editors ask again at every move of the cursor, and each fix costs an analysis."""


def register(server: ChoristerServer) -> None:
    kinds = [Kind.QuickFix, Kind.RefactorRewrite, Kind.RefactorExtract]

    @server.feature(
        types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions(kinds, resolve_provider=True)
    )
    async def code_actions(params: types.CodeActionParams) -> list[types.CodeAction]:
        document = server.document(params.text_document.uri)
        offers = Offers(server, document, await server.analysis(document))
        start, end = sorted(map(document.offset, (params.range.start, params.range.end)))
        return await server.answer(offers.within, start, end, params.context.only)

    @server.feature(types.CODE_ACTION_RESOLVE)
    async def resolve(action: types.CodeAction) -> types.CodeAction:
        if action.edit or not isinstance(action.data, dict):
            return action
        document = server.document(str(action.data.get("uri")))
        if document.version != action.data.get("version"):
            raise Outdated("The file has changed since this action was offered.")
        offers = Offers(server, document, await server.analysis(document))
        try:
            return await server.answer(offers.resolved, action)
        except NoResult as reason:
            raise Refusal(str(reason)) from reason


class Offers:
    """The actions of one version of a document. All its methods run in a worker."""

    def __init__(self, server: ChoristerServer, document: Document, analysis: Analysis) -> None:
        self._server = server
        self._document = document
        self._analysis = analysis
        self._places = server.places(analysis.program)

    def within(self, start: int, end: int, only: Sequence[str] | None) -> list[types.CodeAction]:
        def wanted(kind: str) -> bool:
            return not only or any(f"{kind}.".startswith(f"{each}.") or not each for each in only)

        offered = list(self._for_diagnostics(start, end)) if wanted(Kind.QuickFix.value) else []
        lazy = "edit" in (
            self._server.supports("text_document.code_action.resolve_support.properties") or ()
        )
        for title, kind, data in self._rewrites(start):
            if wanted(kind.value):
                data = {"uri": self._document.uri, "version": self._document.version, **data}
                action = types.CodeAction(title, kind, data=data)
                try:
                    offered.append(action if lazy else self.resolved(action))
                except (NoResult, LimitError):
                    continue
        return offered

    def _for_diagnostics(self, start: int, end: int) -> Iterator[types.CodeAction]:
        touched = [
            each
            for each in self._analysis.diagnostics
            if each.span.start <= end and start <= each.span.end
        ][:_MOST_DIAGNOSTICS]
        seen: set[Fix] = set()
        for diagnostic in touched:
            fixes = self._quick_fixes(diagnostic)
            for fix in fixes:
                if fix not in seen:
                    seen.add(fix)
                    action = self._about(diagnostic, fix.title)
                    action.edit = self._places.edit(fix.edits)
                    action.is_preferred = len(fixes) == 1 or None
                    yield action
        for diagnostic in touched:
            if diagnostic.trace is not None and _STEP_TRACE in self._server.client_commands:
                action = self._about(diagnostic, "Step through this trace")
                steps = [_step(*step[:4]) for step in diagnostic.trace]
                arguments = [self._document.uri, steps]
                action.command = types.Command(action.title, _STEP_TRACE, arguments=arguments)
                yield action

    def _quick_fixes(self, diagnostic: Diagnostic) -> list[Fix]:
        known = _fixes.setdefault(self._analysis.program, {})
        if diagnostic not in known:
            known[diagnostic] = quick_fixes(self._analysis, diagnostic, self._server.options)
        return known[diagnostic]

    def _about(self, diagnostic: Diagnostic, title: str) -> types.CodeAction:
        return types.CodeAction(
            title, Kind.QuickFix, [diagnostics.convert(diagnostic, self._places)]
        )

    def _rewrites(self, offset: int) -> Iterator[tuple[str, Kind, dict[str, object]]]:
        analysis = self._analysis
        if actions.can_insert(analysis):
            yield "Insert synthesised global type", Kind.RefactorRewrite, {"write": "here"}
        operations = self._server.supports("workspace.workspace_edit.resource_operations")
        if "create" not in (operations or ()) or file_of(self._document.uri) is None:
            return
        if actions.has_choreography(analysis):
            yield "Write the choreography to a new .gt file", Kind.RefactorExtract, {"write": "gt"}
        if protocol := actions.protocol_to_project(analysis, offset):
            title = f"Write the projections of {protocol.name} to a new .lt file"
            yield title, Kind.RefactorExtract, {"write": "lt", "protocol": protocol.name}

    def resolved(self, action: types.CodeAction) -> types.CodeAction:
        match action.data:
            case {"write": "here"} if actions.can_insert(self._analysis):
                action.edit = self._places.edit(actions.insertion(self._analysis))
            case {"write": "gt"}:
                action.edit = self._new_file("gt", choreography_text(self._analysis))
            case {"write": "lt", "protocol": str(name)}:
                action.edit = self._new_file("lt", projection_text(self._analysis, protocol=name))
            case _:
                raise NoResult("This action no longer applies.")
        action.data = None
        return action

    def _new_file(self, language: str, text: str) -> types.WorkspaceEdit:
        """If the name is taken after all by the time the editor gets there, the edit fails."""
        documents = self._server.documents
        stem = os.path.splitext(self._document.path)[0]
        paths = (f"{stem}{'' if n == 1 else f'-{n}'}.{language}" for n in count(1))
        free = next(path for path in paths if not os.path.lexists(path) and not documents.at(path))
        uri = documents.uri_of(free)
        options = types.CreateFileOptions(overwrite=False, ignore_if_exists=False)
        top = self._document.range(0, 0)
        content = types.TextEdit(top, text.replace("\n", newline_of(self._document.text)))
        changes = [types.CreateFile(uri=uri, options=options), edit_of(uri, None, [content])]
        return types.WorkspaceEdit(document_changes=changes)


def _step(participant: str, action: str, channel: str, sort: str | None) -> dict[str, object]:
    return {"participant": participant, "action": action, "channel": channel, "sort": sort}
