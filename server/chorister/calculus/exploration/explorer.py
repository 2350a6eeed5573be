"""The search for faults in a whole system. `docs/search.md` explains how it works."""

from collections.abc import Collection
from typing import NamedTuple

from chorister.base import limits, work
from chorister.calculus.exploration.network import Network
from chorister.calculus.exploration.report import Report
from chorister.calculus.exploration.search import Search
from chorister.calculus.faults.runs import RunFault
from chorister.calculus.model.independence import independent_parts
from chorister.calculus.model.local import System


class Exploration(NamedTuple):
    faults: tuple[RunFault, ...]
    safe: bool
    """Whether it is proved that there is no fault."""
    configurations: int
    longest_queue: int
    """The most messages that a queue held, in the parts that are undecided."""
    fullest_channel: str
    exhausted: bool
    """Whether a larger budget would have taken the search further."""


class _Reach(NamedTuple):
    """How far the search of one part went."""

    decided: bool
    allowance: float
    configurations: int
    longest_queue: tuple[int, str]
    exhausted: bool


def explore(
    system: System, budget: int = limits.SEARCH_BUDGET, settled: Collection[str] = ()
) -> Exploration:
    """Search each independent part, but for those whose participants are `settled` as safe."""
    work.stage("Searching for faults")
    parts = independent_parts(system)
    report = Report(system, parts)
    networks = {
        number: Network(part)
        for number, part in enumerate(parts)
        if not part.machines or part.machines[0].name not in settled
    }
    reaches = _search_parts(networks, budget, report)
    faults = report.faults()
    undecided = [reach for reach in reaches if not reach.decided]
    return Exploration(
        faults,
        not faults and not undecided,
        sum(reach.configurations for reach in reaches),
        *max((reach.longest_queue for reach in undecided), default=(0, "")),
        any(reach.exhausted for reach in undecided),
    )


def _search_parts(networks: dict[int, Network], left: float, report: Report) -> list[_Reach]:
    """The parts share the budget, half equally and half by size, so that an endless one hides
    nothing in the others. What is left over goes to those that ran out."""
    reaches: dict[int, _Reach] = {}
    waiting = sorted(networks, key=lambda number: networks[number].size)
    while waiting:
        weight = sum(networks[number].size + 1 for number in waiting)
        again = []
        for done, number in enumerate(waiting):
            size = networks[number].size + 1
            allowance = left * (size / weight + 1 / (len(waiting) - done)) / 2
            weight -= size
            if number in reaches and allowance <= 2 * reaches[number].allowance:
                continue
            search = Search(networks[number], allowance)
            search.run()
            left = max(0.0, left - search.budget.spent)
            report.add(number, search)
            reaches[number] = reach = _reach(search, allowance)
            if reach.exhausted and not reach.decided:
                again.append(number)
        waiting = again
    return list(reaches.values())


def _reach(search: Search, allowance: float) -> _Reach:
    length, channel = search.graph.longest
    return _Reach(
        search.complete or bool(search.collector.found),
        allowance,
        search.current.visited,
        (length, search.network.channels[channel] if length else ""),
        search.exhausted,
    )
