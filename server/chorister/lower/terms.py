"""The first step of lowering: the terms of one namespace as one graph, with names resolved.

Each written term is a *point*, so this graph is as large as the source and no larger. All the
rules about names, recursion and guards are checked on it, before any part is copied.
"""

from collections.abc import Container, Mapping
from typing import Any, assert_never, cast

from chorister.base import work
from chorister.base.diagnostics import SEVERITIES, Diagnostic, Fix, Label, Span
from chorister.base.graphs import representative
from chorister.base.lazy import lazy
from chorister.calculus.model.local import Queue, Queued
from chorister.lower.names import Resolver
from chorister.lower.program import Definition, Namespace, Program
from chorister.lower.sites import Site, Sites
from chorister.syntax import tree
from chorister.syntax.walk import atoms_of, children

PREFIX = 0
"""A chain of actions or interactions. Its child is what follows the last."""
CHOICE = 1
"""Its children are its branches. A `select` is a choice whose one branch is its body."""
SEQUENCE = 2
"""`left ; right`. A longer sequence leans to the right."""
THREADS = 3
NAME = 4
"""A variable or a part's name. Its child is the `rec` or the part's body."""
ALIAS = 5
"""The same as its child: a `rec`, or a `;` or `|` of which only one side is not `end`."""
FINISH = 6
MISSING = 7
"""Stands for something whose error has been reported."""

OMITTED_END = 0
"""The point of every `. end` that was left out."""


