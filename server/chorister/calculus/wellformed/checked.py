"""All that is checked of a choreography once it is a graph.

The rules about how it is written ([wf-+], [wf-μ], and `endless-sequence`) are checked as the
graph is built.
"""

from collections.abc import Iterable

from chorister.base.diagnostics import Fault
from chorister.base.lazy import lazy
from chorister.calculus.faults.protocols import GuardRace, SelfMessage
from chorister.calculus.model.choreography import Choreography, QueueOf
from chorister.calculus.model.local import Machine, Queue, Queued, System
from chorister.calculus.wellformed.linearity import check_linearity
from chorister.calculus.wellformed.projected import Projected
from chorister.calculus.wellformed.projection import Listening
from chorister.calculus.wellformed.sequentiality import check_sequentiality
from chorister.calculus.wellformed.threads import check_threads


class Checked:
    """A choreography with all that was found in it. Only `check` and `check_given` make one."""

    def __init__(self, projected: Projected, findings: Iterable[Fault]) -> None:
        self.choreography = projected.choreography
        self.projected = projected
        self.findings = tuple(findings)

    @property
    def ok(self) -> bool:
        """It has no error, so its projections are safe."""
        errors = any(finding.severity == "error" for finding in self.findings)
        return not errors and not self.choreography.flawed

    @property
    def participants(self) -> tuple[str, ...]:
        return self.projected.participants

    @lazy
    def projections(self) -> dict[str, Machine]:
        """The projection of each participant that has one, even if the protocol has errors."""
        machines = self.projected.machines
        return {name: machines[name] for name in self.participants if name in machines}

    @lazy
    def system(self) -> System | None:
        """The projections and the queues, if there is no error."""
        if not self.ok:
            return None
        queues = [
            Queue(name.channel, tuple(Queued(t.sort, t.site) for (t,) in machine.states[:-1]))
            for name, machine in self.projected.machines.items()
            if isinstance(name, QueueOf)
        ]
        return System(tuple(self.projections.values()), tuple(queues))


def check(choreography: Choreography) -> Checked:
    """Check and project a global type."""
    projected = Projected(choreography)
    unprojectable = _not_projectable(projected)
    others = _rules(projected, projected.projector.listening, written=True)
    # A part that is used twice has two copies, each with the same faults.
    return Checked(projected, dict.fromkeys([*unprojectable, *_exact_races(projected, others)]))


def check_given(projected: Projected, listening: Listening) -> Checked:
    """Check a choreography whose participants are known to follow it, and to listen as given."""
    return Checked(projected, _rules(projected, listening, written=False))


def _rules(projected: Projected, listening: Listening, written: bool) -> list[Fault]:
    """All faults but `not-projectable`."""
    tree = projected.tree
    return [
        *(SelfMessage(site=m.site, participant=m.sender) for m in projected.self_messages),
        *check_threads(tree),
        *check_linearity(tree, listening),
        *check_sequentiality(tree, written),
    ]


def _not_projectable(projected: Projected) -> list[Fault]:
    queues = [machine for name, machine in projected.machines.items() if isinstance(name, QueueOf)]
    conflicts = projected.projector.conflicts
    if not queues and not conflicts:
        return []
    from chorister.calculus.wellformed.knowledge import check_queue, explain_conflicts

    return [*explain_conflicts(projected.tree, conflicts), *filter(None, map(check_queue, queues))]


def _exact_races(projected: Projected, faults: list[Fault]) -> list[Fault]:
    """The faults, with choice races judged again with the paths to a shared node kept apart."""
    raced = {fault.channel for fault in faults if isinstance(fault, GuardRace)}
    if not raced or projected.choreography.flawed:
        return faults
    from chorister.calculus.wellformed.unfolding import unfolded

    tree, listening = projected.tree, projected.projector.listening
    names = {
        tree.interaction(receive).receiver
        for receive, channels in listening.items()
        if not raced.isdisjoint(channels)
    }
    listeners = [machine for name, machine in projected.machines.items() if name in names]
    exact = unfolded(tree, listening, listeners)
    if exact is None:
        return faults
    return [
        *(fault for fault in faults if not isinstance(fault, GuardRace)),
        *(fault for fault in check_linearity(*exact) if isinstance(fault, GuardRace)),
    ]
