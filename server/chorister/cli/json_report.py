"""Diagnostics as `check --format json` prints them, with the ranges of LSP."""

from collections.abc import Iterable

from chorister.base.diagnostics import Diagnostic, Span
from chorister.workspace.sources import Sources, Texts

Json = dict[str, object]


def file_report(path: str, diagnostics: Iterable[Diagnostic], texts: Texts) -> Json:
    sources = Sources(texts)
    return {"path": path, "diagnostics": [_diagnostic(each, sources) for each in diagnostics]}


def _diagnostic(diagnostic: Diagnostic, sources: Sources) -> Json:
    return {
        "code": diagnostic.code,
        "severity": diagnostic.severity,
        "message": diagnostic.message,
        "help": diagnostic.help,
        "range": _range(diagnostic.span, sources),
        "related": [
            place_report(span, sources) | {"message": message}
            for span, message in diagnostic.related
        ],
        "trace": None if diagnostic.trace is None else [step.facts() for step in diagnostic.trace],
    }


def place_report(span: Span, sources: Sources) -> Json:
    return {"path": span.path, "range": _range(span, sources)}


def _range(span: Span, sources: Sources) -> Json:
    def position(offset: int) -> Json:
        line, character = sources.lines(span.path).position(offset, "utf-16")
        return {"line": line, "character": character}

    return {"start": position(span.start), "end": position(span.end)}
