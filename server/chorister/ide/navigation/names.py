"""The names that are written in an item, each with its name space."""

from bisect import bisect_right
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeVar

from chorister.base import work
from chorister.base.diagnostics import Span
from chorister.base.sorts import written_label
from chorister.lower.program import Definition, Namespace, Program
from chorister.lower.values import ranges_in
from chorister.syntax import tree
from chorister.syntax.lexer import normal_name
from chorister.syntax.tree import Action, Item, ItemKind, Message, Name, ParsedFile, Term
from chorister.syntax.walk import children, names_of, operands

Kind = Literal[
    "participant", "channel", "sort", "variable", "local", "global",
    "constant", "bound", "value", "place", "number",
]  # fmt: skip
"""A `variable` is that of a `rec`, and a `bound` name that of a range or a parameter. A `value`
stands for itself in an expression, and a `place` is what follows `at`."""
Role = Literal["defines", "sends", "receives", "uses"]
Node = Action | Message | tree.Reference | tree.Rec | tree.If | tree.For
_Placed = TypeVar("_Placed", bound=Term | Action | Message | Name)

EVERYWHERE = 0, 2**62
VALUE_KINDS: tuple[Kind, ...] = ("participant", "channel", "sort", "value")
"""Where a name may be bound, or be a constant."""

_DEFINED: dict[ItemKind, Kind] = {
    "process": "participant",
    "local": "local",
    "global": "global",
    "protocol": "global",
    "const": "constant",
}


class Binding(NamedTuple):
    """The innermost name that is bound at a place."""

    name: Name
    by: tree.Rec | tree.Range | None
    """None for a parameter."""
    outer: "Binding | None"


def bindings(scope: Binding | None) -> Iterator[Binding]:
    while scope:
        yield scope
        scope = scope.outer


def binding_of(name: str, scope: Binding | None, is_loop: bool) -> Binding | None:
    while scope and (scope.name.text != name or isinstance(scope.by, tree.Rec) != is_loop):
        scope = scope.outer
    return scope


class Occurrence(NamedTuple):
    """One written name. Its range counts from the start of its item, and leaves out its indices."""

    definition: Definition
    kind: Kind
    name: Name
    role: Role
    node: Node | None
    """None outside a type."""
    scope: Binding | None

    @property
    def span(self) -> Span:
        return self.definition.span(self.name.start, self.name.end)

    @property
    def binder(self) -> Name | None:
        """Where a `variable` or a `bound` name is introduced."""
        found = binding_of(self.name.text, self.scope, self.kind == "variable")
        return found.name if found and self.kind in ("variable", "bound") else None


_Part = tree.Expression | tree.Range
_Entry = tuple[Kind, _Part, Role, Binding | None]
"""A name that is yet to be looked up, or something that holds names."""


def _within_ranges(names: Sequence[Name], scope: Binding | None) -> Binding | None:
    for values in ranges_in(names):
        scope = Binding(values.variable, values, scope)
    return scope


def _head_scope(item: Item) -> Binding | None:
    scope = _within_ranges([item.name, item.peer] if item.peer else [item.name], None)
    for parameter in item.parameters:
        scope = Binding(parameter, None, scope)
    return scope


def nodes_in(
    item: Item, within: tuple[int, int] = EVERYWHERE
) -> Iterator[tuple[Node, Binding | None]]:
    """The nodes that touch the range, and some round it, in source order, each with its scope."""
    pending = [] if item.body is None else [(item.body, None if item.plain else _head_scope(item))]
    while pending:
        node, scope = pending.pop()
        work.checkpoint()
        inner = scope
        match node:
            case tree.Chain():
                steps: Sequence[Action | Message] = node.steps
                for step in work.paced(_near(steps, within) if item.plain else steps):
                    scope = scope if item.plain else _within_ranges(names_of(step), scope)
                    yield step, scope
            case tree.Rec():
                scope = Binding(node.variable, node, scope)
                yield node, scope
            case tree.For():
                yield node, (inner := Binding(node.range.variable, node.range, scope))
            case tree.Reference() | tree.If():
                yield node, scope
        body = node.body if isinstance(node, tree.For) else None
        for child in reversed(_near(children(node), within)):
            pending.append((child, inner if child is body else scope))


def _near(nodes: Sequence[_Placed], within: tuple[int, int]) -> Sequence[_Placed]:
    if within is EVERYWHERE:
        return nodes
    first, last = (bisect_right(nodes, end, key=lambda node: node.start) for end in within)
    # Two steps back, as recovery may have put an empty node just after the one that is meant.
    return nodes[max(first - 2, 0) : last]


def occurrences_in(
    definition: Definition, constants: Container[str], within: tuple[int, int] = EVERYWHERE
) -> Iterator[Occurrence]:
    """The names in source order, but not what is unwritten: no sort, `Main`, a missing name."""
    item, namespace = definition.item, definition.namespace
    if item.name.text and item.name.end and item.kind in _DEFINED:
        yield Occurrence(definition, _DEFINED[item.kind], item.name, "defines", None, None)
    if item.body is None or not item.plain:
        yield from _resolved(definition, None, _head(item, within), constants)
    for node, scope in nodes_in(item, within):
        entries = _inside(node, scope, namespace)
        if constants or not item.plain:
            yield from _resolved(definition, node, entries, constants)
            continue
        for kind, name, role, _ in entries:
            if name[0] not in ("", "*"):
                yield tuple.__new__(Occurrence, (definition, kind, name, role, node, scope))


