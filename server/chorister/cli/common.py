"""What the commands share. A command may also raise `NoResult`, which ends it with `FAULTY`."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from typing import TextIO

from chorister.base.diagnostics import Diagnostic
from chorister.cli import output
from chorister.syntax.reading import Unreadable, files_below, language_of
from chorister.syntax.tree import Language
from chorister.workspace.model import Analysis
from chorister.workspace.sources import Texts
from chorister.workspace.workspace import DEFAULTS, Options, Workspace

SUCCESS = 0
FAULTY = 1
"""An error in the input, or nothing to print."""
MISUSE = 2
"""Bad usage, or a file that cannot be read or written."""


class Failure(Exception):
    """Ends a command with `MISUSE`, and a message on standard error."""


def language_or_fail(path: str) -> Language:
    """The language of a file that the user has named."""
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


def for_each_file(paths: Iterable[str], act: Callable[[str], int]) -> int:
    """Act once on each file, going on past those that fail, and give the worst exit status."""
    status = SUCCESS
    seen: set[str] = set()

    def fail(message: str) -> None:
        nonlocal status
        status = MISUSE
        output.complain(message)

    for path in paths:
        files = [*filter(language_of, files_below(path, fail))] if os.path.isdir(path) else [path]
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


def analyse(arguments: Namespace, systems: bool = True) -> Analysis:
    """The file that a command names, with its `--budget` and its `--set`."""
    path, budget = arguments.file, getattr(arguments, "budget", DEFAULTS.budget)
    options = Options(budget=budget, systems=systems, constants=tuple(arguments.set))
    analysis = Workspace().analyse_file(path, language_or_fail(path), options)
    refuse_unknown(analysis.program.unknown_settings())
    return analysis


def refuse_unknown(names: Sequence[str]) -> None:
    """A misspelt `--set` must not pass for a check of another size."""
    if names:
        raise Failure(f"`--set {names[0]}=…` sets nothing, as there is no `const {names[0]} = …`")


def report(analysis: Analysis) -> int:
    """Show the diagnostics on standard error, and give the exit status that they call for."""
    show_diagnostics(analysis.diagnostics, analysis.texts)
    return FAULTY if analysis.errors else SUCCESS


def show_diagnostics(
    diagnostics: Sequence[Diagnostic], texts: Texts, stream: TextIO | None = None, fold: bool = True
) -> None:
    """Show diagnostics with their source, on standard error by default."""
    if diagnostics:
        from chorister.cli.render import render

        stream = stream or sys.stderr
        output.write(stream, render(diagnostics, texts, output.Paint(stream), fold))
