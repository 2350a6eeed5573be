"""Turns the shape of a graph into terms. Local and global types differ only in their steps."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

from chorister.base import work
from chorister.base.names import natural
from chorister.calculus.model.local import Queue
from chorister.syntax import tree
from chorister.unparse.flow import NOWHERE
from chorister.unparse.joins import find_joins, joins_after, no_joins
from chorister.unparse.naming import Naming
from chorister.unparse.outline import named_nodes
from chorister.unparse.shape import Shape

_Edge = tuple[int, list[int]]
"""The index of a branch, and the joins that it has yet to be grouped under, the last outermost."""


class Writer(ABC):
    """Recurses only as deep as the text nests, which `named_nodes` bounds.

    `selecting` has the nodes of the given graph at which timing decides between the branches.
    """

    has_sequence = False
    """Whether this kind of type has `;`."""

    def __init__(self, shape: Shape, naming: Naming, selecting: Collection[int]) -> None:
        self._shape = shape
        self._flow = shape.flow
        self._joins = find_joins(shape.flow) if self.has_sequence else no_joins(shape.flow)
        self._naming = naming
        self._selecting = {node for node, given in enumerate(shape.origins) if given in selecting}
        self._named = named_nodes(shape, self._joins)
        self._names: dict[int, tree.Name] = {}
        """The name of each part and loop that has been mentioned."""
        self._parts: list[int] = []
        self._open: set[int] = set()
        """The heads whose `rec` is being written."""

    @abstractmethod
    def step(self, node: int, branch: int) -> tree.Action | tree.Message:
        """What stands on an edge."""

    @abstractmethod
    def describe(self, node: int, is_loop: bool) -> tuple[str, ...]:
        """Words for the name of a part that the user did not name."""

    def operator(self, node: int) -> str:
        return "+"

    def body(self) -> tree.Term:
        return self._term([], self._flow.first, NOWHERE) or tree.End()

    def parts(self) -> list[tuple[tree.Name, tree.Term]]:
        """The parts that the body needs: the user's in their order, others after their use."""
        given = {node: rank for rank, node in enumerate(self._shape.names)}
        ranks = [given.get(self._head(node), -1) for node in self._parts]
        parts = []
        for node, rank in zip(self._parts, ranks, strict=True):
            body = self._term([], node, self._joins.stop[node], defining=True)
            parts.append((rank, self._names[node], body or tree.End()))
            ranks += [given.get(self._head(each), rank) for each in self._parts[len(ranks) :]]
        return [(name, body) for _, name, body in sorted(parts, key=lambda part: part[0])]

    def _term(
        self,
        steps: list[Any],
        node: int,
        stop: int,
        before: tree.Term | None = None,
        defining: bool = False,
    ) -> tree.Term | None:
        """`before ; steps . ` and then all from `node` up to `stop`. None if that is nothing."""
        flow = self._flow
        sequence = [before] if before else []
        while node not in (stop, NOWHERE):
            if not node & 1023:
                work.checkpoint()
            piece: tree.Term
            if node in self._open and not defining:
                piece, node = tree.Reference(self._names[node]), stop
            elif node in self._named and not defining:
                piece, node = self._reference(node), stop
            elif flow.is_binder(node):
                piece, node = self._loop(node), self._joins.stop[flow.targets[node][0]]
            elif node in flow.threads:
                piece, node = self._threads(node), flow.targets[node][0]
            elif len(flow.targets[node]) > 1 or node in self._selecting:
                piece, node = self._choice(node, stop)
            else:
                steps.append(self.step(node, 0))
                node, defining = flow.targets[node][0], False
                continue
            sequence.append(tree.Chain(tuple(steps), piece) if steps else piece)
            steps, defining = [], False
        if steps:
            sequence.append(tree.Chain(tuple(steps), None))
        return tree.Sequence(tuple(sequence)) if len(sequence) > 1 else next(iter(sequence), None)

    def _head(self, node: int) -> int:
        return self._flow.targets[node][0] if self._flow.is_binder(node) else node

    def _reference(self, node: int) -> tree.Reference:
        node = self._shape.jumps.get(node, node)
        if node not in self._names:
            head = self._head(node)
            is_loop = head in self._flow.binder or head in self._shape.flat
            name = self._naming.part(self._shape.names.get(head), self.describe(head, is_loop))
            self._names[node] = tree.Name(name)
            self._parts.append(node)
        return tree.Reference(self._names[node])

    def _loop(self, binder: int) -> tree.Term:
        head = self._head(binder)
        if head in self._named:
            return self._reference(head)
        if head not in self._names:
            wanted = None if binder in self._named else self._shape.names.get(head)
            self._names[head] = tree.Name(self._naming.variable(wanted))
        self._open.add(head)
        body = self._term([], head, self._joins.stop[head], defining=True) or tree.End()
        self._open.remove(head)
        return tree.Rec(self._names[head], body)

    def _threads(self, fork: int) -> tree.Term:
        starts = self._flow.threads[fork]
        return tree.Parallel(
            tuple([self._term([], start, NOWHERE) or tree.End() for start in starts])
        )

    def _choice(self, node: int, stop: int) -> tuple[tree.Term, int]:
        """The choice, and the join that follows it with a `;` if all its branches come to one."""
        edges = [
            (index, joins_after(self._flow, self._joins, node, target))
            for index, target in enumerate(self._flow.targets[node])
        ]
        if self.has_sequence:
            self._group_by_shared_tail(node, edges)
        last = edges[0][1][-1:]
        if last and all(joins[-1:] == last for _, joins in edges):
            edges, stop = [(index, joins[:-1]) for index, joins in edges], last[0]
        choice = self._branches(node, edges, stop)
        return tree.Select(choice) if node in self._selecting else choice, stop

    def _group_by_shared_tail(self, node: int, edges: list[_Edge]) -> None:
        """Straight branches also rejoin at a tail that other choices share, and so is no join."""
        tails = [self._shared_tail(target) for target in self._flow.targets[node]]
        counts = Counter(tails)
        for tail, (_, joins) in zip(tails, edges, strict=True):
            if tail != NOWHERE and counts[tail] > 1:
                joins.insert(0, tail)

    def _shared_tail(self, node: int) -> int:
        flow = self._flow
        while node != NOWHERE and node not in flow.binder and node not in self._joins.owner:
            if flow.entries[node] > 1:
                return node
            if len(flow.targets[node]) > 1 or node in self._named:
                break
            node = flow.targets[node][0]
        return NOWHERE

    def _branches(self, node: int, edges: list[_Edge], stop: int) -> tree.Term:
        """Branches that come to the same join stand together, in the place of the first."""
        groups: dict[int, list[_Edge]] = {}
        for index, joins in edges:
            groups.setdefault(joins[-1] if joins else ~index, []).append((index, joins[:-1]))
        branches = []
        for join, group in groups.items():
            if join < 0:
                branch = self.branch(node, ~join, stop)
            else:
                branch = self._term([], join, stop, self._branches(node, group, join))
            branches.append(branch or tree.End())
        signs = (tree.Name(self.operator(node)),) * (len(branches) - 1)
        return tree.Choice(tuple(branches), signs) if signs else branches[0]

    def branch(self, node: int, index: int, stop: int) -> tree.Term | None:
        return self._term([self.step(node, index)], self._flow.targets[node][index], stop)


def queue_item(queue: Queue) -> tree.Item:
    sorts = tuple(tree.Name(message.sort) for message in queue.messages)
    return tree.Item("queue", tree.Name(queue.channel), messages=sorts)


def declarations(trait: tree.Trait, names: Collection[str]) -> list[tree.Item]:
    """The one item that declares the names, if there are any."""
    declared = tuple(map(tree.Name, sorted(names, key=natural)))
    return [tree.Item(trait, tree.Name(trait), declared=declared)] if names else []


class Names(dict[str, tree.Name]):
    """One `Name` for each text, as a large graph uses few words many times."""

    def __missing__(self, text: str) -> tree.Name:
        name = self[text] = tree.Name(text)
        return name


def rolled_if_indexed(items: list[tree.Item], words: Iterable[str]) -> list[tree.Item]:
    """`words` are the names in the items. With no index among them, rolling up costs nothing."""
    if not any("[" in word for word in words):
        return items
    from chorister.unparse.rolling import rolled_up

    return rolled_up(items)
