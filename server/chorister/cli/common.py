"""What the commands share. A command may also raise `NoResult`, which ends it with `FAULTY`."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING, TextIO

from chorister.cli import output

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from chorister.base.diagnostics import Diagnostic
    from chorister.syntax.tree import Language
    from chorister.workspace.model import Analysis
    from chorister.workspace.workspace import Options, Workspace

SUCCESS = 0
FAULTY = 1
"""An error in the input, or nothing to print."""
MISUSE = 2
"""Bad usage, or a file that cannot be read or written."""


class Failure(Exception):
    """Ends a command, with a message on standard error and an exit status."""

    def __init__(self, message: str, status: int = MISUSE) -> None:
        super().__init__(message)
        self.status = status


def language_or_fail(path: str) -> Language:
    """The language of a file that the user has named."""
    from chorister.syntax.reading import language_of

    if os.path.isdir(path):
        raise Failure(f"`{path}` is a folder; name one `.lt` or `.gt` file")
    if language := language_of(path):
        return language
    if path in ("-", "/dev/stdin"):
        raise Failure("standard input is not read; save the text as a `.lt` or `.gt` file")
    if not os.path.lexists(path):
        raise Failure(f"`{path}` does not exist")
    raise Failure(
        f"`{path}` is not a `.lt` or `.gt` file; rename it, or use `chorister convert` if it is "
        "in Scribble's or kmc's notation"
    )


def analyse_file(
    path: str, options: Options | None = None, workspace: Workspace | None = None
) -> Analysis:
    """Analyse a `.lt` or `.gt` file, or fail with `MISUSE`. Nothing is printed."""
    from chorister.syntax.reading import Unreadable
    from chorister.workspace.workspace import DEFAULTS, Workspace

    language = language_or_fail(path)
    try:
        return (workspace or Workspace()).analyse_file(path, language, options or DEFAULTS)
    except Unreadable as error:
        raise Failure(str(error)) from None


def report(analysis: Analysis) -> int:
    """Show the diagnostics on standard error, and give the exit status that they call for."""
    show_diagnostics(analysis.diagnostics, analysis.texts)
    return FAULTY if analysis.errors else SUCCESS


def show_diagnostics(
    diagnostics: Sequence[Diagnostic], texts: Mapping[str, str], stream: TextIO | None = None
) -> None:
    """Show diagnostics with their source, on standard error by default. `texts` is by path."""
    if diagnostics:
        from chorister.cli.render import render

        stream = stream or sys.stderr
        output.write(stream, render(diagnostics, texts, output.Paint(stream)))


def emit(text: str) -> None:
    """Print a result, just as it is."""
    output.write(sys.stdout, text)
