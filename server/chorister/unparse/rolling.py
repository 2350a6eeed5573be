"""Rolls up what differs only by an index that counts up: steps into `for`, branches into a range,
threads into `par`, and processes into a family. The result expands to the same graph."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple, TypeVar, cast

from chorister.base import work
from chorister.base.names import family_of
from chorister.syntax import tree
from chorister.syntax.tree import Item, Name, Number, Term
from chorister.syntax.walk import names_of
from chorister.unparse.patterns import (
    Pattern,
    Variables,
    pattern_of,
    rewritten,
    steps_between,
    with_indices,
)

Node = TypeVar("Node")
_Step = tree.Action | tree.Message
_Unit = _Step | Term
"""One of the things that happen in turn."""
_PERIODS = 4
_LONGEST_PERIOD = 64


class _Run(NamedTuple):
    """So many alike, and how each number grows from one to the next."""

    length: int
    steps: tuple[int, ...]


def rolled_up(items: list[Item]) -> list[Item]:
    """The items must have been written from graphs, with each process followed by its parts."""
    words: set[str] = set()

    def indexed(node: object) -> object:
        if isinstance(node, Name):
            words.add(family_of(node.text))
        return with_indices(node, indexed)

    parsed = rewritten(tuple(items), indexed)
    return _Roller(Variables(words)).items(parsed)


class _Roller:
    def __init__(self, variables: Variables) -> None:
        self._variables = variables

    def items(self, items: Sequence[Item]) -> list[Item]:
        groups: list[tuple[Item, ...]] = []
        for item in items:
            body = item.body and self._term(item.body)
            item = item._replace(
                body=body.body if isinstance(body, tree.Group) else body,
                declared=tuple(self._gathered(item.declared, self._ranged_name)),
            )
            groups.append((*groups.pop(), item) if item.kind == "local" else (item,))
        return [item for group in self._gathered(groups, self._family) for item in group]

    def _term(self, term: Term) -> Term:
        work.checkpoint()
        match term:
            case tree.Chain() | tree.Sequence():
                return _in_turn(self._loops(self._units(term, [])))
            case tree.Choice(branches, operators):
                rolled = self._gathered([self._term(each) for each in branches], self._ranged)
                if len(rolled) == 1:  # The parentheses keep the range's scope in one piece.
                    return tree.Group(rolled[0])
                return tree.Choice(tuple(rolled), operators[: len(rolled) - 1])
            case tree.Parallel(threads):
                rolled = self._gathered([self._term(each) for each in threads], self._par)
                return tree.Parallel(tuple(rolled)) if rolled[1:] else rolled[0]
            case tree.Rec() | tree.Select():
                return term._replace(body=self._term(term.body))
        return term

    def _units(self, term: Term | None, units: list[_Unit]) -> list[_Unit]:
        if isinstance(term, tree.Chain):
            units += term.steps
            self._units(term.rest, units)
        elif isinstance(term, tree.Sequence):
            for part in term.parts:
                self._units(part, units)
        elif term is not None:
            units.append(self._term(term))
        return units

    def _loops(self, units: list[_Unit]) -> list[_Unit]:
        """Short rounds first, so that those which hold them are short in the next pass."""
        if len(units) < 3:
            return units
        patterns = [pattern_of(unit) for unit in units]
        twins, later = [0] * len(units), dict[Hashable, int]()
        for at in reversed(range(len(units))):
            twins[at], later[patterns[at].form] = later.get(patterns[at].form, 0), at
        rolled, at = list[_Unit](), 0
        while at < len(units):
            if found := next(_rounds(patterns, twins, at), None):
                period, run = found
                body = _in_turn(units[at : at + period])
                rolled.append(self._each(body, run, parallel=False))
                at += period * run.length
            else:
                rolled.append(units[at])
                at += 1
        return self._loops(rolled) if len(rolled) < len(units) else units

    def _gathered(
        self, nodes: Sequence[Node], roll: Callable[[Node, _Run], Node | None]
    ) -> list[Node]:
        """For things in no order. Each run stands where the first of it did."""
        leads = (node.steps[0] if isinstance(node, tree.Chain) else None for node in nodes)
        if len({pattern_of(lead).form for lead in leads}) == len(nodes):
            return list(nodes)  # No two even start alike, so what follows need not be read.
        patterns = [pattern_of(node, _parts(node)) for node in nodes]
        alike: dict[Hashable, list[int]] = {}
        for number, pattern in enumerate(patterns):
            alike.setdefault(pattern.form, []).append(number)
        placed: dict[int, Node] = {}
        for numbers in alike.values():
            numbers.sort(key=lambda number: patterns[number].numbers)
            in_order, at = [patterns[number] for number in numbers], 0
            while at < len(numbers):
                run = _run(in_order, at, 1)
                members, at = numbers[at : at + run.length], at + run.length
                if run.length > 1 and (one := roll(nodes[members[0]], run)) is not None:
                    placed[min(members)] = one
                else:
                    placed.update((number, nodes[number]) for number in members)
        rolled = [placed[number] for number in sorted(placed)]
        return self._gathered(rolled, roll) if len(rolled) < len(nodes) else rolled

    def _generalised(self, node: Node, run: _Run, lead: object) -> tuple[Node, tree.Range]:
        """The variable takes the values of the first growing number of `lead`, which `node` opens
        with."""
        numbers = pattern_of(lead).numbers
        low = next(compress(numbers, run.steps), 0)
        values = tree.Range(self._variables.outermost, Number(low), Number(low + run.length - 1))
        return self._variables.generalised(node, run.steps, low), values

    def _each(self, body: Term, run: _Run, parallel: bool) -> Term:
        body, values = self._generalised(body, run, body)
        return tree.For(values, body, None, parallel)

    def _par(self, thread: Term, run: _Run) -> Term:
        return self._each(thread, run, parallel=True)

    def _ranged(self, branch: Term, run: _Run) -> Term | None:
        """A range binds in the rest of its chain, so all of the branch must be in that."""
        if isinstance(branch, tree.Sequence) and isinstance(first := branch.parts[0], tree.Chain):
            parts = (first.rest, *branch.parts[1:]) if first.rest else branch.parts[1:]
            rest = tree.Sequence(parts) if parts[1:] else parts[0]
            branch = first._replace(rest=tree.Group(rest))
        if not isinstance(branch, tree.Chain):
            return None
        branch, values = self._generalised(branch, run, branch.steps[0])
        step = _binding(branch.steps[0], names_of(branch.steps[0]), values)
        return step and branch._replace(steps=cast(Any, (step, *branch.steps[1:])))

    def _ranged_name(self, name: Name, run: _Run) -> Name | None:
        name, values = self._generalised(name, run, name)
        return _binding(name, [name], values)

    def _family(self, items: tuple[Item, ...], run: _Run) -> tuple[Item, ...] | None:
        """A process, or a queue. The parts of a process take its index as their first argument."""
        names = _parts(items)
        (item, *parts), values = self._generalised(items, run, items[0].name)
        variable = values.variable

        def passing(node: object) -> object:
            if isinstance(node, tree.Reference) and node.name.text in names:
                return node._replace(arguments=(variable, *node.arguments))
            return None

        parts = [part._replace(parameters=(variable, *part.parameters)) for part in parts]
        name = _binding(item.name, [item.name], values)
        return name and rewritten((item._replace(name=name), *parts), passing)


def _parts(node: object) -> list[str]:
    """The names of the parts that come with a process."""
    return [item.name.text for item in node[1:]] if type(node) is tuple else []


def _rounds(patterns: list[Pattern], twins: list[int], at: int) -> Iterator[tuple[int, _Run]]:
    """The runs that start here, with the units in one round. A round ends before a twin of its
    first unit. Two single steps are shorter as they are."""
    twin = at
    for _ in range(_PERIODS):
        twin = twins[twin]
        if not 0 < (period := twin - at) <= _LONGEST_PERIOD:
            return
        if (run := _run(patterns, at, period)).length * period > max(2, period):
            yield period, run


def _run(patterns: list[Pattern], start: int, period: int) -> _Run:
    def growth(at: int) -> tuple[int, ...]:
        steps: list[int] = []
        for one in range(at, at + period):
            if (more := steps_between(patterns[one], patterns[one + period])) is None:
                return ()
            steps += more
        return tuple(steps)

    starts = range(start, len(patterns) - 2 * period + 1, period)
    steps = growth(start) if starts else ()
    if not any(steps):
        return _Run(1, ())
    return _Run(
        next((n for n, at in enumerate(starts) if growth(at) != steps), len(starts)) + 1, steps
    )


def _binding(node: Node, names: Sequence[Name], values: tree.Range) -> Node | None:
    """The node with the range for the first of these names' indices that has its variable, unless
    that index is more than the variable."""
    indices = (index for name in names for index in name.indices)
    first = next((i for i in indices if values.variable.text in pattern_of(i).form), None)
    if first is None or first.value != values.variable:
        return None
    return rewritten(node, lambda each: tree.Index(values) if each is first else None)


def _in_turn(units: list[_Unit]) -> Term:
    parts: list[Term] = []
    steps: list[Any] = []
    for unit in units:
        if isinstance(unit, _Step):
            steps.append(unit)
        else:
            parts.append(tree.Chain(tuple(steps), unit) if steps else unit)
            steps = []
    parts += [tree.Chain(tuple(steps), None)] if steps else []
    return tree.Sequence(tuple(parts)) if parts[1:] else parts[0]
