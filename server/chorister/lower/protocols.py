"""From the protocols and global parts of a program to choreographies."""

from typing import NamedTuple

from chorister.base import limits
from chorister.base.diagnostics import Diagnostic
from chorister.calculus.model.choreography import QUEUE, Choreography
from chorister.lower.checked_terms import CheckedTerms, components_from
from chorister.lower.choices import queue_may_choose, too_large
from chorister.lower.declarations import starting_queues
from chorister.lower.expanded import expanded
from chorister.lower.expansion import Expansion
from chorister.lower.names import second_specification, without_duplicates
from chorister.lower.program import Definition, Program
from chorister.lower.sites import Sites
from chorister.lower.terms import NAME, SiteNumbering, TermGraph

_MOST_IN_ALL = 2 * limits.EXPANDED_SIZE
"""The interactions of all the protocols of one program."""


class LoweredProtocol(NamedTuple):
    definition: Definition
    """As it is written."""
    choreography: Choreography | None
    """None if the item has a syntax error, or is past a limit."""
    sites: Sites
    sound: bool
    """Lowering found no error in it, nor in a part that it uses."""


class LoweredProtocols(NamedTuple):
    protocols: list[LoweredProtocol]
    """Those of the main file come first."""
    diagnostics: list[Diagnostic]
    unused: list[LoweredProtocol]
    """Parts that no protocol uses: just enough of them that they use all the other such parts."""


def lower_protocols(program: Program) -> LoweredProtocols:
    written, program = program, expanded(program)
    graph = _terms_of(program).graph
    diagnostics: list[Diagnostic] = []
    protocols = program.of_kind("protocol")
    distinct = {each.key for each in without_duplicates(graph.definitions, diagnostics, True)}
    if program.main.language == "lt":
        for other in protocols[1:]:
            if other.key in distinct:
                distinct.remove(other.key)
                diagnostics.append(second_specification(protocols[0], other))
    lowered = _lower_each(program, [*protocols, *_unused_parts(graph)], diagnostics)
    lowered = [
        each if each.definition.key in distinct else each._replace(sound=False) for each in lowered
    ]
    count = len(protocols)
    lowered[:count] = [
        each._replace(definition=definition)
        for each, definition in zip(lowered, written.of_kind("protocol"), strict=False)
    ]
    return LoweredProtocols(
        lowered[:count], [*graph.diagnostics, *dict.fromkeys(diagnostics)], lowered[count:]
    )


def lower_part(program: Program, definition: Definition) -> LoweredProtocol:
    """One `global` part, as if it were a protocol. `lower_protocols` reports its errors."""
    program = expanded(program)
    instances = program.instances_of(definition)
    if len(instances) > 1:  # It may be one itself, or else the first stands for all.
        instances = [each for each in instances if each.key == definition.key] or instances
    if not instances:
        return LoweredProtocol(definition, None, Sites(), False)
    return _lower_each(program, instances[:1], [])[0]._replace(definition=definition)


def _terms_of(program: Program) -> CheckedTerms:
    return program.derived(CheckedTerms, lambda: CheckedTerms(program, "global"))


def _lower_each(
    program: Program, definitions: list[Definition], diagnostics: list[Diagnostic]
) -> list[LoweredProtocol]:
    terms = _terms_of(program)
    unread = [LoweredProtocol(each, None, Sites(), False) for each in definitions]
    least = [terms.least_size[terms.graph.root_of(each)] for each in definitions]
    least = [size if size <= limits.EXPANDED_SIZE else 0 for size in least]
    lowered, total = list(unread), sum(least)
    for index, definition in enumerate(definitions):
        if total > _MOST_IN_ALL:
            message = f"the protocols have over {_MOST_IN_ALL:,} steps in all, once written out"
            diagnostics.append(too_large(limits.LimitError(message), definition.name_span))
            return unread
        if definition.item.broken:
            continue
        expansion = Expansion(terms, SiteNumbering(terms.graph))
        try:
            lowered[index] = _lower(program, definition, expansion)
        except limits.LimitError as error:
            diagnostics.append(too_large(error, definition.name_span))
        total += max(expansion.size - least[index], 0)
    return lowered


def _lower(program: Program, definition: Definition, expansion: Expansion) -> LoweredProtocol:
    start, nodes, flawed = expansion.run(definition), expansion.nodes, expansion.flawed
    choreography = Choreography(tuple(nodes), start, names=expansion.names())
    is_part, selecting = definition.item.kind == "global", expansion.selecting()
    left_to_queue = [
        node
        for node in expansion.choices
        if node not in selecting and nodes[node] and all(b.sender == QUEUE for b in nodes[node])
    ]
    if left_to_queue:
        ahead = expansion.terms.sends_ahead if is_part else choreography.sends_ahead()
        graph, choices = expansion.graph, expansion.choices
        flawed |= {n for n in left_to_queue if not queue_may_choose(graph, choices[n], ahead)}
    queues = [] if is_part else starting_queues(program, definition, choreography)
    choreography = choreography._replace(
        flawed=frozenset(flawed),
        queues=tuple(map(expansion.numbering.queue, queues)),
        services=program.declared("service", definition.path),
        selecting=selecting,
        shared=program.declared("shared", definition.path) if selecting else frozenset(),
    )
    sound = expansion.sound and not flawed and not any(each.item.broken for each in queues)
    return LoweredProtocol(definition, choreography, expansion.numbering.sites, sound)


def _unused_parts(graph: TermGraph) -> list[Definition]:
    definitions = graph.definitions
    if all(each.item.kind == "protocol" for each in definitions):
        return []
    uses: list[list[int]] = [[] for _ in definitions]
    for point, kind in enumerate(graph.kinds):
        if kind == NAME:
            uses[graph.owners[point]].append(graph.owners[graph.children[point][0]])
    used = {index for index, each in enumerate(definitions) if each.item.kind == "protocol"}
    unused = []
    for component in components_from(uses, range(len(definitions))):
        if used.isdisjoint(component):
            unused.append(min(component))
        used.update(part for user in component for part in uses[user])
    return [definitions[index] for index in sorted(unused)]
