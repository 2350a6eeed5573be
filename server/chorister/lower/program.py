"""A file together with all that it imports, and the meaning of a part's name in each."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from chorister.base.diagnostics import Span
from chorister.syntax.lexer import scan
from chorister.syntax.tree import Item, ItemKind, ParsedFile

Namespace = Literal["local", "global"]
"""`local` holds the local parts; `global` holds the global parts and the protocols."""

_NAMESPACES: dict[ItemKind, Namespace] = {
    "local": "local",
    "global": "global",
    "protocol": "global",
}
_SPELT = ("OPLUS", "REC", "ARROW")
"""The tokens that show whether a file is written in the paper's signs."""


class Definition(NamedTuple):
    """An item, and where it stands. `(path, offset)` identifies it."""

    path: str
    offset: int
    item: Item

    def span(self, start: int, end: int) -> Span:
        """The place of a range that is relative to the item."""
        return Span(self.path, self.offset + start, self.offset + end)

    @property
    def name_span(self) -> Span:
        return self.span(self.item.name.start, self.item.name.end)


class Program:
    """`files` holds each file once, the main one first. `imports` has no cycle."""

    def __init__(
        self, files: Mapping[str, ParsedFile], imports: Mapping[str, tuple[str, ...]] | None = None
    ) -> None:
        self.files = files
        self.imports = imports or {}
        self.main = next(iter(files.values()))
        self.definitions = [
            Definition(path, offset, item)
            for path, file in files.items()
            for offset, item in file.items
        ]
        self._parts: dict[tuple[Namespace, str], list[Definition]] = {}
        for definition in self.definitions:
            if namespace := _NAMESPACES.get(definition.item.kind):
                key = (namespace, definition.item.name.text)
                self._parts.setdefault(key, []).append(definition)
        self._visible: dict[str, set[str]] = {}
        self._deciding: dict[str, str] = {}

    def of_kind(self, kind: ItemKind) -> list[Definition]:
        return [definition for definition in self.definitions if definition.item.kind == kind]

    def deciding_operator(self, path: str) -> str:
        """`(+)` as a file spells it. One that has neither spelling goes by its other signs."""
        if self.files[path].text.isascii():
            return "(+)"
        if path not in self._deciding:
            signs = {text for kind, text, _, _ in scan(self.files[path].text) if kind in _SPELT}
            is_unicode = "⊕" in signs or ("(+)" not in signs and not "".join(signs).isascii())
            self._deciding[path] = "⊕" if is_unicode else "(+)"
        return self._deciding[path]

    def visible_from(self, path: str) -> set[str]:
        """The file itself, and all that it imports, however indirectly."""
        if path not in self._visible:
            seen, pending = {path}, [path]
            while pending:
                fresh = set(self.imports.get(pending.pop(), ())) - seen
                seen |= fresh
                pending.extend(fresh)
            self._visible[path] = seen
        return self._visible[path]

    def resolve(self, path: str, namespace: Namespace, name: str) -> list[Definition]:
        """What a part's name means in a file: its own parts first, or else the imported ones.

        No answer means that the name is undefined, and several that it is ambiguous.
        """
        named = self._parts.get((namespace, name), [])
        own = [definition for definition in named if definition.path == path]
        visible = self.visible_from(path)
        return own or [definition for definition in named if definition.path in visible]
