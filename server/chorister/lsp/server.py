"""The language server, as its features see it.

A feature is a module that registers handlers with `server`, and `main.py` finds those in `requests`
and `commands`. Handlers run on the event loop, which must never compute:

    @server.feature(types.TEXT_DOCUMENT_CODE_LENS)
    async def code_lenses(params: Json) -> object:
        document = server.document_in(params)        # before the first `await`
        analysis = await server.analysis(document)   # or `server.program`
        return await server.answer(find, document, analysis)

Raise `Refusal` to tell the user why a request cannot be met.
"""

import asyncio
import functools
import logging
from collections.abc import Callable, Coroutine
from typing import Any, ParamSpec, TypeVar

from lsprotocol import types
from pygls.exceptions import JsonRpcInvalidParams
from pygls.lsp.server import LanguageServer

from chorister import __version__
from chorister.base.limits import LimitError
from chorister.ide.navigation.workspace_files import WorkspaceFiles
from chorister.lower.program import Program
from chorister.lsp.checks import Check, workspace_over
from chorister.lsp.documents import Document, Documents, Encoding, language_for
from chorister.lsp.params import Json, field, listed, required
from chorister.lsp.protocol import ChoristerProtocol, Encoded, Outdated, Refusal
from chorister.lsp.uris import file_of, is_revision, path_of
from chorister.lsp.workers import Job
from chorister.syntax.reading import Unreadable, read_file
from chorister.syntax.tree import Source
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult, SeveralProtocols
from chorister.workspace.workspace import Options

P = ParamSpec("P")
T = TypeVar("T")
Kind = TypeVar("Kind", types.SymbolKind, types.CompletionItemKind)

logger = logging.getLogger(__name__)

_PATIENCE = 2.0
"""The seconds after an edit for which the analysis of an ordinary file is worth waiting for."""
_FIRST_KINDS = range(1, 19)
"""The kinds of symbol and of completion in the first version of LSP."""


