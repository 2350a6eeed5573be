"""`chorister replay`: recorded events against a protocol."""

import json
import sys
from argparse import Namespace

from chorister.base.diagnostics import TraceStep
from chorister.cli.common import FAULTY, SUCCESS, Failure, analyse, emit, show_diagnostics
from chorister.cli.json_report import Json, file_report, place_report
from chorister.cli.output import harmless
from chorister.messages.phrases import written
from chorister.runtime.contract import contract_of
from chorister.runtime.logs.options import LogOptions
from chorister.runtime.replay.report import replay_logs
from chorister.runtime.replay.summary import Summary
from chorister.syntax.reading import language_of
from chorister.workspace.sources import Sources, Texts

_MOST_UNTAKEN = 20


def run(arguments: Namespace) -> int:
    path, as_json = arguments.file, arguments.format == "json"
    if not language_of(path) and (meant := next(filter(language_of, arguments.logs), None)):
        raise Failure(f"the protocol comes before the logs: put `{meant}` first")
    analysis = analyse(arguments)
    if analysis.errors and as_json:
        _emit_json([file_report(path, analysis.errors, analysis.texts)], None)
    elif analysis.errors:
        show_diagnostics(analysis.errors, analysis.texts, sys.stdout, not arguments.full)
    if analysis.errors:
        return FAULTY
    contract = contract_of(analysis, arguments.protocol)
    options = LogOptions(dict(arguments.map), arguments.alias, arguments.calls)
    report = replay_logs(contract, arguments.logs, options, pipes=True)
    texts: Texts = {**analysis.texts, **report.texts}
    found = report.left_after(arguments.ignore)
    shown = [each for own in found.values() for each in own]
    if as_json:
        files = [file_report(log, own, texts) for log, own in found.items()]
        _emit_json(files, _summary_report(report.summary, Sources(texts)))
    else:
        show_diagnostics(shown, texts, sys.stdout, not arguments.full)
        emit(_summary_text(report.summary, Sources(texts)))
    failing = ("error", "warning") if arguments.strict else ("error",)
    return FAULTY if any(each.severity in failing for each in shown) else SUCCESS


def _emit_json(files: list[Json], summary: Json | None) -> None:
    emit(json.dumps({"files": files, "summary": summary}, ensure_ascii=False) + "\n")


def _summary_report(summary: Summary, sources: Sources) -> Json:
    untaken = [
        step.facts() | (place_report(step.span, sources) if step.span else {})
        for step in summary.untaken
    ]
    return summary._asdict() | {"untaken": untaken}


def _summary_text(summary: Summary, sources: Sources) -> str:
    lines = summary.lines()
    if summary.untaken:
        lines.append("No session took these branches:")
        lines += (f"  {_branch(step, sources)}" for step in summary.untaken[:_MOST_UNTAKEN])
    if (more := len(summary.untaken) - _MOST_UNTAKEN) > 0:
        lines.append(f"  … and {more:,} more, which `--format json` lists")
    return "".join(f"{harmless(line)}\n" for line in lines)


def _branch(step: TraceStep, sources: Sources) -> str:
    action = written(step.action == "send", step.channel, step.sort or "")
    if step.span is None:
        return f"{action} of {step.participant}"
    line, column = sources.place(step.span.path, step.span.start)
    return f"{action} of {step.participant}, at {step.span.path}:{line}:{column}"
