"""Lists the ways in which a race can go, each once up to reordering: Godefroid's sleep sets.

Once a branch is listed, its step is *asleep* in the later branches, until something happens that
it depends on. A way on which a step sleeps for ever only repeats the branch that has that step.
"""

from collections.abc import Iterable
from typing import NamedTuple

from chorister.base.graphs import reaching
from chorister.calculus.exploration.budget import GLANCE, Budget
from chorister.calculus.exploration.network import Network
from chorister.calculus.racing import steps
from chorister.calculus.racing.steps import Exchange, Standing, Stubborn

Asleep = frozenset[Exchange]
_CANDIDATES = 12
"""How many stubborn sets are compared at a node."""


class Crossings(NamedTuple):
    """Which crossings are listed."""

    depth: int
    """The most messages that may be sent ahead into one queue."""
    channels: int | None = None
    """If set, so many channels may be in use at once, and a send ahead never sleeps. Where both
    ends stream, either end's message can then be the one in flight."""
    loops_sleep: bool = True
    """A step of a loop that sleeps can hide a later branch, which is put off in every round."""


class Scenarios:
    """The graph of scenarios, from node 0. Raises `Exhausted`."""

    def __init__(self, network: Network, crossings: Crossings, budget: Budget) -> None:
        self.network = network
        self.nodes: list[tuple[Standing, Asleep]] = []
        self.branches: list[list[tuple[Exchange, int]]] = []
        self.forks: dict[int, list[int]] = {}
        self.backlog = ""
        """A channel that had no room for a send, as a loop had made its queue grow."""
        self._crossings, self._budget = crossings, budget
        self._numbers: dict[tuple[Standing, Asleep], int] = {}
        self._members: list[list[int]] = []
        self._parents: list[int] = []
        self._number(steps.first_standing(network), frozenset(), -1)
        while True:
            while len(self._members) < len(self.nodes):
                self._expand(len(self._members))
            self.kept = self._worth_keeping()
            if not self._serve_the_ignored():
                break

    def _number(self, standing: Standing, asleep: Asleep, parent: int) -> int:
        number = self._numbers.setdefault((standing, asleep), len(self.nodes))
        if number == len(self.nodes):
            self._budget.spend(1 + len(standing.states) * GLANCE)
            self.nodes.append((standing, asleep))
            self.branches.append([])
            self._parents.append(parent)
        return number

    def _expand(self, number: int) -> None:
        standing, asleep = self.nodes[number]
        self._members.append([])
        movers = steps.movers(standing)
        loops = any(state and state.on_cycle for state in map(standing.states.__getitem__, movers))
        may_fork = len(movers) > 1 and loops and not asleep
        if may_fork and len(threads := steps.threads(self.network, standing)) > 1:
            self.forks[number] = [self._number(thread, asleep, number) for thread in threads]
            return
        options = [steps.stubborn(self.network, standing, seed) for seed in movers[:_CANDIDATES]]
        if options:
            self._list(number, min(options, key=lambda option: _cost(option, asleep)))

    def _list(self, number: int, chosen: Stubborn) -> None:
        standing, asleep = self.nodes[number]
        self._members[number] += chosen.members
        listed = {exchange for exchange, _ in self.branches[number]}
        awake = _awake(chosen.exchanges, asleep)
        restless = set() if self._crossings.loops_sleep else set(filter(_may_repeat, awake))
        for exchange in sorted(awake, key=_order):
            if exchange in listed:
                continue
            onward = steps.after(standing, exchange)
            if exchange.is_ahead and not self._has_room(onward, exchange):
                self.backlog = self.backlog or self._grown(number, onward)
                continue
            target = self._number(onward, _still_asleep(asleep, exchange) - restless, number)
            self.branches[number].append((exchange, target))
            if not (exchange.is_ahead and self._crossings.channels):
                asleep |= {exchange}

    def _has_room(self, onward: Standing, ahead: Exchange) -> bool:
        depth, channels, _ = self._crossings
        channel = ahead.actions[0].channel
        is_short = len(onward.queues[channel]) <= depth + len(self.network.queued[channel])
        return is_short and (not channels or sum(map(bool, onward.queues)) <= channels)

    def _grown(self, number: int, now: Standing) -> str:
        """A channel that holds more than when everybody last stood here, if none holds less."""
        while number >= 0:
            (states, queues), _ = self.nodes[number]
            if states == now.states:
                growth = [len(new) - len(old) for new, old in zip(now.queues, queues, strict=True)]
                if min(growth) >= 0 < max(growth):
                    return self.network.channels[growth.index(max(growth))]
            number = self._parents[number]
        return ""

    def _worth_keeping(self) -> set[int]:
        """The nodes that can go on to an end, or round a loop, at which nothing is asleep."""
        kept = set(range(len(self.nodes)))
        while True:
            self._budget.spend(len(kept) * GLANCE)
            successors = self._successors(kept)
            goals = [
                number
                for number in kept
                if not self.nodes[number][1]
                and kept.issuperset(self.forks.get(number, ()))
                and (successors[number] or not self._members[number])
            ]
            onward = [[] if n in self.forks else each for n, each in enumerate(successors)]
            if len(live := reaching(onward, goals)) == len(kept):
                return kept
            kept = set(live)

    def _successors(self, kept: set[int]) -> list[list[int]]:
        return [
            self.forks.get(number) or [target for _, target in branches if target in kept]
            if number in kept
            else []
            for number, branches in enumerate(self.branches)
        ]

    def _serve_the_ignored(self) -> bool:
        """Give a turn to somebody whom an endless loop leaves out. The loop's own steps stay awake
        in those branches. Returns whether there was anybody."""
        found = False
        for nodes, served in steps.endless_loops(self._successors(self.kept), self._members):
            number = next(each for each in nodes if not self.nodes[each][1])
            standing = self.nodes[number][0]
            for seed in [one for one in steps.movers(standing) if one not in served][:1]:
                self._list(number, steps.stubborn(self.network, standing, seed))
                found = True
        return found


def _awake(exchanges: Iterable[Exchange], asleep: Asleep) -> list[Exchange]:
    """A whole interaction is asleep if its send is."""
    return [e for e in exchanges if e not in asleep and (e.send, None) not in asleep]


def _may_repeat(exchange: Exchange) -> bool:
    return all(step.source.on_cycle and step.target.on_cycle for step in exchange.actions)


def _cost(option: Stubborn, asleep: Asleep) -> tuple[bool, int]:
    """Whether somebody has to send ahead, and then how many steps there are to list."""
    awake = _awake(option.exchanges, asleep)
    heard = {send for send, receive in option.exchanges if receive}
    return any(each.is_ahead and each.send not in heard for each in awake), len(awake)


def _order(exchange: Exchange) -> tuple[bool, bool, int, int, int]:
    """Sends ahead come last. Otherwise, the order is that of the widest `select`, or choice."""
    states = ((step.source, step) for step in exchange.actions)
    ranks = ((not s.selecting, -len(s.steps), s.owner, s.steps.index(step)) for s, step in states)
    return exchange.is_ahead, *min(ranks)


def _still_asleep(asleep: Asleep, taken: Exchange) -> Asleep:
    """A step wakes when one of its participants moves, or somebody uses its end of its channel."""
    moved = {step.source.owner for step in taken.actions}
    ports = {step.port for step in taken.actions if step.action.channel}
    kept = []
    for each in asleep:
        if taken.is_ahead and each.send is taken.send and each.receive:
            kept.append(Exchange(None, each.receive))
        elif not any(step.source.owner in moved or step.port in ports for step in each.actions):
            kept.append(each)
    return frozenset(kept)
