"""One check of one version of a document, shared by everyone who waits for its results."""

import asyncio
import os
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from chorister.base.lazy import lazy
from chorister.ide.traffic import traffic_of
from chorister.lower.program import Program
from chorister.lsp.documents import Document, Documents
from chorister.lsp.protocol import Outdated
from chorister.lsp.workers import Job
from chorister.workspace.model import Analysis
from chorister.workspace.workspace import Options, Workspace

T = TypeVar("T")
Stamp = tuple[int, int, int, int] | None

_GRACE = 0.5
"""The seconds for which an edit lets the old check go on, if a request is waiting for it."""

_reads: ContextVar[dict[str, Stamp] | None] = ContextVar("reads", default=None)


def stamp(path: str) -> Stamp:
    """A value that changes when the file does. It is None if there is no such file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


def _note(reads: dict[str, Stamp], path: str) -> None:
    if path not in reads:
        reads[path] = stamp(path)


def workspace_over(documents: Documents) -> Workspace:
    """A workspace that imports the editor's texts, and tells each check which files it read."""

    def overlay(path: str) -> str | None:
        # The file is noted before it is read, so that no change can fall in between.
        reads = _reads.get()
        if reads is not None:
            _note(reads, path)
        document = documents.at(path)
        if reads is not None and document and document.path not in reads:
            _note(reads, document.path)
            document = documents.at(path)
        return document.text if document else None

    return Workspace(overlay)


class Check:
    """The loading and the analysis of a document. Each runs once, when first asked for."""

    def __init__(self, document: Document, options: Options, workspace: Workspace) -> None:
        self.document = document
        self.reads: dict[str, Stamp] = {}
        """The stamp of each import that it has looked for so far, and of their open files."""
        self.stage = "Reading"
        self.program: Program | None = None
        """None until it is ready, as is `analysis`."""
        self.analysis: Analysis | None = None
        self.latest: Program | None = None
        """The last program of this check or an earlier one, for answers that cannot wait."""
        self.intact: Analysis | None = None
        """Likewise, the last analysis in which nothing was broken."""
        self.created = asyncio.get_running_loop().time()
        self._options = options
        self._workspace = workspace
        self._tasks: list[asyncio.Task[Any]] = []
        self._waiting = 0

    @lazy
    def loading(self) -> asyncio.Task[Program]:
        return self._start(self._load)

    @lazy
    def analysing(self) -> asyncio.Task[Analysis]:
        return self._start(self._analyse, after=self.loading)

    async def result(self, task: asyncio.Task[T]) -> T:
        """Wait on behalf of a request. To cancel the request does not cancel the check."""
        if not task.done():
            self._waiting += 1
            try:
                await asyncio.wait([task])
            finally:
                self._waiting -= 1
        if task.cancelled():
            raise Outdated
        return task.result()

    def supersede(self, at_once: bool = False) -> None:
        """Stop, as a newer check has taken over."""
        if self._waiting and not at_once and not self.document.is_large:
            asyncio.get_running_loop().call_later(_GRACE, self.supersede, True)
            return
        for task in self._tasks:
            task.cancel()

    def _start(
        self, step: Callable[[], T], after: asyncio.Task[Any] | None = None
    ) -> asyncio.Task[T]:
        async def run() -> T:
            if after:
                await after
            _reads.set(self.reads)
            return await Job(partial(setattr, self, "stage")).run(step)

        task = asyncio.create_task(run())
        # Whoever waits reports a failure. If nobody does, it no longer matters.
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
        self._tasks.append(task)
        return task

    def _load(self) -> Program:
        document = self.document
        document.lines  # noqa: B018 - built here, so that the next edit finds it ready
        self.program = self._workspace.load(document.path, document.text, document.language)
        self.latest = self.program
        return self.program

    def _analyse(self) -> Analysis:
        document = self.document
        if document.is_large and self.program:
            traffic_of(self.program)  # For the hovers that come while the rest is under way.
        analysis = self._workspace.analyse(
            document.path, document.text, document.language, self._options
        )
        for path in analysis.dependencies:
            _note(self.reads, path)
        is_broken = analysis.system is not None and analysis.system.kind == "broken"
        if not is_broken and not any(each.item.broken for each in analysis.program.definitions):
            self.intact = analysis
        self.analysis = analysis
        return analysis
