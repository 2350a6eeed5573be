"""Code actions: quick fixes, and writing out a choreography, projections or an endpoint."""

import contextlib
from collections.abc import Iterator, Sequence

from lsprotocol import types
from lsprotocol.types import CodeActionKind as Kind

from chorister.base.diagnostics import Diagnostic, Fix, Span
from chorister.base.limits import LimitError
from chorister.calculus.faults.racing import UnlistedRun
from chorister.calculus.faults.runs import RunFault
from chorister.ide import actions
from chorister.ide.fixes import completing_fixes, quick_fixes
from chorister.lsp.commands import write
from chorister.lsp.protocol import Outdated
from chorister.lsp.server import Arguments, ChoristerServer, Document, Refusal, name_in
from chorister.lsp.to_proto import Json
from chorister.lsp.uris import file_of
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult, synthesis_if_any

_STEP_TRACE = "chorister.stepTrace"
_APPLY = "chorister.server.apply"
_MOST_DIAGNOSTICS = 10
"""Fixes are looked for among so many of the diagnostics in a selection."""


def register(server: ChoristerServer) -> None:
    kinds = [Kind.QuickFix, Kind.RefactorRewrite, Kind.RefactorExtract]

    @server.feature(
        types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions(kinds, resolve_provider=True)
    )
    async def code_actions(params: types.CodeActionParams) -> object:
        document = server.document(params.text_document.uri)
        if not any(_is_wanted(kind, params.context.only) for kind in _kinds_in(document)):
            return []
        offers = Offers(server, document, await server.analysis(document))
        return await server.answer(offers.at, params.range, params.context)

    @server.raw_command(_APPLY)
    async def apply(arguments: Arguments) -> object:
        document = server.document(str(arguments.get("uri")))
        if document.version != arguments.get("version"):
            problem = "The file has changed since this action was offered."
        elif await server.ask(types.WORKSPACE_APPLY_EDIT, {"edit": arguments.get("edit")}):
            return {"uri": document.uri}
        else:
            problem = "The editor did not apply the edit."
        server.tell(types.MessageType.Warning, problem)
        raise Refusal(problem)

    @server.feature(types.CODE_ACTION_RESOLVE)
    async def resolve(action: types.CodeAction) -> object:
        if action.edit or not isinstance(action.data, dict):
            return action
        document = server.document(str(action.data.get("uri")))
        if document.version != action.data.get("version"):
            raise Outdated("The file has changed since this action was offered.")
        offers = Offers(server, document, await server.analysis(document))
        offered = {"title": action.title, "kind": action.kind}
        data = action.data
        return await server.answer(lambda: offered | {"edit": offers.edit(data)})


