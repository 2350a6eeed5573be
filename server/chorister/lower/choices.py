"""Finds the guards of a choice, through `rec`, names and nested choices, and checks them."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from chorister.base import limits, work
from chorister.base.diagnostics import Diagnostic, Label, Span
from chorister.lower.terms import (
    CHOICE,
    FINISH,
    NAME,
    PREFIX,
    SEQUENCE,
    THREADS,
    TermGraph,
)
from chorister.syntax.tree import Select

_MOST_STEPS = 4 * limits.EXPANDED_SIZE
UNSEEN_END = "a branch of a choice cannot be `end`: nobody would learn that it was taken"


class FlatBranch(NamedTuple):
    point: int
    """What the branch starts with: a prefix, unless it is at fault."""
    context: int
    """What follows it after a `;`: 0 for nothing, or else its number in `contexts`, from 1."""
    written: int
    """The branch as it stands in the innermost choice."""
    entry: int
    """The name in the outermost choice that leads to it, or -1 if it is written there."""


class FlatChoice(NamedTuple):
    """A choice, with those nested in it flattened."""

    branches: list[FlatBranch]
    contexts: list[tuple[int, int]]
    """A sequence whose right side is to follow, and the context that follows that."""
    choices: list[int]
    """The choice itself, and then those nested in it."""
    sound: bool
    rests: bool = False
    """It is a resting state. Its `end` is not among the branches."""
    selects: bool = False
    """It is written with `select`, which covers the choices nested in it."""


class Choices(ABC):
    """The rules that local and global choices share. Each kind adds its own."""

    INSTEAD_OF_REPEATING: str
    """The advice for a guard that two branches have, with `{}` for the guard."""

    def __init__(self, graph: TermGraph, meaning: list[int]) -> None:
        self.graph = graph
        self._meaning = meaning
        self._flat: dict[int, FlatChoice] = {}
        self._reported: set[tuple[str, Span]] = set()
        self._leading: dict[int, int] = {}
        self._steps = 0

    @abstractmethod
    def guard(self, prefix: int, in_select: bool = False) -> str:
        """What must tell a prefix from the other branches, as it is written."""

    @abstractmethod
    def check_guards(self, flat: FlatChoice) -> bool:
        """Apply the rules of a plain choice, to branches that all start with a prefix."""

    @abstractmethod
    def check_unguarded(self, flat: FlatChoice, unguarded: list[FlatBranch]) -> bool:
        """Whether the choice may have these branches, each `end` or threads, beside its others."""

    def check_all(self) -> None:
        """Check each choice that is no branch of another, and with it those that are."""
        kinds, children, meaning = self.graph.kinds, self.graph.children, self._meaning
        choices = [point for point, kind in enumerate(kinds) if kind == CHOICE]
        nested: set[int] = set()
        pending = [branch for choice in choices for branch in children[choice]]
        while pending:
            point = meaning[pending.pop()]
            if kinds[point] == SEQUENCE and point not in nested:
                pending.append(children[point][0])
            nested.add(point)
        for choice in choices:
            try:
                if choice not in nested:
                    self.flat(choice)
            except limits.LimitError as error:
                self.graph.diagnostics.append(too_large(error, self.graph.owner(choice).name_span))
                return

    def flat(self, choice: int) -> FlatChoice:
        """The choice's usable branches. What is wrong with it is reported, once."""
        if (flat := self._flat.get(choice)) is None:
            flat = self._flat[choice] = self._checked(self._flatten(choice))
        return flat

    def leading(self, point: int) -> int:
        """The first prefix that a point leads to, or the `end` or error that stands there."""
        passed = []
        point = self._meaning[point]
        while point not in self._leading and self.graph.kinds[point] in (CHOICE, SEQUENCE, THREADS):
            passed.append(point)
            point = self._meaning[self.graph.children[point][0]]
        point = self._leading.get(point, point)
        self._leading.update(dict.fromkeys(passed, point))
        return point

    def _flatten(self, choice: int) -> FlatChoice:
        kinds, children, meaning = self.graph.kinds, self.graph.children, self._meaning
        flat = FlatChoice([], [], [choice], True, selects=self._is_select(choice))
        seen = {choice}
        pending = [(child, 0, child, -1) for child in reversed(children[choice])]
        while pending:
            point, context, written, entry = pending.pop()
            if entry < 0 and kinds[point] == NAME:
                entry = point
            point = meaning[point]
            kind = kinds[point]
            if kind not in (CHOICE, SEQUENCE):
                flat.branches.append(FlatBranch(point, context, written, entry))
            elif point in seen:  # One guard is enough to show that all of them are repeated.
                flat.branches.append(FlatBranch(self.leading(point), context, written, entry))
            elif kind == CHOICE:
                seen.add(point)
                flat.choices.append(point)
                pending.extend((each, context, each, entry) for each in reversed(children[point]))
            else:
                seen.add(point)
                flat.contexts.append((point, context))
                pending.append((children[point][0], len(flat.contexts), written, entry))
        self._spend(len(flat.branches) + len(seen))
        return flat

    def _spend(self, steps: int) -> None:
        work.checkpoint()
        self._steps += steps
        if self._steps > _MOST_STEPS:
            raise limits.LimitError(
                f"the choices have more than {_MOST_STEPS:,} branches once parts are written out"
            )

    def _checked(self, flat: FlatChoice) -> FlatChoice:
        kinds = self.graph.kinds
        guarded: dict[int, FlatBranch] = {}
        guards: dict[str, FlatBranch] = {}
        unguarded: list[FlatBranch] = []
        sound = True
        for branch in flat.branches:
            kind = kinds[branch.point]
            if kind == PREFIX:
                guarded.setdefault(branch.point, branch)
                first = guards.setdefault(self.guard(branch.point, flat.selects), branch)
                if first is branch:
                    continue
                self._report_repeated(first, branch, self.guard(branch.point, flat.selects))
            elif kind in (FINISH, THREADS):
                unguarded.append(branch)
                continue
            sound = False
        if unguarded or not sound:
            flat = flat._replace(branches=list(guarded.values()), sound=sound)
        if unguarded:
            rests = self.check_unguarded(flat, unguarded)
            flat = flat._replace(rests=rests, sound=sound and rests)
        if flat.selects or not flat.branches:
            return flat
        for nested in filter(self._is_select, flat.choices):
            self._report_nested_select(flat.choices[0], nested)
            return flat._replace(sound=False)
        return flat if self.check_guards(flat) else flat._replace(sound=False)

    def _is_select(self, choice: int) -> bool:
        return isinstance(self.graph.terms[choice], Select)

    def _report_nested_select(self, choice: int, select: int) -> None:
        graph = self.graph
        outer, inner = graph.span(choice), graph.span(select)
        is_inside = outer.path == inner.path and outer.start <= inner.start < outer.end
        keyword = inner._replace(end=inner.start + len("select"))
        self.report(
            Diagnostic(
                "choice-guard",
                "error",
                "a `select` cannot be a branch of a plain choice: all the branches would race",
                keyword if is_inside else outer,
                "this covers only some branches" if is_inside else "this is a plain choice",
                () if is_inside else (Label(keyword, "this `select` is one of its branches"),),
                "put `select (…)` round the whole choice",
            )
        )

    def report(self, diagnostic: Diagnostic) -> None:
        if (diagnostic.code, diagnostic.span) not in self._reported:
            self._reported.add((diagnostic.code, diagnostic.span))
            self.graph.diagnostics.append(diagnostic)

    def report_conflict(
        self,
        code: str,
        message: str,
        first: tuple[FlatBranch, str],
        second: tuple[FlatBranch, str],
        advice: str,
    ) -> None:
        """Report two branches that do not go together, each with what to say of its guard.

        The mark goes where they are brought together, which is not in a part that is sound alone.
        """
        graph = self.graph
        (one, of_one), (other, of_other) = first, second
        span = graph.first_step_span(other.point)
        related = [Label(graph.first_step_span(one.point), of_one)]
        if other.entry not in (-1, one.entry):
            related.append(Label(span, of_other))
            span = graph.span(other.entry)
        elif other.point == one.point:
            span = graph.span(other.written)
        self.report(Diagnostic(code, "error", message, span, of_other, tuple(related), advice))

    def _report_repeated(self, first: FlatBranch, second: FlatBranch, guard: str) -> None:
        self.report_conflict(
            "choice-guard",
            f"two branches of this choice start with `{guard}`, so nothing tells them apart",
            (first, f"one branch starts with `{guard}`"),
            (second, f"another starts with `{guard}` too"),
            "give each branch a sort of its own, "
            f"or {self.INSTEAD_OF_REPEATING.format(guard)} and choose after it",
        )

    def report_end(self, choice: int, branch: FlatBranch, message: str, advice: str) -> None:
        graph = self.graph
        related = []
        if graph.kinds[branch.written] == NAME:
            where = graph.owner(branch.point).name_span
            related.append(Label(where, "this part does nothing"))
        other = next((p for p in graph.children[choice] if p != branch.written), choice)
        if graph.kinds[other := self.leading(other)] == PREFIX:
            related.append(Label(graph.first_step_span(other), "another branch starts here"))
        span, label = graph.span(branch.written), "this branch starts with no message"
        self.report(
            Diagnostic("choice-guard", "error", message, span, label, tuple(related), advice)
        )


def too_large(error: limits.LimitError, span: Span) -> Diagnostic:
    advice = "write what repeats as a loop with `rec`, or split it into smaller pieces"
    return Diagnostic("limit", "error", str(error), span, help=advice)
