"""A proof of safety for small parts whose queues have no bound.

With summaries for queues there are finitely many configurations, and they cover all the real
ones. None may have an unintended race or a mismatch. That a wait can end is then a game: we choose
the moves, and an opponent chooses what the vague middle of a queue turns out to hold.
"""

from collections.abc import Iterator
from typing import NamedTuple

from chorister.calculus.exploration.budget import GLANCE, Budget, Exhausted
from chorister.calculus.exploration.network import LocalState, Network, receiving, sending
from chorister.calculus.exploration.summaries import Mixture, Pattern, Summary

_PRECISIONS: tuple[tuple[Summary, int], ...] = (
    (Mixture(""), 0),
    (Mixture(""), 1),
    (Pattern(""), 1),
    (Mixture(""), 2),
    (Pattern(""), 2),
    (Mixture(""), 3),
)
"""The summaries to try, cheapest first: the empty queue, and how much of each end is exact."""
_Configuration = tuple[tuple[LocalState, ...], tuple[Summary, ...]]


class _Move(NamedTuple):
    source: int
    participant: int
    port: int
    outcomes: tuple[int, ...]


class _Doubt(Exception):
    """The summaries allow a fault, which may or may not be real."""


def proves_safe(network: Network, budget: Budget) -> bool:
    """True only if no run has a fault, however long the queues get."""
    for empty, exact in _PRECISIONS:
        share = Budget((budget.limit - budget.spent) / 2)
        try:
            if _Game(network, empty, exact, share).is_won():
                return True
        except (_Doubt, Exhausted):
            continue
        finally:
            budget.spent += share.spent
    return False


class _Game:
    def __init__(self, network: Network, empty: Summary, exact: int, budget: Budget) -> None:
        self._network = network
        self._exact = exact
        self._budget = budget
        self._configurations: list[_Configuration] = []
        self._numbers: dict[_Configuration, int] = {}
        self._moves: list[_Move] = []
        self._moves_into: list[list[int]] = []

        self._number(
            (tuple(states[0] for states in network.states), tuple(self._first_queues(empty)))
        )
        for source, configuration in enumerate(self._configurations):
            for move in self._moves_from(source, configuration):
                for outcome in move.outcomes:
                    self._moves_into[outcome].append(len(self._moves))
                self._moves.append(move)

    def is_won(self) -> bool:
        """Whether, from anywhere, each participant can move and each queue can be read."""
        numbered = list(enumerate(self._configurations))
        for one in range(len(self._network.states)):
            finished = {number for number, (states, _) in numbered if states[one].may_stop}
            if not self._forces(finished | {m.source for m in self._moves if m.participant == one}):
                return False
        for channel in range(len(self._network.channels)):
            empty = {number for number, (_, queues) in numbered if not queues[channel].heads()}
            read = {move.source for move in self._moves if move.port == receiving(channel)}
            if not self._forces(empty | read):
                return False
        return True

    def _first_queues(self, empty: Summary) -> Iterator[Summary]:
        for messages in self._network.queued:
            queue = empty
            for message in messages:
                self._budget.spend(GLANCE)
                queue = queue.with_last(self._network.symbol(message.sort), self._exact)
            yield queue

    def _number(self, configuration: _Configuration) -> int:
        states, queues = configuration
        cost = 1 + (len(states) + sum([1 + len(q[1]) for q in queues])) * GLANCE
        known = configuration in self._numbers
        self._budget.spend(cost / 4 if known else cost)
        if not known:
            self._numbers[configuration] = len(self._configurations)
            self._configurations.append(configuration)
            self._moves_into.append([])
        return self._numbers[configuration]

    def _moves_from(self, source: int, configuration: _Configuration) -> Iterator[_Move]:
        states, queues = configuration
        ports = [port for state in states for port in state.ports]
        self._budget.spend(len(ports) * GLANCE)
        private = [port for port in ports if port // 2 not in self._network.shared]
        if len(private) > len(set(private)):
            raise _Doubt
        for one, state in enumerate(states):
            for port, options in self._options(state, queues):
                channel = port // 2
                outcomes = {
                    self._number(
                        (
                            (*states[:one], target, *states[one + 1 :]),
                            (*queues[:channel], queue, *queues[channel + 1 :]),
                        )
                    )
                    for target, queue in options
                }
                yield _Move(source, one, port, tuple(sorted(outcomes)))

    def _options(
        self, state: LocalState, queues: tuple[Summary, ...]
    ) -> Iterator[tuple[int, list[tuple[LocalState, Summary]]]]:
        """Each move of a participant: its port, and the states and queues that may result."""
        for step in state.steps:
            if step.send:
                queue = queues[step.channel].with_last(step.symbol, self._exact)
                yield step.port, [(step.target, queue)]
        holding = [channel for channel in state.inputs if queues[channel].heads()]
        if len(holding) > 1 and not state.selecting:
            raise _Doubt
        for channel in holding:
            queue, port = queues[channel], receiving(channel)
            steps = [step for step in state.steps if step.port == port]
            if not {step.symbol for step in steps}.issuperset(queue.heads()):
                raise _Doubt
            yield port, [(s.target, left) for s in steps for left in queue.without_first(s.symbol)]

    def _forces(self, goal: set[int]) -> bool:
        """Whether we can get to the goal from every configuration, whatever the opponent does."""
        won = self._attractor(goal)
        while len(won) < len(self._configurations):
            before = len(won)
            for channel in range(len(self._network.channels)):
                won = self._attractor(self._by_draining(won, channel))
            if len(won) == before:
                return False
        return True

    def _by_draining(self, won: set[int], channel: int) -> set[int]:
        """Where we can keep reading the channel, and never send on it, until we are in `won`.

        A real queue is finite, so the opponent cannot keep that going for ever.
        """
        reads = [move for move in self._moves if move.port == receiving(channel)]
        kept = set(range(len(self._configurations)))
        while True:
            reading = {move.source for move in reads if kept.issuperset(move.outcomes)}
            reaching = self._attractor(won | reading, sending(channel))
            if len(reaching) == len(kept):
                return kept
            kept = reaching

    def _attractor(self, goal: set[int], barred_port: int | None = None) -> set[int]:
        """Where we can force a visit to the goal in a bounded number of moves."""
        self._budget.spend(1 + len(self._moves) * 2 * GLANCE)
        unsettled = [len(move.outcomes) for move in self._moves]
        found, pending = set(goal), list(goal)
        while pending:
            for number in self._moves_into[pending.pop()]:
                unsettled[number] -= 1
                move = self._moves[number]
                if not unsettled[number] and move.port != barred_port and move.source not in found:
                    found.add(move.source)
                    pending.append(move.source)
        return found
