"""Sees that trees differ only by an index that counts up, and writes the one tree for them all."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import lru_cache
from itertools import count, islice
from typing import Any, NamedTuple, TypeVar, cast

from chorister.base.names import ends_of
from chorister.syntax import tree
from chorister.syntax.tree import Index, Name, Number

Node = TypeVar("Node")
_INDEX = re.compile(r"\[(-?\d+)\]")


class Pattern(NamedTuple):
    """A tree, as its numbers and all the rest. What its loops and parts are called is left out."""

    form: tuple[object, ...]
    numbers: tuple[int, ...]


def pattern_of(node: object, parts: Sequence[str] = ()) -> Pattern:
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
    return Pattern(tuple(form), tuple(numbers))


def steps_between(first: Pattern, second: Pattern) -> tuple[int, ...] | None:
    """How much each number grows, if the second is the first with some of them one higher."""
    if first.form != second.form:
        return None
    steps = tuple([b - a for a, b in zip(first.numbers, second.numbers, strict=True)])
    return steps if set(steps) <= {0, 1} else None


def rewritten(node: Node, change: Callable[[Any], object]) -> Node:
    """The tree with `change` applied from the top down, in the order of `pattern_of`. Where that
    gives None, the node is kept and what is in it is rewritten."""
    if not isinstance(node, tuple):
        return node
    if (changed := change(node)) is None:
        inside = [rewritten(each, change) for each in node]
        changed = tuple(inside) if type(node) is tuple else type(node)(*inside)
    return cast(Node, changed)


def with_indices(node: Any, inside: Callable[[Any], object]) -> object:
    """For `rewritten`: the calculus's `Node[1]` and `A->B`, as the parser would give them."""
    if isinstance(node, Name):
        return _parsed(node.text)
    if isinstance(node, tree.Action | tree.Message) and (ends := ends_of(node.channel.text)):
        if isinstance(node, tree.Action):
            peer = ends[node.send]
        else:
            peer = ends[0] * (node.sender.text == "*") or ends[1] * (node.receiver.text == "*")
        return rewritten(node._replace(channel=Name(""), peer=Name(peer) if peer else None), inside)
    if isinstance(node, tree.Item) and (ends := ends_of(node.name.text)):
        return rewritten(node._replace(name=Name(ends[0]), peer=Name(ends[1])), inside)
    return None


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Name:
    indices = tuple([Index(Number(int(each))) for each in _INDEX.findall(text)])
    return Name(_INDEX.sub("", text), indices=indices)


class Variables:
    """The outermost range binds `i`, the next `j`, and so on, but for the names that are taken."""

    def __init__(self, taken: Collection[str]) -> None:
        letters = (f"{letter}{lap or ''}" for lap in count() for letter in "ijk")
        self._free: Iterator[str] = (each for each in letters if each not in taken)
        self._names = [next(self._free)]
        self.outermost = Name(self._names[0])

    def generalised(self, node: Node, steps: Sequence[int], low: int) -> Node:
        """The first of a run of trees, with the variable, now `low`, where the numbers grow."""
        growing = iter(steps)

        def change(each: object) -> object:
            if isinstance(each, Name) and each.text in self._names:
                depth = self._names.index(each.text) + 1
                self._names += islice(self._free, max(0, depth + 1 - len(self._names)))
                return Name(self._names[depth])
            if not isinstance(each, Number):
                return None
            if not next(growing):
                return each
            if not (offset := each.value - low):
                return self.outermost
            sign = Name("+" if offset > 0 else "-")
            return tree.Operation((self.outermost, Number(abs(offset))), (sign,))

        return rewritten(node, change)
