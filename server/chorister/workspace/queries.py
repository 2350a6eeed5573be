"""The calculus behind caches. Keys are graphs, so a change of layout or comments repeats nothing.

Each part of the calculus is imported when first needed, as a short run needs few of them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from chorister.base.cache import Cache

if TYPE_CHECKING:
    from chorister.base.diagnostics import Fault
    from chorister.calculus.faults.conformance import Mismatch
    from chorister.calculus.model.choreography import Choreography
    from chorister.calculus.model.local import System
    from chorister.calculus.synthesis import Synthesis
    from chorister.calculus.verdict import Verdict
    from chorister.calculus.wellformed.checked import Checked

_GLANCE = 200
_ENTRIES = 64
_NODES = 100_000


class QueryCache:
    def __init__(self) -> None:
        self._checked: Cache[Checked] = Cache(_ENTRIES, _NODES)
        self._verdicts: Cache[Verdict] = Cache(_ENTRIES, _NODES)
        self._racing: Cache[Synthesis | Fault] = Cache(_ENTRIES, _NODES)
        self._mismatches: Cache[list[Mismatch]] = Cache(_ENTRIES, _NODES)

    def check(self, choreography: Choreography, budget: int) -> Checked:
        from chorister.calculus.wellformed.checked import check

        key = choreography, budget if choreography.races else 0
        return self._checked.compute(key, len(choreography.nodes), lambda: check(*key))

    def judge(self, system: System, budget: int, ignored: frozenset[str]) -> Verdict:
        from chorister.calculus.verdict import PASSABLE, judge

        key = system, budget, ignored & PASSABLE
        return self._verdicts.compute(key, _size(system), lambda: judge(*key))

    def synthesise_racing(self, system: System, budget: int) -> Synthesis | Fault:
        from chorister.calculus.racing.synthesis import synthesise_racing

        key = system, budget
        return self._racing.compute(key, _size(system), lambda: synthesise_racing(*key))

    def conform(
        self, system: System, choreography: Choreography, pipelined: frozenset[str], budget: int
    ) -> list[Mismatch]:
        """Where the system differs from the projections of a choreography that has no error."""
        from chorister.calculus.conformance import conform

        def compare() -> list[Mismatch]:
            projected = self.check(choreography, budget).system
            assert projected is not None
            return conform(system, projected, pipelined, budget, choreography.races)

        weight = _size(system) + len(choreography.nodes)
        key = system, choreography, pipelined, budget
        return self._mismatches.compute(key, weight, compare)


class TrialCache(QueryCache):
    """For trying fixes. Most fail, and a short search shows that sooner than synthesis gives up."""

    def judge(self, system: System, budget: int, ignored: frozenset[str]) -> Verdict:
        from chorister.calculus.exploration.explorer import explore
        from chorister.calculus.verdict import Verdict, judge

        def faults_first() -> Verdict:
            glance = min(budget, _GLANCE + 4 * _size(system))
            if ignored or system.assertions or not explore(system, glance).faults:
                return judge(system, budget, ignored)
            found = explore(system, budget)
            return Verdict(None, found.faults, safe=False, configurations=found.configurations)

        return self._verdicts.compute((system, budget, ignored), _size(system), faults_first)


def _size(system: System) -> int:
    states = sum(len(machine.states) for machine in system.machines)
    return states + sum(len(queue.messages) for queue in system.queues)
