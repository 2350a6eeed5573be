"""The commands. Each imports what only it needs when it is run, and gives its exit status.

It may also raise `NoResult`, which ends it with `FAULTY`.
"""

import gc
import os
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import TextIO

from chorister.base.diagnostics import Diagnostic, Span
from chorister.cli import output
from chorister.cli.output import emit
from chorister.messages.phrases import counted
from chorister.syntax.parser import parse
from chorister.syntax.reading import (
    Unreadable,
    encode,
    files_below,
    language_of,
    read_file,
    write_atomically,
)
from chorister.syntax.tree import Language
from chorister.workspace.model import Analysis
from chorister.workspace.reporting import EXHAUSTION, limit_diagnostic
from chorister.workspace.results import NoResult, choreography_text, pick_protocol, projection_text
from chorister.workspace.sources import Texts
from chorister.workspace.workspace import Options, Workspace

SUCCESS = 0
FAULTY = 1
"""An error in the input, or nothing to print."""
MISUSE = 2
"""Bad usage, or a file that cannot be read or written."""


class Failure(Exception):
    """Ends a command with `MISUSE`, and a message on standard error."""


def check(arguments: Namespace) -> int:
    ignored, constants = frozenset(arguments.ignore), tuple(arguments.set)
    options = Options(budget=arguments.budget, ignore=ignored, constants=constants)
    workspace, as_json = Workspace(), arguments.format == "json"
    unset = [name for name, _ in constants]
    """Those that no file so far has as a constant."""
    counts, verdicts, files = Counter[str](), [], []

    def check_file(path: str) -> int:
        if counts["file"]:
            gc.collect(0)  # The collector is off, so each file's garbage would pile up.
        analysis = workspace.analyse_file(path, _language_or_fail(path), options)
        unset[:] = [name for name in unset if name in analysis.program.unknown_settings()]
        diagnostics = analysis.diagnostics
        counts.update(["file", *(each.severity for each in diagnostics)], ignored=analysis.ignored)
        if as_json or sys.stderr.isatty():
            from chorister.ide.summary import full_verdict

            verdicts.append(full_verdict(analysis))
        if as_json:
            from chorister.cli.reports import file_json

            files.append(file_json(path, diagnostics, analysis.texts) | {"verdict": verdicts[-1]})
        else:
            _show_diagnostics(diagnostics, analysis.texts, sys.stdout, not arguments.full)
        return _status(diagnostics, arguments.strict)

    status = _for_each_file(arguments.paths, check_file)
    _refuse_unknown(unset)
    if as_json:
        output.emit_json(files=files)
    elif verdicts:  # Somebody is watching.
        if counts["file"] == 1 and not counts["error"]:
            output.remark(f"{verdicts[0]}.")
        found = " and ".join(counted(counts[n], n) for n in ("error", "warning") if counts[n])
        left_out = f" ({counts['ignored']:,} ignored)" if counts["ignored"] else ""
        output.remark(
            f"Checked {counted(counts['file'], 'file')}: {found or 'no errors'}{left_out}."
        )
    return status


def synth(arguments: Namespace) -> int:
    if _language_or_fail(arguments.file) != "lt":
        raise Failure(
            f"`synth` reads the processes of a `.lt` file, and `{arguments.file}` holds global "
            "types; did you mean `chorister project`?"
        )
    analysis = _analyse(arguments)
    status, system = _report(analysis), analysis.system
    # What a partial system lacks is worth saying even beside errors, as no diagnostic says it.
    if status != SUCCESS and not (system and system.kind in ("endpoint", "partial")):
        return status
    if system and system.verdict and system.verdict.synthesis is None and system.verdict.findings:
        return FAULTY  # It is safe, and the warning has said why there is no choreography.
    try:
        emit(choreography_text(analysis))
    except NoResult as why:
        if system and system.verdict and system.verdict.excuse:
            raise NoResult(f"{why}; `chorister diagram` draws its runs") from None
        raise
    return SUCCESS


def project(arguments: Namespace) -> int:
    # Whoever projects a system's specification is often about to mend its processes.
    analysis = _analyse(arguments, systems=False)
    status, name, role = _report(analysis), arguments.protocol, arguments.role
    if status == SUCCESS or (analysis.protocols and pick_protocol(analysis, name, role).ok):
        emit(projection_text(analysis, role, name))
    return status


def fmt(arguments: Namespace) -> int:
    return _for_each_file(arguments.paths, lambda path: _format(path, arguments.check))


def _format(path: str, only_check: bool) -> int:
    from chorister.syntax.formatter import format_file

    language = _language_or_fail(path)
    try:
        decoded = read_file(path)
        parsed = parse(decoded.text, language, path)
        formatted = format_file(parsed)
        diagnostics, texts = [*decoded.diagnostics, *parsed.diagnostics], {path: decoded.text}
    except EXHAUSTION as error:
        formatted, diagnostics, texts = None, [limit_diagnostic(error, Span(path, 0, 0))], {}
    _show_diagnostics(diagnostics, texts)
    if formatted is None or any(each.severity == "error" for each in diagnostics):
        output.remark(f"`{path}` is left as it is, because it has errors")
        return FAULTY
    if formatted == decoded.text:
        return SUCCESS
    if only_check:
        output.remark(f"`{path}` needs formatting")
        return FAULTY
    try:
        write_atomically(path, encode(decoded, formatted))
    except OSError as error:
        raise Failure(f"cannot write `{path}`: {error.strerror or error}") from None
    return SUCCESS


