"""`chorister check`: the diagnostics of files and folders."""

import gc
import sys
from argparse import Namespace
from collections import Counter

from chorister.cli import output
from chorister.cli.common import (
    FAULTY,
    SUCCESS,
    emit,
    language_or_fail,
    refuse_unknown,
    show_diagnostics,
)
from chorister.cli.paths import for_each_file
from chorister.messages.phrases import counted
from chorister.workspace.workspace import Options, Workspace


def run(arguments: Namespace) -> int:
    check = _Check(arguments)
    status = for_each_file(arguments.paths, check.file)
    refuse_unknown(check.unset)
    check.finish()
    return status


class _Check:
    def __init__(self, arguments: Namespace) -> None:
        ignored, constants = frozenset(arguments.ignore), tuple(arguments.set)
        self._options = Options(budget=arguments.budget, ignore=ignored, constants=constants)
        self.unset = [name for name, _ in constants]
        """Those that no file so far has as a constant."""
        self._failing = ("error", "warning") if arguments.strict else ("error",)
        self._json: list[object] | None = [] if arguments.format == "json" else None
        self._fold = not arguments.full
        self._workspace = Workspace()
        self._counts: Counter[str] = Counter()
        self._verdict = ""

    def file(self, path: str) -> int:
        if self._counts["file"]:
            gc.collect(0)  # The collector is off, so each file's garbage would pile up.
        analysis = self._workspace.analyse_file(path, language_or_fail(path), self._options)
        self.unset = [name for name in self.unset if name in analysis.program.unknown_settings()]
        diagnostics = analysis.diagnostics
        self._counts.update(["file", *(each.severity for each in diagnostics)])
        self._counts["ignored"] += analysis.ignored
        if self._json is not None or sys.stderr.isatty():
            from chorister.ide.summary import full_verdict

            self._verdict = full_verdict(analysis)
        if self._json is None:
            show_diagnostics(diagnostics, analysis.texts, sys.stdout, self._fold)
        else:
            from chorister.cli.json_report import file_report

            report = file_report(path, diagnostics, analysis.texts)
            self._json.append(report | {"verdict": self._verdict})
        return FAULTY if any(each.severity in self._failing for each in diagnostics) else SUCCESS

    def finish(self) -> None:
        if self._json is not None:
            import json

            emit(json.dumps({"files": self._json}, ensure_ascii=False) + "\n")
        elif self._counts["file"] and sys.stderr.isatty():
            if self._counts["file"] == 1 and not self._counts["error"]:
                output.remark(f"{self._verdict}.")
            output.remark(self._summary())

    def _summary(self) -> str:
        counts = self._counts
        found = " and ".join(counted(counts[n], n) for n in ("error", "warning") if counts[n])
        ignored = f" ({counts['ignored']:,} ignored)" if counts["ignored"] else ""
        return f"Checked {counted(counts['file'], 'file')}: {found or 'no errors'}{ignored}."
