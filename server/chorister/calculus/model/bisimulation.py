"""Which nodes of a deterministic graph unfold to the same tree."""

from collections.abc import Hashable, Sequence

from chorister.base.graphs import Successors, postorder
from chorister.base.work import checkpoint


def classes(labels: Sequence[Hashable], successors: Successors, start: int) -> Sequence[int]:
    """A number for each node, equal just for bisimilar ones.

    Nodes with equal labels have equally many successors, which correspond by position.
    """
    numbers: dict[Hashable, int] = {}
    by_label = [numbers.setdefault(label, len(numbers)) for label in labels]
    if len(numbers) == len(labels):
        return by_label
    return _bottom_up(by_label, successors, start) or _refine(by_label, len(numbers), successors)


def _bottom_up(labels: list[int], successors: Successors, start: int) -> list[int] | None:
    """The classes of an acyclic graph, or None if it has a cycle."""
    result = [-1] * len(labels)
    numbers: dict[tuple[int, ...], int] = {}
    for node in postorder(successors, start):
        key = (labels[node], *map(result.__getitem__, successors[node]))
        if -1 in key:
            return None
        result[node] = numbers.setdefault(key, len(numbers))
    return result


def _refine(block_of: list[int], count: int, successors: Successors) -> list[int]:
    """Hopcroft's partition refinement, in place."""
    blocks: list[set[int]] = [set() for _ in range(count)]
    entering: list[list[tuple[int, int]]] = [[] for _ in block_of]
    for node, targets in enumerate(successors):
        blocks[block_of[node]].add(node)
        for position, target in enumerate(targets):
            entering[target].append((node, position))
    splitters = list(range(count))
    while splitters:
        checkpoint()
        positions: dict[int, list[int]] = {}
        for target in blocks[splitters.pop()]:
            for node, position in entering[target]:
                positions.setdefault(node, []).append(position)
        touched: dict[int, dict[frozenset[int], set[int]]] = {}
        for node, found in positions.items():
            touched.setdefault(block_of[node], {}).setdefault(frozenset(found), set()).add(node)
        for block, by_positions in touched.items():
            pieces = list(by_positions.values())
            blocks[block].difference_update(*pieces)
            pieces.append(blocks[block])
            pieces.sort(key=len)
            blocks[block] = pieces.pop()
            for piece in filter(None, pieces):
                for node in piece:
                    block_of[node] = len(blocks)
                splitters.append(len(blocks))
                blocks.append(piece)
    return block_of
