"""A choreography with its threads, each actor's view of it, and its projections."""

from chorister.base.graphs import reachable
from chorister.base.lazy import lazy
from chorister.calculus.model.choreography import QUEUE, Actor, Choreography, Interaction
from chorister.calculus.model.local import Machine
from chorister.calculus.wellformed.projection import Projector
from chorister.calculus.wellformed.threads import ThreadTree
from chorister.calculus.wellformed.views import views


class Projected:
    """It says nothing of whether the choreography is well-formed. Projections are lazy."""

    def __init__(self, choreography: Choreography) -> None:
        self.choreography = choreography
        self.tree = ThreadTree(choreography)
        self.views = views(self.tree)
        self.projector = Projector(self.tree, self.views)
        """It holds the conflicts and the listening once `machines` has been read."""

    @lazy
    def machines(self) -> dict[Actor, Machine]:
        """The projection of each actor that has one."""
        return {
            name: machine
            for name in self.views
            if name not in self._unclear and (machine := self.projector.project(name))
        }

    @lazy
    def participants(self) -> tuple[str, ...]:
        """The participants, in the order in which they first appear."""
        tree = self.tree
        names: dict[str, None] = {}
        stack, seen = [tree.start], set()
        while stack:
            number = stack.pop()
            if number not in seen:
                seen.add(number)
                for branch in tree.step(number):
                    names[branch.sender] = names[branch.receiver] = None
                stack += tree.successors[number][::-1]
                stack += [thread.start for thread in reversed(tree.forked.get(number, ()))]
        return tuple(name for name in names if name != QUEUE)

    @lazy
    def self_messages(self) -> list[Interaction]:
        return [branch for _, branch in self.tree.branches() if branch.sender == branch.receiver]

    def projection_from(self, participant: str, site: int) -> Machine | None:
        """What one end of the interaction at `site` does from there on, that action included."""
        if participant not in self.views or participant in self._unclear:
            return None
        for number in sorted(self.views[participant].ahead):
            for index, branch in enumerate(self.tree.step(number)):
                if branch.site == site and participant in branch.parties:
                    return Projector(self.tree, self.views).project(participant, (number, index))
        return None

    @lazy
    def _unclear(self) -> set[Actor]:
        """The actors whose behaviour another error leaves open. To project them would repeat it."""
        tree, flawed = self.tree, self.choreography.flawed
        if any(not tree.nodes[node] for node in flawed):
            return set(self.views)
        names = {name for name, _, _ in tree.shared_actors}
        names.update(message.sender for message in self.self_messages)
        for node in reachable(flawed, lambda node: tree.flow[node]):
            names.update(name for b in tree.step(node) for name in (b.source, b.receiver))
        return names
