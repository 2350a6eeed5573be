"""Which of a system's actions some run takes, and which of them race as meant."""

from itertools import combinations
from typing import NamedTuple

from chorister.calculus.exploration.budget import Budget
from chorister.calculus.exploration.network import Network
from chorister.calculus.exploration.search import Search
from chorister.calculus.model.independence import independent_parts
from chorister.calculus.model.local import Move, System
from chorister.calculus.model.semantics import races


class Coverage(NamedTuple):
    taken: set[Move]
    rivals: set[frozenset[Move]]
    """The pairs of moves that timing decides between."""


def coverage(system: System, budget: int) -> Coverage:
    """As far as the budget goes, and through the races that are faults. The reduced graph has
    every move and race that the system has."""
    found, parts = Coverage(set(), set()), independent_parts(system._replace(assertions=()))
    for network in map(Network, parts):
        share = Budget(budget / len(parts))
        search = Search(network, share, ignored=("race", "choice-race"), keeps_edges=True)
        search.run()
        for edges in map(search.edges_from, search.parents):
            steps = (step for edge in edges for step in edge.steps if not step.failure)
            found.taken.update(map(network.move, steps))
            for race in races(network.move(edge.steps[0]) for edge in edges):
                found.rivals.update(map(frozenset, combinations(race, 2)))
    return found
