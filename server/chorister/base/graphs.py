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


def accumulated(successors: Successors, own: Sequence[int], start: int = 0) -> list[int]:
    """For each node that `start` reaches, the union of its bits and those of all it reaches."""
    unions = [0] * len(own)
    for component in reversed(components(successors, start)):
        union = 0
        for node in component:
            union |= own[node]
            for target in successors[node]:
                union |= unions[target]
        for node in component:
            unions[node] = union
    return unions


def dominators(successors: Successors, start: int) -> list[int]:
    """Each node's immediate dominator: `start` for itself, and -1 where it is unreachable.

    This is Georgiadis's Semi-NCA. It works on the times at which a depth-first search finds nodes.
    """
    time = [-1] * len(successors)
    order: list[int] = []
    parent: list[int] = []
    stack = [(start, 0)]
    while stack:
        node, above = stack.pop()
        if time[node] < 0:
            time[node] = now = len(order)
            order.append(node)
            parent.append(above)
            for target in successors[node]:
                stack.append((target, now))
    sources = predecessors(successors)
    semi, least, ancestor = list(range(len(order))), list(range(len(order))), parent.copy()
    for now in range(len(order) - 1, 0, -1):
        if not now & 1023:
            checkpoint()
        for source in sources[order[now]]:
            other = time[source]
            if other > now:
                path = [other]
                while ancestor[path[-1]] > now:
                    path.append(ancestor[path[-1]])
                for index in range(len(path) - 2, -1, -1):
                    below, above = path[index], path[index + 1]
                    least[below], ancestor[below] = min(least[below], least[above]), ancestor[above]
                other = least[other]
            if 0 <= other < semi[now]:
                semi[now] = least[now] = other
    dominator = [-1] * len(successors)
    for now, node in enumerate(order):
        while parent[now] > semi[now]:
            parent[now] = parent[parent[now]]
        dominator[node] = order[parent[now]]
    return dominator
