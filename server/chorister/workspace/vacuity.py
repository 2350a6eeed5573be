"""Finds an assertion that holds only because steps that it speaks of never happen.

`never (A at Busy and B at Busy)` says nothing if B never gets there. But a step that would be a
breach by itself is claimed never to happen, so its absence is no cause for alarm.
"""

from chorister.calculus.exploration.explorer import first_marked
from chorister.calculus.model.assertions import (
    Apply,
    At,
    Atom,
    Condition,
    Did,
    evaluate,
    signed_atoms,
)
from chorister.calculus.model.local import Action, Move, System
from chorister.lower.assertions import Clause


def named_condition(clause: Clause, texts: dict[Atom, str]) -> Condition:
    """The condition with an atom for each that is written, even one that no branch can make true.
    Their texts are added to `texts`."""
    condition = clause.condition
    if isinstance(condition, Apply):
        operands = [named_condition(part, texts) for part in clause.parts]
        return condition._replace(operands=tuple(operands))
    if clause.text:
        condition = Did(clause.text, frozenset()) if isinstance(condition, int) else condition
        texts[condition] = clause.text
    return condition


def never_true(breach: Condition, system: System, budget: int) -> tuple[list[Atom], bool]:
    """The atoms that no run was seen to make true, if the others could not add up to a breach in
    any case; and whether the search covered every run."""
    signs = list(signed_atoms(breach))
    against = {atom for atom, sign in signs if sign <= 0}
    unseen = {
        atom: _ways_to(atom, system)
        for atom, sign in signs
        if sign >= 0 and not (evaluate(breach, {atom}) and evaluate(breach, {atom, *against}))
    }
    seen: set[Atom] = {atom for atom in unseen if isinstance(atom, At) and 0 in atom.states}
    while unseen.keys() - seen and seen.isdisjoint(against) and not evaluate(breach, seen):
        lacking = [atom for atom in unseen if atom not in seen]
        marks: dict[str, set[tuple[int, Action]]] = {}
        for state, move in (way for atom in lacking for way in unseen[atom]):
            marks.setdefault(move.participant, set()).add((state, move.action))
        trace, search = first_marked(system, marks, budget)
        if trace is None:
            return lacking, search.complete
        taken = {move._replace(failure=None) for move in trace}
        if not (more := {a for a in lacking if any(move in taken for _, move in unseen[a])}):
            break
        seen, budget = seen | more, budget - search.configurations
    return [], True


def _ways_to(atom: Atom, system: System) -> list[tuple[int, Move]]:
    """The moves that make an atom true, each with the state that it leaves."""
    ways = []
    for machine in (each for each in system.machines if each.name == atom.participant):
        for number, state in enumerate(machine.states):
            if isinstance(atom, At):
                steps = [step for step in state if step.target in atom.states]
            else:
                steps = [step for step in state if (number, step.action) in atom.branches]
            ways += [(number, Move(machine.name, *step.action, step.site)) for step in steps]
    return ways
