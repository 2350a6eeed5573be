"""From the protocols and global parts of a program to choreographies."""

from typing import NamedTuple

from chorister.base import limits, work
from chorister.base.diagnostics import Diagnostic
from chorister.calculus.model.choreography import END, Choreography, Fork, Interaction
from chorister.lower.checked_terms import CheckedTerms
from chorister.lower.choices import too_large
from chorister.lower.expansion import Expansion
from chorister.lower.names import second_specification, without_duplicates
from chorister.lower.program import Definition, Program
from chorister.lower.recursion import components_from
from chorister.lower.sites import Sites
from chorister.lower.terms import (
    CHOICE,
    NAME,
    OMITTED_END,
    PREFIX,
    THREADS,
    SiteNumbering,
    TermGraph,
)

_MOST_IN_ALL = 2 * limits.EXPANDED_SIZE
"""The interactions of all the protocols of one program."""


class LoweredProtocol(NamedTuple):
    definition: Definition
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
    terms = _terms_of(program)
    graph = terms.graph
    diagnostics: list[Diagnostic] = []
    protocols = program.of_kind("protocol")
    distinct = {each.key for each in without_duplicates(graph.definitions, diagnostics, True)}
    if program.main.language == "lt":
        for other in protocols[1:]:
            if other.key in distinct:
                distinct.remove(other.key)
                diagnostics.append(second_specification(protocols[0], other))
    lowered = _lower_each(terms, [*protocols, *_unused_parts(graph)], diagnostics)
    lowered = [
        each if each.definition.key in distinct else each._replace(sound=False) for each in lowered
    ]
    count = len(protocols)
    return LoweredProtocols(lowered[:count], [*graph.diagnostics, *diagnostics], lowered[count:])


def lower_part(program: Program, definition: Definition) -> LoweredProtocol:
    """One `global` part, as if it were a protocol. `lower_protocols` reports its errors."""
    return _lower_each(_terms_of(program), [definition], [])[0]


def _terms_of(program: Program) -> CheckedTerms:
    return program.derived(CheckedTerms, lambda: CheckedTerms(program, "global"))


def _lower_each(
    terms: CheckedTerms, definitions: list[Definition], diagnostics: list[Diagnostic]
) -> list[LoweredProtocol]:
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
        expansion = _ProtocolExpansion(terms, SiteNumbering(terms.graph))
        try:
            choreography = expansion.run(terms.graph.root_of(definition))
            sites = expansion.numbering.sites
            lowered[index] = LoweredProtocol(definition, choreography, sites, expansion.sound)
        except limits.LimitError as error:
            diagnostics.append(too_large(error, definition.name_span))
        total += max(expansion.size - least[index], 0)
    return lowered


class _ProtocolExpansion(Expansion[Interaction]):
    TOO_LARGE = "this has more than {:,} steps once its parts are written out"

    def run(self, root: int) -> Choreography:
        """Raises `LimitError`."""
        if self.terms.least_size[root] > limits.EXPANDED_SIZE:
            raise limits.LimitError(self.TOO_LARGE.format(limits.EXPANDED_SIZE))
        self.nodes.append(())  # END
        start, flawed = self.node_at(root, 0), set()
        for node, point, stack in self.pending:
            kind = self.graph.kinds[point]
            if kind == PREFIX:
                self.nodes[node] = (self.first_edge(point, stack),)
            elif kind == THREADS:
                self.nodes[node] = self._fork(point, stack)
            elif kind == CHOICE:
                flat = self.terms.choices.flat(point)
                self.nodes[node] = self.branches(flat, stack)
                if not flat.sound:
                    flawed.add(node)
            else:
                flawed.add(node)
        self.sound &= not flawed
        return Choreography(tuple(self.nodes), start, frozenset(flawed))

    def last_node(self) -> int:
        return END

    def edges(self, prefix: int, targets: list[int]) -> list[Interaction]:
        steps = zip(self.graph.messages(prefix), targets, strict=True)
        return [
            Interaction(m.sender.text, m.receiver.text, m.channel.text, m.sort.text, target, site)
            for site, (m, target) in enumerate(steps, self.numbering.first(prefix))
        ]

    def _fork(self, point: int, stack: int) -> Fork:
        depth = self.stacks[stack][2] + 1
        if depth > limits.NESTING:
            raise limits.LimitError(
                f"threads are nested more than {limits.NESTING:,} deep once parts are written out"
            )
        site, threads, pending = self.numbering.first(point), [], [point]
        while pending:
            thread = self.terms.meaning[pending.pop()]
            if self.graph.kinds[thread] == THREADS:
                pending.extend(reversed(self.graph.children[thread]))
            else:
                threads.append(self.node_at(thread, self.new_stack(depth)))
        work.checkpoint()
        return Fork(tuple(threads), self.node_at(OMITTED_END, stack), site)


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
