"""Makes nodes of a deterministic graph one, where they agree on all the edges that both have."""

from collections.abc import Hashable, Sequence

from chorister.base.work import checkpoint


class Folding:
    """Nodes with different labels stay apart. A union has the edges of all its members.

    It gives up once its attempts have taken a few times the size of the graph.
    """

    def __init__(self, labels: Sequence[Hashable], edges: list[dict[Hashable, int]]) -> None:
        self._labels = labels
        self._edges = edges
        self._leaders = list(range(len(labels)))
        self._sizes = [1] * len(labels)
        self._effort = 2_000 + 8 * sum(map(len, edges))

    def classes(self) -> list[int]:
        return [self._leader(node) for node in range(len(self._labels))]

    def unite(self, first: int, second: int) -> bool:
        """Unite two nodes, and so the targets of their common edges; or else change nothing."""
        checkpoint()
        pairs = [(first, second)]
        done: list[tuple[int, int, list[Hashable]]] = []
        for pair in pairs:
            small, large = sorted(map(self._leader, pair), key=self._sizes.__getitem__)
            if small == large:
                continue
            self._effort -= 1 + len(self._edges[small])
            if self._labels[small] != self._labels[large] or self._effort < 0:
                self._undo(done)
                return False
            edges, gained = self._edges[large], []
            for key, target in self._edges[small].items():
                if key in edges:
                    pairs.append((edges[key], target))
                else:
                    edges[key] = target
                    gained.append(key)
            self._leaders[small] = large
            self._sizes[large] += self._sizes[small]
            done.append((small, large, gained))
        return True

    def _undo(self, done: list[tuple[int, int, list[Hashable]]]) -> None:
        for small, large, gained in reversed(done):
            self._leaders[small] = small
            self._sizes[large] -= self._sizes[small]
            for key in gained:
                del self._edges[large][key]

    def _leader(self, node: int) -> int:
        """Paths are not shortened, so that a union can be undone."""
        while self._leaders[node] != node:
            node = self._leaders[node]
        return node
