"""The outcome for a whole system: a choreography, faults, or neither."""

from typing import NamedTuple

from chorister.base import limits
from chorister.calculus.findings import Finding
from chorister.calculus.model.local import System
from chorister.calculus.synthesis import Stuck, Synthesis, synthesise


class Verdict(NamedTuple):
    synthesis: Synthesis | None
    findings: tuple[Finding, ...]
    safe: bool
    """Whether it is proved that no run has a fault."""


def judge(system: System, budget: int = limits.SEARCH_BUDGET) -> Verdict:
    """Synthesise a choreography or, failing that, search `budget` configurations for faults."""
    outcome = synthesise(system)
    if not isinstance(outcome, Stuck):
        return Verdict(outcome, tuple(outcome.findings), safe=True)

    # Imported here so that a system with a choreography does not pay for loading the search.
    from chorister.calculus.exploration.explorer import explore
    from chorister.calculus.exploration.inconclusive import no_choreography

    found = explore(system, budget, outcome.settled)
    if found.faults:
        return Verdict(None, found.faults, safe=False)
    return Verdict(None, (no_choreography(outcome.finding, found, budget),), found.safe)
