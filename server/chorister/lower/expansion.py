"""Builds the graph of a local or a global type, compiling `;` away.

A point is expanded once for each *continuation*: the stack of right sides of `;` that wait for it
to end. Equal stacks have equal numbers, so the branches of a choice share what follows them. Each
thread starts a stack of its own, and so shares no node with anything else.
"""

from itertools import count
from typing import Any, NamedTuple

from chorister.base import limits, work
from chorister.base.names import GivenNames, one_each
from chorister.calculus.model.choreography import END, Fork, Interaction
from chorister.calculus.model.local import Transition
from chorister.lower.checked_terms import CheckedTerms
from chorister.lower.choices import FlatChoice
from chorister.lower.program import Definition
from chorister.lower.terms import (
    CHOICE,
    FINISH,
    OMITTED_END,
    PREFIX,
    SEQUENCE,
    THREADS,
    SiteNumbering,
)

Edge = Transition | Interaction

_NOTHING = -1


class Stack(NamedTuple):
    top: int
    """The point that waits. At the bottom of a stack it is `_NOTHING`."""
    rest: int
    depth: int
    """How deep in threads it is."""


class Expansion:
    """The expansion of one item. Each process gets its own copy of the parts that it uses."""

    def __init__(self, terms: CheckedTerms, numbering: SiteNumbering, size: int = 0) -> None:
        self.terms, self.graph, self.numbering = terms, terms.graph, numbering
        self.sound = True
        self.size = size
        self._is_global = terms.graph.namespace == "global"
        self.nodes: list[Any] = [()] if self._is_global else []
        self.choices: dict[int, FlatChoice] = {}
        self.flawed: set[int] = set()
        """The nodes at which an error has been reported."""
        self._pending: list[tuple[int, int, int]] = []
        """Each node with its point and its continuation."""
        self._stacks = [Stack(_NOTHING, 0, 0)]
        self._ends = {OMITTED_END: END} if self._is_global else {}
        """The node of each `end` that nothing follows. Unless the graph keeps them, all are one."""
        self._within_prefix: dict[int, int] = {}
        self._pushed: dict[tuple[int, int], int] = {}
        self._node_of: dict[tuple[int, int], int] = {}
        self._edge_of: dict[tuple[int, int], Edge] = {}
        self._shared_edges: set[tuple[int, int]] = set()
        """Each prefix whose first edge leaves several nodes, with the target of that edge."""

    def run(self, definition: Definition) -> int:
        """Fill in the nodes, as far as errors allow, and give the first. May raise `LimitError`."""
        root = self.graph.root_of(definition)
        if self.terms.least_size[root] > limits.EXPANDED_SIZE:
            raise self._too_large()
        start = self._node_at(root, 0)
        for node, point, stack in self._pending:
            kind = self.graph.kinds[point]
            if kind == PREFIX:
                self.nodes[node] = (self._first_edge(point, stack),)
            elif kind == THREADS:
                self.nodes[node] = self._fork(point, stack)
            elif kind == CHOICE:
                flat = self.choices[node] = self.terms.choices.flat(point)
                self.nodes[node] = self._branches(flat, stack)
                if not flat.sound:
                    self.flawed.add(node)
            else:
                self.flawed.add(node)
        self.sound &= not self.flawed
        return start

    def selecting(self) -> frozenset[int]:
        return frozenset(node for node, flat in self.choices.items() if flat.selects)

    def points(self) -> list[int]:
        """Where each node is in the text, if the graph keeps its ends."""
        points = self._within_prefix | {node: point for node, point, _ in self._pending}
        points.update((node, point) for point, node in self._ends.items())
        return [points[node] for node in range(len(self.nodes))]

    def _node_at(self, point: int, stack: int) -> int:
        """The node at which a point starts. It is filled in later, so nothing here recurses."""
        passed = []
        while True:
            point = self.graph.meaning[point]
            if (node := self._node_of.get((point, stack))) is not None:
                break
            passed.append((point, stack))
            kind = self.graph.kinds[point]
            if kind == SEQUENCE:
                point, stack = self.graph.children[point][0], self._push(point, stack)
            elif kind != FINISH:
                node = len(self.nodes)
                self.nodes.append(())
                self._pending.append((node, point, stack))
                break
            elif self._stacks[stack].top == _NOTHING:
                end = point if self.graph.keeps_ends else OMITTED_END
                if (node := self._ends.setdefault(end, len(self.nodes))) == len(self.nodes):
                    self.nodes.append(())
                break
            else:
                point, stack, _ = self._stacks[stack]
        for key in passed:
            self._node_of[key] = node
        return node

    def _first_edge(self, prefix: int, stack: int) -> Edge:
        """The edge of a prefix's first step. The nodes for the rest of it are built once."""
        if (known := self._edge_of.get((prefix, stack))) is not None:
            self._spend(1)
            self._shared_edges.add((prefix, known.target))
            return known
        length, nodes = len(self.graph.steps[prefix]), self.nodes
        self._spend(length)
        first = len(nodes)
        nodes.extend([()] * (length - 1))
        targets = [*range(first, len(nodes)), self._node_at(self.graph.children[prefix][0], stack)]
        if self.graph.keeps_ends:
            self._within_prefix.update(dict.fromkeys(targets[:-1], prefix))
        chain = self._edges(prefix, targets)
        nodes[first : first + length - 1] = zip(chain[1:], strict=True)
        self._edge_of[prefix, stack] = chain[0]
        return chain[0]

    def _edges(self, prefix: int, targets: list[int]) -> list[Edge]:
        steps = zip(self.graph.steps[prefix], targets, count(self.numbering.first(prefix)))
        if self._is_global:
            return [
                Interaction(m.sender.text, m.receiver.text, m.channel.text, m.sort.text, to, site)
                for m, to, site in steps
            ]
        return [
            tuple.__new__(Transition, (a.send, a.channel.text, a.sort.text, to, site))
            for a, to, site in steps
        ]

    def _fork(self, point: int, stack: int) -> Fork:
        depth = self._stacks[stack].depth + 1
        if depth > limits.NESTING:
            raise limits.LimitError(
                f"threads are nested more than {limits.NESTING:,} deep once parts are written out"
            )
        site, threads, pending = self.numbering.first(point), [], [point]
        while pending:
            thread = self.graph.meaning[pending.pop()]
            if self.graph.kinds[thread] == THREADS:
                pending.extend(reversed(self.graph.children[thread]))
            else:
                threads.append(self._node_at(thread, self._new_stack(depth)))
        work.checkpoint()
        return Fork(tuple(threads), self._node_at(OMITTED_END, stack), site)

    def _branches(self, flat: FlatChoice, stack: int) -> tuple[Edge, ...]:
        stacks = [stack]
        for sequence, context in flat.contexts:
            stacks.append(self._push(sequence, stacks[context]))
        return tuple([self._first_edge(each.point, stacks[each.context]) for each in flat.branches])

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

    def _new_stack(self, depth: int, point: int = _NOTHING, rest: int = 0) -> int:
        if len(self._stacks) > 2 * limits.EXPANDED_SIZE:
            raise self._too_large()
        self._stacks.append(Stack(point, rest, depth))
        return len(self._stacks) - 1

    def _spend(self, steps: int) -> None:
        work.checkpoint()
        self.size += steps
        if self.size > limits.EXPANDED_SIZE:
            raise self._too_large()

    def _push(self, sequence: int, stack: int) -> int:
        """The continuation in which the right side of a sequence waits on top."""
        self.sound &= sequence not in self.terms.endless
        key = (self.graph.meaning[self.graph.children[sequence][1]], stack)
        if (pushed := self._pushed.get(key)) is None:
            pushed = self._pushed[key] = self._new_stack(self._stacks[stack].depth, *key)
        return pushed

    def _too_large(self) -> limits.LimitError:
        whole, steps = ("this", "steps") if self._is_global else ("the system", "actions")
        size = f"more than {limits.EXPANDED_SIZE:,} {steps}"
        return limits.LimitError(f"{whole} has {size} once its parts are written out")
