"""Proofs that something can never happen, which hold however long the queues grow.

A probe moves only those whom its goal depends on. It summarises long queues, so it sees every real
run and perhaps some more.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from chorister.calculus.exploration.budget import GLANCE, Budget, Exhausted
from chorister.calculus.exploration.network import LocalState, Network, Step, receiving
from chorister.calculus.exploration.reduction import stubborn_set
from chorister.calculus.exploration.summaries import Mixture

_EXACT = 2


class _Changes(NamedTuple):
    """A configuration, by how it differs from the one that is probed."""

    states: dict[int, LocalState]
    queues: dict[int, Mixture]

    def key(self) -> object:
        return frozenset(self.states.values()), frozenset(self.queues.items())


class Probe:
    """Answers for one configuration. False means that there is no proof, not that it is untrue."""

    def __init__(
        self,
        network: Network,
        states: Sequence[LocalState],
        queues: Sequence[str],
        allowance: float,
    ) -> None:
        self.spent = 0.0
        self.movers: frozenset[int] = frozenset()
        """Who moved in the last proof. If nobody did, it is plain from where they all stand."""
        self._network = network
        self._states = states
        self._queues = queues
        self._allowance = allowance
        self._moving: set[int] = set()
        self._received: set[int] = set()

    def never_moves(self, participant: int) -> bool:
        if participant in self._moving:
            return False
        return self._never([participant], lambda step: step.source.owner == participant)

    def never_receives(self, channel: int) -> bool:
        port = receiving(channel)
        if port in self._received:
            return False
        return self._never(list(self._network.users[port]), lambda step: step.port == port)

    def _never(self, seeds: list[int], wanted: Callable[[Step], bool]) -> bool:
        # One hard question must leave something for the others.
        budget = Budget((self._allowance - self.spent) / 2)
        pending = [_Changes({}, {})]
        seen = {pending[0].key()}
        movers = set()
        try:
            for changes in pending:
                for step, after in self._successors(changes, seeds, budget):
                    movers.add(step.source.owner)
                    self._received.add(step.port)
                    if wanted(step):
                        return False
                    budget.spend(2 + (len(after.states) + len(after.queues)) * 4 * GLANCE)
                    if (key := after.key()) not in seen:
                        seen.add(key)
                        pending.append(after)
        except Exhausted:
            return False
        finally:
            self.spent += budget.spent
            self._moving |= movers
        self.movers = frozenset(movers)
        return True

    def _successors(
        self, changes: _Changes, seeds: list[int], budget: Budget
    ) -> Iterator[tuple[Step, _Changes]]:
        def state_of(participant: int) -> LocalState:
            return changes.states.get(participant) or self._states[participant]

        def queue_of(channel: int) -> Mixture:
            return changes.queues.get(channel) or Mixture(self._queues[channel])

        def holds(channel: int) -> str:
            return queue_of(channel).heads()

        for member in stubborn_set(self._network, seeds, state_of, holds, budget):
            budget.spend(len(state_of(member).steps) * GLANCE)
            for step in state_of(member).steps:
                for queue in _outcomes(step, queue_of(step.channel)):
                    budget.spend(len(queue.front) / 256)
                    states = changes.states | {member: step.target}
                    queues = changes.queues | {step.channel: queue}
                    if step.target is self._states[member]:
                        del states[member]
                    if queue == Mixture(self._queues[step.channel]):
                        del queues[step.channel]
                    yield step, _Changes(states, queues)


def _outcomes(step: Step, queue: Mixture) -> list[Mixture]:
    if step.send:
        return [queue.with_last(step.symbol, _EXACT)]
    return queue.without_first(step.symbol)
