"""Decides which nodes of a graph are written in place, and which need a name of their own."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

_DEEPEST = 24
"""The nesting at which a node gets a name although it is used only once."""


class Outline(NamedTuple):
    named: set[int]
    """The roots, and whatever is reached from more than one place."""
    loops: set[int]
    """Nodes that something which is written inside them leads back to."""


def outline(
    successors: Sequence[Sequence[int]], roots: Sequence[int], nesting: Sequence[int]
) -> Outline:
    """`nesting[n]` is the number of levels that node `n` puts around its successors."""
    order, children, back, named = _search(successors, roots)
    loops = set()
    open_loops: dict[int, set[int]] = {}
    height: dict[int, int] = {}
    for node in order:
        inside = [child for child in children[node] if child not in named]
        targets = _united([set(back[node]), *(open_loops.pop(child) for child in inside)])
        if node in targets:
            loops.add(node)
            targets.remove(node)
        below = max((height[child] for child in inside), default=0)
        height[node] = nesting[node] + (node in loops) + below
        if height[node] > _DEEPEST:
            named.add(node)
        if node in named:
            named |= targets  # A named node cannot see the variables of the loops around it.
        else:
            open_loops[node] = targets
    return Outline(named, loops)


def _search(
    successors: Sequence[Sequence[int]], roots: Sequence[int]
) -> tuple[list[int], dict[int, list[int]], dict[int, list[int]], set[int]]:
    """Depth first: the postorder, the tree edges, the back edges, and the shared nodes."""
    order: list[int] = []
    children: dict[int, list[int]] = {}
    back: dict[int, list[int]] = {}
    shared, finished = set(roots), set()
    for root in roots:
        if root in children:
            continue
        children[root], back[root] = [], []
        stack = [(root, iter(successors[root]))]
        while stack:
            node, rest = stack[-1]
            target = next(rest, None)
            if target is None:
                order.append(stack.pop()[0])
                finished.add(node)
            elif target in finished:
                shared.add(target)
            elif target in children:
                back[node].append(target)
            else:
                children[node].append(target)
                children[target], back[target] = [], []
                stack.append((target, iter(successors[target])))
    return order, children, back, shared


def _united(sets: Iterable[set[int]]) -> set[int]:
    """Their union, made in the largest of them."""
    *others, largest = sorted(sets, key=len)
    largest.update(*others)
    return largest