class Offers:
    """The actions of one version of a document. All its methods run in a worker."""

    def __init__(self, server: ChoristerServer, document: Document, analysis: Analysis) -> None:
        self._server = server
        self._document = document
        self._analysis = analysis
        self._to_proto = server.to_proto(analysis.program)

    def at(self, where: types.Range, context: types.CodeActionContext) -> list[Json]:
        start, end = self._document.offsets(where)
        offered: list[Json] = []
        if _is_wanted(Kind.QuickFix, context.only):
            offered += self._for_diagnostics(self._touched(start, end, context.diagnostics))
            # To lack participants is no error, so no diagnostic leads to the fixes that add them.
            if self._analysis.system and self._analysis.system.missing:
                offered += map(self._quick_fix, self._fixes(None))
        for title, kind, data in self._rewrites(start):
            if _is_wanted(kind, context.only):
                with contextlib.suppress(NoResult, LimitError):
                    offered.append({"title": title, "kind": kind} | self._effect(title, kind, data))
        if self._server.takes_action_literals:
            return offered
        return [each.get("command") or self._as_command(each) for each in offered]

    def _as_command(self, action: Json) -> Json:
        """An action's edit for an editor that takes only commands."""
        document = self._document
        argument = {"uri": document.uri, "version": document.version, "edit": action["edit"]}
        return {"title": action["title"], "command": _APPLY, "arguments": [argument]}

    def _effect(self, title: str, kind: Kind, data: Json) -> Json:
        """A rewrite's edit, or what to resolve it from, or the command that makes its file."""
        supports, uri = self._server.supports, self._document.uri
        creates = "create" in (supports("workspace.workspace_edit.resource_operations") or ())
        # An edit cannot open the file that it creates, but the command can.
        if kind == Kind.RefactorExtract and (supports(write.SHOWS_FILES) or not creates):
            argument = {"uri": uri} | {
                key: data[key] for key in data if key in write.Wanted._fields
            }
            return {"command": types.Command(title, write.COMMAND, arguments=[argument])}
        if "edit" in (supports("text_document.code_action.resolve_support.properties") or ()):
            return {"data": {"uri": uri, "version": self._document.version, **data}}
        return {"edit": self.edit(data)}

    def _touched(self, start: int, end: int, named: Sequence[types.Diagnostic]) -> list[Diagnostic]:
        """The diagnostics in the range or named by the editor, then those related to the range."""
        main = self._analysis.program.main.path
        spans = {Span(main, *self._document.offsets(each.range)) for each in named}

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
        if _STEP_TRACE in self._server.client_commands:
            for diagnostic in traced:
                title = "Step through this trace"
                if diagnostic is not traced[0]:
                    line = self._document.position(diagnostic.span.start).line + 1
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
        analysis, options = self._analysis, self._server.options
        if diagnostic is None:
            return analysis.program.derived(Fix, lambda: completing_fixes(analysis, options))
        return analysis.program.derived(
            diagnostic, lambda: quick_fixes(analysis, diagnostic, options)
        )

    def _quick_fix(self, fix: Fix) -> Json:
        return {"title": fix.title, "kind": Kind.QuickFix, "edit": self._to_proto.edit(fix.edits)}

    def _about(self, diagnostic: Diagnostic) -> Json:
        return {"kind": Kind.QuickFix, "diagnostics": [self._to_proto.diagnostic(diagnostic)]}

    def _rewrites(self, offset: int) -> Iterator[tuple[str, Kind, dict[str, str]]]:
        analysis = self._analysis
        if actions.can_insert(analysis):
            yield "Insert synthesised global type", Kind.RefactorRewrite, {"write": "here"}
        if file_of(self._document.uri) is None:
            return
        if synthesis_if_any(analysis):
            yield "Write the choreography to a new .gt file", Kind.RefactorExtract, {"write": "gt"}
        if protocol := actions.protocol_to_project(analysis, offset):
            title = f"Write the projections of {protocol.name} to a new .lt file"
            yield title, Kind.RefactorExtract, {"write": "lt", "protocol": protocol.name}
        if role := actions.participant_to_generate(analysis, offset):
            title = f"Generate a Python endpoint for {role} in a new file"
            around = actions.protocol_at(analysis, offset)
            named = {"protocol": around.name} if around else {}
            yield title, Kind.RefactorExtract, {"write": "py", "role": role, **named}

    def edit(self, data: Json) -> Json:
        match data:
            case {"write": "here"} if actions.can_insert(self._analysis):
                return self._to_proto.edit(actions.insertion(self._analysis))
            case {"write": "gt" | "lt" | "py"}:
                wanted = write.Wanted(name_in(data, "protocol"), name_in(data, "role"))
                return write.edit(self._server, self._document, self._analysis, wanted)
        raise NoResult("This action no longer applies.")


def _kinds_in(document: Document) -> Iterator[Kind]:
    """The kinds of action that a document may have, whatever its analysis finds."""
    yield Kind.QuickFix
    if document.language == "lt":
        yield Kind.RefactorRewrite
    if file_of(document.uri):
        yield Kind.RefactorExtract


def _is_wanted(kind: Kind, only: Sequence[Kind | str] | None) -> bool:
    """Whether `only` admits the kind. `refactor` covers `refactor.rewrite`."""
    names = [each.value if isinstance(each, Kind) else each for each in only or [""]]
    return any(not name or f"{kind.value}.".startswith(f"{name}.") for name in names)
