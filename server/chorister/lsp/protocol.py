"""pygls's protocol, mended so that each request gets exactly one answer, whatever goes wrong."""

import json
import logging
from collections.abc import Iterator
from concurrent.futures import Future
from itertools import islice
from typing import Any

import attrs
from lsprotocol import types
from pygls import exceptions
from pygls.protocol import LanguageServerProtocol

from chorister.base import work
from chorister.base.limits import LimitError
from chorister.ide.navigation.renaming import CannotRename
from chorister.workspace.results import NoResult

logger = logging.getLogger(__name__)

_SLICE = 500
_REPLACED = (
    types.TEXT_DOCUMENT_DID_OPEN,
    types.TEXT_DOCUMENT_DID_CHANGE,
    types.TEXT_DOCUMENT_DID_CLOSE,
    types.WORKSPACE_EXECUTE_COMMAND,
    types.EXIT,
)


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
        for method in _REPLACED:
            del self.fm.builtin_features[method]

    @property
    def exit_code(self) -> int:
        return 0 if self._shutdown else 1

    def receive(self, body: bytes) -> None:
        """Handle one message from the editor."""
        try:
            data = json.loads(body)
        except (ValueError, RecursionError):
            return self._fail(None, exceptions.JsonRpcParseError())
        if not isinstance(data, dict) or not isinstance(data.get("id"), int | str | None):
            return self._fail(None, exceptions.JsonRpcInvalidRequest())
        try:
            self._admit(data)
            self._forgive(data)
            self.handle_message(self.structure_message(data))
        except Exception as error:
            if "id" in data and "result" not in data and "error" not in data:
                self._fail(data["id"], error)
            else:
                logger.warning("Dropped a message (%s): %s", data.get("method"), error)
                if "id" in data and (waiting := self._request_futures.get(data["id"])):
                    waiting.set_exception(error)

    def _admit(self, data: dict[str, Any]) -> None:
        method = data.get("method")
        is_response = method is None and ("result" in data or "error" in data)
        if data.get("jsonrpc") != self.VERSION or not (is_response or isinstance(method, str)):
            raise exceptions.JsonRpcInvalidRequest
        if is_response or method == types.EXIT:
            return
        if self._shutdown:
            raise exceptions.JsonRpcInvalidRequest("The server is shutting down")
        if self._workspace is None and method != types.INITIALIZE:
            raise exceptions.JsonRpcServerNotInitialized
        if "id" in data:
            self._get_handler(str(method))

    def _forgive(self, data: dict[str, Any]) -> None:
        """Drop the capabilities that cannot be read, and the parameters that are never used."""
        method, params = data.get("method"), data.get("params")
        if method in (types.SHUTDOWN, types.EXIT, types.INITIALIZED):
            data["params"] = {} if method == types.INITIALIZED else None
        elif method == types.INITIALIZE and isinstance(params, dict):
            params["capabilities"] = self._understood(params.get("capabilities"), ()) or {}

    def _understood(self, value: object, path: tuple[str, ...]) -> object:
        """As much of a capability as lsprotocol can read, or None."""
        if self._is_readable(value, path):
            return value
        if not isinstance(value, dict):
            return None
        parts = {key: self._understood(part, (*path, key)) for key, part in value.items()}
        kept = {key: part for key, part in parts.items() if part is not None}
        return kept if self._is_readable(kept, path) else None

    def _is_readable(self, value: object, path: tuple[str, ...]) -> bool:
        for key in reversed(path):
            value = {key: value}
        try:
            self._converter.structure(value, types.ClientCapabilities)
        except Exception:
            return False
        return True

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

    def _plain(self, value: object) -> object:
        if not attrs.has(type(value)):
            raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")
        return self._converter.unstructure(value)

    def send(self, message: object) -> None:
        if self.writer:
            self.writer.write(self.encode(message).encode())

    def _fail(self, msg_id: int | str | None, error: BaseException) -> None:
        if isinstance(error, LimitError | NoResult | CannotRename):
            error = Refusal(str(error))
        if not isinstance(error, exceptions.JsonRpcException):
            logger.error("A request failed", exc_info=error)
            error = exceptions.JsonRpcInternalError(f"Chorister failed: {error!r}")
        failure = {"code": error.code, "message": error.message}
        self.send({"jsonrpc": self.VERSION, "id": msg_id, "error": failure})

    def _send_handler_result(self, future: Future[Any], *, msg_id: int | str) -> None:
        if future.cancelled():
            return self._fail(msg_id, exceptions.JsonRpcRequestCancelled())
        try:
            self.send({"jsonrpc": self.VERSION, "id": msg_id, "result": future.result()})
        except Exception as error:
            self._fail(msg_id, error)

    def _check_handler_result(self, future: Future[Any]) -> None:
        if not future.cancelled() and (error := future.exception()):
            logger.error("A notification failed", exc_info=error)

    def _execute_handler(
        self,
        msg_id: int | str,
        handler: Any,
        callback: Any,
        args: tuple[Any, ...] | None = None,
        kwargs: dict[str, Any] | None = None,
    ) -> None:
        """Drop a handler's future when it is done. pygls keeps that of a notification for ever."""

        def finish(future: Future[Any]) -> None:
            self._request_futures.pop(msg_id, None)
            callback(future)

        super()._execute_handler(msg_id, handler, finish, args, kwargs)

    def _handle_cancel_notification(self, msg_id: int | str) -> None:
        """Cancel a request, without the warning that pygls gives if it is answered already."""
        if future := self._request_futures.get(msg_id):
            future.cancel()
