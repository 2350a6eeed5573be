"""The server's standard streams, and the end of its process.

No thread is waited for at the end, so a long computation never outlives the editor.
"""

import asyncio
import contextlib
import os
import sys
import threading
import time
from typing import BinaryIO, NoReturn

from chorister.lsp.protocol import ChoristerProtocol

_LAST_MESSAGES_SECONDS = 2.0
"""How long the messages that came before the end of the input may take."""


class Output:
    """Standard output, taken over: a stray `print` goes to standard error instead."""

    def __init__(self) -> None:
        self._stream = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        sys.stdout = sys.stderr

    def write(self, data: bytes) -> None:
        try:
            self._stream.write(b"Content-Length: %d\r\n\r\n%b" % (len(data), data))
            self._stream.flush()
        except OSError:
            os._exit(1)

    def close(self) -> None:
        self._stream.close()


async def converse(protocol: ChoristerProtocol) -> NoReturn:
    """Hand each message to the protocol, until the editor has gone."""
    loop = asyncio.get_running_loop()
    inbox: asyncio.Queue[bytes | None] = asyncio.Queue()

    def listen() -> None:
        unreadable = (OSError, ValueError, OverflowError, MemoryError)
        with contextlib.suppress(*unreadable), open(0, "rb") as stream:
            while (body := _read_message(stream)) is not None:
                loop.call_soon_threadsafe(inbox.put_nowait, body)
        loop.call_soon_threadsafe(inbox.put_nowait, None)
        time.sleep(_LAST_MESSAGES_SECONDS)
        os._exit(protocol.exit_code)

    protocol.set_writer(Output(), include_headers=False)
    threading.Thread(target=listen, name="stdin", daemon=True).start()
    while (body := await inbox.get()) is not None:
        protocol.receive(body)
        # The handler starts now, so it sees the text that its request was about.
        await asyncio.sleep(0)
    os._exit(protocol.exit_code)


def _read_message(stream: BinaryIO) -> bytes | None:
    length = None
    while line := stream.readline():
        # A message whose length was wrong leaves its tail in front of the next header.
        _, header, value = line.lower().rpartition(b"content-length:")
        if header and value.strip().isdigit():
            length = int(value)
        elif length is not None and not line.strip():
            body = stream.read(length)
            return body if len(body) == length else None
    return None


def follow_editor(process_id: int, protocol: ChoristerProtocol) -> None:
    """Leave when that process does, even if another one holds our input open."""
    is_parent = os.getppid() == process_id

    def watch() -> None:
        while _is_running(process_id) and (not is_parent or os.getppid() == process_id):
            time.sleep(0.5)
        os._exit(protocol.exit_code)

    # From inside a container the editor's process cannot be seen at all.
    if process_id > 0 and _is_running(process_id):
        threading.Thread(target=watch, name="editor", daemon=True).start()


def _is_running(process_id: int) -> bool:
    if sys.platform == "win32":
        import _winapi

        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, process_id)
        except OSError as error:
            return isinstance(error, PermissionError)
        try:
            return _winapi.WaitForSingleObject(handle, 0) == _winapi.WAIT_TIMEOUT
        finally:
            _winapi.CloseHandle(handle)
    try:
        os.kill(process_id, 0)
    except (OSError, OverflowError) as error:
        return isinstance(error, PermissionError)
    return True
