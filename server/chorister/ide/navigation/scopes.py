"""Which of the places where a name is written mean the same thing.

Nothing defines a participant, a channel or a sort, so its scope is whatever is checked together:
a file with all that it imports or, where that holds several protocols, one protocol with the parts
that it uses and the queues and declarations. Two scopes mean the same by a name if they share an
item in which it is written.

A name that is passed as a value may end up as any of the three, so it makes them one. Likewise, a
name after `at` makes the local parts and the loops of that name one.
"""

from collections.abc import Collection, Iterator

from chorister.base import work
from chorister.base.sorts import written_label
from chorister.ide.navigation.names import VALUE_KINDS, Kind, Occurrence, labelled
from chorister.lower.program import Definition, DefinitionKey, Program

_PLACE_KINDS: tuple[Kind, ...] = ("local", "variable", "place")


def meaning_of(program: Program, at: Occurrence) -> list[Occurrence]:
    """All the occurrences of what is named at one of them, in the program's order."""
    alike = list(labelled(program, [written_label(at.name.text)]))
    if any(each.kind in ("value", "place") for each in alike):
        kindred = _in_scope(program, at, [each for each in alike if _may_be_one(at, each)])
        if any(each.kind in ("value", "place") for each in kindred):
            return kindred
    same = [each for each in alike if (each.kind, each.name.text) == (at.kind, at.name.text)]
    if binder := at.binder:
        here = (each for each in same if each.definition.key == at.definition.key)
        return [each for each in here if each.binder == binder]
    if at.kind in ("local", "global", "constant"):
        return _of_part(program, at, same)
    return _in_scope(program, at, same)


def _in_scope(program: Program, at: Occurrence, everywhere: list[Occurrence]) -> list[Occurrence]:
    scope = joined_scopes(program, at.definition, {each.definition.key for each in everywhere})
    return [each for each in everywhere if each.definition.key in scope]


def _may_be_one(one: Occurrence, other: Occurrence) -> bool:
    """Whether a value, or a name after `at`, could stand for both."""
    if one.kind in VALUE_KINDS:
        return other.kind in VALUE_KINDS
    return all(e.kind in _PLACE_KINDS and e.definition.namespace == "local" for e in (one, other))


def parts_meant(program: Program, at: Occurrence) -> list[Definition]:
    """The definitions of the part or the constant that is named: none if it is undefined."""
    path, namespace = at.definition.path, at.definition.namespace
    return program.resolve(path, "const" if at.kind == "constant" else namespace, at.name.text)


def _of_part(program: Program, at: Occurrence, everywhere: list[Occurrence]) -> list[Occurrence]:
    homes = {part.path for part in parts_meant(program, at)}
    one_in_each_file = {each.definition.path: each for each in everywhere}
    files = {
        path
        for path, each in one_in_each_file.items()
        if path == at.definition.path or any(p.path in homes for p in parts_meant(program, each))
    }
    return [each for each in everywhere if each.definition.path in files]


def joined_scopes(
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
    stated = [d for d in program.definitions if d.item.body is None and d.item.kind != "import"]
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