class TermGraph:
    """Points are numbered in source order, and the lists below are indexed by them."""

    def __init__(self, program: Program, namespace: Namespace) -> None:
        self.namespace = namespace
        self.files = program.files
        self.definitions = program.with_types(namespace)
        self.kinds = [FINISH]
        self.children: list[list[int]] = [[]]
        self.terms: list[tree.Term] = [tree.End()]
        self.owners = [0]
        """The index of the definition in which each point is written."""
        self.roots: list[int] = []
        """The body of each definition."""
        self.steps: dict[int, tuple[Any, ...]] = {}
        """The steps of each prefix. `actions` and `messages` are this, typed for each namespace."""
        self.actions: Mapping[int, tuple[tree.Action, ...]] = self.steps
        self.messages: Mapping[int, tuple[tree.Message, ...]] = self.steps
        self.operators: dict[int, tree.Name] = {}
        """The `;` of each sequence."""
        self.loop_ends: dict[int, int] = {}
        """For each `rec`, the first point that is not inside it."""
        self.keeps_ends = namespace == "local" and any(
            isinstance(atom, tree.At)
            for each in program.of_kind("assert")
            for atom in atoms_of(each.item.value)
        )
        """Whether it matters where a process ends, as an assertion may ask."""
        self.diagnostics: list[Diagnostic] = []
        self._reported: set[tuple[str, Span]] = set()
        self._index = {each.key: index for index, each in enumerate(self.definitions)}
        self._resolver: Resolver | None = Resolver(program, namespace, self.diagnostics)
        self._scope: dict[str, int] = {}
        self._part_uses: list[tuple[int, Definition]] = []
        self._compile_all()

    def root_of(self, definition: Definition) -> int:
        return self.roots[self._index[definition.key]]

    def points_of(self, owner: int) -> range:
        last = owner + 1 == len(self.roots)
        return range(self.roots[owner], len(self.kinds) if last else self.roots[owner + 1])

    def owner(self, point: int) -> Definition:
        return self.definitions[self.owners[point]]

    def span(self, point: int) -> Span:
        term = self.terms[point]
        return self.owner(point).span(term.start, term.end)

    def span_in(self, point: int, node: tree.Name | tree.Action | tree.Message) -> Span:
        """The place of a node that is written in the same item as `point`."""
        return self.owner(point).span(node.start, node.end)

    def first_step_span(self, prefix: int) -> Span:
        return self.span_in(prefix, self.steps[prefix][0])

    def name(self, point: int) -> str:
        """With its arguments, if it has any."""
        return cast(tree.Reference, self.terms[point]).name.text.partition("@")[0]

    @lazy
    def meaning(self) -> list[int]:
        """For each point, the one that it stands for once names and `rec`s are looked through."""
        return self._through((NAME, ALIAS))

    @lazy
    def leading(self) -> list[int]:
        """For each point, the first prefix that it leads to, or the `end` or error there."""
        return self._through((NAME, ALIAS, CHOICE, SEQUENCE, THREADS))

    def _through(self, kinds: Container[int]) -> list[int]:
        """Follow first children past points of these kinds. Unguarded loops must have been cut."""
        found = list(range(len(self.kinds)))
        passed = [point for point, kind in enumerate(self.kinds) if kind in kinds]
        for point in passed:
            found[point] = self.children[point][0]
        for point in passed:
            found[point] = representative(found, point)
        return found

    def cut(self, point: int) -> None:
        self.kinds[point] = MISSING
        self.children[point] = []

    def report(
        self,
        code: str,
        message: str,
        span: Span,
        label: str,
        related: tuple[Label, ...],
        advice: str,
        *fixes: Fix,
    ) -> None:
        """A part may be in many choices, but one error of a kind is enough at each place."""
        if (code, span) not in self._reported:
            self._reported.add((code, span))
            error = Diagnostic(code, SEVERITIES[code], message, span, label, related, advice)
            self.diagnostics.append(error._replace(fixes=fixes))

    def _compile_all(self) -> None:
        for definition in self.definitions:
            work.checkpoint()
            self.roots.append(len(self.kinds))
            item = definition.item
            broken = tree.Hole(item.name.start, item.name.end)
            self._compile(broken if item.broken or item.body is None else item.body)
        for point, part in self._part_uses:
            self.children[point].append(self.root_of(part))
        self._resolver = None  # It holds the program, which must not be kept alive by its graph.

    def _add(self, kind: int, term: tree.Term) -> int:
        self.kinds.append(kind)
        self.children.append([])
        self.terms.append(term)
        self.owners.append(len(self.roots) - 1)
        return len(self.kinds) - 1

    def _compile(self, term: tree.Term) -> int:
        while isinstance(term, tree.Group):
            term = term.body
        if isinstance(term, tree.Chain):
            point = self._add(PREFIX, term)
            self.steps[point] = term.steps
            rest = term.rest or (tree.End(term.end, term.end) if self.keeps_ends else None)
            self.children[point].append(OMITTED_END if rest is None else self._compile(rest))
        elif isinstance(term, tree.Reference):
            point = self._reference(term)
        elif isinstance(term, tree.Choice | tree.Select | tree.Parallel):
            point = self._add(THREADS if isinstance(term, tree.Parallel) else CHOICE, term)
            self.children[point] = [self._compile(inner) for inner in children(term)]
        elif isinstance(term, tree.Sequence):
            point = self._sequence(term)
        elif isinstance(term, tree.Rec):
            point = self._rec(term)
        elif isinstance(term, tree.End | tree.Hole):
            point = self._add(FINISH if isinstance(term, tree.End) else MISSING, term)
        elif isinstance(term, tree.If | tree.For):
            raise AssertionError("only an expanded program can be lowered")
        else:
            assert_never(term)
        return point

    def _sequence(self, term: tree.Sequence) -> int:
        first = len(self.kinds)
        slot: list[int] = []
        for index, part in enumerate(term.parts[:-1]):
            point = self._add(SEQUENCE, term)
            self.operators[point] = term.operators[index] if term.operators else tree.Name(";")
            slot.append(point)
            slot = self.children[point]
            slot.append(self._compile(part))
        slot.append(self._compile(term.parts[-1]))
        return first

    def _rec(self, term: tree.Rec) -> int:
        point, outer = self._add(ALIAS, term), self._scope
        self._scope = outer | {term.variable.text: point}
        self.children[point].append(self._compile(term.body))
        self.loop_ends[point], self._scope = len(self.kinds), outer
        return point

    def _reference(self, term: tree.Reference) -> int:
        point = self._add(NAME, term)
        if (binder := self._scope.get(term.name.text)) is not None:
            self.children[point].append(binder)
        elif self._resolver and (
            part := self._resolver.part(self.owner(point), term.name, self._scope)
        ):
            self._part_uses.append((point, part))
        else:
            self.cut(point)
        return point


class SiteNumbering:
    """Numbers the sites of an item when the item is first used. Copies share their sites."""

    def __init__(self, graph: TermGraph) -> None:
        self.sites = Sites()
        self._graph = graph
        self._first: dict[int, int] = {}

    def add(self, definition: Definition, name: tree.Name) -> int:
        self.sites.append(Site(definition, name))
        return len(self.sites) - 1

    def queue(self, definition: Definition) -> Queue:
        item = definition.item
        messages = (Queued(sort.text, self.add(definition, sort)) for sort in item.messages)
        return Queue(item.name.text, tuple(messages))

    def first(self, point: int) -> int:
        """The site of a prefix's first step, which the others follow, or that of a `|`."""
        if point not in self._first:
            self._number(self._graph.owners[point])
        return self._first[point]

    def _number(self, owner: int) -> None:
        graph, sites = self._graph, self.sites
        definition = graph.definitions[owner]
        for point in graph.points_of(owner):
            term = graph.terms[point]
            if isinstance(term, tree.Chain):
                self._first[point] = len(sites)
                sites.extend([tuple.__new__(Site, (definition, step)) for step in term.steps])
            elif isinstance(term, tree.Parallel):
                bar = term.operators[0] if term.operators else tree.Name("|")
                self._first[point] = self.add(definition, bar)
