"""Decides which nodes of a graph are written in place, and which need a name of their own."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from chorister.base.graphs import postorder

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
    *order, _ = postorder([*successors, roots], len(successors))
    left = {node: time for time, node in enumerate(order)}
    ahead = {node: [each for each in successors[node] if left[each] < left[node]] for node in order}
    entries = Counter(target for targets in ahead.values() for target in targets)
    named = {*roots, *(node for node, count in entries.items() if count > 1)}
    loops = set()
    open_loops: dict[int, set[int]] = {}
    height: dict[int, int] = {}
    for node in order:
        inside = [child for child in ahead[node] if child not in named]
        targets = set(successors[node]).difference(ahead[node])
        targets.update(*(open_loops.pop(child) for child in inside))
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
