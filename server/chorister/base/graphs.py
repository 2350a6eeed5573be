"""Algorithms on graphs. Unless a function says otherwise, nodes are 0, 1, 2, ... None recurses."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from chorister.base.work import checkpoint

Successors = Sequence[Sequence[int]]
Node = TypeVar("Node", bound=Hashable)


def reachable(
    starts: Iterable[Node], successors: Callable[[Node], Iterable[Node]]
) -> dict[Node, int]:
    """The starts and all that they reach, numbered breadth first. Nodes may be of any type."""
    order = list(dict.fromkeys(starts))
    numbers = {node: number for number, node in enumerate(order)}
    for node in order:
        for target in successors(node):
            if target not in numbers:
                numbers[target] = len(order)
                order.append(target)
                if not len(order) & 1023:
                    checkpoint()
    return numbers


def reaching(successors: Successors, goals: Iterable[int]) -> dict[int, int]:
    """Each node that can reach a goal, with the nearest goal that it reaches."""
    sources = predecessors(successors)
    reached = {goal: goal for goal in goals}
    pending = list(reached)
    for node in pending:
        for source in sources[node]:
            if source not in reached:
                reached[source] = reached[node]
                pending.append(source)
    checkpoint()
    return reached


def representative(leaders: list[int], node: int) -> int:
    """Union-find: the root of a node's set, where a root is its own leader. Shortens the path."""
    while leaders[node] != node:
        leaders[node] = leaders[leaders[node]]
        node = leaders[node]
    return node


def postorder(successors: Successors, start: int) -> list[int]:
    """The nodes that `start` reaches, as a depth-first search leaves them."""
    order: list[int] = []
    seen = {start}
    stack = [(start, iter(successors[start]))]
    while stack:
        node, rest = stack[-1]
        for target in rest:
            if target not in seen:
                seen.add(target)
                stack.append((target, iter(successors[target])))
                break
        else:
            stack.pop()
            order.append(node)
    checkpoint()
    return order


def back_edges(successors: Successors, start: int) -> set[tuple[int, int]]:
    """The edges by which a depth-first search returns to a node that it has not yet left."""
    left = {node: time for time, node in enumerate(postorder(successors, start))}
    return {
        (node, target)
        for node, time in left.items()
        for target in successors[node]
        if left[target] >= time
    }


def predecessors(successors: Successors) -> list[list[int]]:
    sources: list[list[int]] = [[] for _ in successors]
    for node, targets in enumerate(successors):
        for target in targets:
            sources[target].append(node)
    return sources


def components(successors: Successors, start: int) -> list[list[int]]:
    """The strongly connected components that `start` reaches, in topological order (Kosaraju)."""
    order = postorder(successors, start)
    sources = predecessors(successors)
    unplaced = set(order)
    found = []
    for root in reversed(order):
        if root in unplaced:
            unplaced.remove(root)
            members = [root]
            for member in members:
                for source in sources[member]:
                    if source in unplaced:
                        unplaced.remove(source)
                        members.append(source)
            found.append(members)
    return found


def dominators(successors: Successors, start: int) -> list[int]:
    """Each node's immediate dominator: `start` for itself, and -1 where it is unreachable.

    This is the iterative algorithm of Cooper, Harvey and Kennedy.
    """
    order = postorder(successors, start)
    left = {node: time for time, node in enumerate(order)}
    sources = predecessors(successors)
    for of_node in sources:
        # Deepest first, so that a node with many sources climbs the tree once.
        of_node.sort(key=lambda source: left.get(source, 0))
    dominator = [-1] * len(successors)
    dominator[start] = start
    changed = True
    while changed:
        changed = False
        for node in order[-2::-1]:
            if not node & 1023:
                checkpoint()
            best = -1
            for other in sources[node]:
                if dominator[other] < 0:
                    continue
                while best >= 0 and best != other:
                    if left[best] < left[other]:
                        best = dominator[best]
                    else:
                        other = dominator[other]
                best = other
            if dominator[node] != best:
                dominator[node] = best
                changed = True
    return dominator
