"""Puts the fixes that have been tried into the help, for the terminal and the editor alike."""

import os
import re

from chorister.base.diagnostics import Diagnostic, Edit, Fix, Span
from chorister.lower.program import Program
from chorister.syntax.walk import leaves
from chorister.workspace.fixes.offer import best_fixes
from chorister.workspace.fixes.recheck import Outcome, Reanalyse, Rechecker, applied
from chorister.workspace.model import Analysis
from chorister.workspace.sources import Sources

_EFFORT = 20_000
"""For all the errors of a file. It is small, as the diagnostics wait for their help."""
_MOST_CHARACTERS = 20_000
_MOST_ERRORS = 5
_MOST_FIXES = 3
_MOST_EDITS = 4
_LONGEST_QUOTED = 100
_TOKEN = re.compile(r"\w+|[^\w\s.]")


def advised(analysis: Analysis, reanalyse: Reanalyse) -> Analysis:
    if sum(map(len, analysis.texts.values())) > _MOST_CHARACTERS:
        return analysis
    errors = [each for each in analysis.errors if each in analysis.diagnostics][:_MOST_ERRORS]
    rechecker = Rechecker(analysis, reanalyse, _EFFORT // max(len(errors), 1))
    sources, better = Sources(analysis.texts), dict[Diagnostic, Diagnostic]()
    for error in errors:
        fixes = list(best_fixes(error, rechecker).items())[:_MOST_FIXES]
        if tried := "\nor ".join(_line(*each, analysis.program, sources) for each in fixes):
            better[error] = error._replace(help=f"{tried}\n{error.help}".rstrip())
    return analysis._replace(
        diagnostics=tuple(better.get(each, each) for each in analysis.diagnostics),
        errors=tuple(better.get(each, each) for each in analysis.errors),
    )


def _line(fix: Fix, outcome: Outcome, program: Program, sources: Sources) -> str:
    """The title, and the new text unless the title has all of it."""
    line = fix.title[0].lower() + fix.title[1:]
    said = set(_TOKEN.findall(fix.title))
    if not all(said.issuperset(_TOKEN.findall(edit.text)) for edit in fix.edits):
        visible = [edit for edit in fix.edits if edit.text.strip()]
        edits = _as_one(sorted(fix.edits), program, sources) or visible
        several_files = len({edit.span.path for edit in fix.edits}) > 1
        shown = [_quoted(edit, sources, several_files) for edit in edits[:_MOST_EDITS]]
        line += ": " + ", ".join([*shown, "and so on"] if edits[_MOST_EDITS:] else shown)
    return f"{line} (another error then shows)" if outcome.uncovered else line


def _as_one(edits: list[Edit], program: Program, sources: Sources) -> list[Edit]:
    """One edit for the stretch from the first to the last, in whole steps, if that is short."""
    path, start, end = edits[0].span.path, edits[0].span.start, edits[-1].span.end
    item = program.definition_at(path, start)
    if item is None or item != program.definition_at(edits[-1].span.path, end):
        return []
    for step in (item.span(each.start, each.end) for each in leaves(item.item.body)):
        start = step.start if step.start < start < step.end else start
        end = step.end if step.start < end < step.end else end
    mended = applied(sources.text(path)[:end], edits)[start:]
    is_short = len(" ".join(mended.split())) <= _LONGEST_QUOTED and "//" not in mended
    return [Edit(Span(path, start, end), mended)] if is_short else []


def _quoted(edit: Edit, sources: Sources, names_file: bool) -> str:
    text = " ".join(edit.text.split())
    text = text if len(text) <= 2 * _LONGEST_QUOTED else f"{text[:_LONGEST_QUOTED]} …"
    line, column = sources.place(edit.span.path, edit.span.start)
    file = f"{os.path.basename(edit.span.path)}:" if names_file else ""
    return f"`{text}` at {file}{line}:{column}"
