"""Code actions: quick fixes, and writing out a choreography, projections or an endpoint."""

import contextlib
from collections.abc import Iterator
from functools import partial
from itertools import compress

from lsprotocol import types
from lsprotocol.types import CodeActionKind as Kind
from pygls.exceptions import JsonRpcInvalidParams

from chorister.base.diagnostics import Diagnostic, Fix, Span
from chorister.base.limits import LimitError
from chorister.calculus.faults.racing import UnlistedRun
from chorister.calculus.faults.runs import RunFault
from chorister.ide import actions
from chorister.ide.fixes import quick_fixes
from chorister.lsp.commands import write
from chorister.lsp.documents import Document
from chorister.lsp.params import Json, field, listed
from chorister.lsp.protocol import Outdated, Refusal
from chorister.lsp.server import server
from chorister.lsp.to_proto import ToProto
from chorister.lsp.uris import file_of
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult

_STEP_TRACE = "chorister.stepTrace"
_APPLY = "chorister.server.apply"
_KINDS = [Kind.QuickFix, Kind.RefactorRewrite, Kind.RefactorExtract]
_CHANGED = "The file has changed since this action was offered."
_MOST_DIAGNOSTICS = 10
"""Fixes are looked for among so many of the diagnostics in a selection."""


@server.feature(
    types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions(_KINDS, resolve_provider=True)
)
async def code_actions(params: Json) -> object:
    document, only = server.document_in(params), listed(params, "context.only")
    if not (kinds := list(_kinds_in(document, only))):
        return []
    return await server.answer(Offers(document, await server.analysis(document)).at, params, kinds)


@server.command(_APPLY)
async def apply(arguments: Json) -> object:
    document = server.document(str(arguments.get("uri")))
    if document.version != arguments.get("version"):
        problem = _CHANGED
    elif await server.ask(types.WORKSPACE_APPLY_EDIT, {"edit": arguments.get("edit")}):
        return {"uri": document.uri}
    else:
        problem = "The editor did not apply the edit."
    server.tell(types.MessageType.Warning, problem)
    raise Refusal(problem)


@server.feature(types.CODE_ACTION_RESOLVE)
async def resolve(action: Json) -> object:
    if field(action, "edit") or not isinstance(data := field(action, "data"), dict):
        return action
    document = server.document(str(data.get("uri")))
    if document.version != data.get("version"):
        raise Outdated(_CHANGED)
    offers = Offers(document, await server.analysis(document))
    return await server.answer(lambda: action | {"edit": offers.edit(data)})


