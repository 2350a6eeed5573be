"""Which of the places where a name is written mean the same thing.

Nothing declares a participant, a channel or a sort, so its scope is whatever is checked together:
a file with all that it imports or, where that holds several protocols, one protocol with the parts
that it uses. Two scopes mean the same by a name if they share an item in which it is written.
"""

from collections.abc import Iterator
from typing import NamedTuple

from chorister.base import work
from chorister.ide.cursor import leaves
from chorister.ide.navigation.names import Occurrence, named, namespace_in, uses_in
from chorister.lower.program import Definition, Program
from chorister.syntax.tree import Reference

Place = tuple[str, int]
"""The path and offset of an item."""


class Meaning(NamedTuple):
    occurrences: list[Occurrence]
    scope: set[Place]
    """For a participant, a channel or a sort: the items in which a new name could clash."""


def meaning_of(program: Program, at: Occurrence) -> Meaning:
    """All the occurrences of what is named at one of them, in the program's order."""
    if at.use.kind == "variable":
        return Meaning(_of_variable(at), set())
    everywhere = list(named(program, at.use.kind, at.use.name.text))
    if at.use.kind in ("local", "global"):
        return Meaning(_of_part(program, at, everywhere), set())
    scope = _joined_scopes(program, at.definition, {each.definition[:2] for each in everywhere})
    return Meaning([each for each in everywhere if each.definition[:2] in scope], scope)


def scope_of(program: Program, definition: Definition) -> set[Place]:
    """The items that are checked together with this one."""
    return _joined_scopes(program, definition, set())


def parts_meant(program: Program, at: Occurrence) -> list[Definition]:
    """The definitions of the part that is named: none if it is undefined."""
    namespace = namespace_in(at.definition.item)
    return program.resolve(at.definition.path, namespace, at.use.name.text)


def _of_variable(at: Occurrence) -> list[Occurrence]:
    name = at.use.name.text
    return [
        Occurrence(at.definition, use)
        for use in uses_in(at.definition.item)
        if use.kind == "variable"
        and use.name.text == name
        and use.binders[name] == at.use.binders[name]
    ]


def _of_part(program: Program, at: Occurrence, everywhere: list[Occurrence]) -> list[Occurrence]:
    homes = {part.path for part in parts_meant(program, at)}
    one_in_each_file = {each.definition.path: each for each in everywhere}
    files = {
        path
        for path, each in one_in_each_file.items()
        if path == at.definition.path or any(p.path in homes for p in parts_meant(program, each))
    }
    return [each for each in everywhere if each.definition.path in files]


def _joined_scopes(program: Program, start: Definition, links: set[Place]) -> set[Place]:
    """The scopes of an item, with all others that they are tied to through the linking items."""
    apart = list(_scopes(program))
    joined: set[Place] = {start[:2]}
    ties = set(joined)
    while touching := [scope for scope in apart if not scope.isdisjoint(ties)]:
        work.checkpoint()
        apart = [scope for scope in apart if scope.isdisjoint(ties)]
        joined.update(*touching)
        ties = joined & links
    return joined


def _scopes(program: Program) -> Iterator[set[Place]]:
    places = {path: {(path, p.offset) for p in file.items} for path, file in program.files.items()}
    protocols = program.of_kind("protocol")
    for path, file in program.files.items():
        work.checkpoint()
        visible = program.visible_from(path)
        if file.language == "lt" or sum(each.path in visible for each in protocols) <= 1:
            yield set().union(*(places[other] for other in visible))
            continue
        covered: set[Place] = set()
        for root in (*protocols, *program.of_kind("global")):
            if root.path == path and (root.item.kind == "protocol" or root[:2] not in covered):
                scope = {part[:2] for part in reached_from(program, root)}
                covered |= scope
                yield scope


def reached_from(program: Program, root: Definition) -> list[Definition]:
    """An item and the parts that it uses, however indirectly."""
    namespace = namespace_in(root.item)
    reached, seen = [root], {root[:2]}
    for path, _, item in reached:
        for leaf in leaves(item.body) if item.body else ():
            if isinstance(leaf, Reference):
                parts = program.resolve(path, namespace, leaf.name.text)
                reached += [part for part in parts if part[:2] not in seen]
                seen.update(part[:2] for part in parts)
    return reached
