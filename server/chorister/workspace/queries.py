"""The calculus behind caches. Keys are graphs, so a change of layout or comments repeats nothing.

Each part of the calculus is imported when first needed, as a short run needs few of them.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from chorister.base.cache import Cache

if TYPE_CHECKING:
    from chorister.base.diagnostics import Fault
    from chorister.calculus.model.choreography import Choreography
    from chorister.calculus.model.local import System
    from chorister.calculus.synthesis import Synthesis
    from chorister.calculus.verdict import Verdict
    from chorister.calculus.wellformed.checked import Checked

_ENTRIES = 64
_NODES = 100_000

Caches = dict[Hashable, Cache[Any]]
"""One for each function."""
_Value = TypeVar("_Value")


class Queries(NamedTuple):
    caches: Caches
    budget: int
    ignored: frozenset[str]

    def cached(self, weight: int, function: Callable[..., _Value], *arguments: Hashable) -> _Value:
        cache: Cache[_Value] = self.caches.setdefault(function, Cache(_ENTRIES, _NODES))
        return cache.compute(arguments, weight, lambda: function(*arguments))

    def check(self, choreography: Choreography) -> Checked:
        from chorister.calculus.wellformed.checked import check

        budget = self.budget if choreography.races else 0
        return self.cached(len(choreography.nodes), check, choreography, budget)

    def judge(self, system: System) -> Verdict:
        from chorister.calculus.verdict import PASSABLE, judge

        return self.cached(size(system), judge, system, self.budget, self.ignored & PASSABLE)

    def synthesise_racing(self, system: System) -> Synthesis | Fault:
        from chorister.calculus.racing.synthesis import synthesise_racing

        return self.cached(size(system), synthesise_racing, system, self.budget)


def size(system: System) -> int:
    states = sum(len(machine.states) for machine in system.machines)
    return states + sum(len(queue.messages) for queue in system.queues)
