"""Rewrites of a draft that concern the two halves of a message, its send and its take."""

from collections.abc import Hashable, Sequence

from chorister.calculus.model.choreography import END, QUEUE, Choreography, Fork, Interaction, Node
from chorister.calculus.model.folding import Folding
from chorister.calculus.model.local import Guard
from chorister.calculus.model.minimise import quotient
from chorister.calculus.wellformed.threads import Thread, ThreadTree


def folded(draft: Choreography, outlines: Sequence[int]) -> Choreography:
    """The draft with nodes that differ only in what is in flight made one, or itself if none do.

    A choice that was sent ahead then rejoins at once, and comes back as a choice of takes. Nodes
    with equal `outlines` are tried, and so are the branches of such a choice.
    """
    nodes = draft.nodes
    if all(isinstance(node, Fork) or len(node) < 2 for node in nodes) and (
        len(set(outlines)) == len(outlines)
    ):
        return draft
    folding = Folding([_label(node) for node in nodes], [_edges(node) for node in nodes])
    thread_of = ThreadTree(draft).thread_of
    firsts: dict[tuple[Thread, int], int] = {}
    for number, outline in enumerate(outlines):
        if outline and (first := firsts.setdefault((thread_of[number], outline), number)) != number:
            folding.unite(first, number)
    for node in nodes:
        ahead = [b.target for b in node if b.receiver == QUEUE] if isinstance(node, tuple) else []
        for target in ahead[1:]:
            folding.unite(ahead[0], target)

    classes = folding.classes()
    if len(set(classes)) == len(nodes):
        return draft
    steps: dict[int, dict[Guard, Interaction]] = {}
    for leader, node in zip(classes, nodes, strict=True):
        for branch in node if isinstance(node, tuple) else ():
            steps.setdefault(leader, {}).setdefault(branch.guard, branch)
    united = {leader: tuple(step.values()) for leader, step in steps.items()}
    whole = tuple(united.get(leader, node) for leader, node in zip(classes, nodes, strict=True))
    return quotient(draft._replace(nodes=whole), classes)


def _label(node: Node) -> Hashable:
    """Takes by one receiver can be united. Other nodes must have the same interactions."""
    if isinstance(node, Fork):
        return len(node.threads)
    if node and node[0].sender == QUEUE:
        return node[0].receiver
    return tuple((branch.parties, branch.guard) for branch in node)


def _edges(node: Node) -> dict[Hashable, int]:
    if isinstance(node, Fork):
        return dict(enumerate((*node.threads, node.target)))
    return {branch.guard: branch.target for branch in node}


def in_halves(choreography: Choreography, whole: Interaction) -> Choreography:
    """The choreography with one interaction sent ahead and taken at once, wherever it stands."""
    takes: list[Node] = []

    def rewritten(branch: Interaction) -> Interaction:
        if branch.to(END) != whole:
            return branch
        takes.append((branch._replace(sender=QUEUE),))
        return branch._replace(receiver=QUEUE, target=len(choreography.nodes) + len(takes) - 1)

    nodes = [n if isinstance(n, Fork) else tuple(map(rewritten, n)) for n in choreography.nodes]
    return choreography._replace(nodes=(*nodes, *takes))
