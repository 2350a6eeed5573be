"""Builds the graph of a local or a global type, compiling `;` away.

A point is expanded once for each *continuation*: the stack of right sides of `;` that wait for it
to end. Equal stacks have equal numbers, so the branches of a choice share what follows them. Each
thread starts a stack of its own, and so shares no node with anything else.
"""

from abc import ABC, abstractmethod
from typing import Any, Generic, NamedTuple, TypeVar

from chorister.base import limits, work
from chorister.base.names import GivenNames, one_each
from chorister.calculus.model.choreography import Interaction
from chorister.calculus.model.local import Transition
from chorister.lower.checked_terms import CheckedTerms
from chorister.lower.choices import FlatChoice
from chorister.lower.terms import FINISH, SEQUENCE, SiteNumbering

Edge = TypeVar("Edge", bound=Transition | Interaction)

_NOTHING = -1


class Stack(NamedTuple):
    top: int
    """The point that waits. At the bottom of a stack it is `_NOTHING`."""
    rest: int
    depth: int
    """How deep in threads it is."""


class Expansion(ABC, Generic[Edge]):
    """The expansion of one item. A subclass fills in each node that `node_at` puts in `pending`."""

    TOO_LARGE: str

    def __init__(self, terms: CheckedTerms, numbering: SiteNumbering, size: int = 0) -> None:
        self.terms, self.graph, self.numbering = terms, terms.graph, numbering
        self.sound = True
        self.size = size
        self.nodes: list[Any] = []
        self.pending: list[tuple[int, int, int]] = []
        """Each node with its point and its continuation."""
        self.stacks = [Stack(_NOTHING, 0, 0)]
        self._pushed: dict[tuple[int, int], int] = {}
        self._node_of: dict[tuple[int, int], int] = {}
        self._edge_of: dict[tuple[int, int], Edge] = {}
        self._shared_edges: set[tuple[int, int]] = set()
        """Each prefix whose first edge leaves several nodes, with the target of that edge."""

    @abstractmethod
    def last_node(self, point: int) -> int:
        """The node of an `end` that nothing follows."""

    @abstractmethod
    def edges(self, prefix: int, targets: list[int]) -> list[Edge]:
        """An edge for each step of a prefix."""

    def start(self, root: int) -> int:
        """The first node. From here on, anything may raise `LimitError`."""
        if self.terms.least_size[root] > limits.EXPANDED_SIZE:
            raise self._too_large()
        return self.node_at(root, 0)

    def node_at(self, point: int, stack: int) -> int:
        """The node at which a point starts. It is filled in later, so nothing here recurses."""
        passed = []
        while True:
            point = self.terms.meaning[point]
            if (node := self._node_of.get((point, stack))) is not None:
                break
            passed.append((point, stack))
            kind = self.graph.kinds[point]
            if kind == SEQUENCE:
                point, stack = self.graph.children[point][0], self._push(point, stack)
            elif kind != FINISH:
                node = len(self.nodes)
                self.nodes.append(())
                self.pending.append((node, point, stack))
                break
            elif self.stacks[stack].top == _NOTHING:
                node = self.last_node(point)
                break
            else:
                point, stack, _ = self.stacks[stack]
        for key in passed:
            self._node_of[key] = node
        return node

    def first_edge(self, prefix: int, stack: int) -> Edge:
        """The edge of a prefix's first step. The nodes for the rest of it are built once."""
        if (known := self._edge_of.get((prefix, stack))) is not None:
            self.spend(1)
            self._shared_edges.add((prefix, known.target))
            return known
        length, nodes = len(self.graph.steps[prefix]), self.nodes
        self.spend(length)
        first = len(nodes)
        nodes.extend([()] * (length - 1))
        targets = [*range(first, len(nodes)), self.node_at(self.graph.children[prefix][0], stack)]
        chain = self.edges(prefix, targets)
        nodes[first : first + length - 1] = zip(chain[1:], strict=True)
        self._edge_of[prefix, stack] = chain[0]
        return chain[0]

    def branches(self, flat: FlatChoice, stack: int) -> tuple[Edge, ...]:
        stacks = [stack]
        for sequence, context in flat.contexts:
            stacks.append(self._push(sequence, stacks[context]))
        return tuple([self.first_edge(each.point, stacks[each.context]) for each in flat.branches])

    def names(self) -> GivenNames:
        """The nodes that start at a named point. Of the sides of a `;`, the whole comes first.

        Where a part is a branch of several choices, they share only what follows its first step,
        so that takes its name.
        """
        if not (given := self.terms.names):
            return ()
        named = [(point, node) for (point, _), node in self._node_of.items() if point in given]
        direct = {node for _, node in named}
        named += [
            (point, target)
            for point, target in self._shared_edges
            if point in given and target not in direct and self.nodes[target]
        ]
        return one_each([(node, given[point]) for point, node in sorted(named)])

    def new_stack(self, depth: int, point: int = _NOTHING, rest: int = 0) -> int:
        if len(self.stacks) > 2 * limits.EXPANDED_SIZE:
            raise self._too_large()
        self.stacks.append(Stack(point, rest, depth))
        return len(self.stacks) - 1

    def spend(self, steps: int) -> None:
        work.checkpoint()
        self.size += steps
        if self.size > limits.EXPANDED_SIZE:
            raise self._too_large()

    def _push(self, sequence: int, stack: int) -> int:
        """The continuation in which the right side of a sequence waits on top."""
        self.sound &= sequence not in self.terms.endless
        key = (self.terms.meaning[self.graph.children[sequence][1]], stack)
        if (pushed := self._pushed.get(key)) is None:
            pushed = self._pushed[key] = self.new_stack(self.stacks[stack].depth, *key)
        return pushed

    def _too_large(self) -> limits.LimitError:
        return limits.LimitError(self.TOO_LARGE.format(limits.EXPANDED_SIZE))
