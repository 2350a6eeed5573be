"""What the states of a projection are called: each is named after where the protocol then is."""

from collections.abc import Mapping

from chorister.base.graphs import dominators, postorder
from chorister.base.names import GivenNames, one_each
from chorister.calculus.wellformed.threads import ThreadTree


class StateNames:
    """A participant may have no part at a named node, and so first sees one further on.

    A node's *region* is the nearest named node that every path to it passes. The first state that
    a participant has in a region takes its name.
    """

    def __init__(self, tree: ThreadTree) -> None:
        self._names = tree.choreography.names
        self._regions = {node: rank for rank, (node, _) in enumerate(self._names)}
        successors = list(tree.successors)
        for fork, threads in tree.forked.items():
            successors[fork] = [*successors[fork], *(thread.start for thread in threads)]
        parent = dominators(successors, tree.start)
        for node in reversed(postorder(successors, tree.start)):
            if parent[node] in self._regions:
                self._regions.setdefault(node, self._regions[parent[node]])

    def given(self, state_at: Mapping[int, int]) -> GivenNames:
        """`state_at` has the participant's state at each node, in the order of finding them."""
        firsts: dict[int, int] = {}
        for node in filter(self._regions.__contains__, state_at):
            firsts.setdefault(self._regions[node], state_at[node])
        return one_each((firsts[rank], self._names[rank][1]) for rank in sorted(firsts))
