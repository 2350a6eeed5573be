"""Closes a loop that was left open: a branch that does not go back, or a `rec` that is missing."""

from collections.abc import Iterator

from chorister.base.diagnostics import Edit
from chorister.calculus.faults.runs import Ceased, EndlessWait, OrphanMessage
from chorister.ide.fixes.edits import fix, steps_from
from chorister.ide.fixes.evidence import Attempts, Evidence
from chorister.syntax.printer import step_text
from chorister.syntax.tree import Chain, Choice, Rec, Sequence
from chorister.syntax.walk import terms_round


def going_back(evidence: Evidence) -> Iterator[Attempts]:
    """A process has finished too soon, at the end of a branch that is inside a loop or a part."""
    match evidence.fault:
        case (
            EndlessWait(reason=Ceased(finished=True, last_chance=move))
            | OrphanMessage(reason=Ceased(finished=True, last_chance=move))
        ) if move and (use := evidence.use_at(move.participant, move.site)):
            definition, last = use.site.definition, steps_from(use.site)[-1]
        case _:
            return
    *around, chain = terms_round(definition.item.body, last.start)
    names = [term.variable.text for term in reversed(around) if isinstance(term, Rec)]
    names += [definition.item.name.text] if definition.item.kind == "local" else []
    if isinstance(chain, Chain) and chain.rest is None:
        end, where = (
            definition.span(last.end, last.end),
            f"`{step_text(last)}` in {use.participant}",
        )
        yield (fix(f"Go back to `{x}` after {where}", [Edit(end, f" . {x}")]) for x in names)


def process_as_loop(evidence: Evidence) -> Iterator[Attempts]:
    """A process that names itself to start again."""
    span = evidence.diagnostic.span
    process = evidence.analysis.program.definition_at(span.path, span.start)
    if not (process and process.item.kind == "process" and (body := process.item.body)):
        return
    if (name := process.item.name.text) == evidence.text(span):
        start, end = (process.span(offset, offset) for offset in (body.start, body.end))
        edits = [Edit(start, f"rec {name} . ")]
        if isinstance(body, Choice | Sequence):
            edits = [Edit(start, f"rec {name} . ("), Edit(end, ")")]
        yield [fix(f"Make it a loop, with `rec {name}`", edits)]
