"""Scribble lets two branches start with the same message. That is harmless if they go on alike."""

from chorister.base.graphs import reachable, representative
from chorister.calculus.model.choreography import (
    END,
    Choreography,
    Fork,
    Interaction,
    Node,
    successors,
)
from chorister.formats.model import Unsupported
from chorister.formats.scribble.terms import TAG


def merge_twins(tagged: Choreography) -> Choreography | Unsupported:
    """The choreography with plain sorts and one branch for each guard, or why there is none."""
    nodes = [_untagged(node) for node in tagged.nodes]
    leaders = list(range(len(nodes)))
    merged: list[Node] = []
    for node in nodes:
        if isinstance(node, Fork):
            merged.append(node)
            continue
        firsts: dict[object, Interaction] = {}
        for branch in node:
            first = firsts.setdefault((branch.parties, branch.guard), branch)
            if not _alike(nodes, leaders, first.target, branch.target):
                return _non_deterministic(first, branch)
        merged.append(tuple(firsts.values()))
    return _reachable(merged, tagged.start)


def _untagged(node: Node) -> Node:
    if isinstance(node, Fork):
        return node
    return tuple(each._replace(sort=each.sort.partition(TAG)[0]) for each in node)


def _alike(nodes: list[Node], leaders: list[int], one: int, other: int) -> bool:
    """Hopcroft and Karp's test. `leaders` is a union-find forest of the nodes taken to be alike."""
    pending = [(one, other)]
    while pending:
        one, other = (representative(leaders, each) for each in pending.pop())
        if one != other:
            leaders[other] = one
            first, second = _moves(nodes[one]), _moves(nodes[other])
            if first.keys() != second.keys():
                return False
            pending += [(first[move], second[move]) for move in first]
    return True


def _moves(node: Node) -> dict[object, int]:
    if isinstance(node, Fork):
        return dict(enumerate((node.target, *node.threads)))
    return {(branch.parties, branch.guard): branch.target for branch in node}


def _reachable(nodes: list[Node], start: int) -> Choreography:
    def following(old: int) -> list[int]:
        node = nodes[old]
        return [*successors(node), *(node.threads if isinstance(node, Fork) else ())]

    numbers = reachable((END, start), following)

    def renumbered(node: Node) -> Node:
        if isinstance(node, Fork):
            return Fork(tuple(numbers[t] for t in node.threads), numbers[node.target], node.site)
        return tuple(each._replace(target=numbers[each.target]) for each in node)

    return Choreography(tuple(renumbered(nodes[old]) for old in numbers), numbers[start])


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
