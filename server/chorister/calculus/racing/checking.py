"""The checks that take the place of linearity in a protocol that races: its projections must be
safe, and each of their runs of whole interactions must be one of its paths."""

from chorister.base.diagnostics import Fault
from chorister.calculus.exploration.budget import GLANCE, Budget, Exhausted
from chorister.calculus.exploration.explorer import explore
from chorister.calculus.exploration.network import Network
from chorister.calculus.faults.racing import RunsUncompared, UnlistedRun
from chorister.calculus.faults.runs import NotProved
from chorister.calculus.model.choreography import END
from chorister.calculus.model.local import NO_SITE, Move, System
from chorister.calculus.racing import steps
from chorister.calculus.racing.paths import Paths
from chorister.calculus.racing.steps import Stubborn
from chorister.calculus.wellformed.threads import ThreadTree


def search_projections(tree: ThreadTree, projections: System, allowance: int) -> list[Fault]:
    """The faults of their runs, at the sites of the interactions. If they are proved safe, one for
    each thread of the whole protocol that has an unlisted run, or is too much to search."""
    search = explore(projections, allowance)
    if search.faults:
        return list(search.faults)
    if not search.safe:
        site = search.races[0].site if search.races else NO_SITE
        return [NotProved(site=site, search=search, budget=allowance)]
    is_fork = tree.start in tree.forked and tree.successors[tree.start] == [END]
    found: list[Fault] = []
    for thread in tree.forked[tree.start] if is_fork else tree.threads[:1]:
        machines = tuple(each for each in projections.machines if each.name in thread.actors)
        network, budget = Network(projections._replace(machines=machines)), Budget(allowance)
        try:
            paths = Paths(tree, thread.start, budget)
            # Most runs are paths as they stand, and that is far quicker to see.
            in_doubt = _Comparison(network, paths, budget, hasty=True).unlisted()
            if run := in_doubt and _Comparison(network, paths, budget, hasty=False).unlisted():
                found.append(run)
        except Exhausted:
            found.append(RunsUncompared(site=NO_SITE, budget=allowance))
    return found


class _Comparison:
    """Runs the projections beside what is left of the paths, a stubborn set at a time."""

    def __init__(self, network: Network, paths: Paths, budget: Budget, hasty: bool) -> None:
        self._network, self._paths, self._budget, self._hasty = network, paths, budget, hasty
        self._nodes = [(steps.first_standing(network), paths.start)]
        self._numbers = {self._nodes[0]: 0}
        self._ways: list[tuple[int, list[Move]]] = [(0, [])]
        """The node from which each was first reached, and by which moves."""
        self._successors: list[list[int]] = []
        self._members: list[list[int]] = []

    def unlisted(self) -> UnlistedRun | None:
        pending: list[tuple[int, Stubborn]] = []
        while True:
            while len(self._members) < len(self._nodes) or pending:
                if not pending:
                    number = len(self._members)
                    self._members.append([])
                    self._successors.append([])
                    pending += [(number, chosen) for chosen in self._choose(number, set())]
                elif run := self._expand(*pending.pop()):
                    return run
            self._budget.spend(len(self._nodes))
            for (number, *_), served in steps.endless_loops(self._successors, self._members):
                pending += [(number, chosen) for chosen in self._choose(number, served)]
            if not pending:
                return None

    def _choose(self, number: int, served: set[int]) -> list[Stubborn]:
        """A stubborn set in which somebody who has not been served can move, if there is one. Those
        who are next in a path come first, so that little has to be reordered."""
        standing, left = self._nodes[number]
        due = {move.participant for move in self._paths.next_in_line(left)}
        seeds = sorted(steps.movers(standing), key=lambda one: self._network.names[one] not in due)
        for seed in (one for one in seeds if one not in served):
            self._budget.spend(1 + len(standing.states) * GLANCE)
            members, exchanges = steps.stubborn(self._network, standing, seed)
            whole = [each for each in exchanges if not each.is_ahead]
            if any(step.source.owner not in served for each in whole for step in each.actions):
                return [Stubborn(members, whole)]
        return []

    def _expand(self, number: int, chosen: Stubborn) -> UnlistedRun | None:
        standing, paths = self._nodes[number]
        self._members[number] += chosen.members
        for exchange in chosen.exchanges:
            moves, left = list(map(self._network.move, exchange.actions)), paths
            for move in moves:
                rest = self._paths.after(left, move._replace(site=NO_SITE), self._hasty)
                if rest is None:
                    return self._unlisted(number, moves)
                left = rest
            node = steps.after(standing, exchange), left
            if self._numbers.setdefault(node, len(self._nodes)) == len(self._nodes):
                self._nodes.append(node)
                self._ways.append((number, moves))
            self._successors[number].append(self._numbers[node])
        return None

    def _unlisted(self, number: int, last: list[Move]) -> UnlistedRun:
        run = last[::-1]
        while number:
            number, moves = self._ways[number]
            run += moves[::-1]
        return UnlistedRun(site=last[0].site, participant=last[0].participant, trace=(*run[::-1],))
