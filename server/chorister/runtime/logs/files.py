"""The files behind the names of logs: those in folders, and copies of pipes."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from chorister.syntax.reading import Unreadable, files_below, language_of
from chorister.workspace.imports import file_identity


class LogFile(NamedTuple):
    path: str
    stored: str
    """Where it can be read, more than once."""
    in_folder: bool = False


@contextmanager
def log_files(paths: Sequence[str], pipes: bool) -> Iterator[list[LogFile]]:
    """Each file once. Raises `Unreadable`."""
    with ExitStack() as stack:
        found: dict[object, LogFile] = {}
        for path in paths:
            if os.path.isdir(path) and path != "-":
                for file in _in_folder(path):
                    found.setdefault(file_identity(file), LogFile(file, file, in_folder=True))
            elif pipes and (path == "-" or (os.path.exists(path) and Path(path).is_fifo())):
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
