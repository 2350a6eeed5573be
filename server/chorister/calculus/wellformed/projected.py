"""A choreography with its threads, each actor's view of it, and its projections."""

from __future__ import annotations

from typing import TYPE_CHECKING

from chorister.base.diagnostics import Fault
from chorister.base.graphs import reachable
from chorister.base.lazy import lazy
from chorister.calculus.model.choreography import QUEUE, Actor, Choreography, QueueOf
from chorister.calculus.model.local import Machine, Queue, Queued
from chorister.calculus.wellformed.projection import Projector
from chorister.calculus.wellformed.threads import ThreadTree
from chorister.calculus.wellformed.views import View, views

if TYPE_CHECKING:
    from chorister.calculus.wellformed.flight import Flight


class Projected:
    """It says nothing of whether the choreography is well-formed. Projections are lazy."""

    def __init__(
        self, written: ThreadTree, flight: Flight | None = None, actors: set[Actor] | None = None
    ) -> None:
        self.written = written
        self.flight = flight
        self.tree = ThreadTree(flight.points, queues_act=False) if flight else written
        """The graph that is projected: the points, if it has been run against its queues."""
        self.views = views(self.tree)
        if flight:
            # Whoever acts only in branches that the queues never pick has nothing to do.
            for name in written.threads[0].actors.keys() - self.views.keys():
                if isinstance(name, str):
                    self.views[name] = View()
        if actors is not None:
            self.views = {name: view for name, view in self.views.items() if name in actors}
        self.projector = Projector(self.tree, self.views)
        """It holds the conflicts and the listeners once `machines` has been read."""

    @staticmethod
    def of(choreography: Choreography) -> Projected:
        """One that sends ahead is run against its queues, unless an error leaves them unknown.
        Nobody has a projection then. Raises `LimitError`."""
        written = ThreadTree(choreography)
        if not written.sends_ahead:
            return Projected(written)
        from chorister.calculus.wellformed.flight import Flight

        interactions = [branch for _, branch in written.branches()]
        if written.shared_actors or written.shared_channels or written.self_messages:
            return Projected(written, actors=set())
        # A channel that has no queue item, and is not sent ahead on, has its queue projected.
        known = {b.channel for b in interactions if b.receiver == QUEUE}
        known.update(queue.channel for queue in choreography.queues)
        unknown = {b.source for b in interactions if b.sender == QUEUE and b.channel not in known}
        queues = choreography.queues
        if unknown:
            others = Projected(written, actors=unknown)
            if others.unprojectable or len(others.queues) < len(unknown):
                return others
            queues += others.queues
        return Projected(written, Flight(written, queues))

    @lazy
    def machines(self) -> dict[Actor, Machine]:
        """The projection of each actor that has one."""
        machines = self._project_all()
        if self.projector.conflicts and any(
            min(v.ahead, default=0) < 0 for v in self.views.values()
        ):
            # A conflict is explained by the branches that lead to it, which these views leave out.
            exact = views(self.tree, exact=True)
            self.views = {name: exact.get(name, view) for name, view in self.views.items()}
            self.projector = Projector(self.tree, self.views)
            machines = self._project_all()
        return machines

    def _project_all(self) -> dict[Actor, Machine]:
        return {
            name: machine
            for name in self.views
            if name not in self._unclear and (machine := self.projector.project(name))
        }

    @lazy
    def unprojectable(self) -> list[Fault]:
        """The `not-projectable` faults."""
        queues = [machine for name, machine in self.machines.items() if isinstance(name, QueueOf)]
        conflicts = self.projector.conflicts
        if not queues and not conflicts:
            return []
        from chorister.calculus.wellformed.knowledge import check_queue, explain_conflicts

        return [*explain_conflicts(self.tree, conflicts), *filter(None, map(check_queue, queues))]

    @lazy
    def queues(self) -> tuple[Queue, ...]:
        """The channels that hold something at the start, if nothing is `unprojectable`."""
        if self.flight:
            return tuple(queue for queue in self.flight.queues if queue.messages)
        actors = [name for name in self.views if isinstance(name, QueueOf)]
        return tuple(
            Queue(name.channel, tuple(Queued(t.sort, t.site) for (t,) in machine.states[:-1]))
            for name in actors
            if (machine := self.machines.get(name))
        )

    def projection_from(self, participant: str, site: int) -> Machine | None:
        """What one end of the interaction at `site` does from there on, that action included."""
        if participant not in self.views or participant in self._unclear:
            return None
        for number in sorted(node for node in self.views[participant].ahead if node > 0):
            for index, branch in enumerate(self.tree.step(number)):
                if branch.site == site and participant in branch.parties:
                    return Projector(self.tree, self.views).project(participant, (number, index))
        return None

    @lazy
    def _unclear(self) -> set[Actor]:
        """The actors whose behaviour another error leaves open. To project them would repeat it."""
        tree, flawed = self.tree, self.tree.choreography.flawed
        if any(not tree.nodes[node] for node in flawed):
            return set(self.views)
        names = {name for name, _, _ in tree.shared_actors}
        names.update(message.sender for message in self.written.self_messages)
        for node in reachable(flawed, lambda node: tree.flow[node]):
            names.update(name for b in tree.step(node) for name in (b.source, b.receiver))
        return names
