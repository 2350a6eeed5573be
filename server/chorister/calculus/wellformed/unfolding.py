"""Unfolds a choreography until each node shows what its receiver is listening for.

One node can stand for several places in the protocol: a part that is used twice, what follows a
`;`, or the rounds of a loop. Its receiver may listen on more channels at one of them than at
another, and a choice race at one is no reason to refuse the others.
"""

from collections.abc import Sequence

from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import END, Choreography, Fork, Node
from chorister.calculus.model.local import Machine
from chorister.calculus.wellformed.projection import Listeners, Listening, note_listening
from chorister.calculus.wellformed.threads import Branch, ThreadTree

_SPARE_WORK = 200_000
"""How much copying is allowed, beyond a few times the size of the choreography."""


def unfolded(
    tree: ThreadTree, listening: Listening, listeners: Sequence[Machine]
) -> tuple[ThreadTree, Listeners] | None:
    """The same protocol, with a copy of each node for each way that the listeners can stand there.

    Threads that join are put in a row, so that what follows can depend on the paths through them.
    None if no node needs a second copy, or if the result would be too large.
    """
    slots = {machine.name: slot for slot, machine in enumerate(listeners)}
    targets = [
        {(s, t.guard): t.target for s, state in enumerate(machine.states) for t in state}
        for machine in listeners
    ]
    copies: dict[tuple[int, tuple[int, ...], int], int] = {}
    originals = []  # An old node, the state of each listener, and the new fork of its thread.

    def copy(old: int, at: tuple[int, ...], fork: int) -> int:
        if old != END and (old, at, fork) not in copies:
            originals.append((old, at, fork))
            copies[old, at, fork] = len(originals)
        return copies.get((old, at, fork), END)

    start = copy(tree.entered(tree.start), (0,) * len(listeners), END)
    nodes: list[Node] = [()]
    exact: Listening = {}
    work_left = _SPARE_WORK + 4 * len(tree.nodes)
    for new, (old, at, fork) in enumerate(originals, 1):
        checkpoint()
        work_left -= len(tree.successors[old]) * (1 + len(at) // 16)
        if work_left < 0:
            return None
        if isinstance(node := tree.nodes[old], Fork):
            nodes.append(Fork(tuple([copy(tree.entered(t), at, new) for t in node.threads]), END))
            continue
        branches = []
        receives: dict[int, list[Branch]] = {}
        for index, branch in enumerate(node):
            after = list(at)
            for slot in (slots[name] for name in branch.parties if name in slots):
                after[slot] = targets[slot][at[slot], branch.guard]
            branches.append(branch.to(copy(tree.in_row((old, index)), tuple(after), fork)))
            if not branch.silent and branch.receiver in slots:
                receives.setdefault(slots[branch.receiver], []).append((new, index))
            elif channels := listening.get((old, index)):
                exact[new, index] = channels
        nodes.append(tuple(branches))
        for slot, places in receives.items():
            note_listening(exact, places, listeners[slot].states[at[slot]])
    if len({old for old, _, _ in originals}) == len(originals):
        return None
    return ThreadTree(Choreography(tuple(nodes), start)), Listeners(exact, {}, {})