def _head(item: Item, within: tuple[int, int]) -> Iterator[_Entry]:
    """All that is no type, but for the name that the item defines."""
    scope = _head_scope(item)
    if item.peer:
        yield from (("participant", end, "uses", scope) for end in (item.name, item.peer))
    elif item.kind == "queue":
        yield "channel", item.name, "defines", scope
    else:
        yield from _values(operands(item.name), scope)
    yield from (("bound", name, "defines", scope) for name in item.parameters)
    kind: Kind = "channel" if item.kind in tree.CHANNEL_TRAITS else "participant"
    for name in _near(item.declared, within):
        yield kind, name, "uses", _within_ranges([name], scope)
    for sort in _near(item.messages, within):
        yield "sort", sort, "sends", _within_ranges([sort], scope)
    if item.value is not None:
        yield "value", item.value, "uses", scope


def _inside(part: Node | _Part, scope: Binding | None, parts: Namespace) -> Sequence[_Entry]:
    """What stands directly in a node or an expression, other than types."""
    match part:
        case Action():
            role: Role = "sends" if part.send else "receives"
            if part.peer:
                return ("participant", part.peer, "uses", scope), ("sort", part.sort, role, scope)
            return ("channel", part.channel, role, scope), ("sort", part.sort, role, scope)
        case Message():
            via: Kind = "participant" if part.peer else "channel"
            return (
                ("participant", part.sender, "sends", scope),
                ("participant", part.receiver, "receives", scope),
                (via, part.peer or part.channel, "uses", scope),
                ("sort", part.sort, "uses", scope),
            )
        case tree.Rec():
            return [("variable", part.variable, "defines", scope)]
        case tree.Reference():
            kind: Kind = "variable" if binding_of(part.name.text, scope, True) else parts
            return [(kind, part.name, "uses", scope), *_values(part.arguments, scope)]
        case tree.If(head) | tree.For(head):
            return _values([head], scope)
        case tree.Range():
            own = next(each for each in bindings(scope) if each.by is part)
            ends, where = (
                _values([part.low, part.high], own.outer),
                _values(operands(part)[2:], own),
            )
            return [("bound", part.variable, "defines", own), *ends, *where]
        case tree.Quantified():
            return _values(operands(part), Binding(part.range.variable, part.range, scope))
        case tree.At(who, place, given):
            where = [("place", place, "uses", scope), *_values(given, scope)]
            return [("participant", who, "uses", scope), *where]
        case tree.Did(who, action):
            return [("participant", who, "uses", scope), *_inside(action, scope, parts)]
    return _values(operands(part), scope)


def _values(parts: Iterable[_Part], scope: Binding | None) -> list[_Entry]:
    return [("value", part, "uses", scope) for part in parts]


def _resolved(
    definition: Definition, node: Node | None, entries: Iterable[_Entry], constants: Container[str]
) -> Iterator[Occurrence]:
    """The names in the entries and in their indices. What is bound hides a constant."""
    pending = list(entries)[::-1]
    while pending:
        kind, part, role, scope = pending.pop()
        if isinstance(part, tree.Number):
            kind, part = "number", Name(str(part.value), part.start, part.end)
        if isinstance(part, Name) and part.text not in ("", "*") and part.start < part.end:
            name, label = part, written_label(part.text)
            is_bound = kind in VALUE_KINDS and binding_of(label, scope, False)
            if is_bound or (kind in VALUE_KINDS and label in constants):
                kind, role = "bound" if is_bound else "constant", "uses"
                if label != part.text:
                    name = Name(label, part.start, part.start + len(label))
            yield Occurrence(definition, kind, name, role, node, scope)
        pending += reversed(_inside(part, scope, "local"))


def constants_in(program: Program, path: str) -> dict[str, list[Definition]]:
    """What each constant's name means in a file."""

    def find() -> dict[str, list[Definition]]:
        names = (each.item.name.text for each in program.of_kind("const"))
        return {name: found for name in names if (found := program.resolve(path, "const", name))}

    return program.derived((constants_in, path), find)


def items_near(file: ParsedFile, start: int, end: int) -> list[Definition]:
    """The items that start in a range, and the last one before it."""
    first, last = (bisect_right(file.items, at, key=lambda p: p.offset) for at in (start, end))
    return [Definition(file.path, *placed) for placed in file.items[max(first - 1, 0) : last]]


def occurrences_near(program: Program, start: int, end: int) -> Iterator[Occurrence]:
    """The names in a range of the main file, and some round it, in source order."""
    constants = constants_in(program, program.main.path)
    for each in work.paced(items_near(program.main, start, end)):
        yield from occurrences_in(each, constants, (start - each.offset, end - each.offset))


def occurrence_at(program: Program, offset: int) -> Occurrence | None:
    """A position just after a name counts as being on it."""
    near = (each for each in occurrences_near(program, offset, offset) if each.kind != "number")
    touched = [each for each in near if each.span.start <= offset <= each.span.end]
    return touched[-1] if touched else None


def labelled(program: Program, words: Collection[str]) -> Iterator[Occurrence]:
    """Wherever one of the words is a name, or the label of a sort, whatever it means there."""
    for definition in program.definitions:
        work.checkpoint()
        path, offset, item = definition
        text = normal_name(program.files[path].text[offset : offset + item.length])
        if any(word in text for word in words):
            for each in occurrences_in(definition, constants_in(program, path)):
                if written_label(each.name.text) in words and each.kind != "number":
                    yield each
