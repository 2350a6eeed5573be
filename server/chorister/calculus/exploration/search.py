"""The search of one independent part: rounds with ever longer queues, until one sees it all."""

from collections.abc import Collection
from contextlib import suppress

from chorister.calculus.exploration.budget import Budget, Exhausted
from chorister.calculus.exploration.collector import FaultCollector
from chorister.calculus.exploration.cursor import CLASHES, Cursor
from chorister.calculus.exploration.goals import Goals
from chorister.calculus.exploration.graph import Graph
from chorister.calculus.exploration.keys import Key
from chorister.calculus.exploration.network import Network, Step
from chorister.calculus.exploration.space import Space
from chorister.calculus.exploration.unbounded import prove
from chorister.calculus.model.assertions import Assertion

EVERY_FAULT = frozenset({*CLASHES, "deadlock", "starvation", "orphan-message"})
_FIRST_BOUND = 2
_LOOP = 32
"""How many edges back a loop that fills a queue is looked for."""


class _Over(Exception):
    """All that was asked is known."""


class Search(Graph):
    def __init__(
        self,
        network: Network,
        budget: Budget,
        ignored: Collection[str] = (),
        keeps_edges: bool = False,
        to_first_goal: bool = False,
    ) -> None:
        """A fault whose code is `ignored` is noted, but neither halts anybody nor shortens the
        search. A search `to_first_goal` looks for no faults at all."""
        self.goals = Goals(network)
        self._ignored = EVERY_FAULT if to_first_goal else frozenset(ignored)
        super().__init__(Cursor(Space(network, self.goals, budget), self._ignored), keeps_edges)
        self.allowance = budget.limit
        self.collector = FaultCollector(self, self._ignored)
        self.complete = False
        """Whether every run is accounted for. If no fault was found, the part is safe."""
        self.covered = 0
        """The bound of the last round that was finished."""
        self.exhausted = False
        self.unbounded = False
        """Whether it took summaries to account for every run, as the queues kept growing."""
        self.found: dict[Assertion, Key] = {}
        """The assertions whose goals were met, and where."""
        self._to_first_goal = to_first_goal
        self._tried: set[Collection[str]] = set()
        """The faults that each attempt with summaries overlooked."""

    @property
    def decided(self) -> bool:
        return self.collector.settled or (self.complete and not self.current.goals)

    @property
    def _overlooked(self) -> Collection[str]:
        """Until a fault is found, a proof says that the part is safe, so it may ignore nothing."""
        return self._ignored if self.collector.found or self._to_first_goal else frozenset()

    @property
    def _summarised(self) -> bool:
        return self.complete or self._overlooked in self._tried

    @property
    def _has_waited(self) -> bool:
        """Summaries are costly, so the exact search gets a start: the queues may have a bound."""
        return self.budget.spent > min(self.allowance / 8, 1_000 + 2 * self.network.size)

    def undecided(self) -> list[Assertion]:
        return [each for each, bits in self.goals.bits if bits & self.current.goals]

    def run(self) -> None:
        longest = max(4 * self.network.size, self.allowance / 500)
        try:
            bound = _FIRST_BOUND
            with suppress(_Over):
                while bound <= 2 * longest:
                    self.walk(bound)
                    self.covered = bound
                    if not self.postponed:
                        self.complete = True
                        # Behind a halted participant, a goal may yet be met.
                        self.current.goals *= self.collector.settled
                        break
                    bound = max(2 * bound, min(self.postponed.values()))
                    if self._has_waited or bound > 2 * longest:
                        self._summarise()
        except Exhausted:
            self.exhausted = True
        self.budget.close()

    def trace_to_goal(self, assertion: Assertion) -> list[Step]:
        """The run to where the goal was met. No forced step helps a goal, so the last are cut."""
        *before, last = [list[Step](), *self.steps_along(self.path_to(self.found[assertion]))]
        return [step for steps in (*before, last[:1]) for step in steps]

    def inspect(self, key: Key) -> bool:
        if self.current.goals & ~self.goals.lasting:
            self._note(self.current.met() & ~self.goals.lasting)
        return self._to_first_goal or self.collector.inspect(key)

    def inspect_frontier(self, source: Key) -> None:
        if not self._to_first_goal:
            self.collector.inspect_frontier(source)
        # A round can be too large to finish, so do not wait for its end if a queue is seen to grow.
        if not self._summarised and self._has_waited:
            self._summarise_if_growing(source)

    def inspect_ending(self, members: list[Key], bits: int, met: int) -> None:
        if self._to_first_goal:
            return
        self.collector.inspect_ending(bits)
        lasting = 0 if self.current.halted else met & self.goals.lasting
        for key in members:
            if not lasting & self.current.goals:
                break
            self.current.go_to(key)
            self._note(self.current.met() & lasting)

    def _summarise_if_growing(self, source: Key) -> None:
        """It is if a recent ancestor has everybody in the same place, with fewer messages."""
        count, here, key = self.space.first_queue, self.current.slots, self.parents[source]
        for _ in range(_LOOP):
            if key is not None:
                there, key = self.space.keys.slots(key), self.parents[key]
                self.budget.spent += len(here) / 1024
                if there[:count] == here[:count] and len("".join(there)) < len("".join(here)):
                    return self._summarise()

    def _note(self, met: int) -> None:
        if not met:
            return
        self.found |= {each: self.current.key for each, bits in self.goals.bits if bits & met}
        self.current.goals &= ~met
        if self._to_first_goal or (self.complete and not self.current.goals):
            raise _Over

    def _summarise(self) -> None:
        """Try once to account for every run, however long the queues get."""
        if self._summarised or self.collector.settled:
            return
        self._tried.add(self._overlooked)
        share = Budget(self.budget.left / 2, self.budget)
        left = prove(self.network, self.goals, self.current.goals, self._overlooked, share)
        share.close()
        if left is not None:
            self.complete = self.unbounded = True
            self.current.goals = left
            if not left:
                raise _Over
