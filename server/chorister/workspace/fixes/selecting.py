"""Marks a choice as `select`, where any branch that can go may be taken."""

from collections.abc import Iterator
from itertools import islice

from chorister.base.diagnostics import Edit, Span
from chorister.calculus.faults.runs import ChoiceRace
from chorister.lower.program import Definition, Program
from chorister.lower.values import ranges_in
from chorister.syntax import tree
from chorister.syntax.walk import children, leaves, names_of, terms_round
from chorister.workspace.fixes.edits import fix
from chorister.workspace.fixes.evidence import Attempts, Evidence

_MOST_PARTS = 8


def select_choice(evidence: Evidence) -> Iterator[Attempts]:
    if isinstance(evidence.fault, ChoiceRace) or evidence.code in ("mixed-choice", "choice-sender"):
        program = evidence.analysis.program
        guards = islice(evidence.marked, 2)
        edits = (each for guard in guards for each in _markings(program, guard, _MOST_PARTS))
        yield (fix("Mark the choice as `select`, if either may come first", each) for each in edits)


def timeout(evidence: Evidence) -> Iterator[Attempts]:
    """A send that is parted from a receive by `+` reads as a race. With `(+)` it is a decision."""
    first, last = min(evidence.marked), max(evidence.marked)
    if not any(sign in evidence.text(first._replace(end=last.end)) for sign in ("(+)", "⊕")):
        yield from select_choice(evidence)


def _markings(program: Program, guard: Span, parts: int) -> Iterator[list[Edit]]:
    """A way to mark each choice that has this guard, in its item and then where that is named."""
    definition = program.definition_at(guard.path, guard.start)
    if definition is None:
        return
    offset = guard.start - definition.offset
    around = list(terms_round(definition.item.body, offset))
    opens_item = False
    for outer, term in zip([None, *around], around, strict=False):
        branches = children(term) if isinstance(term, tree.Choice) else ()
        if any(_starts_at(branch, offset) for branch in branches):
            yield _marked(definition, outer if isinstance(outer, tree.Group) else term)
        steps = term.steps if isinstance(term, tree.Chain) else ()
        if any(step.start == offset and ranges_in(names_of(step)) for step in steps):
            yield _marked(definition, term._replace(start=offset))  # A choice by itself.
        opens_item = opens_item or (outer is None and _starts_at(term, offset))
    if definition.item.kind == "local" and opens_item and parts:
        for mention in islice(_mentions(program, definition), parts):
            yield from _markings(program, mention, parts // 2)


def _starts_at(term: tree.Term, offset: int) -> bool:
    """Whether the step or name at an offset can be the first of a term."""
    for each in terms_round(term, offset):
        if isinstance(each, tree.Chain | tree.Reference):
            return each.start == offset
        if isinstance(each, tree.Sequence) and offset >= each.parts[0].end:
            break
    return False


def _mentions(program: Program, part: Definition) -> Iterator[Span]:
    for user in program.with_types("local"):
        for leaf in leaves(user.item.body):
            if isinstance(leaf, tree.Reference) and leaf.name.text == part.item.name.text:
                yield user.span(leaf.start, leaf.end)


def _marked(definition: Definition, choice: tree.Term) -> list[Edit]:
    start, end = (definition.span(at, at) for at in (choice.start, choice.end))
    if isinstance(choice, tree.Group):
        return [Edit(start, "select ")]
    return [Edit(start, "select ("), Edit(end, ")")]
