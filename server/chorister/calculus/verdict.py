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
    if found.faults:
        return Verdict(None, found.faults, False, found.configurations)
    fault = NoChoreography(
        site=outcome.finding.site,
        reason=outcome.finding,
        proved_safe=found.safe,
        configurations=found.configurations,
        budget=budget,
        exhausted=found.exhausted,
        longest_queue=found.longest_queue,
        fullest_channel=found.fullest_channel,
    )
    return Verdict(None, (fault,), found.safe, found.configurations)
