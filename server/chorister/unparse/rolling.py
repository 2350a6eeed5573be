"""Rolls up what differs only by an index that counts up: steps into `for`, branches into a range,
threads into `par`, and processes into a family. The result expands to the same graph."""

import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import compress, count, islice
from typing import Any, NamedTuple, TypeVar, cast

from chorister.base import work
from chorister.base.names import ends_of, family_of
from chorister.syntax import tree
from chorister.syntax.tree import Index, Item, Name, Number, Term
from chorister.syntax.walk import names_of

Node = TypeVar("Node")
_Step = tree.Action | tree.Message
_Unit = _Step | Term
"""One of the things that happen in turn."""
_INDEX = re.compile(r"\[(-?\d+)\]")
_PERIODS = 4
_LONGEST_PERIOD = 64


class _Run(NamedTuple):
    """So many alike, and how each number grows from one to the next."""

    length: int
    steps: tuple[int, ...]


class _Pattern(NamedTuple):
    """A tree, as its numbers and all the rest. What its loops and parts are called is left out."""

    form: tuple[object, ...]
    numbers: tuple[int, ...]


def _pattern_of(node: object, parts: Sequence[str] = ()) -> _Pattern:
    form: list[object] = []
    numbers: list[int] = []
    bound = {name: number for number, name in enumerate(parts)}
    pending: list[Any] = [node]
    while pending:
        match each := pending.pop():
            case Name(text, _, _, indices):
                form += text, len(indices)
                pending += reversed(indices)
            case Number(value):
                form.append(Number)
                numbers.append(value)
            case tree.Rec(variable, body):
                form += tree.Rec, bound.setdefault(variable.text, len(bound))
                pending.append(body)
            case tree.Reference(name):
                form += tree.Reference, bound.get(name.text, name.text)
            case tree.Item("local", _, body):
                pending.append(body)
            case tuple():
                is_silent = isinstance(each, tree.Message) and each.sender == each.receiver
                form += type(each), len(each), is_silent
                pending += reversed(each)
            case bool() | str() | None:
                form.append(each)
    return _Pattern(tuple(form), tuple(numbers))


def _rewritten(node: Node, change: Callable[[Any], object]) -> Node:
    """The tree with `change` applied from the top down, in the order of `_pattern_of`. Where that
    gives None, the node is kept and what is in it is rewritten."""
    if not isinstance(node, tuple):
        return node
    if (changed := change(node)) is None:
        inside = [_rewritten(each, change) for each in node]
        changed = tuple(inside) if type(node) is tuple else type(node)(*inside)
    return cast(Node, changed)


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Name:
    indices = tuple([Index(Number(int(each))) for each in _INDEX.findall(text)])
    return Name(_INDEX.sub("", text), indices=indices)


def rolled_up(items: list[Item]) -> list[Item]:
    """The items must have been written from graphs, with each process followed by its parts."""
    words: set[str] = set()

    def parsed(node: Any) -> object:
        """The calculus's `Node[1]` and `A->B`, as the parser would give them."""
        if isinstance(node, Name):
            words.add(family_of(node.text))
            return _parsed(node.text)
        if isinstance(node, _Step) and (ends := ends_of(node.channel.text)):
            if isinstance(node, tree.Action):
                peer = ends[node.send]
            else:
                peer = ends[0] * (node.sender.text == "*") or ends[1] * (node.receiver.text == "*")
            node = node._replace(channel=Name(""), peer=Name(peer) if peer else None)
            return _rewritten(node, parsed)
        if isinstance(node, Item) and (ends := ends_of(node.name.text)):
            return _rewritten(node._replace(name=Name(ends[0]), peer=Name(ends[1])), parsed)
        return None

    indexed = _rewritten(tuple(items), parsed)
    return _Roller(words).items(indexed)


class _Roller:
    """The outermost range binds `i`, the next `j`, and so on, but for the names that are taken."""

    def __init__(self, taken: set[str]) -> None:
        letters = (f"{letter}{lap or ''}" for lap in count() for letter in "ijk")
        self._free = (each for each in letters if each not in taken)
        self._variables = [next(self._free)]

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
                par = partial(self._each, parallel=True)
                rolled = self._gathered([self._term(each) for each in threads], par)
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
        patterns = [_pattern_of(unit) for unit in units]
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
        if len({_pattern_of(lead).form for lead in leads}) == len(nodes):
            return list(nodes)  # No two even start alike, so what follows need not be read.
        patterns = [_pattern_of(node, _parts(node)) for node in nodes]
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
        """The first of a run, with a variable where the numbers grow, and that variable's range.

        It takes the values of the first growing number of `lead`, which `node` opens with.
        """
        low = next(compress(_pattern_of(lead).numbers, run.steps), 0)
        names, growing = self._variables, iter(run.steps)
        variable = Name(names[0])

        def change(each: object) -> object:
            if isinstance(each, Name) and each.text in names:
                depth = names.index(each.text) + 1
                names.extend(islice(self._free, max(0, depth + 1 - len(names))))
                return Name(names[depth])
            if not (isinstance(each, Number) and next(growing)):
                return None
            if not (offset := each.value - low):
                return variable
            sign = Name("+" if offset > 0 else "-")
            return tree.Operation((variable, Number(abs(offset))), (sign,))

        values = tree.Range(variable, Number(low), Number(low + run.length - 1))
        return _rewritten(node, change), values

    def _each(self, body: Term, run: _Run, parallel: bool) -> Term:
        body, values = self._generalised(body, run, body)
        return tree.For(values, body, None, parallel)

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
        return name and _rewritten((item._replace(name=name), *parts), passing)


def _parts(node: object) -> list[str]:
    """The names of the parts that come with a process."""
    return [item.name.text for item in node[1:]] if type(node) is tuple else []


def _rounds(patterns: list[_Pattern], twins: list[int], at: int) -> Iterator[tuple[int, _Run]]:
    """The runs that start here, with the units in one round. A round ends before a twin of its
    first unit. Two single steps are shorter as they are."""
    twin = at
    for _ in range(_PERIODS):
        twin = twins[twin]
        if not 0 < (period := twin - at) <= _LONGEST_PERIOD:
            return
        if (run := _run(patterns, at, period)).length * period > max(2, period):
            yield period, run


def _run(patterns: list[_Pattern], start: int, period: int) -> _Run:
    def growth(at: int) -> tuple[int, ...]:
        """How much each number grows from one round to the next, if none grows by more than 1."""
        steps: list[int] = []
        for one in range(at, at + period):
            first, second = patterns[one], patterns[one + period]
            if first.form != second.form:
                return ()
            steps += [b - a for a, b in zip(first.numbers, second.numbers, strict=True)]
        return tuple(steps) if set(steps) <= {0, 1} else ()

    starts = range(start, len(patterns) - 2 * period + 1, period)
    steps = growth(start) if starts else ()
    if not any(steps):
        return _Run(1, ())
    repeats = next((n for n, at in enumerate(starts) if growth(at) != steps), len(starts))
    return _Run(repeats + 1, steps)


def _binding(node: Node, names: Sequence[Name], values: tree.Range) -> Node | None:
    """The node with the range for the first of these names' indices that has its variable, unless
    that index is more than the variable."""
    indices = (index for name in names for index in name.indices)
    first = next((i for i in indices if values.variable.text in _pattern_of(i).form), None)
    if first is None or first.value != values.variable:
        return None
    return _rewritten(node, lambda each: Index(values) if each is first else None)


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