class Offers:
    """The actions of one version of a document. All its methods run in a worker."""

    def __init__(self, document: Document, analysis: Analysis) -> None:
        self._document = document
        self._analysis = analysis
        self._to_proto = ToProto(analysis.program)

    def at(self, params: Json, kinds: list[Kind]) -> list[Json]:
        start, end = self._document.offsets(params.get("range"))
        offered: list[Json] = []
        if Kind.QuickFix in kinds:
            named = listed(params, "context.diagnostics")
            offered += self._for_diagnostics(self._touched(start, end, named))
            # To lack participants is no error, so no diagnostic leads to the fixes that add them.
            if self._analysis.system and self._analysis.system.missing:
                offered += map(self._quick_fix, self._fixes(None))
        if Kind.RefactorRewrite in kinds and actions.can_insert(self._analysis):
            title = "Insert synthesised global type"
            offered += self._rewrite(title, Kind.RefactorRewrite, {"insert": True})
        if Kind.RefactorExtract in kinds:
            for title, data in actions.new_files(self._analysis, start):
                offered += self._rewrite(title, Kind.RefactorExtract, data)
        if server.takes_action_literals:
            return offered
        return [each.get("command") or self._as_command(each) for each in offered]

    def _as_command(self, action: Json) -> Json:
        """An action's edit for an editor that takes only commands."""
        document = self._document
        argument = {"uri": document.uri, "version": document.version, "edit": action["edit"]}
        return {"title": action["title"], "command": _APPLY, "arguments": [argument]}

    def _rewrite(self, title: str, kind: Kind, data: Json) -> Iterator[Json]:
        """With the command that makes its file, or what to resolve its edit from, or the edit."""
        action, named = {"title": title, "kind": kind}, {"uri": self._document.uri, **data}
        creates = "create" in server.lists("workspace.workspaceEdit.resourceOperations")
        # An edit cannot open the file that it creates, but the command can.
        if kind == Kind.RefactorExtract and (server.supports(write.SHOWS_FILES) or not creates):
            yield {**action, "command": types.Command(title, write.COMMAND, arguments=[named])}
        elif "edit" in server.lists("textDocument.codeAction.resolveSupport.properties"):
            yield {**action, "data": {**named, "version": self._document.version}}
        else:
            with contextlib.suppress(NoResult, LimitError):
                yield {**action, "edit": self.edit(data)}

    def _touched(self, start: int, end: int, named: list[object]) -> list[Diagnostic]:
        """The diagnostics in the range or named by the editor, then those related to the range."""
        main, spans = self._analysis.program.main.path, set()
        for each in named:
            with contextlib.suppress(JsonRpcInvalidParams):  # Another tool's may be of any shape.
                spans.add(Span(main, *self._document.offsets(field(each, "range"))))

        def is_here(span: Span) -> bool:
            return span.path == main and span.start <= end and start <= span.end

        every = self._analysis.diagnostics
        marked = [each for each in every if is_here(each.span) or each.span in spans]
        related = [each for each in every if any(is_here(label.span) for label in each.related)]
        return list(dict.fromkeys(marked + related))[:_MOST_DIAGNOSTICS]

    def _for_diagnostics(self, touched: list[Diagnostic]) -> Iterator[Json]:
        seen: set[Fix] = set()
        for diagnostic in touched:
            fixes = self._fixes(diagnostic)
            for fix in fixes:
                if fix not in seen:
                    seen.add(fix)
                    preferred = {"isPreferred": True} if len(fixes) == 1 else {}
                    yield self._quick_fix(fix) | self._about(diagnostic) | preferred
        traced = [each for each in touched if isinstance(each.fault, RunFault | UnlistedRun)]
        if server.has_command(_STEP_TRACE):
            for diagnostic in traced:
                title = "Step through this trace"
                if diagnostic is not traced[0]:
                    line = self._document.position(diagnostic.span.start)["line"] + 1
                    title = f"Step through the trace of the {diagnostic.code} at line {line}"
                steps = [step.facts() for step in diagnostic.trace or ()]
                arguments = [self._document.uri, steps, *self._protocol_with(diagnostic)]
                command = types.Command(title, _STEP_TRACE, arguments=arguments)
                yield {"title": title, "command": command} | self._about(diagnostic)

    def _protocol_with(self, diagnostic: Diagnostic) -> list[str]:
        """The name of the protocol that has the fault, unless it is the system's."""
        return [
            each.name
            for each in self._analysis.protocols
            if each.checked and diagnostic.fault in (*each.checked.findings, *each.unmet)
        ][:1]

    def _fixes(self, diagnostic: Diagnostic | None) -> list[Fix]:
        """Editors ask again at every move of the cursor, so the fixes are kept with the program."""
        find = partial(quick_fixes, self._analysis, diagnostic, server.options)
        return self._analysis.program.derived((Fix, diagnostic), find)

    def _quick_fix(self, fix: Fix) -> Json:
        return {"title": fix.title, "kind": Kind.QuickFix, "edit": self._to_proto.edit(fix.edits)}

    def _about(self, diagnostic: Diagnostic) -> Json:
        return {"kind": Kind.QuickFix, "diagnostics": [self._to_proto.diagnostic(diagnostic)]}

    def edit(self, data: Json) -> Json:
        if not data.get("insert"):
            return write.edit(self._document, self._analysis, data)
        if not actions.can_insert(self._analysis):
            raise NoResult("This action no longer applies.")
        return self._to_proto.edit(actions.insertion(self._analysis))


def _kinds_in(document: Document, only: list[object]) -> Iterator[Kind]:
    """The kinds of action that are asked for, and that the document may have."""
    possible = True, document.language == "lt", file_of(document.uri)
    for kind in compress(_KINDS, possible):
        # `refactor` covers `refactor.rewrite`, and "" covers all.
        if any(not name or f"{kind.value}.".startswith(f"{name}.") for name in only or [""]):
            yield kind
