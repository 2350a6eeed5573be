"""Scribble lets two branches start with the same message. That is harmless if they go on alike."""

from chorister.calculus.findings import Finding
from chorister.calculus.model.choreography import (
    END,
    Choreography,
    Fork,
    Interaction,
    Node,
    successors,
)
from chorister.formats.scribble.terms import TAG


def merge_twins(tagged: Choreography) -> Choreography | Finding:
    """The choreography with plain sorts and one branch for each guard, or why there is none."""
    nodes = [_untagged(node) for node in tagged.nodes]
    leaders = list(range(len(nodes)))
    merged: list[Node] = []
    for node in nodes:
        if isinstance(node, Fork):
            merged.append(node)
            continue
        firsts: dict[tuple[str, ...], Interaction] = {}
        for branch in node:
            first = firsts.setdefault(branch[:4], branch)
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
        one, other = (_leader(leaders, each) for each in pending.pop())
        if one != other:
            leaders[other] = one
            first, second = _moves(nodes[one]), _moves(nodes[other])
            if first.keys() != second.keys():
                return False
            pending += [(first[move], second[move]) for move in first]
    return True


def _leader(leaders: list[int], node: int) -> int:
    while leaders[node] != node:
        leaders[node] = leaders[leaders[node]]
        node = leaders[node]
    return node


def _moves(node: Node) -> dict[object, int]:
    if isinstance(node, Fork):
        return dict(enumerate((node.target, *node.threads)))
    return {branch[:4]: branch.target for branch in node}


def _reachable(nodes: list[Node], start: int) -> Choreography:
    order = list(dict.fromkeys((END, start)))
    numbers = {old: new for new, old in enumerate(order)}
    for old in order:
        node = nodes[old]
        for target in [*successors(node), *(node.threads if isinstance(node, Fork) else ())]:
            if target not in numbers:
                numbers[target] = len(order)
                order.append(target)

    def renumbered(node: Node) -> Node:
        if isinstance(node, Fork):
            return Fork(tuple(numbers[t] for t in node.threads), numbers[node.target], node.site)
        return tuple(each._replace(target=numbers[each.target]) for each in node)

    return Choreography(tuple(renumbered(nodes[old]) for old in order), numbers[start])


def _non_deterministic(first: Interaction, second: Interaction) -> Finding:
    what = f"`{first.sort}`" if first.sort else "the same message"
    return Finding(
        "unsupported",
        f"this choice is non-deterministic: two branches start with {what} from `{first.sender}` "
        f"to `{first.receiver}`, and then differ",
        second.site,
        "the second branch",
        ((first.site, "the first branch"),),
        "give the branches different labels, or send the message once and choose after it",
    )
