"""Builds the graph of a global type, compiling `;` away.

A point is expanded once for each *continuation*: the stack of right sides of `;` that wait for it
to end. Equal stacks have equal numbers, so the branches of a choice share what follows them. Each
thread starts a stack of its own, and so shares no node with anything else.
"""

from chorister.base import limits, work
from chorister.calculus.model.choreography import END, Choreography, Fork, Interaction, Node
from chorister.lower.global_terms import GlobalTerms
from chorister.lower.terms import (
    CHOICE,
    FINISH,
    OMITTED_END,
    PREFIX,
    SEQUENCE,
    THREADS,
    SiteNumbering,
)

_NOTHING = -1
"""The point that waits at the bottom of a stack."""


class Expansion:
    def __init__(self, terms: GlobalTerms) -> None:
        self.numbering = SiteNumbering(terms.graph)
        self.sound = True
        self.size = 0
        self._terms = terms
        self._kinds, self._children = terms.graph.kinds, terms.graph.children
        self._nodes: list[Node] = [()]
        self._flawed: set[int] = set()
        self._stacks = [(_NOTHING, 0, 0)]
        """For each continuation: the point on top, the rest, and how deep in threads it is."""
        self._pushed: dict[tuple[int, int], int] = {}
        self._node_of: dict[tuple[int, int], int] = {}
        self._interaction_of: dict[tuple[int, int], Interaction] = {}
        self._pending: list[tuple[int, int, int]] = []

    def run(self, root: int) -> Choreography:
        """Raises `LimitError`."""
        if self._terms.least_size[root] > limits.EXPANDED_SIZE:
            raise _too_large()
        start = self._node(root, 0)
        for node, point, stack in self._pending:
            kind = self._kinds[point]
            if kind == PREFIX:
                self._nodes[node] = (self._interaction(point, stack),)
            elif kind == CHOICE:
                self._nodes[node] = self._choice(node, point, stack)
            elif kind == THREADS:
                self._nodes[node] = self._fork(point, stack)
            else:
                self._flawed.add(node)
        self.sound &= not self._flawed
        return Choreography(tuple(self._nodes), start, frozenset(self._flawed))

    def _node(self, point: int, stack: int) -> int:
        """The node at which a point starts. It is filled in later, so nothing here recurses."""
        passed = []
        while True:
            point = self._terms.meaning[point]
            if (node := self._node_of.get((point, stack))) is not None:
                break
            passed.append((point, stack))
            kind = self._kinds[point]
            if kind == SEQUENCE:
                self.sound &= point not in self._terms.endless
                point, right = self._children[point]
                stack = self._push(right, stack)
            elif kind != FINISH:
                node = len(self._nodes)
                self._nodes.append(())
                self._pending.append((node, point, stack))
                break
            elif self._stacks[stack][0] == _NOTHING:
                node = END
                break
            else:
                point, stack, _ = self._stacks[stack]
        for key in passed:
            self._node_of[key] = node
        return node

    def _push(self, point: int, stack: int) -> int:
        key = (self._terms.meaning[point], stack)
        if (pushed := self._pushed.get(key)) is None:
            pushed = self._pushed[key] = self._new_stack(*key, self._stacks[stack][2])
        return pushed

    def _new_stack(self, point: int, rest: int, depth: int) -> int:
        if len(self._stacks) > 2 * limits.EXPANDED_SIZE:
            raise _too_large()
        self._stacks.append((point, rest, depth))
        return len(self._stacks) - 1

    def _interaction(self, prefix: int, stack: int) -> Interaction:
        """The first interaction of a prefix. The nodes for the rest of it are built once."""
        if (known := self._interaction_of.get((prefix, stack))) is not None:
            self._spend(1)
            return known
        messages, nodes = self._terms.graph.messages(prefix), self._nodes
        self._spend(len(messages))
        first = len(nodes)
        nodes.extend([()] * (len(messages) - 1))
        targets = [*range(first, len(nodes)), self._node(self._children[prefix][0], stack)]
        chain = [
            Interaction(m.sender.text, m.receiver.text, m.channel.text, m.sort.text, target, site)
            for site, (m, target) in enumerate(
                zip(messages, targets, strict=True), self.numbering.first(prefix)
            )
        ]
        nodes[first : first + len(chain) - 1] = zip(chain[1:], strict=True)
        self._interaction_of[prefix, stack] = chain[0]
        return chain[0]

    def _choice(self, node: int, choice: int, stack: int) -> Node:
        flat = self._terms.choices.flat(choice)
        if not flat.sound:
            self._flawed.add(node)
        stacks = [stack]
        for sequence, context in flat.contexts:
            self.sound &= sequence not in self._terms.endless
            stacks.append(self._push(self._children[sequence][1], stacks[context]))
        return tuple(self._interaction(each.point, stacks[each.context]) for each in flat.branches)

    def _fork(self, point: int, stack: int) -> Fork:
        depth = self._stacks[stack][2] + 1
        if depth > limits.NESTING:
            raise limits.LimitError(
                f"threads are nested more than {limits.NESTING:,} deep once parts are written out"
            )
        site, threads, pending = self.numbering.first(point), [], [point]
        while pending:
            thread = self._terms.meaning[pending.pop()]
            if self._kinds[thread] == THREADS:
                pending.extend(reversed(self._children[thread]))
            else:
                threads.append(self._node(thread, self._new_stack(_NOTHING, 0, depth)))
        work.checkpoint()
        return Fork(tuple(threads), self._node(OMITTED_END, stack), site)

    def _spend(self, interactions: int) -> None:
        work.checkpoint()
        self.size += interactions
        if self.size > limits.EXPANDED_SIZE:
            raise _too_large()


def _too_large() -> limits.LimitError:
    return limits.LimitError(
        f"this has more than {limits.EXPANDED_SIZE:,} steps once its parts are written out"
    )
