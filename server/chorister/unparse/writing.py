"""Turns the shape of a graph into terms. Local and global types differ only in their steps."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from typing import Generic, TypeVar, cast

from chorister.base import work
from chorister.syntax import tree
from chorister.unparse.flow import NOWHERE, Flow
from chorister.unparse.joins import Joins, joins_after
from chorister.unparse.naming import Naming
from chorister.unparse.outline import named_nodes

Step = TypeVar("Step", tree.Action, tree.Message)
_Edge = tuple[int, list[int]]
"""The index of a branch, and the joins that it has yet to be grouped under, the last outermost."""


class Writer(ABC, Generic[Step]):
    """Recurses only as deep as the text nests, which `named_nodes` bounds."""

    has_sequence = False
    """Whether this kind of type has `;`."""

    def __init__(self, flow: Flow, joins: Joins, naming: Naming) -> None:
        self._flow = flow
        self._joins = joins
        self._naming = naming
        self._named = named_nodes(flow, joins)
        self._part_names: dict[int, str] = {}
        self._parts: list[int] = []
        self._variables: dict[int, str] = {}
        """The variable of each head whose `rec` is open."""

    @abstractmethod
    def step(self, node: int, branch: int) -> Step:
        """What stands on an edge."""

    @abstractmethod
    def operator(self, node: int) -> tree.Name:
        """What stands between the branches of a choice."""

    @abstractmethod
    def describe(self, node: int, is_loop: bool) -> tuple[str, ...]:
        """Words for the name of the part that starts at a node."""

    def body(self) -> tree.Term:
        return self._term([], self._flow.start, NOWHERE) or tree.End()

    def parts(self) -> Iterator[tuple[tree.Name, tree.Term]]:
        """The parts that the body needs, in the order in which they are first named."""
        for node in self._parts:
            body = self._term([], node, self._joins.stop[node], defining=True)
            yield tree.Name(self._part_names[node]), body or tree.End()

    def _term(
        self,
        steps: list[Step],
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
            if node in self._variables and not defining:
                piece, node = tree.Reference(tree.Name(self._variables[node])), stop
            elif node in self._named and not defining:
                piece, node = self._reference(node), stop
            elif flow.is_binder(node):
                piece, node = self._loop(node), self._joins.stop[flow.targets[node][0]]
            elif node in flow.threads:
                piece, node = self._threads(node), flow.targets[node][0]
            elif len(flow.targets[node]) > 1:
                piece, node = self._choice(node, stop)
            else:
                steps.append(self.step(node, 0))
                node, defining = flow.targets[node][0], False
                continue
            sequence.append(_chain(steps, piece) if steps else piece)
            steps, defining = [], False
        if steps:
            sequence.append(_chain(steps, None))
        return tree.Sequence(tuple(sequence)) if len(sequence) > 1 else next(iter(sequence), None)

    def _reference(self, node: int) -> tree.Reference:
        if node not in self._part_names:
            is_loop = self._flow.is_binder(node) or node in self._flow.binder
            described = self._flow.targets[node][0] if self._flow.is_binder(node) else node
            self._part_names[node] = self._naming.part(*self.describe(described, is_loop))
            self._parts.append(node)
        return tree.Reference(tree.Name(self._part_names[node]))

    def _loop(self, binder: int) -> tree.Term:
        head = self._flow.targets[binder][0]
        if head in self._named:
            return self._reference(head)
        variable = self._naming.variable(len(self._variables))
        self._variables[head] = variable
        body = self._term([], head, self._joins.stop[head], defining=True)
        del self._variables[head]
        return tree.Rec(tree.Name(variable), body or tree.End())

    def _threads(self, fork: int) -> tree.Term:
        starts = self._flow.threads[fork]
        return tree.Parallel(
            tuple(self._term([], start, NOWHERE) or tree.End() for start in starts)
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
        return self._branches(node, edges, stop), stop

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
                branch = self._term([self.step(node, ~join)], self._flow.targets[node][~join], stop)
            else:
                branch = self._term([], join, stop, self._branches(node, group, join))
            branches.append(branch or tree.End())
        return tree.Choice(tuple(branches), (self.operator(node),) * (len(branches) - 1))


def _chain(steps: list[Step], rest: tree.Term | None) -> tree.Chain:
    return tree.Chain(
        cast("tuple[tree.Action, ...] | tuple[tree.Message, ...]", tuple(steps)), rest
    )


class Names(dict[str, tree.Name]):
    """One `Name` for each text, as a large graph uses few words many times."""

    def __missing__(self, text: str) -> tree.Name:
        name = self[text] = tree.Name(text)
        return name