class ChoristerServer(LanguageServer):
    protocol: ChoristerProtocol

    def __init__(self) -> None:
        super().__init__("chorister", __version__, protocol_cls=ChoristerProtocol)
        self.documents = Documents()
        self.files = workspace_over(self.documents)
        """Parses, imports and caches. Call it from a worker only."""
        self.folders: tuple[str, ...] = ()
        self.options = Options()
        self.checks: dict[str, Check] = {}
        """The current check of each open document, by path."""
        self._tasks: set[asyncio.Task[Any]] = set()

    # Documents

    def document(self, uri: str) -> Document:
        """The current version of an open document."""
        if document := self.documents.get(uri):
            return document
        self.refuse_if_lost(path_of(uri))
        raise Refusal(f"{uri} is not open.")

    def document_in(self, params: Json) -> Document:
        return self.document(required(params, "textDocument.uri", str))

    def refuse_if_lost(self, path: str) -> None:
        if path in self.documents.lost:
            raise Refusal(f"The server has missed a change to {path}. Save it, or open it again.")

    async def fetch(self, arguments: Json) -> Document:
        """The open document that a command names, or else the file on disk."""
        if not isinstance(uri := arguments.get("uri"), str):
            raise Refusal("The command needs the `uri` of a .lt or .gt file.")
        path = file_of(uri)
        if path is None or self.documents.get(uri) or path in self.documents.lost:
            return self.document(uri)
        text = (await self.run(read_file, path)).text
        document = Document(uri, language_for("", path), None, text, self.encoding)
        document.is_from_disk = True
        return document

    async def program(self, document: Document) -> Program:
        """The document parsed, with its imports. This is quick, and waits for no analysis."""
        return await self._result(document, lambda check: check.loading)

    async def analysis(self, document: Document) -> Analysis:
        """All that is known of the document, however long that takes."""
        return await self._result(document, lambda check: check.analysing)

    async def known(self, document: Document) -> tuple[Program, Analysis | None]:
        """The program and its analysis, for an answer that can do without the latter.

        It is not waited for if the file is small, so that the delay must be a long search.
        """
        check = self.checks.get(document.path)
        deadline = check.created + _PATIENCE if check and not document.is_large else None
        try:
            async with asyncio.timeout_at(deadline):
                analysis = await self.analysis(document)
        except TimeoutError:
            return await self.program(document), None
        return analysis.program, analysis

    async def _result(self, document: Document, part: Callable[[Check], asyncio.Task[T]]) -> T:
        if document.is_from_disk:
            return await part(Check(document, self.options, self.files))
        while (current := self.checks.get(document.path)) and current.document is document:
            try:
                return await current.result(part(current))
            except Outdated:
                if self.checks.get(document.path) is current:
                    raise
        raise Outdated

    def workspace_files(self, asking: Document | None = None) -> WorkspaceFiles:
        """The open files and the editor's folders, as they are now. No old revision is one."""
        current = (each for each in self.documents if each is asking or not is_revision(each.uri))
        opened = [Source(each.text, each.language, each.path) for each in current]
        return WorkspaceFiles(self.files, opened, self.folders)

    # Work

    async def run(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Compute off the loop. A cancelled request stops it at its next `work.checkpoint()`."""
        return await Job().run(functools.partial(function, *args, **kwargs))

    async def answer(self, function: Callable[P, object], *args: P.args, **kwargs: P.kwargs) -> str:
        """`run` for the whole answer to a request, which is turned into JSON off the loop too."""
        return await self.run(lambda: Encoded(self.protocol.encode(function(*args, **kwargs))))

    def spawn(self, steps: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """Start something that no request waits for."""

        def forget(task: asyncio.Task[T]) -> None:
            self._tasks.discard(task)
            if not task.cancelled() and (error := task.exception()):
                logger.error("Background work failed", exc_info=error)

        task = asyncio.create_task(steps)
        self._tasks.add(task)
        task.add_done_callback(forget)
        return task

    def stop_working(self) -> None:
        for task in self._tasks:
            task.cancel()
        for check in self.checks.values():
            check.supersede(at_once=True)

    # The editor

    @property
    def encoding(self) -> Encoding:
        return types.PositionEncodingKind(self.workspace.position_encoding).value

    def supports(self, capability: str) -> Any:
        """A capability of the editor, such as "workspace.codeLens.refreshSupport", or None."""
        return field(self.protocol.handshake, f"capabilities.{capability}")

    def lists(self, capability: str) -> list[Any]:
        return listed(self.protocol.handshake, f"capabilities.{capability}")

    def has_command(self, name: str) -> bool:
        """Whether the editor has a command of its own that a lens or an action may name."""
        return name in listed(self.protocol.handshake, "initializationOptions.clientCommands")

    @property
    def takes_action_literals(self) -> bool:
        """Whether a code action may be more than a command. An editor that resolves them agrees."""
        abilities = ("codeActionLiteralSupport", "resolveSupport")
        return any(self.supports(f"textDocument.codeAction.{each}") for each in abilities)

    def known_kind(self, capability: str, kind: Kind, otherwise: Kind) -> Kind:
        """A kind of symbol or completion if the editor knows it, and else one that all know."""
        known = self.lists(f"{capability}.valueSet") or _FIRST_KINDS
        return kind if kind.value in known else otherwise

    async def ask(self, method: str, params: object = None) -> bool:
        """Ask the editor to do something that it is free to refuse."""
        reply = await self.protocol.request(method, params)
        return reply.get("error") is None and field(reply, "result.applied") is not False

    def tell(self, kind: types.MessageType, message: str) -> None:
        self.window_show_message(types.ShowMessageParams(kind, message))

    def subscribe(self, method: str, options: object) -> None:
        """Ask for a notification about the workspace, if the editor takes such requests."""
        if self.supports(f"{method.replace('/', '.')}.dynamicRegistration"):
            wanted = types.RegistrationParams([types.Registration(method, method, options)])
            self.spawn(self.ask(types.CLIENT_REGISTER_CAPABILITY, wanted))


server = ChoristerServer()


@server.feature(types.WORKSPACE_EXECUTE_COMMAND)
async def execute(params: Json) -> object:
    """Run a `@server.command`, which is `async` and gets its one argument as it was sent.

    A refusal becomes `{"reason": message}`. If an edit overtakes the command, it is run again.
    """
    name, arguments = required(params, "command", str), field(params, "arguments") or [{}]
    if name not in server.protocol.fm.commands:
        raise JsonRpcInvalidParams(f"There is no command {name}")
    if not isinstance(arguments, list) or not isinstance(arguments[0], dict):
        raise JsonRpcInvalidParams(f"The argument of {name} must be an object")
    while True:
        try:
            return await server.protocol.fm.commands[name](arguments[0])
        except Outdated:
            await asyncio.sleep(0)
        except SeveralProtocols as several:
            return {"reason": str(several), "protocols": several.names}
        except (Refusal, JsonRpcInvalidParams) as refusal:
            return {"reason": refusal.message}
        except (NoResult, LimitError, Unreadable) as refusal:
            return {"reason": str(refusal)}


def name_in(arguments: Json, key: str) -> str | None:
    """An optional argument of a command, which must be a string if it is given."""
    value = arguments.get(key)
    if value is None or isinstance(value, str):
        return value
    raise Refusal(f"`{key}` must be a name.")
