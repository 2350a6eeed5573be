"""Proofs that something can never happen with no further failure, however long the queues grow.

A probe moves only those whom its question depends on. It summarises long queues, so it sees every
real run and perhaps some more.
"""

from collections.abc import Callable, Iterator, Sequence

from chorister.calculus.exploration.budget import GLANCE, Budget, Exhausted
from chorister.calculus.exploration.goals import Goals
from chorister.calculus.exploration.keys import Changes
from chorister.calculus.exploration.network import LocalState, Network, receiving
from chorister.calculus.exploration.reduction import stubborn_set
from chorister.calculus.exploration.space import Option, Precision, Space
from chorister.calculus.exploration.summaries import Mixture


def probing_space(network: Network, goals: Goals) -> Space:
    return Space(network, goals, Budget(float("inf")), Precision(Mixture(""), 2, ordered=True))


class Probe:
    """Answers for one configuration. False means that there is no proof, not that it is untrue."""

    def __init__(
        self, space: Space, states: Sequence[LocalState], queues: Sequence[str], allowance: float
    ) -> None:
        self.spent = 0.0
        self.movers: frozenset[int] = frozenset()
        """Who moved in the last proof. If nobody did, it is plain from where they all stand."""
        self._space = space
        self._slots = space.slots_for(states, queues)
        self._allowance = allowance
        self._moving: set[int] = set()
        self._received: set[int] = set()

    def never_moves(self, participant: int) -> bool:
        return participant not in self._moving and self._never(
            [participant], lambda option: participant in dict(option.writes)
        )

    def never_receives(self, channel: int) -> bool:
        port = receiving(channel)
        return port not in self._received and self._never(
            list(self._space.network.users[port]), lambda option: option.step.port == port
        )

    def _never(self, seeds: list[int], wanted: Callable[[Option], bool]) -> bool:
        # One hard question must leave something for the others.
        budget = self._space.budget = Budget((self._allowance - self.spent) / 2)
        pending = [Changes(self._slots)]
        seen, movers = {frozenset(pending[0].items())}, set()
        try:
            for changes in pending:
                for option in self._options(changes, seeds, budget):
                    movers.add(option.step.source.owner)
                    self._received.add(option.step.port)
                    if wanted(option):
                        return False
                    written = (changes | dict(option.writes)).items()
                    after = Changes(self._slots, (w for w in written if w[1] != self._slots[w[0]]))
                    budget.spend(1 + len(after) * GLANCE)
                    if (key := frozenset(after.items())) not in seen:
                        seen.add(key)
                        pending.append(after)
        except Exhausted:
            return False
        finally:
            self.spent += budget.spent
            self._moving |= movers
        self.movers = frozenset(movers)
        return True

    def _options(self, changes: Changes, seeds: list[int], budget: Budget) -> Iterator[Option]:
        space = self._space

        def state_of(one: int) -> LocalState:
            return space.stands[one][changes[one]].state

        def holds(channel: int) -> str:
            return changes[space.first_queue + channel]

        for member in stubborn_set(space.network, seeds, state_of, holds, budget):
            for gate in space.gates(space.stands[member][changes[member]]):
                budget.spend(GLANCE)
                if offer := gate[gate.read(changes)]:
                    yield from (option for option in offer.options if not option.step.failure)
