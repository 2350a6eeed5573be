"""Checking each document as the user types, and publishing its progress and what is found.

Each check has one task here, which the next check cancels. As a task publishes only from the event
loop, nothing is ever published for an old version.
"""

import asyncio
import logging
import os
import uuid
from collections.abc import AsyncIterator, Iterable, Sequence

from lsprotocol import types

from chorister.base.diagnostics import Diagnostic, Span
from chorister.ide.hover.subjects import prepare
from chorister.ide.summary import summary
from chorister.lower.program import Program
from chorister.lsp.checks import Check
from chorister.lsp.documents import Change, Document
from chorister.lsp.protocol import Encoded
from chorister.lsp.server import server
from chorister.lsp.to_proto import SEVERITY_LEVELS, ToProto
from chorister.syntax.tree import ParsedFile
from chorister.workspace.model import Analysis
from chorister.workspace.reporting import EXHAUSTION, limit_diagnostic

logger = logging.getLogger(__name__)

_DEBOUNCE = 0.03
_DEBOUNCE_LARGE = 0.2
_SYNTAX_FIRST = 0.5
"""The seconds after which syntax errors no longer wait for the rest."""
_LONG_RUN = 0.7
"""The seconds after which a check gets a progress indicator."""
_MOST_CHANGES = 1_000
"""After more changes than this, old squiggles are not worth carrying along."""
_MOST_SHOWN = 1_000
"""An editor shows no more for one file, and slows down if it is sent them."""
_REFRESHED = ("codeLens", "inlayHint", "semanticTokens")


class Reporter:
    """What the editor shows for one open document."""

    def __init__(self) -> None:
        self._document: Document | None = None
        self._task: asyncio.Task[None] | None = None
        self._shows_syntax_errors = False
        self._shown: list[Diagnostic] = []
        """The diagnostics that the editor shows, apart from the errors of parsing this file."""
        self._changes: list[Change] = []
        """The edits since `_shown` was published."""

    def start(self, check: Check) -> None:
        document, previous = check.document, self._document
        self._document = document
        if document is not previous:
            self._changes += document.changes
        reopened = document is not previous and not document.changes
        if reopened or len(self._changes) > _MOST_CHANGES:
            self._shown, self._changes = [], []
        self.stop()
        debounce = _DEBOUNCE_LARGE if document.is_large else _DEBOUNCE
        steps = self._report(check, debounce if previous else 0, edited=document is not previous)
        self._task = server.spawn(steps)

    def stop(self) -> None:
        if self._task:
            self._task.cancel()

    async def _report(self, check: Check, debounce: float, edited: bool) -> None:
        document = check.document
        await asyncio.sleep(debounce)
        _send_status(document.uri, "working", "Checking")
        followers = [server.spawn(follow(check)) for follow in (_update_status, _show_progress)]
        try:
            slow = not (await asyncio.wait([check.analysing], timeout=_SYNTAX_FIRST))[0]
            if slow:
                await self._publish_syntax(check)
            verdict = await self._publish_analysis(check)
        finally:
            for follower in followers:
                follower.cancel()
        _send_status(document.uri, "idle", verdict)
        # The editor asks again after an edit of its own, but cannot know of anything else.
        if slow or document.is_large or not edited:
            for each in _REFRESHED:
                if server.supports(f"workspace.{each}.refreshSupport"):
                    server.spawn(server.ask(f"workspace/{each}/refresh"))
        if document.is_large and check.analysis:
            await server.run(prepare, check.analysis)

    async def _publish_syntax(self, check: Check) -> None:
        """Bring the syntax errors up to date, and leave the other squiggles where they are."""
        await asyncio.wait([check.loading])
        program = check.program
        if program is None or check.analysing.done():
            return
        ignored = server.options.ignore
        fresh = [each for each in program.main.diagnostics if each.code not in ignored]
        if fresh or self._shows_syntax_errors:
            kept = await server.run(_moved, self._shown, list(self._changes))
            await self._publish(check.document, program, fresh + kept)

    async def _publish_analysis(self, check: Check) -> str:
        await asyncio.wait([check.analysing])
        try:
            analysis: Analysis = check.analysing.result()
            await self._publish(check.document, analysis.program, analysis.diagnostics)
        except Exception as error:
            await self._publish_failure(check, error)
            return "Not checked"
        return summary(analysis)

    async def _publish_failure(self, check: Check, error: Exception) -> None:
        """Publish an error, so that a file that was not checked does not seem to have passed."""
        document = check.document
        start = Span(document.path, 0, min(1, len(document.text)))
        if isinstance(error, EXHAUSTION):
            failure = limit_diagnostic(error, start)
        else:
            logger.error("Checking %s failed", document.uri, exc_info=error)
            message = f"this file was not checked, because of a bug in Chorister: {error!r}"
            failure = Diagnostic("", "error", message, start, help="the server's log has details")
        unread = ParsedFile(document.path, document.language, document.text, (), ())
        program = check.program or Program({document.path: unread})
        await self._publish(document, program, [failure, *program.main.diagnostics])

    async def _publish(
        self, document: Document, program: Program, found: Sequence[Diagnostic]
    ) -> None:
        def encode() -> tuple[list[Diagnostic], str]:
            shown = list(found)
            if len(shown) > _MOST_SHOWN:  # No warning or hint may displace an error.
                shown = sorted(shown, key=lambda each: SEVERITY_LEVELS[each.severity])[:_MOST_SHOWN]
            params = {"uri": document.uri, "diagnostics": map(ToProto(program).diagnostic, shown)}
            version = {} if document.version is None else {"version": document.version}
            return shown, server.protocol.encode(params | version)

        shown, params = await server.run(encode)
        of_parsing = {(each.span, each.code) for each in program.main.diagnostics}
        self._shown = [each for each in shown if (each.span, each.code) not in of_parsing]
        self._shows_syntax_errors = len(self._shown) < len(shown)
        self._changes = []
        server.protocol.notify(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS, Encoded(params))


