"""What `--format json` prints, with the ranges of LSP, and the summary of a replay."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from chorister.base.diagnostics import Diagnostic, Span
from chorister.cli.output import harmless
from chorister.messages.phrases import written
from chorister.workspace.sources import Sources, Texts

if TYPE_CHECKING:
    from chorister.runtime.replay.summary import Summary

Json = dict[str, object]

_MOST_UNTAKEN = 20


def file_json(path: str, diagnostics: Iterable[Diagnostic], texts: Texts) -> Json:
    sources = Sources(texts)
    return {"path": path, "diagnostics": [_diagnostic(each, sources) for each in diagnostics]}


def _diagnostic(diagnostic: Diagnostic, sources: Sources) -> Json:
    return {
        "code": diagnostic.code,
        "severity": diagnostic.severity,
        "message": diagnostic.message,
        "help": diagnostic.help,
        "range": _place(diagnostic.span, sources)["range"],
        "related": [_place(span, sources) | {"message": text} for span, text in diagnostic.related],
        "trace": None if diagnostic.trace is None else [step.facts() for step in diagnostic.trace],
    }


def _place(span: Span, sources: Sources) -> Json:
    def position(offset: int) -> Json:
        line, character = sources.lines(span.path).position(offset, "utf-16")
        return {"line": line, "character": character}

    return {"path": span.path, "range": {"start": position(span.start), "end": position(span.end)}}


def summary_json(summary: "Summary", texts: Texts) -> Json:
    sources = Sources(texts)
    untaken = [
        step.facts() | (_place(step.span, sources) if step.span else {}) for step in summary.untaken
    ]
    return vars(summary) | {"untaken": untaken}


def summary_text(summary: "Summary", texts: Texts) -> str:
    sources, lines = Sources(texts), summary.lines()
    if summary.untaken:
        lines.append("No session took these branches:")
    for step in summary.untaken[:_MOST_UNTAKEN]:
        action = written(step.action == "send", step.channel, step.sort or "")
        lines.append(f"  {action} of {step.participant}")
        if step.span:
            line, column = sources.place(step.span.path, step.span.start)
            lines[-1] += f", at {step.span.path}:{line}:{column}"
    if (more := len(summary.untaken) - _MOST_UNTAKEN) > 0:
        lines.append(f"  … and {more:,} more, which `--format json` lists")
    return "".join(f"{harmless(line)}\n" for line in lines)
