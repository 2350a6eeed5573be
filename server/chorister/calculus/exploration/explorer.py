"""The search for faults in a whole system. `docs/search.md` explains how it works."""

from collections.abc import Collection

from chorister.base import limits, work
from chorister.calculus.exploration.leaks import find_leak
from chorister.calculus.exploration.network import LocalState, Network
from chorister.calculus.exploration.report import Report
from chorister.calculus.exploration.search import Search
from chorister.calculus.faults.runs import Exploration, IntendedRace
from chorister.calculus.model.independence import independent_parts
from chorister.calculus.model.local import System


def explore(
    system: System, budget: int = limits.SEARCH_BUDGET, settled: Collection[str] = ()
) -> Exploration:
    """Search each independent part, but for those whose participants are `settled` as safe."""
    work.stage("Searching for faults")
    parts = independent_parts(system)
    report = Report(parts)
    networks = {
        number: Network(part)
        for number, part in enumerate(parts)
        if not part.machines or part.machines[0].name not in settled
    }
    searches = _search_parts(networks, budget, report)
    faults = report.faults()
    undecided = [search for search in searches if not search.decided]
    racing = [(search, search.current.meant) for search in searches if search.current.meant]
    growing = (s.graph for s in searches if s.unbounded and not s.current.meant and not faults)
    return Exploration(
        faults,
        not faults and not undecided,
        sum(search.current.visited for search in searches),
        *max((search.graph.longest for search in undecided), default=(0, "")),
        any(search.exhausted for search in undecided),
        tuple(_intended(search.network, *meant) for search, meant in racing),
        frozenset(name for search, _ in racing for name in search.network.names),
        next(filter(None, map(find_leak, growing)), None),
    )


def _intended(network: Network, state: LocalState, port: int | None) -> IntendedRace:
    shared = next((network.move(step) for step in state.steps if step.port == port), None)
    site, name = (shared or state.actions[0]).site, network.names[state.owner]
    return IntendedRace(site=site, participant=name, branches=state.actions, shared=shared)


def _search_parts(networks: dict[int, Network], left: float, report: Report) -> list[Search]:
    """The parts share the budget, half equally and half by size, so that an endless one hides
    nothing in the others. What is left over goes to those that ran out."""
    searches: dict[int, Search] = {}
    waiting = sorted(networks, key=lambda number: networks[number].size)
    while waiting:
        weight = sum(networks[number].size + 1 for number in waiting)
        again = []
        for done, number in enumerate(waiting):
            size = networks[number].size + 1
            allowance = left * (size / weight + 1 / (len(waiting) - done)) / 2
            weight -= size
            if number in searches and allowance <= 2 * searches[number].allowance:
                continue
            searches[number] = search = Search(networks[number], allowance)
            search.run()
            left = max(0.0, left - search.budget.spent)
            report.add(number, search)
            if search.exhausted and not search.decided:
                again.append(number)
        waiting = again
    return list(searches.values())
