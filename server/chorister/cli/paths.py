"""Turns the files and folders of a command line into files, in an order that never varies."""

import os
from collections.abc import Callable, Iterable

from chorister.cli import output
from chorister.cli.common import MISUSE, SUCCESS, Failure
from chorister.syntax.reading import Unreadable, files_below, language_of


def for_each_file(paths: Iterable[str], act: Callable[[str], int]) -> int:
    """Act once on each file, going on past those that fail, and give the worst exit status."""
    status = SUCCESS
    seen: set[str] = set()

    def fail(message: str) -> None:
        nonlocal status
        status = MISUSE
        output.complain(message)

    for path in paths:
        files = (
            list(filter(language_of, files_below(path, fail))) if os.path.isdir(path) else [path]
        )
        if not files:
            output.remark(f"there are no `.lt` or `.gt` files in `{path}`")
        for file in files:
            if (absolute := os.path.abspath(file)) not in seen:
                seen.add(absolute)
                try:
                    status = max(status, act(file))
                except (Failure, Unreadable) as failure:
                    fail(str(failure))
    return status
