"""The first step of writing a graph as text: find its loops, and give each a node for its `rec`."""

from collections.abc import Mapping, Sequence

from chorister.base.graphs import postorder, representative

NOWHERE = -1
"""The end of the type; also "no node"."""


class Flow:
    """The shape of a machine or a choreography, whatever stands on its edges.

    A loop has a *head*, which its back edges lead to. Here every other edge to a head leads to a
    new node, the *binder*, whose one edge leads to the head. An edge to a node with no way on
    leads `NOWHERE`. Several starts are the threads of a new node, the `root`.
    """

    def __init__(
        self, successors: list[list[int]], starts: list[int], threads: Mapping[int, Sequence[int]]
    ) -> None:
        start, self.root = starts[0], NOWHERE
        if len(starts) > 1:
            start = self.root = len(successors)
            successors, threads = [*successors, [start + 1], []], {**threads, start: starts}
        count = len(successors)
        linked = list(successors)
        for fork, firsts in threads.items():
            linked[fork] = [*successors[fork], *firsts]
        order = [node for node in postorder(linked, start) if successors[node]]
        time = [-1] * count
        for index, node in enumerate(order):
            time[node] = index
        self.returning: dict[int, list[int]] = {}
        """The sources of the back edges to each head."""
        returning = self.returning
        for node in order:
            for target in successors[node]:
                if time[target] >= time[node]:
                    returning.setdefault(target, []).append(node)

        self.heads = sorted(returning, key=time.__getitem__)
        """Inner loops come first."""
        self.binder = {head: count + index for index, head in enumerate(self.heads)}
        self.first_binder = count
        entry = [self.binder.get(n, n) if time[n] >= 0 else NOWHERE for n in range(count)]
        self.targets = [
            [target if time[target] >= time[node] else entry[target] for target in following]
            if time[node] >= 0
            else []
            for node, following in enumerate(successors)
        ]
        self.targets.extend([head] for head in self.heads)
        self.threads = {fork: [entry[each] for each in firsts] for fork, firsts in threads.items()}
        self.start = entry[start]
        self.first = entry[starts[0]]
        """Where the type itself starts, as against its parts."""
        self.order = order
        """Each node comes after all that it leads to, back edges aside."""
        if returning:
            self.order = [
                each for n in order for each in ((n, entry[n]) if n in returning else (n,))
            ]
        self.forward = [self._forward(node) for node in range(len(self.targets))]
        """The edges that neither loop back nor end, with those that start a thread."""
        self.entries = [0] * len(self.targets)
        """How many forward edges lead to each node."""
        for following in self.forward:
            for target in following:
                self.entries[target] += 1
        self.loop = [NOWHERE] * len(self.targets)
        """The head of the innermost loop round each node. A head is not inside its own loop."""
        self.tangled: set[int] = set()
        """The heads of loops that have, or hold a loop that has, a second way in."""
        if returning:
            self._nest()

    def is_binder(self, node: int) -> bool:
        return node >= self.first_binder

    def loops_back(self, node: int, target: int) -> bool:
        return target in self.binder and node < self.first_binder

    def outermost_loops(self) -> dict[int, list[int]]:
        """The nodes of each loop that no other holds, by its head, in reading order."""
        loops: dict[int, list[int]] = {}
        for node in reversed(self.order):
            if self.loop[node] != NOWHERE and not self.is_binder(node):
                loops[node] = loops[self.loop[node]]
                loops[node].append(node)
            elif node in self.binder:
                loops[node] = [node]
        return {head: loops[head] for head in reversed(self.heads) if self.loop[head] == NOWHERE}

    def _forward(self, node: int) -> list[int]:
        if node >= self.first_binder:
            return self.targets[node]
        ahead = [each for each in self.targets[node] if each >= 0 and each not in self.binder]
        return ahead + self.threads[node] if node in self.threads else ahead

    def _nest(self) -> None:
        """Havlak's algorithm: walk back from the back edges, with each inner loop as one node."""
        sources: list[list[int]] = [[] for _ in self.targets]
        for node in self.order:
            for target in self.forward[node]:
                sources[target].append(node)
        time = {node: index for index, node in enumerate(self.order)}
        merged = list(range(len(self.targets)))
        for head in self.heads:
            pending = list(self.returning[head])
            while pending:
                node = representative(merged, pending.pop())
                if time[node] > time[head]:  # The search did not find it from the head.
                    self.tangled.add(head)
                elif node != head:
                    if node in self.tangled:
                        self.tangled.add(head)
                    self.loop[node] = merged[node] = head
                    pending.extend(sources[node])
