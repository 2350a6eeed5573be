"""The names that are written in an item, each with its name space."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat
from typing import Literal, NamedTuple, TypeVar

from chorister.base import work
from chorister.base.diagnostics import Span
from chorister.base.sorts import written_label
from chorister.calculus.model.choreography import QUEUE
from chorister.lower.program import Definition, Namespace, Program
from chorister.syntax import tree
from chorister.syntax.lexer import normal_name
from chorister.syntax.tree import Action, Item, ItemKind, Message, Name, ParsedFile, Term
from chorister.syntax.walk import children

Kind = Literal["participant", "channel", "sort", "variable", "local", "global"]
Role = Literal["defines", "sends", "receives", "uses"]
Binders = Mapping[str, Name]
"""The recursion variables in scope, each with the name after its `rec`."""
Node = Action | Message | tree.Reference | tree.Rec
_Placed = TypeVar("_Placed", bound=Term | Action | Message | Name)

EVERYWHERE = 0, 2**62
_DEFINED: dict[ItemKind, Kind] = {
    "process": "participant",
    "queue": "channel",
    "local": "local",
    "global": "global",
    "protocol": "global",
}


class Occurrence(NamedTuple):
    """One written name. Its range counts from the start of its item."""

    definition: Definition
    kind: Kind
    name: Name
    role: Role
    node: Node | None
    """None for the item's own name, and in a queue or a declaration."""
    binders: Binders

    @property
    def span(self) -> Span:
        return self.definition.span(self.name.start, self.name.end)


def nodes_in(
    term: Term | None, within: tuple[int, int] = EVERYWHERE
) -> Iterator[tuple[Node, Binders]]:
    """The nodes that touch the range, and a few before it, in source order."""
    pending: list[tuple[Term, Binders]] = [] if term is None else [(term, {})]
    while pending:
        node, binders = pending.pop()
        work.checkpoint()
        if isinstance(node, tree.Chain):
            steps: Sequence[Action | Message] = node.steps
            yield from zip(work.paced(_near(steps, within)), repeat(binders))
        elif isinstance(node, tree.Rec):
            binders = {**binders, node.variable.text: node.variable}
            yield node, binders
        elif isinstance(node, tree.Reference):
            yield node, binders
        pending.extend((child, binders) for child in reversed(_near(children(node), within)))


def _near(nodes: Sequence[_Placed], within: tuple[int, int]) -> Sequence[_Placed]:
    if within is EVERYWHERE:
        return nodes
    first, last = (bisect_right(nodes, end, key=lambda node: node.start) for end in within)
    # Two steps back, as recovery may have put an empty node just after the one that is meant.
    return nodes[max(first - 2, 0) : last]


def occurrences_in(
    definition: Definition, within: tuple[int, int] = EVERYWHERE
) -> Iterator[Occurrence]:
    """The names in source order, but not what is unwritten: no sort, `Main`, a missing name."""
    item, namespace = definition.item, definition.namespace
    if item.kind in _DEFINED and item.name.text and item.name.end:
        yield Occurrence(definition, _DEFINED[item.kind], item.name, "defines", None, {})
    for name in _near(item.declared, within):
        if name.text:
            yield Occurrence(definition, declared_kind(item), name, "uses", None, {})
    for sort in _near(item.messages, within):
        if sort.text:
            yield Occurrence(definition, "sort", sort, "sends", None, {})
    for node, binders in nodes_in(item.body, within):
        for kind, name, role in _names(node, binders, namespace):
            if name.text and name.text != QUEUE:
                yield tuple.__new__(Occurrence, (definition, kind, name, role, node, binders))


def declared_kind(declaration: Item) -> Kind:
    return "channel" if declaration.kind == "shared" else "participant"


def _names(node: Node, binders: Binders, parts: Namespace) -> tuple[tuple[Kind, Name, Role], ...]:
    if isinstance(node, Action):
        role: Role = "sends" if node.send else "receives"
        return ("channel", node.channel, role), ("sort", node.sort, role)
    if isinstance(node, Message):
        return (
            ("participant", node.sender, "sends"),
            ("participant", node.receiver, "receives"),
            ("channel", node.channel, "uses"),
            ("sort", node.sort, "uses"),
        )
    if isinstance(node, tree.Rec):
        return (("variable", node.variable, "defines"),)
    return (("variable" if node.name.text in binders else parts, node.name, "uses"),)


def items_near(file: ParsedFile, start: int, end: int) -> list[Definition]:
    """The items that start in a range, and the last one before it."""
    first, last = (bisect_right(file.items, at, key=lambda p: p.offset) for at in (start, end))
    return [Definition(file.path, *placed) for placed in file.items[max(first - 1, 0) : last]]


def occurrences_near(file: ParsedFile, start: int, end: int) -> Iterator[Occurrence]:
    """The names in a range of a file, and a few before it, in source order."""
    for definition in work.paced(items_near(file, start, end)):
        yield from occurrences_in(definition, (start - definition.offset, end - definition.offset))


def occurrence_at(file: ParsedFile, offset: int) -> Occurrence | None:
    """A position just after a name counts as being on it."""
    near = occurrences_near(file, offset, offset)
    touched = [each for each in near if each.span.start <= offset <= each.span.end]
    return touched[-1] if touched else None


def named(program: Program, kind: Kind, name: str) -> Iterator[Occurrence]:
    """Wherever a name is written in a name space, whatever it means there."""
    word = written_label(name)
    for definition in program.definitions:
        work.checkpoint()
        path, offset, item = definition
        if word in normal_name(program.files[path].text[offset : offset + item.length]):
            for each in occurrences_in(definition):
                if each.name.text == name and each.kind == kind:
                    yield each
