"""The language server, as its features see it.

A feature is a module with `register(server)`, and `main.py` finds those in `requests` and
`commands`. Its handlers run on the event loop, which must never compute:

    @server.feature(types.TEXT_DOCUMENT_DEFINITION)
    async def definition(params: types.DefinitionParams) -> object:
        document = server.document(params.text_document.uri)   # before the first `await`
        program = await server.program(document)               # or `server.analysis`
        return await server.answer(find, program, document.offset(params.position))

Raise `Refusal` to tell the user why a request cannot be met.
"""

import asyncio
import functools
import logging
from collections.abc import Awaitable, Callable, Coroutine, Iterable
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
from chorister.lsp.protocol import ChoristerProtocol, Encoded, Outdated, Refusal
from chorister.lsp.to_proto import ToProto
from chorister.lsp.uris import file_of, is_revision, path_of
from chorister.lsp.workers import Workers
from chorister.syntax.reading import Unreadable, read_file
from chorister.syntax.source import Source
from chorister.workspace.imports import file_identity
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult, SeveralProtocols
from chorister.workspace.workspace import Options

__all__ = ["Arguments", "ChoristerServer", "Document", "Refusal", "name_in"]

P = ParamSpec("P")
T = TypeVar("T")
Kind = TypeVar("Kind", types.SymbolKind, types.CompletionItemKind)
Arguments = dict[str, Any]
Command = Callable[[Arguments], Awaitable[object]]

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
        self.client_commands: frozenset[str] = frozenset()
        """The editor's own commands that a lens or an action may name."""
        self.workers = Workers()
        self.checks: dict[str, Check] = {}
        """The current check of each open document, by path."""
        self.on_check: list[Callable[[Check], None]] = []
        """Called with each new check: the document, an import or a setting has changed."""
        self.on_close: list[Callable[[Document], None]] = []
        self.on_start: list[Callable[[], Coroutine[Any, Any, None]]] = []
        """Started in the background once the editor has finished its handshake."""
        self._tasks: set[asyncio.Task[Any]] = set()
        self._large_job = asyncio.Lock()

    # Documents

    def document(self, uri: str) -> Document:
        """The current version of an open document."""
        if document := self.documents.get(uri):
            return document
        self.refuse_if_lost(path_of(uri))
        raise Refusal(f"{uri} is not open.")

    def refuse_if_lost(self, path: str) -> None:
        if path in self.documents.lost:
            raise Refusal(f"The server has missed a change to {path}. Save it, or open it again.")

    async def fetch(self, uri: object) -> Document:
        """An open document, or else the file on disk. The URI may come straight from a command."""
        if not isinstance(uri, str):
            raise Refusal("The command needs the `uri` of a .lt or .gt file.")
        if document := self.documents.get(uri):
            return document
        self.refuse_if_lost(path_of(uri))
        if (path := file_of(uri)) is None:
            raise Refusal(f"{uri} is not open.")
        text = (await self.run(read_file, path)).text
        document = Document(uri, language_for("", path), None, text, self.encoding)
        document.is_from_disk = True
        return document

    async def program(self, document: Document) -> Program:
        """The document parsed, with its imports. This is quick, and waits for no analysis."""
        return await self._result(document, Check.loading)

    async def whole_file(self, uri: str, make: Callable[[Document, Program], object]) -> str:
        """`answer` for a whole file. Large ones queue up, as each busy thread slows hovers."""
        document = self.document(uri)
        program = await self.program(document)
        if not document.is_large:
            return await self.answer(make, document, program)
        async with self._large_job:
            if self.documents.get(uri) is not document:
                raise Outdated
            return await self.answer(make, document, program)

    async def analysis(self, document: Document) -> Analysis:
        """All that is known of the document, however long that takes."""
        return await self._result(document, Check.analysing)

    async def prompt_analysis(self, document: Document) -> Analysis | None:
        """The analysis, for an answer that is wanted now; None if it would keep the user waiting.

        That of an ordinary file is waited for, unless its search for faults turns out long.
        """
        check = self.checks.get(document.path)
        if check is None or check.document is not document:
            return await self.analysis(document)
        if document.is_large or check.analysis:
            return check.analysis
        try:
            async with asyncio.timeout_at(check.created + _PATIENCE):
                return await self.analysis(document)
        except TimeoutError:
            return None

    async def useful_analysis(self, document: Document) -> Analysis | None:
        """The analysis, unless the file is small and so the delay must be a long search."""
        return await (self.analysis if document.is_large else self.prompt_analysis)(document)

    async def _result(self, document: Document, part: Callable[[Check], asyncio.Task[T]]) -> T:
        if document.is_from_disk:
            check = Check(document, self.options, self.files, self.workers)
            return await part(check)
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

    def recheck(self, document: Document) -> None:
        """Drop what is known of an open document, and check it afresh."""
        check = Check(document, self.options, self.files, self.workers)
        if old := self.checks.get(document.path):
            old.supersede(at_once=old.document is document)
            check.memory = old.memory
        self.checks[document.path] = check
        for listener in self.on_check:
            listener(check)

    def recheck_importers(self, paths: Iterable[str]) -> None:
        """Check afresh whatever imports one of the files by any name, or tried to."""
        identities = set(map(file_identity, paths))
        for check in list(self.checks.values()):
            if not identities.isdisjoint(map(file_identity, check.reads.copy())):
                self.recheck(check.document)

    # Work

    async def run(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Compute off the loop. A cancelled request stops it at its next `work.checkpoint()`."""
        return await self.workers.run(functools.partial(function, *args, **kwargs))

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
        """A capability of the editor, such as "workspace.code_lens.refresh_support", or None."""
        value: Any = self.client_capabilities
        for name in capability.split("."):
            value = None if value is None else getattr(value, name)
        return value

    @property
    def takes_action_literals(self) -> bool:
        """Whether a code action may be more than a command. An editor that resolves them agrees."""
        abilities = self.supports("text_document.code_action")
        return bool(
            abilities and (abilities.code_action_literal_support or abilities.resolve_support)
        )

    def known_kind(self, capability: str, kind: Kind, otherwise: Kind) -> Kind:
        """A kind of symbol or completion if the editor knows it, and else one that all know."""
        known = self.supports(f"{capability}.value_set") or _FIRST_KINDS
        return kind if kind.value in known else otherwise

    async def ask(self, method: str, params: object = None) -> bool:
        """Ask the editor to do something that it is free to refuse."""
        try:
            answer = await self.protocol.request(method, params)
        except Refusal:
            return False
        return not isinstance(answer, dict) or answer.get("applied") is not False

    def tell(self, kind: types.MessageType, message: str) -> None:
        self.window_show_message(types.ShowMessageParams(kind, message))

    async def subscribe(self, method: str, options: object) -> None:
        registration = types.Registration(id=method, method=method, register_options=options)
        await self.ask(types.CLIENT_REGISTER_CAPABILITY, types.RegistrationParams([registration]))

    def to_proto(self, program: Program) -> ToProto:
        versioned = bool(self.supports("workspace.workspace_edit.document_changes"))
        return ToProto(program, self.documents, self.encoding, versioned)

    # Commands

    def raw_command(self, name: str) -> Callable[[Command], Command]:
        """Register an `async` command, which gets its one argument as the dict that was sent.

        `Refusal`, `NoResult`, `LimitError` and `Unreadable` become `{"reason": message}`. If an
        edit overtakes the command, it is run again.
        """
        return self.command(name)

    async def execute(self, params: types.ExecuteCommandParams) -> object:
        command = self.protocol.fm.commands.get(params.command)
        argument = params.arguments[0] if params.arguments else {}
        if command is None:
            raise JsonRpcInvalidParams(f"There is no command {params.command}")
        if not isinstance(argument, dict):
            raise JsonRpcInvalidParams(f"The argument of {params.command} must be an object")
        while True:
            try:
                return await command(argument)
            except Outdated:
                await asyncio.sleep(0)
            except SeveralProtocols as several:
                return {"reason": str(several), "protocols": several.names}
            except (Refusal, NoResult, LimitError, Unreadable) as refusal:
                return {"reason": refusal.message if isinstance(refusal, Refusal) else str(refusal)}


def name_in(arguments: Arguments, key: str) -> str | None:
    """An optional argument of a command, which must be a string if it is given."""
    value = arguments.get(key)
    if value is None or isinstance(value, str):
        return value
    raise Refusal(f"`{key}` must be a name.")
