"""The local or the global types of a program, checked as they are written and ready to expand."""

import re

from chorister.base import limits
from chorister.base.lazy import lazy
from chorister.base.names import one_each
from chorister.calculus.model.choreography import QUEUE
from chorister.lower.choices import Choices
from chorister.lower.global_choices import GlobalChoices
from chorister.lower.local_choices import LocalChoices
from chorister.lower.program import Namespace, Program
from chorister.lower.recursion import (
    components_from,
    cut_escaping,
    cut_unguarded,
    endless_sequences,
)
from chorister.lower.terms import ALIAS, FINISH, NAME, PREFIX, SEQUENCE, THREADS, TermGraph


class CheckedTerms:
    def __init__(self, program: Program, namespace: Namespace) -> None:
        graph = self.graph = TermGraph(program, namespace)
        is_global = namespace == "global"
        has_barriers = is_global or bool(graph.operators)
        components = components_from(graph.children, graph.roots) if has_barriers else []
        cycles = [component for component in components if len(component) > 1]
        self.least_size = _least_sizes(graph, components)
        """For each point, a size that its expansion is sure to reach."""
        _drop_ends(graph, components)
        cut_unguarded(graph, "interaction" if is_global else "action")
        if cycles and any(graph.kinds[point] in _BARRIERS for each in cycles for point in each):
            # What was cut as unguarded may have been all that closed a cycle.
            remaining = components_from(graph.children, graph.roots)
            cut_escaping(graph, (component for component in remaining if len(component) > 1))
        self.meaning = graph.meanings()
        may_be_endless = cycles and graph.operators
        self.endless = endless_sequences(graph, self.meaning) if may_be_endless else set()
        self.choices: Choices = (
            GlobalChoices(graph, self.meaning)
            if is_global
            else LocalChoices(program, graph, self.meaning)
        )
        self.choices.check_all()

    @lazy
    def names(self) -> dict[int, str]:
        """What each point is called that a variable or a part's name stands for, `end` aside."""
        graph, meaning = self.graph, self.meaning
        uses = [point for point, kind in enumerate(graph.kinds) if kind == NAME]
        named = [(meaning[use], _as_word(graph.name(use))) for use in uses]
        if all(name == "X" for _, name in named):
            return {}  # A loop with no name is written `X` too, and costs less.
        return {point: name for point, name in one_each(named) if graph.kinds[point] != FINISH}

    @lazy
    def sends_ahead(self) -> bool:
        """Whether any global type has an `s -> *`. A part alone may be meant for that one."""
        graph = self.graph
        prefixes = (point for point, kind in enumerate(graph.kinds) if kind == PREFIX)
        return any(m.receiver.text == QUEUE for point in prefixes for m in graph.messages[point])


_BARRIERS = (SEQUENCE, THREADS)


def _as_word(name: str) -> str:
    """`Collect_2_abort` for the instance `Collect(2, abort)`."""
    if not name.endswith(")"):
        return name
    return re.sub(r"[][(), ]+", "_", name.replace("-", "m")).rstrip("_")


def _least_sizes(graph: TermGraph, components: list[list[int]]) -> list[int]:
    """Lets parts that each double the last be refused at once, without building any of them.

    A choice counts as its largest branch, as branches may share what follows, and a loop as less
    than one round. A side of `;` or `|` counts for something even if it is `end`.
    """
    sizes = [0] * len(graph.kinds)
    for component in reversed(components):
        found = []
        for point in component:
            kind, below = graph.kinds[point], [sizes[each] for each in graph.children[point]]
            if kind in _BARRIERS:
                found.append(sum(size or 1 for size in below))
            else:
                own = len(graph.steps[point]) if kind == PREFIX else 0
                found.append(own + max(below, default=0))
        size = min(max(found), limits.EXPANDED_SIZE + 1)
        for point in component:
            sizes[point] = size
    return sizes


def _is_named(graph: TermGraph, end: int) -> bool:
    while graph.kinds[end] == ALIAS:
        end = graph.children[end][0]
    return graph.kinds[end] == NAME


def _drop_ends(graph: TermGraph, components: list[list[int]]) -> None:
    """The congruence: `end` beside `;` or `|` is dropped, however it is spelt. Not beside `+`.

    A last part stays if an assertion may ask whether a process has ended in it.
    """
    kinds, children = graph.kinds, graph.children
    empty = [kind == FINISH for kind in kinds]
    for component in reversed(components):
        for point in component:
            kind = kinds[point]
            if kind in (NAME, ALIAS):
                empty[point] = empty[children[point][0]]
            elif kind in _BARRIERS:
                kept = [child for child in children[point] if not empty[child]]
                empty[point], last = not kept, children[point][-1]
                if graph.keeps_ends and empty[last] and _is_named(graph, last):
                    kept.append(last)
                children[point] = kept
                if len(kept) < 2:
                    kinds[point] = ALIAS if kept else FINISH
