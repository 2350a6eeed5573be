"""The local or the global types of a program, checked as they are written and ready to expand.

The rules about loops hold alike for `rec` and for parts that name each other. A name that breaks
one is reported and cut from the graph, so it causes no further error.
"""

import re
from collections.abc import Iterable, Sequence

from chorister.base import limits
from chorister.base.diagnostics import Label
from chorister.base.graphs import components, reaching
from chorister.base.lazy import lazy
from chorister.base.names import one_each
from chorister.calculus.model.choreography import QUEUE
from chorister.lower.choices import Choices
from chorister.lower.program import Namespace, Program
from chorister.lower.terms import (
    ALIAS,
    CHOICE,
    FINISH,
    MISSING,
    NAME,
    PREFIX,
    SEQUENCE,
    THREADS,
    TermGraph,
)
from chorister.syntax.tree import Parallel, Rec

_BARRIERS = (SEQUENCE, THREADS)
_MOST_RELATED = 5


class CheckedTerms:
    def __init__(self, program: Program, namespace: Namespace) -> None:
        graph = self.graph = TermGraph(program, namespace)
        is_global = namespace == "global"
        has_barriers = is_global or bool(graph.operators)
        groups = components_from(graph.children, graph.roots) if has_barriers else []
        cycles = [component for component in groups if len(component) > 1]
        self.least_size = _least_sizes(graph, groups)
        """For each point, a size that its expansion is sure to reach."""
        _drop_ends(graph, groups)
        _cut_unguarded(graph, "interaction" if is_global else "action")
        if cycles and any(graph.kinds[point] in _BARRIERS for each in cycles for point in each):
            # What was cut as unguarded may have been all that closed a cycle.
            remaining = components_from(graph.children, graph.roots)
            _cut_escaping(graph, (component for component in remaining if len(component) > 1))
        may_be_endless = cycles and graph.operators
        self.endless = _endless_sequences(graph) if may_be_endless else set()
        self.choices = Choices(graph)
        self.choices.check_all()

    @lazy
    def names(self) -> dict[int, str]:
        """What each point is called that a variable or a part's name stands for, `end` aside."""
        graph, meaning = self.graph, self.graph.meaning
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


def _as_word(name: str) -> str:
    """`Collect_2_abort` for the instance `Collect(2, abort)`."""
    if not name.endswith(")"):
        return name
    return re.sub(r"[][(), ]+", "_", name.replace("-", "m")).rstrip("_")


def _least_sizes(graph: TermGraph, groups: list[list[int]]) -> list[int]:
    """Lets parts that each double the last be refused at once, without building any of them.

    A choice counts as its largest branch, as branches may share what follows, and a loop as less
    than one round. A side of `;` or `|` counts for something even if it is `end`.
    """
    sizes = [0] * len(graph.kinds)
    for component in reversed(groups):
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


def _drop_ends(graph: TermGraph, groups: list[list[int]]) -> None:
    """The congruence: `end` beside `;` or `|` is dropped, however it is spelt. Not beside `+`.

    A last part stays if an assertion may ask whether a process has ended in it.
    """
    kinds, children = graph.kinds, graph.children
    empty = [kind == FINISH for kind in kinds]
    for component in reversed(groups):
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


def components_from(successors: Sequence[Sequence[int]], starts: Sequence[int]) -> list[list[int]]:
    """The strongly connected components that the starts reach, in topological order."""
    return components([*successors, starts], len(successors))[1:]


def _cut_unguarded(graph: TermGraph, step: str) -> None:
    """Report each loop that comes round before any `step`: an action, or an interaction."""
    kinds, children = graph.kinds, graph.children
    heads = [
        [] if kind == PREFIX else following[:1] if kind == SEQUENCE else following
        for kind, following in zip(kinds, children, strict=True)
    ]
    bare = [child for following in heads for child in following if kinds[child] == NAME]
    for component in components_from(heads, bare) if bare else ():
        if len(component) > 1 or component[0] in heads[component[0]]:
            names = sorted(point for point in component if kinds[point] == NAME)
            _report_unguarded(graph, names, step)
            for point in names:
                graph.cut(point)


def _report_unguarded(graph: TermGraph, names: list[int], step: str) -> None:
    name = graph.name(names[-1])
    others = (
        Label(graph.span(p), "the loop goes through here") for p in names[:-1][:_MOST_RELATED]
    )
    graph.report(
        "unguarded-recursion",
        f"`{name}` comes back to itself with no {step} in between",
        graph.span(names[-1]),
        "this repeats for ever and does nothing",
        (_start_of(graph, names[-1]), *others),
        f"put an {step} before `{name}`, or remove the loop",
    )


def _start_of(graph: TermGraph, name: int) -> Label:
    """Where a variable is bound, or a part defined."""
    target, text = graph.children[name][0], graph.name(name)
    term = graph.terms[target]
    if isinstance(term, Rec) and term.variable.text == text:
        return Label(graph.span_in(target, term.variable), f"`{text}` starts here")
    return Label(graph.owner(target).name_span, f"`{text}` starts here")


