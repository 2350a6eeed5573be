"""Finds where a choreography can be written `(a + b) ; rest` or `rec X . (…) ; rest`.

The node after such a `;` is a *join*, and the choice or binder that dominates it is its *owner*.
What lies between them must be closed: nothing else leads into it, and every path through it comes
to the join, so none ends, loops back out or loops for ever.

Seen from an owner, each child in the dominator tree is one block, and the edges between blocks
form a graph with no cycle. A join is a child that post-dominates every child that can reach it.
"""

from typing import NamedTuple

from chorister.base import work
from chorister.base.graphs import dominators, representative
from chorister.unparse.flow import NOWHERE, Flow

_DEEPEST_GROUP = 4
"""How many `( … ) ;` may stand inside one another in one choice."""
_DEEPEST_LOOP = 100


class Joins(NamedTuple):
    owner: dict[int, int]
    stop: list[int]
    """The join at which the text of each node ends: `NOWHERE` unless it is left of a `;`."""


def no_joins(flow: Flow) -> Joins:
    return Joins({}, [NOWHERE] * len(flow.targets))


def joins_after(flow: Flow, joins: Joins, owner: int, target: int) -> list[int]:
    """The joins of `owner` that its edge to `target` comes to, nearest first."""
    if target == NOWHERE or flow.loops_back(owner, target):
        return []
    found = []
    join = target if target in joins.owner else joins.stop[target]
    while joins.owner.get(join) == owner:
        found.append(join)
        join = joins.stop[join]
    return found


def find_joins(flow: Flow) -> Joins:
    chooses = any(len(following) > 1 for following in flow.targets)
    if not chooses or (len(flow.heads) < 2 and max(flow.entries) < 2):
        return no_joins(flow)
    parent = dominators(flow.forward, flow.start)
    # Try each loop as one block, with all that follows it as its sibling. Where that gives a join,
    # keep it; elsewhere the branches that leave a loop may still rejoin inside the `rec`.
    if hoisted := _exits_hoisted(flow, parent):
        for join, owner in _PostDominators(flow, hoisted).joins().owner.items():
            if flow.is_binder(owner):
                parent[join] = owner
    return _PostDominators(flow, parent).joins()


def _exits_hoisted(flow: Flow, parent: list[int]) -> list[int] | None:
    """The tree in which what comes after a loop hangs from its binder, if that differs."""
    depth = {NOWHERE: 0}
    for head in reversed(flow.heads):
        depth[head] = depth[flow.loop[head]] + 1
    if max(depth.values()) > _DEEPEST_LOOP:
        return None
    hoisted = list(parent)
    for node in flow.order[:-1]:
        above = parent[node]
        left = above if above in flow.binder else flow.loop[above]
        while left not in (flow.loop[node], NOWHERE):
            hoisted[node] = flow.binder[left]
            left = flow.loop[left]
    return hoisted if hoisted != parent else None


class _PostDominators:
    def __init__(self, flow: Flow, parent: list[int]) -> None:
        self._flow = flow
        self._parent = parent
        self._apart = {start for starts in flow.threads.values() for start in starts}
        """The starts of threads, and what several flat parts share. No `;` comes before these."""
        if flow.root != NOWHERE:
            self._apart.update(node for node in flow.order if parent[node] == flow.root)
        count = len(parent)
        self._children: list[list[int]] = [[] for _ in range(count)]
        """Each comes after the siblings that it leads to."""
        self._level = [0] * count
        """Twice the depth in the tree, which leaves a level between a head and its children."""
        for node in flow.order[:-1]:
            self._children[parent[node]].append(node)
        for node in flow.order[-2::-1]:
            self._level[node] = self._level[parent[node]] + 2
        self._time = [-1] * (count + 1)
        for time, node in enumerate(flow.order):
            self._time[node] = time
        self._next = [NOWHERE] * count
        """A sibling that post-dominates the node."""
        self._skip = [*range(count), NOWHERE]
        """Leads on from a sibling that cannot be a join, towards one that may be."""

    def joins(self) -> Joins:
        flow, parent = self._flow, self._parent
        reach, holds_loop = self._summaries()
        siblings = self._edges_between_blocks()
        for node in flow.order[:-1]:
            if node not in self._apart:
                escapes = reach[node] < self._level[node]
                self._settle(node, [*siblings.get(node, ()), *([NOWHERE] if escapes else ())])
            # One edge makes no join. But loops in a row read better flat than one inside the other.
            after_loop = flow.is_binder(parent[node]) and node not in flow.binder
            is_join = flow.entries[node] > 1 or (after_loop and holds_loop[node])
            if not is_join or node in self._apart:
                self._skip[node] = self._next[node]
        work.checkpoint()
        return self._assign_stops()

    def _summaries(self) -> tuple[list[int], list[bool]]:
        """For each block: the outermost level that it leads to, and whether it has a loop.

        The level is -1 if the block can end, or may never be left.
        """
        flow, level = self._flow, self._level
        reach = [each + 2 for each in level]
        holds_loop = [False] * len(level)
        for node in flow.order:
            for target in flow.targets[node]:
                if target == NOWHERE:
                    reach[node] = -1
                else:
                    reach[node] = min(reach[node], level[target] + flow.loops_back(node, target))
            if reach[node] > level[node]:
                reach[node] = -1
            if node != flow.start and node not in self._apart:
                above = self._parent[node]
                reach[above] = min(reach[above], reach[node])
                holds_loop[above] |= holds_loop[node] or node in flow.binder
        return reach, holds_loop

    def _edges_between_blocks(self) -> dict[int, list[int]]:
        """For each node, the siblings that its block leads to."""
        siblings: dict[int, list[int]] = {}
        path: list[int] = []
        pending = [self._flow.start]
        while pending:
            node = pending.pop()
            path[self._level[node] // 2 :] = [node]
            pending.extend(self._children[node])
            for target in self._flow.forward[node]:
                if self._parent[target] != node:
                    siblings.setdefault(path[self._level[target] // 2], []).append(target)
        return siblings

    def _settle(self, node: int, targets: list[int]) -> None:
        """Find where the targets meet. A sibling on the way there can be bypassed: no join."""
        skip, time = self._skip, self._time
        meeting = representative(skip, targets[0]) if targets else NOWHERE
        for target in targets[1:]:
            other = representative(skip, target)
            while other != meeting:
                if time[other] < time[meeting]:
                    other, meeting = meeting, other
                skip[other] = self._next[other]
                other = representative(skip, other)
        self._next[node] = meeting

    def _assign_stops(self) -> Joins:
        flow, skip = self._flow, self._skip
        depth = {NOWHERE: 0}
        for node in flow.order[:-1]:
            if skip[node] == node:
                depth[node] = depth[representative(skip, self._next[node])] + 1
                if depth[node] > _DEEPEST_GROUP:
                    skip[node] = self._next[node]
        owner, stop = no_joins(flow)
        for node in flow.order[-2::-1]:
            if skip[node] == node:
                owner[node] = self._parent[node]
            if node not in self._apart:
                join = representative(skip, self._next[node])
                stop[node] = stop[self._parent[node]] if join == NOWHERE else join
        return Joins(owner, stop)