def diagram(arguments: Namespace) -> int:
    """A file with an error exits with 1 even if it is drawn, as a counterexample is."""
    from chorister.diagrams.dot import dot
    from chorister.diagrams.mermaid import mermaid
    from chorister.diagrams.model import MachineDiagram
    from chorister.diagrams.svg import svg
    from chorister.diagrams.views import View, draw, is_broken

    analysis = _analyse(arguments)
    status, as_dot = _report(analysis), arguments.format == "dot"
    if is_broken(analysis):
        return FAULTY
    drawn = draw(analysis, View(arguments.protocol, arguments.role, machines=as_dot))
    if as_dot and isinstance(drawn, MachineDiagram):
        emit(dot(drawn))
    else:
        emit(mermaid(drawn) if arguments.format == "mermaid" else svg(drawn).svg)
    return status


def convert(arguments: Namespace) -> int:
    from chorister.formats.convert import convert_file

    path, constants = arguments.file, tuple(arguments.set)
    done = convert_file(path, arguments.to, arguments.protocol, None, constants, arguments.budget)
    _refuse_unknown(done.unset)
    _show_diagnostics(done.diagnostics, done.texts, fold=False)  # No JSON would list the rest.
    if done.reason:
        raise done.reason
    if done.text is None:
        return FAULTY
    emit(done.text)
    return SUCCESS


def replay(arguments: Namespace) -> int:
    from chorister.cli.reports import file_json, summary_json, summary_text
    from chorister.runtime.contract import contract_of
    from chorister.runtime.logs.options import LogOptions
    from chorister.runtime.replay.report import replay_logs

    path = arguments.file
    if not language_of(path) and (meant := next(filter(language_of, arguments.logs), None)):
        raise Failure(f"the protocol comes before the logs: put `{meant}` first")
    analysis = _analyse(arguments)
    texts: Texts = analysis.texts
    found, summary = {path: list(analysis.errors)}, None
    if not analysis.errors:
        contract = contract_of(analysis, arguments.protocol)
        options = LogOptions(dict(arguments.map), arguments.alias, arguments.calls)
        replayed = replay_logs(contract, arguments.logs, options, pipes=True)
        found, summary = replayed.left_after(arguments.ignore), replayed.summary
        texts = {**texts, **replayed.texts}
    shown = [each for own in found.values() for each in own]
    if arguments.format == "json":
        files = [file_json(file, own, texts) for file, own in found.items()]
        output.emit_json(files=files, summary=summary and summary_json(summary, texts))
    else:
        _show_diagnostics(shown, texts, sys.stdout, not arguments.full)
        emit(summary_text(summary, texts) if summary else "")
    return _status(shown, arguments.strict)


def generate(arguments: Namespace) -> int:
    from chorister.runtime.contract import contract_of
    from chorister.runtime.generate.python import python_module

    analysis = _analyse(arguments)
    if (status := _report(analysis)) == SUCCESS:
        contract = contract_of(analysis, arguments.protocol, arguments.role)
        emit(python_module(contract, os.path.basename(arguments.file), arguments.role))
    return status


def lsp(arguments: Namespace) -> int:
    from chorister.lsp.main import serve

    gc.enable()  # Unlike the other commands, this one lives long.
    return serve(editor_process=arguments.clientProcessId)


def _status(diagnostics: Iterable[Diagnostic], strict: bool) -> int:
    failing = ("error", "warning") if strict else ("error",)
    return FAULTY if any(each.severity in failing for each in diagnostics) else SUCCESS


def _language_or_fail(path: str) -> Language:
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


def _for_each_file(paths: Iterable[str], act: Callable[[str], int]) -> int:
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


def _analyse(arguments: Namespace, systems: bool = True) -> Analysis:
    """The file that a command names, with its `--budget` and its `--set`."""
    path = arguments.file
    options = Options(budget=arguments.budget, systems=systems, constants=tuple(arguments.set))
    analysis = Workspace().analyse_file(path, _language_or_fail(path), options)
    _refuse_unknown(analysis.program.unknown_settings())
    return analysis


def _refuse_unknown(names: Sequence[str]) -> None:
    """A misspelt `--set` must not pass for a check of another size."""
    if names:
        raise Failure(f"`--set {names[0]}=…` sets nothing, as there is no `const {names[0]} = …`")


def _report(analysis: Analysis) -> int:
    """Show the diagnostics on standard error, and give the exit status that they call for."""
    _show_diagnostics(analysis.diagnostics, analysis.texts)
    return FAULTY if analysis.errors else SUCCESS


def _show_diagnostics(
    diagnostics: Sequence[Diagnostic], texts: Texts, stream: TextIO | None = None, fold: bool = True
) -> None:
    """Show diagnostics with their source, on standard error by default."""
    if diagnostics:
        from chorister.cli.render import render

        stream = stream or sys.stderr
        output.write(stream, render(diagnostics, texts, output.Paint(stream), fold))
