"""All that is checked of a choreography once it is a graph, and its projections.

The rules about how it is written ([wf-+], [wf-μ], and `endless-sequence`) are checked as the
graph is built.
"""

from collections.abc import Iterator

from chorister.base.graphs import postorder
from chorister.base.lazy import lazy
from chorister.calculus.findings import Finding
from chorister.calculus.model.choreography import QUEUE, Choreography
from chorister.calculus.model.local import Machine, Queue, Queued, System
from chorister.calculus.wellformed.linearity import check_linearity
from chorister.calculus.wellformed.projection import Listening, Projector
from chorister.calculus.wellformed.sequentiality import check_order
from chorister.calculus.wellformed.threads import ThreadTree, actor, check_threads
from chorister.calculus.wellformed.views import views


class Checked:
    """A choreography with its findings. Projections are computed when they are first needed."""

    def __init__(self, choreography: Choreography) -> None:
        self.choreography = choreography
        self.layout = ThreadTree(choreography)
        self.views = views(self.layout)
        self.findings: tuple[Finding, ...] = ()

    @property
    def ok(self) -> bool:
        """It has no error, so its projections are safe."""
        errors = any(finding.severity == "error" for finding in self.findings)
        return not errors and not self.choreography.flawed

    @lazy
    def participants(self) -> tuple[str, ...]:
        """In the order in which they first appear."""
        layout = self.layout
        names: dict[str, None] = {}
        stack, seen = [layout.start], set()
        while stack:
            number = stack.pop()
            if number not in seen:
                seen.add(number)
                for branch in layout.step(number):
                    names[branch.sender] = names[branch.receiver] = None
                stack += layout.successors[number][::-1]
                stack += [thread.start for thread in reversed(layout.forked.get(number, ()))]
        return tuple(name for name in names if name != QUEUE)

    @lazy
    def projections(self) -> dict[str, Machine]:
        """Those that exist."""
        machines = self._projected[1]
        return {name: machines[name] for name in self.participants if name in machines}

    @lazy
    def system(self) -> System | None:
        """The projections and the queues, if there is no error."""
        if not self.ok:
            return None
        queues = [
            Queue(name[1:], tuple(Queued(t.sort, t.site) for (t,) in machine.states[:-1]))
            for name, machine in self._projected[1].items()
            if name.startswith(QUEUE)
        ]
        return System(tuple(self.projections.values()), tuple(queues))

    def projection_from(self, participant: str, site: int) -> Machine | None:
        """What one end of the interaction at `site` does from there on, that action included."""
        if participant not in self.views or participant in self._unclear:
            return None
        for number in sorted(self.views[participant].ahead):
            for index, branch in enumerate(self.layout.step(number)):
                if branch.site == site and participant in (actor(branch), branch.receiver):
                    return Projector(self.layout, self.views).project(participant, (number, index))
        return None

    def findings_given(self, listening: Listening, written: bool = False) -> tuple[Finding, ...]:
        """All findings but `not-projectable`, for receivers that listen as given."""
        layout = self.layout
        return (
            *_self_messages(layout),
            *check_threads(layout),
            *check_linearity(layout, listening),
            *check_order(layout, written),
        )

    @lazy
    def _unclear(self) -> set[str]:
        """Those whose behaviour another error leaves open. Projecting them would repeat it."""
        layout = self.layout
        names = {name for name, _, _ in layout.shared_actors}
        names.update(finding.participant for finding in _self_messages(layout))
        flawed = sorted(self.choreography.flawed)
        if any(not layout.nodes[node] for node in flawed):
            return set(self.views)
        if flawed:
            for node in postorder([*layout.flow, flawed], len(layout.flow))[:-1]:
                names.update(name for b in layout.step(node) for name in (actor(b), b.receiver))
        return names

    @lazy
    def _projected(self) -> tuple[Projector, dict[str, Machine]]:
        projector = Projector(self.layout, self.views)
        machines = {
            name: machine
            for name in self.views
            if name not in self._unclear and (machine := projector.project(name))
        }
        return projector, machines

    def _with_exact_races(self, findings: tuple[Finding, ...]) -> list[Finding]:
        """Judge the choice races again, with the paths to a shared node kept apart."""
        raced = {finding.channel for finding in findings if finding.code == "choice-race"}
        if not raced or self.choreography.flawed:
            return list(findings)
        from chorister.calculus.wellformed.unfolding import unfolded

        projector, machines = self._projected
        names = {
            self.layout.interaction(receive).receiver
            for receive, channels in projector.listening.items()
            if not raced.isdisjoint(channels)
        }
        listeners = [machine for name, machine in machines.items() if name in names]
        exact = unfolded(self.layout, projector.listening, listeners)
        if exact is None:
            return list(findings)
        return [
            *(finding for finding in findings if finding.code != "choice-race"),
            *(finding for finding in check_linearity(*exact) if finding.code == "choice-race"),
        ]

    def _projection_findings(self) -> list[Finding]:
        projector, machines = self._projected
        queues = [machine for name, machine in machines.items() if name.startswith(QUEUE)]
        if not queues and not projector.conflicts:
            return []
        from chorister.calculus.wellformed.knowledge import check_queue, explain_conflicts

        return [
            *explain_conflicts(self.layout, projector.conflicts),
            *filter(None, map(check_queue, queues)),
        ]


def check(choreography: Choreography) -> Checked:
    """Check and project a global type."""
    checked = Checked(choreography)
    others = checked.findings_given(checked._projected[0].listening, written=True)
    findings = [*checked._projection_findings(), *checked._with_exact_races(others)]
    # A part that is used twice has two copies, each with the same faults.
    unique = {(f.code, f.site, f.message): f for f in findings}
    checked.findings = tuple(unique.values())
    return checked


def _self_messages(layout: ThreadTree) -> Iterator[Finding]:
    for number in range(len(layout.nodes)):
        for branch in layout.step(number):
            if branch.sender == branch.receiver:
                yield Finding(
                    "self-message",
                    f"{branch.sender} sends a message to itself",
                    branch.site,
                    "the sender is also the receiver",
                    help="name another participant as the receiver, or leave this step out: "
                    "what a participant does alone is no part of the protocol",
                    participant=branch.sender,
                )
