"""The checks that take the place of linearity in a protocol that races."""

from chorister.base.diagnostics import Fault
from chorister.calculus.exploration.explorer import explore
from chorister.calculus.faults.runs import NotProved
from chorister.calculus.model.local import NO_SITE, System
from chorister.calculus.racing.unlisted import unlisted_runs
from chorister.calculus.wellformed.threads import ThreadTree


def search_projections(tree: ThreadTree, projections: System, budget: int) -> list[Fault]:
    """The faults of their runs, at the sites of the interactions. If they are proved safe, the
    runs that the protocol does not list."""
    search = explore(projections, budget)
    if search.faults:
        return list(search.faults)
    if not search.safe:
        site = search.races[0].site if search.races else NO_SITE
        return [NotProved(site=site, search=search, budget=budget)]
    return unlisted_runs(tree, projections, budget)
