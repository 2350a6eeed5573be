"""The search for a run that takes a marked branch, whatever faults it passes on the way."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from chorister.base import limits
from chorister.calculus.exploration.explorer import search_parts
from chorister.calculus.exploration.history import History
from chorister.calculus.exploration.network import Network
from chorister.calculus.faults.runs import Trace
from chorister.calculus.model.assertions import Assertion, Did
from chorister.calculus.model.independence import independent_parts
from chorister.calculus.model.local import NO_SITE, Action, System


class Marked(NamedTuple):
    trace: Trace | None
    """A run that takes a marked branch. That is its last move, unless it had to wait for room."""
    complete: bool
    """Whether the answer is sure. It is if there is a trace."""
    configurations: int
    covered: int
    """Every run with up to this many messages in a queue was searched."""
    exhausted: bool
    """Whether a larger budget would have taken the search further."""


def first_marked(
    system: System,
    marks: Mapping[str, Collection[tuple[int, Action]]],
    budget: int = limits.SEARCH_BUDGET,
) -> Marked:
    """`marks` has each participant's marked branches, as a state and one of its actions."""
    deeds = (Did(name, frozenset(own)) for name, own in marks.items() if own)
    assertions = tuple(Assertion("never", deed, NO_SITE) for deed in deeds)
    parts = independent_parts(system._replace(assertions=assertions))
    networks = {number: Network(part) for number, part in enumerate(parts) if part.assertions}
    visited, undecided = 0, {}
    for number, search in search_parts(networks, budget, to_first_goal=True):
        visited += len(search.parents)
        for assertion in search.found:
            run = search.trace_to_goal(assertion)
            steps = History(search.network, run).leading_to([run[-1].source.owner], ())
            return Marked(tuple(map(search.network.move, steps)), True, visited, 0, False)
        undecided[number] = search
        if search.decided:
            del undecided[number]
    left = undecided.values()
    covered = min((search.covered for search in left), default=0)
    return Marked(None, not left, visited, covered, any(search.exhausted for search in left))
