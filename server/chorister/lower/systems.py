"""From the processes, queues and local parts of a program to a system of automata."""

from typing import NamedTuple

from chorister.base import limits
from chorister.base.diagnostics import Diagnostic
from chorister.calculus.model.local import Machine, System
from chorister.lower.checked_terms import CheckedTerms
from chorister.lower.choices import too_large
from chorister.lower.expanded import expanded
from chorister.lower.expansion import Expansion
from chorister.lower.names import without_duplicates
from chorister.lower.places import Places
from chorister.lower.program import Program, by_channel
from chorister.lower.sites import Sites
from chorister.lower.terms import SiteNumbering
from chorister.syntax.tree import WILDCARD, Trait

FAILURE_TRAITS: tuple[Trait, ...] = ("lossy", "duplicating", "unordered", "holds", "crashes")


class LoweredSystem(NamedTuple):
    system: System
    """The processes that are free of errors, in source order and not minimised, and the queues."""
    sites: Sites
    diagnostics: list[Diagnostic]
    complete: bool
    """No process or queue was left out."""
    places: Places
    """They are filled in only if an assertion has an `at`."""


def lower_system(program: Program, lenient: bool = False) -> LoweredSystem:
    """With `lenient`, a process with errors is kept as far as it makes sense, for completion."""
    program = expanded(program)
    terms = CheckedTerms(program, "local")
    diagnostics, numbering = terms.graph.diagnostics, SiteNumbering(terms.graph)
    without_duplicates(program.of_kind("local"), diagnostics, per_file=True)
    processes = program.of_kind("process")
    machines, actions, places = [], 0, Places(program, terms.graph)
    for process in without_duplicates(processes, diagnostics):
        expansion = Expansion(terms, numbering, actions)
        site = numbering.add(process, process.item.name)
        try:
            expansion.run(process)
        except limits.LimitError as error:
            diagnostics.append(too_large(error, process.name_span))
            break
        name, actions = process.item.name.text, expansion.size
        if expansion.sound or lenient:
            resting = frozenset(state for state, flat in expansion.choices.items() if flat.rests)
            states, selecting = tuple(expansion.nodes), expansion.selecting()
            machines.append(Machine(name, states, site, resting, selecting, expansion.names()))
            if terms.graph.keeps_ends:
                places.points[name] = expansion.points()
    own = program.queue_items("lt")
    distinct = without_duplicates(own, diagnostics)
    items = by_channel([*distinct, *program.queue_items("gt")]).values()
    queues = tuple(numbering.queue(each) for each in items if not each.item.broken)
    system = System(tuple(machines), queues, program.declared("shared"))
    has_wildcard = any(a.sort.text == WILDCARD for run in terms.graph.actions.values() for a in run)
    if has_wildcard or any(map(program.of_kind, FAILURE_TRAITS)):
        from chorister.lower.failures import with_failures

        system = with_failures(system, program, places, diagnostics)
    complete = (len(machines), len(distinct), len(queues)) == (len(processes), len(own), len(items))
    complete = complete and not program.errors
    return LoweredSystem(system, numbering.sites, diagnostics, complete, places)