def _moved(diagnostics: Iterable[Diagnostic], changes: Sequence[Change]) -> list[Diagnostic]:
    """The diagnostics where their text now stands, without those whose text is gone."""
    kept = []
    for diagnostic in diagnostics:
        if span := _follow(diagnostic.span, changes):
            related = tuple(
                label._replace(span=place)
                for label in diagnostic.related
                if label.span.path == span.path and (place := _follow(label.span, changes))
            )
            kept.append(diagnostic._replace(span=span, related=related))
    return kept


def _follow(span: Span, changes: Sequence[Change]) -> Span | None:
    path, start, end = span
    for change in changes:
        growth = change.length - (change.end - change.start)
        if change.end <= start:
            start, end = start + growth, end + growth
        elif change.start <= start and end <= change.end:
            return None
        elif change.start < end:
            start, end = min(start, change.start), max(end, change.end) + growth
    return Span(path, start, end)


def publish(uri: str, diagnostics: list[types.Diagnostic], status: str) -> None:
    """Say the last word on a document that is no longer checked."""
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, diagnostics))
    _send_status(uri, "idle", status)


def _send_status(uri: str, state: str, message: str) -> None:
    server.protocol.notify("chorister/status", {"uri": uri, "state": state, "message": message})


async def _update_status(check: Check) -> None:
    """This does not wait for the editor's leave to show progress, which may never come."""
    await asyncio.sleep(_LONG_RUN)
    async for stage in _stages(check):
        _send_status(check.document.uri, "working", stage)


async def _show_progress(check: Check) -> None:
    await asyncio.sleep(_LONG_RUN)
    token = str(uuid.uuid4())
    if not server.supports("window.workDoneProgress"):
        return
    if not await server.ask(types.WINDOW_WORK_DONE_PROGRESS_CREATE, {"token": token}):
        return

    def show(value: object) -> None:
        server.progress(types.ProgressParams(token, value))

    stages = _stages(check)
    title = f"Checking {os.path.basename(check.document.path)}"
    show(types.WorkDoneProgressBegin(title=title, message=await anext(stages), cancellable=False))
    try:
        async for stage in stages:
            show(types.WorkDoneProgressReport(message=stage))
    finally:
        show(types.WorkDoneProgressEnd())


async def _stages(check: Check) -> AsyncIterator[str]:
    """The present stage, and then each new one."""
    while True:
        yield (stage := check.stage)
        while stage == check.stage:
            await asyncio.sleep(0.1)
