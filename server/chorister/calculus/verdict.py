"""The outcome for a whole system: a choreography, faults, or neither.

The search and its faults are imported late, so that a system with a choreography pays for neither.
"""

from typing import TYPE_CHECKING, NamedTuple

from chorister.base import limits
from chorister.base.diagnostics import Fault
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import NO_SITE, System
from chorister.calculus.synthesis import Stuck, Synthesis, synthesise

if TYPE_CHECKING:
    from chorister.calculus.faults.runs import Exploration, RunFault

PASSABLE = frozenset(
    {"race", "choice-race", "sort-mismatch", "deadlock", "starvation", "orphan-message"}
)
"""The faults that the search goes on through, if they are ignored."""


class Verdict(NamedTuple):
    synthesis: Synthesis | None
    findings: tuple[Fault, ...]
    safe: bool
    """Whether it is proved that no run has a fault."""
    configurations: int = 0
    """How many the search for faults visited."""
    race: Fault | None = None
    """Set if it is safe, and synthesis stopped only because it races as meant."""
    excuse: Fault | None = None
    """Why synthesis stopped, where that is no finding: in a race, or a system that may fail."""

    @property
    def faults(self) -> "tuple[RunFault, ...]":
        """The findings that are a run going wrong."""
        from chorister.calculus.faults.runs import RunFault

        return tuple(each for each in self.findings if isinstance(each, RunFault))

    @property
    def obstacle(self) -> Fault | None:
        """The chief reason why there is no choreography."""
        return None if self.synthesis else self.excuse or self.findings[0]


def judge(
    system: System, budget: int = limits.SEARCH_BUDGET, ignored: frozenset[str] = frozenset()
) -> Verdict:
    """Synthesise a choreography, and search `budget` configurations for what that leaves open:
    faults if there is none or something may fail, and the assertions.

    A fault whose code is `ignored` is still a fault, and so is whatever lies behind it.
    """
    outcome = synthesise(system.flawless())
    if isinstance(outcome, Synthesis) and not any(system.failures) and not system.assertions:
        return Verdict(outcome, outcome.findings, safe=True)

    from chorister.calculus.exploration.explorer import explore
    from chorister.calculus.faults.assertions import AssertionUndecided

    settled = outcome.settled if isinstance(outcome, Stuck) else {m.name for m in system.machines}
    found = explore(system, budget, settled, ignored)
    verdict = _safety(system, outcome, found, budget, ignored)
    findings = [*verdict.findings, *found.broken]
    if all(fault.code in ignored for fault in found.faults):  # Any other ends the search early.
        findings += [
            AssertionUndecided(site=each.site, mode=each.mode, search=found, budget=budget)
            for each in found.undecided
        ]
    return verdict._replace(findings=tuple(findings), configurations=found.configurations)


def _safety(
    system: System,
    outcome: Synthesis | Stuck,
    found: "Exploration",
    budget: int,
    ignored: frozenset[str],
) -> Verdict:
    from chorister.calculus.faults.runs import NoChoreography, NotProved

    may_fail, codes = any(system.failures), {fault.code for fault in found.faults}
    if isinstance(outcome, Synthesis) and (found.safe or not may_fail):
        # A branch that the choreography leaves out may be there for a failure.
        findings = (f for f in outcome.findings if not may_fail or f.code != "unused-branch")
        return Verdict(outcome, tuple(findings), safe=True)
    if codes and (found.complete or not codes <= ignored):
        return Verdict(None, found.faults, safe=False)
    race = found.races[0] if found.races else None
    # Programs know a search that runs out by the code `no-choreography`, behind a race too.
    is_plain = not may_fail and (not codes or codes & {"race", "choice-race"})
    if isinstance(outcome, Synthesis) or not (is_plain or found.safe):
        unproved = NotProved(site=race.site if race else NO_SITE, search=found, budget=budget)
        return Verdict(None, (*found.faults, unproved), safe=False)
    reason = race or outcome.finding
    if may_fail:
        return Verdict(None, (), True, race=race, excuse=reason)
    if race and found.safe:
        # A race excuses its own part only.
        rest = synthesise(_without(system.flawless(), found.racing | outcome.settled))
        if isinstance(rest, Synthesis):
            return Verdict(None, (), True, race=race, excuse=race)
        reason = rest.finding
    fault = NoChoreography(site=reason.site, reason=reason, search=found, budget=budget)
    return Verdict(None, (*found.faults, fault), found.safe)


def _without(system: System, names: frozenset[str]) -> System:
    """The system less some independent parts, which these participants make up."""
    rest = system._replace(machines=tuple(m for m in system.machines if m.name not in names))
    index = ChannelIndex(rest)
    return rest._replace(queues=tuple(q for q in system.queues if index.receivers(q.channel)))
