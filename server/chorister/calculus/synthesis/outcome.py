"""What synthesis gives: a choreography, or the reason that there is none."""

from collections.abc import Iterator
from typing import NamedTuple

from chorister.base.diagnostics import Fault
from chorister.base.lazy import lazy
from chorister.calculus.faults.synthesis import Stopped, UnusedBranch, WeakChoreography
from chorister.calculus.model.choreography import Actor, Choreography
from chorister.calculus.model.local import Machine, System
from chorister.calculus.synthesis.certificate import Coverage
from chorister.calculus.wellformed.checked import Checked
from chorister.calculus.wellformed.projected import Projected
from chorister.calculus.wellformed.threads import Branch


class Stuck(NamedTuple):
    finding: Stopped
    settled: frozenset[str] = frozenset()
    """The participants of independent parts that do have a choreography, and so are safe."""


class Synthesis:
    """A certified choreography. An interaction has the site of a send that plays it."""

    def __init__(self, system: System, checked: Checked, coverage: Coverage) -> None:
        self.system = system
        self.checked = checked
        self._coverage = coverage

    @lazy
    def choreography(self) -> Choreography:
        """The one that was checked, with the participants' names and order of branches."""
        if not self._coverage.walks:
            return self.checked.choreography
        from chorister.calculus.synthesis.presentation import presented

        return presented(self.checked.projected, self._coverage.walks)

    @lazy
    def projections(self) -> dict[Actor, Machine]:
        """Those of `choreography`, and so with its names."""
        return Projected.of(self.choreography).machines

    @lazy
    def findings(self) -> tuple[Fault, ...]:
        return (*self._weakness(), *self._unused())

    @property
    def is_weak(self) -> bool:
        """Whether nothing enforces some of the order that it shows."""
        return any(finding.severity == "warning" for finding in self.checked.findings)

    def meetings(self) -> frozenset[tuple[int, int]]:
        """The sites of each send or queued message, and of a receive that can take it."""
        sends: dict[Branch, set[int]] = {}
        for branch, site in self._coverage.sends:
            sends.setdefault(branch, set()).add(site)
        tree, flight = self.checked.projected.tree, self.checked.projected.flight
        if flight:
            from chorister.calculus.wellformed.queues import takes_of

            players: dict[int, set[int]] = {}
            for branch, sites in sends.items():
                players.setdefault(tree.interaction(branch).site, set()).update(sites)
            for site, take in takes_of(tree, flight.queues):
                sends.setdefault(take, set()).update(players.get(site, (site,)))
        return frozenset(
            (send, receive) for branch, receive in self._coverage.receives for send in sends[branch]
        )

    def _weakness(self) -> Iterator[Fault]:
        """One warning for the system, at the first place where the order is not enforced."""
        for warning in [each for each in self.checked.findings if each.severity == "warning"][:1]:
            yield WeakChoreography(site=warning.site, warning=warning)

    def _unused(self) -> Iterator[Fault]:
        if not self._coverage.untaken:
            return
        # A part that several participants or states share is unused only if it is in all of them.
        skipped = {site for _, site in self._coverage.receives if site >= 0}
        for name, branch in self._coverage.untaken:
            if branch.site not in skipped:
                if branch.site >= 0:
                    skipped.add(branch.site)
                yield UnusedBranch(
                    site=branch.site, participant=name, channel=branch.channel, sort=branch.sort
                )
