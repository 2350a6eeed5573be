"""The files behind the names of logs: those in folders, copies of pipes, and what gzip packed."""

import io
import os
import re
import stat
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO, NamedTuple

from chorister.runtime.logs.fields import BadField
from chorister.syntax.reading import Unreadable, files_below, language_of
from chorister.workspace.imports import file_identity

_NAME_OF_A_LOG = re.compile(r"(?i)\.(jsonl?|ndjson|log|logfmt|[ct]sv|gz)([.-]\d[\d-]*)?$")
_MOST_INFLATION = 600
"""A log of one line over and over inflates some 350 times, and gzip can manage 1,030."""
_SMALL = 1 << 16


class LogFile(NamedTuple):
    path: str
    stored: str
    """Where it can be read, more than once."""
    in_folder: bool = False

    @property
    def seems_a_log(self) -> bool:
        return bool(_NAME_OF_A_LOG.search(self.path))


@contextmanager
def log_files(paths: Sequence[str], pipes: bool) -> Iterator[list[LogFile]]:
    """Each file once. Raises `Unreadable`."""
    with ExitStack() as stack:
        found: dict[object, LogFile] = {}
        for path in paths:
            if os.path.isdir(path) and path != "-":
                for file in _in_folder(path):
                    found.setdefault(file_identity(file), LogFile(file, file, in_folder=True))
            elif pipes and (path == "-" or _is_pipe(path)):
                if path not in found:
                    found[path] = LogFile(path, _copied(path, stack))
            else:
                found[file_identity(path)] = LogFile(path, path)
        yield list(found.values())


def _in_folder(folder: str) -> list[str]:
    def fail(message: str) -> None:
        raise Unreadable(message)

    found = files_below(folder, fail)
    if not (files := [each for each in found if os.path.isfile(each) and not language_of(each)]):
        raise Unreadable(f"there is no log in the folder `{folder}`")
    return sorted(files, key=_oldest_first)


def _oldest_first(path: str) -> tuple[list[str | int], int]:
    """`2.log` comes before `10.log`, but `app.log.2` before `app.log.1` and then `app.log`."""
    name = path.removesuffix(".gz")
    rotated = re.fullmatch(r"(.*\.[a-z]+)\.(\d{1,3})", name)
    dated = re.fullmatch(r"(.*\.[a-z]+)[.-](\d[\d-]{7,18})", name)
    age = -int(rotated[2]) if rotated else int(dated[2].replace("-", "")) - 10**20 if dated else 0
    stem = found[1] if (found := rotated or dated) else name
    return [int(each) if n % 2 else each for n, each in enumerate(re.split(r"(\d+)", stem))], age


def _is_pipe(path: str) -> bool:
    return os.path.exists(path) and stat.S_ISFIFO(os.stat(path).st_mode)


def _copied(path: str, stack: ExitStack) -> str:
    """Logs are read again to show their faults, which a pipe does not allow."""
    import shutil
    import tempfile

    copy = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "log")
    if path == "-" and sys.stdin is None:
        raise Unreadable("standard input is closed")
    pipe = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))  # noqa: SIM115
    with open(copy, "wb") as file:
        shutil.copyfileobj(pipe, file)
    return copy


class Inflated(io.RawIOBase):
    """The bytes in a gzipped file, as far as they can be had."""

    def __init__(self, packed: BinaryIO) -> None:
        self._pieces = self._inflate(packed)
        self._piece = memoryview(b"")
        self.damage: BadField | None = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._piece = self._piece or memoryview(next(filter(None, self._pieces), b""))
        size = min(len(buffer), len(self._piece))
        buffer[:size], self._piece = self._piece[:size], self._piece[size:]
        return size

    def _inflate(self, packed: BinaryIO) -> Iterator[bytes]:
        member, size = zlib.decompressobj(wbits=31), 0
        while data := member.unused_data.lstrip(b"\0") or packed.read(512):
            if member.eof:
                if not (data := data.lstrip(b"\0")):
                    continue
                member = zlib.decompressobj(wbits=31)
            try:
                piece = member.decompress(data)
            except zlib.error:
                self.damage = BadField("the gzipped file is damaged here", "copy it again")
                return
            if (size := size + len(piece)) > _SMALL + _MOST_INFLATION * packed.tell():
                self.damage = BadField(
                    f"the gzipped file unpacks to over {_MOST_INFLATION} times its size",
                    "the rest was not read: if it is really a log, unpack it first",
                )
                return
            yield piece
        if not member.eof:
            self.damage = BadField("the gzipped file was cut short here", "copy it again")
