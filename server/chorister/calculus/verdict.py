"""The outcome for a whole system: a choreography, faults, or neither."""

from typing import NamedTuple

from chorister.base import limits
from chorister.base.diagnostics import Fault
from chorister.calculus.faults.runs import NoChoreography, RunFault
from chorister.calculus.model.local import System
from chorister.calculus.synthesis import Stuck, Synthesis, synthesise


class Verdict(NamedTuple):
    synthesis: Synthesis | None
    findings: tuple[Fault, ...]
    safe: bool
    """Whether it is proved that no run has a fault."""
    configurations: int = 0
    """How many the search for faults visited."""

    @property
    def faults(self) -> tuple[RunFault, ...]:
        """The findings that are a run going wrong."""
        return tuple(each for each in self.findings if isinstance(each, RunFault))


def judge(system: System, budget: int = limits.SEARCH_BUDGET) -> Verdict:
    """Synthesise a choreography or, failing that, search `budget` configurations for faults."""
    outcome = synthesise(system)
    if not isinstance(outcome, Stuck):
        return Verdict(outcome, tuple(outcome.findings), safe=True)

    # Imported here so that a system with a choreography does not pay for loading the search.
    from chorister.calculus.exploration.explorer import explore

    found = explore(system, budget, outcome.settled)
    reason = outcome.finding
    warning = NoChoreography(site=reason.site, reason=reason, search=found, budget=budget)
    return Verdict(None, found.faults or (warning,), found.safe, found.configurations)