def _cut_escaping(graph: TermGraph, cycles: Iterable[list[int]]) -> None:
    """Rule [wf-μ]: nothing loops back out of a thread, or out of the left side of a `;`."""
    for cycle in cycles:
        members = set(cycle)
        for point in sorted(cycle):
            for side in _enclosed(graph, point):
                for name in _names_that_leave(graph, side, members):
                    _report_escape(graph, point, name)
                    graph.cut(name)


def _enclosed(graph: TermGraph, point: int) -> list[int]:
    """The children that must come to their end, as something waits for it."""
    kind, children = graph.kinds[point], graph.children[point]
    return children if kind == THREADS else children[:1] if kind == SEQUENCE else []


def _continuing(graph: TermGraph, point: int) -> list[int]:
    """The children whose end is the end of the point itself."""
    kind, children = graph.kinds[point], graph.children[point]
    return [] if kind == THREADS else children[1:] if kind == SEQUENCE else children


def _names_that_leave(graph: TermGraph, side: int, cycle: set[int]) -> list[int]:
    """The names in the text of `side` by which the cycle leaves it.

    Those in an inner thread or left side are left to that, the nearest cause.
    """
    inside, pending, names = set(), [side], []
    while pending:
        point = pending.pop()
        if point in cycle:
            inside.add(point)
            if graph.kinds[point] != NAME:
                pending.extend(reversed(_continuing(graph, point)))
            elif graph.children[point][0] not in inside:
                names.append(point)
    return names


def _report_escape(graph: TermGraph, barrier: int, point: int) -> None:
    name, span, term = graph.name(point), graph.span(point), graph.terms[barrier]
    if isinstance(term, Parallel):
        bar = graph.span_in(barrier, term.operators[0]) if term.operators else graph.span(barrier)
        graph.report(
            "parallel-recursion",
            f"`{name}` loops back out of a thread, so each round would start the other threads "
            "once more",
            span,
            "this leaves its thread",
            (Label(bar, "the threads run side by side here"), _start_of(graph, point)),
            f"let the threads finish and then loop, as in `(… | …) ; {name}`, "
            "or give the thread a `rec` of its own",
        )
    else:
        semicolon = graph.span_in(barrier, graph.operators[barrier])
        graph.report(
            "non-tail-recursion",
            f"`{name}` loops back from the left of a `;`, so each round would leave what follows "
            "still to do",
            span,
            "this must come last",
            (Label(semicolon, "more follows here"), _start_of(graph, point)),
            "close the loop before the `;`, as in `rec X . (…) ; rest`, "
            "or move what follows into the branches that leave the loop",
        )


def _endless_sequences(graph: TermGraph) -> set[int]:
    """Report and give each `G ; G'` in which some point of G cannot reach the end of G."""
    points, meaning = range(len(graph.kinds)), graph.meaning
    continuing = [_continuing(graph, point) for point in points]
    for point in points if graph.namespace == "local" else ():
        if graph.kinds[point] == CHOICE:  # The `end` of a resting state does not go on.
            continuing[point] = [p for p in continuing[point] if graph.kinds[meaning[p]] != FINISH]
    ends = [point for point in points if graph.kinds[point] in (FINISH, MISSING, THREADS)]
    can_end = reaching(continuing, ends)
    if len(can_end) == len(points):
        return set()
    for point in points:
        if graph.kinds[point] == THREADS:
            continuing[point] = graph.children[point]
    loops = [
        max(point for point in component if graph.kinds[point] == NAME)
        for component in components_from(continuing, [p for p in points if p not in can_end])
        if len(component) > 1 and component[0] not in can_end
    ]
    culprits = reaching(continuing, loops)
    endless = [p for p in points if graph.kinds[p] == SEQUENCE and graph.children[p][0] in culprits]
    for point in endless:
        _report_endless(graph, point, culprits[graph.children[point][0]])
    return set(endless)


def _report_endless(graph: TermGraph, sequence: int, loop: int) -> None:
    waiting = graph.children[sequence][1]
    while graph.kinds[waiting] in (SEQUENCE, ALIAS):
        waiting = graph.children[waiting][0]
    is_prefix = graph.kinds[waiting] == PREFIX
    place = graph.first_step_span(waiting) if is_prefix else graph.span(waiting)
    graph.report(
        "endless-sequence",
        f"what follows this `;` may never happen: the loop `{graph.name(loop)}` before it "
        "has no way out",
        graph.span_in(sequence, graph.operators[sequence]),
        "this waits for all that is on its left to end",
        (Label(graph.span(loop), "this loop never ends"), Label(place, "this would wait for ever")),
        "give the loop a branch that ends, or run it beside the rest with `|`"
        if graph.namespace == "global"
        else "give the loop a branch that ends after a message: `+ end` only rests where it is",
    )
