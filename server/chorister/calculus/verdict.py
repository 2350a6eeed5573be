"""The outcome for a whole system: a choreography, faults, or neither.

The search and its faults are imported late, so that a system with a choreography pays for neither.
"""

from typing import TYPE_CHECKING, NamedTuple

from chorister.base import limits
from chorister.base.diagnostics import Fault
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import System
from chorister.calculus.synthesis import Stuck, Synthesis, synthesise

if TYPE_CHECKING:
    from chorister.calculus.faults.runs import RunFault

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
    """Set if it is safe, and has no choreography only because it races as meant. That is no
    finding."""

    @property
    def faults(self) -> "tuple[RunFault, ...]":
        """The findings that are a run going wrong."""
        from chorister.calculus.faults.runs import RunFault

        return tuple(each for each in self.findings if isinstance(each, RunFault))

    @property
    def obstacle(self) -> Fault | None:
        """The chief reason why there is no choreography."""
        return None if self.synthesis else next(iter(self.findings), self.race)


def judge(
    system: System, budget: int = limits.SEARCH_BUDGET, ignored: frozenset[str] = frozenset()
) -> Verdict:
    """Synthesise a choreography or, failing that, search `budget` configurations for faults.

    A fault whose code is `ignored` is still a fault, and so is whatever lies behind it.
    """
    outcome = synthesise(system)
    if not isinstance(outcome, Stuck):
        return Verdict(outcome, tuple(outcome.findings), safe=True)

    from chorister.calculus.exploration.explorer import explore
    from chorister.calculus.faults.runs import NoChoreography, NotProved

    found = explore(system, budget, outcome.settled, ignored)
    reason = found.races[0] if found.races else outcome.finding
    if codes := {fault.code for fault in found.faults}:
        findings: list[Fault] = list(found.faults)
        if codes <= ignored and not found.complete:
            # Behind an ignored race, programs know this by the code `no-choreography`.
            findings.append(
                NoChoreography(site=reason.site, reason=reason, search=found, budget=budget)
                if codes & {"race", "choice-race"}
                else NotProved(site=reason.site, search=found, budget=budget)
            )
        return Verdict(None, tuple(findings), False, found.configurations)
    if found.races and found.safe:
        # A race excuses its own part only.
        rest = synthesise(_without(system, found.racing | outcome.settled))
        if not isinstance(rest, Stuck):
            return Verdict(None, (), True, found.configurations, found.races[0])
        reason = rest.finding
    fault = NoChoreography(site=reason.site, reason=reason, search=found, budget=budget)
    return Verdict(None, (fault,), found.safe, found.configurations)


def _without(system: System, names: frozenset[str]) -> System:
    """The system less some independent parts, which these participants make up."""
    rest = system._replace(machines=tuple(m for m in system.machines if m.name not in names))
    index = ChannelIndex(rest)
    return rest._replace(queues=tuple(q for q in system.queues if index.receivers(q.channel)))
