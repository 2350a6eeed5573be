"""pygls's protocol, mended so that each request gets exactly one answer, whatever goes wrong."""

import asyncio
import json
import logging
import re
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from itertools import islice
from typing import Any

import attrs
from lsprotocol import types
from pygls import exceptions
from pygls.protocol import JsonRPCRequestMessage, LanguageServerProtocol

from chorister.base import work
from chorister.base.limits import LimitError
from chorister.ide.navigation.renaming import CannotRename
from chorister.lsp.params import Json, field, listed
from chorister.workspace.results import NoResult

logger = logging.getLogger(__name__)

_SLICE = 500
_ESCAPE = re.compile(r"\\\\|\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)")


class Refusal(exceptions.JsonRpcException):
    """A request that cannot be met. The message is for the user."""

    CODE = types.LSPErrorCodes.RequestFailed.value


class Encoded(str):
    """A result that a worker has already turned into JSON."""


class Outdated(exceptions.JsonRpcContentModified):
    """The document was edited or closed before the answer was ready."""


class ChoristerProtocol(LanguageServerProtocol):
    def __init__(self, server: Any, converter: Any) -> None:
        super().__init__(server, converter)
        self._dump = json.JSONEncoder(
            default=self._plain, allow_nan=False, separators=(",", ":")
        ).encode
        self.handshake: object = None
        """The parameters of `initialize`."""
        self.on_unreadable: Callable[[bytes], None] = lambda _: None
        """Called with each notification that had to be dropped."""
        self._questions: dict[object, asyncio.Future[Json]] = {}
        self.fm.features[types.CANCEL_REQUEST] = self._cancel
        del self.fm.builtin_features[types.WORKSPACE_EXECUTE_COMMAND]

    @property
    def exit_code(self) -> int:
        return 0 if self._shutdown else 1

    def receive(self, body: bytes) -> None:
        """Handle one message from the editor."""
        try:
            data = json.loads(body)
        except (ValueError, RecursionError):
            self._drop(body, "not JSON in UTF-8", exceptions.JsonRpcParseError())
            return self._fail(None, exceptions.JsonRpcParseError())
        if not isinstance(data, dict) or not isinstance(data.get("id"), int | str | None):
            return self._fail(None, exceptions.JsonRpcInvalidRequest())
        if data.get("method") is None and ("result" in data or "error" in data):
            if (waiting := self._questions.get(data.get("id"))) and not waiting.done():
                waiting.set_result(data)
            return None
        try:
            self._dispatch(data)
        except Exception as error:
            if "id" in data:
                self._fail(data["id"], error)
            else:
                self._drop(body, data.get("method"), error)

    def _dispatch(self, data: Json) -> None:
        """Raises an error if the message is out of turn."""
        method, params = data.get("method"), data.get("params")
        if data.get("jsonrpc") != self.VERSION or not isinstance(method, str):
            raise exceptions.JsonRpcInvalidRequest
        if self._shutdown and method != types.EXIT:
            raise exceptions.JsonRpcInvalidRequest("The server is shutting down")
        if self._workspace is None and method not in (types.INITIALIZE, types.EXIT):
            raise exceptions.JsonRpcServerNotInitialized
        if method not in self.fm.features:
            if "id" in data:
                raise exceptions.JsonRpcMethodNotFound.of(method)
        elif types.METHOD_TO_TYPES[method][1] is None:  # A notification has no type of result.
            self.fm.features[method](params)
            if "id" in data:  # The editor takes it for a request, and waits.
                self.send({"jsonrpc": self.VERSION, "id": data["id"], "result": None})
        elif "id" in data:
            given = self._greet(params) if method == types.INITIALIZE else params
            self.handle_message(JsonRPCRequestMessage(data["id"], method, self.VERSION, given))

    def _greet(self, params: object) -> types.InitializeParams:
        """Keep the handshake, and give the part of it that pygls chooses our capabilities by."""
        if self._workspace is not None:
            raise exceptions.JsonRpcInvalidRequest("The server is initialised already")
        self.handshake = params
        encodings = list(map(str, listed(params, "capabilities.general.positionEncodings")))
        prepares = field(params, "capabilities.textDocument.rename.prepareSupport") is True
        known = {
            "general": {"positionEncodings": encodings},
            "textDocument": {"rename": {"prepareSupport": prepares}},
        }
        return types.InitializeParams(self._converter.structure(known, types.ClientCapabilities))

    def _cancel(self, params: Json) -> None:
        request = field(params, "id")
        if isinstance(request, int | str) and request in self._request_futures:
            self._request_futures[request].cancel()

    def _drop(self, body: bytes, what: object, error: Exception) -> None:
        is_bug = not isinstance(error, exceptions.JsonRpcException)
        logger.warning("Dropped a message (%s): %r", what, error, exc_info=is_bug)
        if self._workspace is not None and not self._shutdown:
            self.on_unreadable(body)

    def encode(self, value: object) -> str:
        """Any mixture of LSP types, plain data and iterators as JSON. Any thread may call it.

        `json.dumps` keeps the interpreter to itself until it returns, so give a long list as an
        iterator, which goes through it in slices.
        """
        if isinstance(value, Encoded):
            return value
        if isinstance(value, dict):
            pairs = (f"{self._dump(key)}:{self.encode(each)}" for key, each in value.items())
            return f"{{{','.join(pairs)}}}"
        if isinstance(value, list):
            return f"[{','.join(map(self.encode, value))}]"
        if not isinstance(value, Iterator):
            return self._dump(value)
        pieces = []
        while piece := list(islice(value, _SLICE)):
            work.checkpoint()
            pieces.append(self._dump(piece)[1:-1])
        return f"[{','.join(pieces)}]"

    def notify(self, method: str, params: object = None) -> None:
        self.send({"jsonrpc": self.VERSION, "method": method, "params": params})

    async def request(self, method: str, params: object = None) -> Json:
        """The editor's reply, with a `result` of whatever shape or an `error`."""
        name = str(uuid.uuid4())
        self._questions[name] = asyncio.get_running_loop().create_future()
        given = {} if params is None else {"params": params}
        self.send({"jsonrpc": self.VERSION, "id": name, "method": method, **given})
        try:
            return await self._questions[name]
        finally:
            del self._questions[name]

    def _plain(self, value: object) -> object:
        if not attrs.has(type(value)):
            raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")
        return self._converter.unstructure(value)

    def send(self, message: object) -> None:
        if self.writer:
            self.writer.write(_whole_characters(self.encode(message)).encode())

    def _fail(self, msg_id: int | str | None, error: BaseException) -> None:
        if isinstance(error, LimitError | NoResult | CannotRename):
            error = Refusal(str(error))
        if not isinstance(error, exceptions.JsonRpcException):
            logger.error("A request failed", exc_info=error)
            error = exceptions.JsonRpcInternalError(f"Chorister failed: {error!r}")
        failure = {"code": error.code, "message": error.message}
        self.send({"jsonrpc": self.VERSION, "id": msg_id, "error": failure})

    def _send_handler_result(self, future: Future[Any], *, msg_id: int | str) -> None:
        self._request_futures.pop(msg_id, None)
        if future.cancelled():
            return self._fail(msg_id, exceptions.JsonRpcRequestCancelled())
        try:
            self.send({"jsonrpc": self.VERSION, "id": msg_id, "result": future.result()})
        except Exception as error:
            self._fail(msg_id, error)


def _whole_characters(body: str) -> str:
    """JSON without the half surrogates of an odd path, or of a log's text: editors refuse them."""
    if "\\ud" not in body:
        return body
    return _ESCAPE.sub(lambda found: "\\ufffd" if found[1] else found[0], body)
