"""Scribble lets two branches start with the same message. That is harmless if they go on alike."""

from collections.abc import Sequence

from chorister.calculus.model.bisimulation import classes
from chorister.calculus.model.choreography import Choreography, Fork, Interaction, Node
from chorister.calculus.model.minimise import quotient
from chorister.formats.model import Unsupported
from chorister.formats.scribble.terms import TAG


def merge_twins(tagged: Choreography) -> Choreography | Unsupported:
    """The choreography with plain sorts and one branch for each guard, or why there is none."""
    nodes = [_untagged(node) for node in tagged.nodes]
    class_of = _classes(nodes)
    merged: list[Node] = []
    for node in nodes:
        if isinstance(node, Fork):
            merged.append(node)
            continue
        firsts: dict[str, Interaction] = {}
        for branch in node:
            first = firsts.setdefault(str(branch), branch)
            if class_of[first.target] != class_of[branch.target]:
                return _non_deterministic(first, branch)
        merged.append(tuple(firsts.values()))
    return quotient(Choreography(tuple(merged), tagged.start), range(len(merged)))


def _untagged(node: Node) -> Node:
    if isinstance(node, Fork):
        return node
    return tuple(each._replace(sort=each.sort.partition(TAG)[0]) for each in node)


def _classes(nodes: list[Node]) -> Sequence[int]:
    """Equal numbers for nodes that go on alike. Of twin branches, the last is followed."""
    moves = [sorted(_moves(node).items()) for node in nodes]
    labels = [tuple(move for move, _ in each) for each in moves]
    targets = [[target for _, target in each] for each in moves]
    return classes([*labels, None], [*targets, range(len(nodes))], len(nodes))


def _moves(node: Node) -> dict[str, int]:
    if isinstance(node, Fork):
        return {str(index): each for index, each in enumerate((node.target, *node.threads))}
    return {str(branch): branch.target for branch in node}


def _non_deterministic(first: Interaction, second: Interaction) -> Unsupported:
    what = f"`{first.sort}`" if first.sort else "the same message"
    return Unsupported.at(
        second.site,
        f"this choice is non-deterministic: two branches start with {what} from `{first.sender}` "
        f"to `{first.receiver}`, and then differ",
        "the second branch",
        ((first.site, "the first branch"),),
        "give the branches different labels, or send the message once and choose after it",
    )
