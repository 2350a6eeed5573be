"""Unfolds a choreography until each node shows what its receiver is listening for.

One node can stand for several places in the protocol: a part that is used twice, what follows a
`;`, or the rounds of a loop. Its receiver may listen on more channels at one of them than at
another, and a choice race at one is no reason to refuse the others.
"""

from collections.abc import Sequence

from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import END, Choreography, Fork, Interaction, Node
from chorister.calculus.model.local import Machine
from chorister.calculus.wellformed.projection import Listening, note_listening
from chorister.calculus.wellformed.threads import Branch, ThreadTree

_SPARE_WORK = 200_000
"""How much copying is allowed, beyond a few times the size of the choreography."""

_LocalStates = tuple[int, ...]
"""The state of each listener."""


def unfolded(
    tree: ThreadTree, listening: Listening, listeners: Sequence[Machine]
) -> tuple[ThreadTree, Listening] | None:
    """The same protocol, with a copy of each node for each way that the listeners can stand there.

    Threads that join are put in a row, so that what follows can depend on the paths through them.
    None if no node needs a second copy, or if the result would be too large.
    """
    unfolding = _Unfolding(tree, listening, listeners)
    start = unfolding.copy(tree.entered(tree.start), (0,) * len(listeners), END)
    work_left = _SPARE_WORK + 4 * len(tree.nodes)
    for new, (old, at, fork) in enumerate(unfolding.originals, 1):
        checkpoint()
        work_left -= len(tree.successors[old]) * (1 + len(at) // 16)
        if work_left < 0:
            return None
        unfolding.fill(new, old, at, fork)
    if len({old for old, _, _ in unfolding.originals}) == len(unfolding.originals):
        return None
    return ThreadTree(Choreography(tuple(unfolding.nodes), start)), unfolding.listening


class _Unfolding:
    def __init__(
        self, tree: ThreadTree, listening: Listening, listeners: Sequence[Machine]
    ) -> None:
        self.nodes: list[Node] = [()]
        self.listening: Listening = {}
        self.originals: list[tuple[int, _LocalStates, int]] = []
        """For each node from 1 on: what it copies, and the new fork whose thread it is in."""
        self._copies: dict[tuple[int, _LocalStates, int], int] = {}
        self._tree = tree
        self._folded = listening
        self._machines = listeners
        self._slots = {machine.name: slot for slot, machine in enumerate(listeners)}
        self._targets = [
            {(s, t.guard): t.target for s, state in enumerate(machine.states) for t in state}
            for machine in listeners
        ]

    def copy(self, old: int, at: _LocalStates, fork: int) -> int:
        if old == END:
            return END
        if (old, at, fork) not in self._copies:
            self._copies[old, at, fork] = len(self.nodes)
            self.originals.append((old, at, fork))
            self.nodes.append(())
        return self._copies[old, at, fork]

    def fill(self, new: int, old: int, at: _LocalStates, fork: int) -> None:
        node = self._tree.nodes[old]
        if isinstance(node, Fork):
            threads = tuple(
                [self.copy(self._tree.entered(start), at, new) for start in node.threads]
            )
            self.nodes[new] = Fork(threads, END, node.site)
            return
        self.nodes[new] = tuple(
            branch.to(self.copy(self._tree.in_row((old, index)), self._after(branch, at), fork))
            for index, branch in enumerate(node)
        )
        self._note_listening(old, new, at)

    def _after(self, branch: Interaction, at: _LocalStates) -> _LocalStates:
        for name in dict.fromkeys(branch.parties):
            if (slot := self._slots.get(name)) is not None:
                at = (*at[:slot], self._targets[slot][at[slot], branch.guard], *at[slot + 1 :])
        return at

    def _note_listening(self, old: int, new: int, at: _LocalStates) -> None:
        receives: dict[int, list[Branch]] = {}
        for index, branch in enumerate(self._tree.step(old)):
            if not branch.silent and (slot := self._slots.get(branch.receiver)) is not None:
                receives.setdefault(slot, []).append((new, index))
            elif channels := self._folded.get((old, index)):
                self.listening[new, index] = channels
        for slot, branches in receives.items():
            note_listening(self.listening, branches, self._machines[slot].states[at[slot]])
