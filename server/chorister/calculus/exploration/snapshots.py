"""Exact names for the contents of a long list, at a cost that depends only on what changed."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any

_WIDTH = 16


class Snapshots:
    """A snapshot is a tree of blocks. Equal blocks are stored once, and named by a number."""

    def __init__(self, length: int, read: Callable[[int, int], tuple[Hashable, ...]]) -> None:
        """`read(start, end)` gives a stretch of the list as it is now."""
        self.changed = set(range(max(length, 1)))
        """The owner of the list adds each position that it writes to."""
        self._read = read
        self._numbers: dict[tuple[Hashable, ...], int] = {}
        self._blocks: list[tuple[Any, ...]] = []
        self._levels: list[list[int]] = []
        """The numbers of the blocks of the current snapshot, from the leaves up to the root."""
        while not self._levels or length > 1:
            length = max(1, -(-length // _WIDTH))
            self._levels.append([-1] * length)

    def __len__(self) -> int:
        """How many blocks are stored."""
        return len(self._blocks)

    def take(self) -> int:
        """The name of the present contents: equal just when the contents are."""
        changed, self.changed = self.changed, set()
        below: list[int] | None = None
        for level in self._levels:
            changed = {position // _WIDTH for position in changed}
            for index in changed:
                start, end = index * _WIDTH, (index + 1) * _WIDTH
                block = self._read(start, end) if below is None else tuple(below[start:end])
                level[index] = self._numbers.setdefault(block, len(self._blocks))
                if level[index] == len(self._blocks):
                    self._blocks.append(block)
            below = level
        return self._levels[-1][0]

    def differences(self, snapshot: int) -> Iterator[tuple[int, Any]]:
        """The positions and values to write, so that the list is as it was in the snapshot."""
        changes: list[tuple[int, Any, Any]] = [(0, self.take(), snapshot)]
        for level in reversed(self._levels):
            above, changes = changes, []
            for index, old, new in above:
                level[index] = new
                pairs = zip(self._blocks[old], self._blocks[new], strict=True)
                for position, (was, wanted) in enumerate(pairs, index * _WIDTH):
                    if was != wanted:
                        changes.append((position, was, wanted))
        return ((position, wanted) for position, _, wanted in changes)
