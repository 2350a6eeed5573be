"""A file together with all that it imports, and the meaning of a part's name in each."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable, Iterable, Iterator, KeysView, Mapping
from operator import attrgetter
from typing import Any, Literal, NamedTuple, TypeVar, cast

from chorister.base.diagnostics import Diagnostic, Span
from chorister.base.graphs import reachable
from chorister.syntax.tree import Item, ItemKind, Language, Message, ParsedFile, Reference, Trait
from chorister.syntax.walk import leaves

Namespace = Literal["local", "global"]
"""`local` holds the local parts; `global` holds the global parts and the protocols."""
DefinitionKey = tuple[str, int] | tuple[str, int, str]
"""The path and offset of an item, and the name of an instance. It is quick to compare and hash."""
Value = TypeVar("Value")


class Definition(NamedTuple):
    """An item, and where it stands."""

    path: str
    offset: int
    item: Item

    @property
    def key(self) -> DefinitionKey:
        path, offset, item = self
        return (path, offset, item.name.text) if item.instance else (path, offset)

    @property
    def namespace(self) -> Namespace:
        """Where the parts that it names are looked up."""
        return "global" if self.item.kind in ("protocol", "global") else "local"

    @property
    def is_part(self) -> bool:
        """Whether a type can go on with it by its name, as it can with a protocol too."""
        return self.item.kind in ("local", "global", "protocol")

    def span(self, start: int, end: int) -> Span:
        """The place of a range that is relative to the item."""
        return Span(self.path, self.offset + start, self.offset + end)

    @property
    def name_span(self) -> Span:
        return self.span(self.item.name.start, self.item.name.end)


class Program:
    """`files` holds each file once, the main one first. `imports` has no cycle.

    `settings` overrides constants, by name. `errors` are those of expanding, if it is expanded.
    """

    def __init__(
        self,
        files: Mapping[str, ParsedFile],
        imports: Mapping[str, tuple[str, ...]] | None = None,
        settings: Mapping[str, int | str] | None = None,
        errors: tuple[Diagnostic, ...] = (),
    ) -> None:
        self.files = files
        self.imports = imports or {}
        self.settings = settings or {}
        self.errors = errors
        self.main = next(iter(files.values()))
        self.definitions = [
            Definition(path, offset, item)
            for path, file in files.items()
            for offset, item in file.items
        ]
        self.is_plain = all(definition.item.plain for definition in self.definitions)
        self._parts: dict[tuple[str, str], list[Definition]] = {}
        self._of_kind: dict[ItemKind, list[Definition]] = {}
        for definition in self.definitions:
            self._of_kind.setdefault(definition.item.kind, []).append(definition)
            if definition.is_part or definition.item.kind == "const":
                space = definition.namespace if definition.is_part else "const"
                self._parts.setdefault((space, definition.item.name.text), []).append(definition)
        self._derived: dict[Hashable, Any] = {}

    def derived(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """What `make` gives, computed once for each key and kept as long as the program."""
        if key not in self._derived:
            self._derived[key] = make()
        return cast(Value, self._derived[key])

    def of_kind(self, kind: ItemKind) -> list[Definition]:
        return list(self._of_kind.get(kind, ()))

    def definition_at(self, path: str, offset: int) -> Definition | None:
        """The last item of a file that starts at or before a position."""
        items = self.files[path].items if path in self.files else ()
        index = bisect_right(items, offset, key=lambda placed: placed.offset)
        return Definition(path, *items[index - 1]) if index else None

    def unknown_settings(self) -> list[str]:
        """The names that are set, but are those of no constant. What is unread may hold any."""
        if any(file.diagnostics for file in self.files.values()):
            return []
        known = {each.item.name.text for each in self.of_kind("const")}
        return [name for name in self.settings if name not in known]

    def instances_of(self, written: Definition) -> list[Definition]:
        """The items of an expanded program that come from a written one."""
        items, place = self.files[written.path].items, attrgetter("offset")
        first = bisect_left(items, written.offset, key=place)
        last = bisect_right(items, written.offset, key=place)
        return [Definition(written.path, *each) for each in items[first:last]]

    def with_types(self, namespace: Namespace) -> list[Definition]:
        """The items whose body is a local type, or those whose body is a global one."""
        return [d for d in self.definitions if d.item.body and d.namespace == namespace]

    def queue_items(self, language: Language) -> list[Definition]:
        return [d for d in self.of_kind("queue") if self.files[d.path].language == language]

    def declared(self, trait: Trait, path: str | None = None) -> frozenset[str]:
        """The names that are declared so in a file or its imports; by default, in any file."""
        declarations = self.of_kind(trait)
        if path is not None:
            declarations = [each for each in declarations if each.path in self.visible_from(path)]
        return frozenset(name.text for each in declarations for name in each.item.declared)

    def visible_from(self, path: str) -> KeysView[str]:
        """The file itself, and all that it imports, however indirectly."""
        return self.derived(
            ("visible", path), lambda: reachable([path], lambda each: self.imports.get(each, ()))
        ).keys()

    def resolve(
        self, path: str, space: Namespace | Literal["const"], name: str
    ) -> list[Definition]:
        """What a name of a part or a constant means in a file: its own, or else imported ones.

        No answer means that the name is undefined, and several that it is ambiguous.
        """
        named = self._parts.get((space, name), [])
        if own := [definition for definition in named if definition.path == path]:
            return own
        visible = self.visible_from(path)
        return [definition for definition in named if definition.path in visible]

    def parts_named_in(self, user: Definition) -> list[Definition]:
        """The parts that an item names itself, once for each mention, in source order."""
        return [
            part
            for leaf in leaves(user.item.body)
            if isinstance(leaf, Reference)
            for part in self.resolve(user.path, user.namespace, leaf.name.text)
        ]

    def built_on(self) -> set[DefinitionKey]:
        """The global types that another one names."""
        users = self.with_types("global")
        return {part.key for u in users for part in self.parts_named_in(u) if part.key != u.key}

    def interactions(self, roots: Iterable[Definition]) -> Iterator[Message]:
        """The interactions that are written in the roots, and in the parts that they use."""
        for each in self.reached_from(roots).values():
            yield from (leaf for leaf in leaves(each.item.body) if isinstance(leaf, Message))

    def reached_from(
        self, roots: Iterable[Definition], avoiding: Definition | None = None
    ) -> dict[DefinitionKey, Definition]:
        """The roots, then the parts that they use however indirectly, but not through `avoiding`.

        It is read off the trees, so an error hides nothing. An ambiguous name means all its parts.
        """
        found = {root.key: root for root in roots}

        def used_by(user: DefinitionKey) -> list[DefinitionKey]:
            parts = {part.key: part for part in self.parts_named_in(found[user])}
            if avoiding:
                parts.pop(avoiding.key, None)
            found.update(parts)
            return list(parts)

        reachable(found, used_by)
        return found


def by_channel(queues: Iterable[Definition]) -> dict[str, Definition]:
    """The first of these queue items for each channel."""
    firsts: dict[str, Definition] = {}
    for queue in queues:
        firsts.setdefault(queue.item.name.text, queue)
    return firsts
