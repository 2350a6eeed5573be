"""Which of the places where a name is written mean the same thing.

Nothing defines a participant, a channel or a sort, so its scope is whatever is checked together:
a file with all that it imports or, where that holds several protocols, one protocol with the parts
that it uses and the queues and declarations. Two scopes mean the same by a name if they share an
item in which it is written.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from chorister.base import work
from chorister.ide.navigation.names import Occurrence, named, occurrences_in
from chorister.lower.program import Definition, DefinitionKey, Program


class Meaning(NamedTuple):
    occurrences: list[Occurrence]
    scope: set[DefinitionKey]
    """For a participant, a channel or a sort: the items in which a new name could clash."""


def meaning_of(program: Program, at: Occurrence) -> Meaning:
    """All the occurrences of what is named at one of them, in the program's order."""
    if at.kind == "variable":
        return Meaning(_of_variable(at), set())
    everywhere = list(named(program, at.kind, at.name.text))
    if at.kind in ("local", "global"):
        return Meaning(_of_part(program, at, everywhere), set())
    scope = _joined_scopes(program, at.definition, {each.definition.key for each in everywhere})
    return Meaning([each for each in everywhere if each.definition.key in scope], scope)


def scope_of(program: Program, definition: Definition) -> set[DefinitionKey]:
    """The items that are checked together with this one."""
    return _joined_scopes(program, definition, set())


def parts_meant(program: Program, at: Occurrence) -> list[Definition]:
    """The definitions of the part that is named: none if it is undefined."""
    return program.resolve(at.definition.path, at.definition.namespace, at.name.text)


def _of_variable(at: Occurrence) -> list[Occurrence]:
    name = at.name.text
    alike = (each for each in occurrences_in(at.definition) if each.name.text == name)
    return [o for o in alike if o.kind == "variable" and o.binders[name] == at.binders[name]]


def _of_part(program: Program, at: Occurrence, everywhere: list[Occurrence]) -> list[Occurrence]:
    homes = {part.path for part in parts_meant(program, at)}
    one_in_each_file = {each.definition.path: each for each in everywhere}
    files = {
        path
        for path, each in one_in_each_file.items()
        if path == at.definition.path or any(p.path in homes for p in parts_meant(program, each))
    }
    return [each for each in everywhere if each.definition.path in files]


def _joined_scopes(
    program: Program, start: Definition, links: set[DefinitionKey]
) -> set[DefinitionKey]:
    """The scopes of an item, with all others that they are tied to through the linking items."""
    apart = list(_scopes(program))
    joined: set[DefinitionKey] = {start.key}
    ties = set(joined)
    while touching := [scope for scope in apart if not scope.isdisjoint(ties)]:
        work.checkpoint()
        apart = [scope for scope in apart if scope.isdisjoint(ties)]
        joined.update(*touching)
        ties = joined & links
    return joined


def _scopes(program: Program) -> Iterator[set[DefinitionKey]]:
    places = {path: {(path, p.offset) for p in file.items} for path, file in program.files.items()}
    protocols = program.of_kind("protocol")
    stated = [
        each for each in program.definitions if each.item.declared or each.item.kind == "queue"
    ]
    for path, file in program.files.items():
        work.checkpoint()
        visible = program.visible_from(path)
        if file.language == "lt" or sum(each.path in visible for each in protocols) <= 1:
            yield set().union(*(places[other] for other in visible))
            continue
        covered: set[DefinitionKey] = set()
        settings = {each.key for each in stated if each.path in visible}
        homes = visible if settings else [path]
        for root in (*protocols, *program.of_kind("global")):
            if root.path in homes and (root.item.kind == "protocol" or root.key not in covered):
                scope = set(program.reached_from([root]))
                covered |= scope
                yield scope | settings


def checked_with(program: Program, paths: Collection[str]) -> set[str]:
    """The files that are checked together with any of these."""
    views = (program.visible_from(path) for path in program.files)
    return set[str]().union(*(view for view in views if any(path in view for path in paths)))
