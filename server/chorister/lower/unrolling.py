"""Expands terms: `if`, `for`, ranges, and the uses of parts, each of which asks for an instance."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, assert_never, cast, get_args

from chorister.base.diagnostics import Diagnostic, Label, Span
from chorister.base.graphs import reaching
from chorister.lower.names import Resolver
from chorister.lower.program import Definition, DefinitionKey, Namespace, Program
from chorister.lower.values import INSTANCE, STEP, BadValue, Leaf, Scope, Values, ranges_in
from chorister.messages.phrases import counted
from chorister.syntax import tree
from chorister.syntax.phrases import arguments_text
from chorister.syntax.tree import Instance, Item, Name, Term
from chorister.syntax.walk import leaves, names_of

_GLANCE = 10
"""The effort of looking for the first steps of a part."""
_NO_BRANCH = "add a branch that is always there, or `end` if nothing is left to do"


class Unroller:
    def __init__(self, program: Program) -> None:
        self.values = Values(program)
        self.errors: list[Diagnostic] = []
        self.is_reached = True
        """False while parts that nobody uses are expanded. Their values are no error."""
        self.pending: deque[tuple[Scope, Item]] = deque()
        """The instances whose bodies are yet to be expanded, so that nothing recurses over them."""
        self.growth: Counter[Span] = Counter()
        """How many instances each use of a part has led to."""
        self._reported: set[Span] = set()
        self._resolvers = {
            each: Resolver(program, each, self.errors) for each in get_args(Namespace)
        }
        self._parts: dict[tuple[DefinitionKey, int], Definition | None] = {}
        """What the reference at each place means."""
        self._personal = _naming_peers(program)
        self._started: set[tuple[DefinitionKey, str]] = set()

    def report(self, error: BadValue) -> None:
        """The first values that go wrong at a place stand for all that do."""
        if (found := error.diagnostic) and self.is_reached and found.span not in self._reported:
            self._reported.add(found.span)
            self.errors.append(found)

    def part(self, scope: Scope, use: tree.Reference) -> Definition | None:
        """The part that a name means, if it is sound and takes so many arguments."""
        if (place := (scope.definition.key, use.start)) not in self._parts:
            self._parts[place] = self._resolve(scope, use)
        return self._parts[place]

    def _resolve(self, scope: Scope, use: tree.Reference) -> Definition | None:
        user, name, part = scope.definition, use.name.text, None
        if name not in scope.loops:
            part = self._resolvers[user.namespace].part(user, use.name, scope.loops)
            if part is None or part.item.broken:
                return None
        parameters = part.item.parameters if part else ()
        if len(parameters) == len(use.arguments):
            return part
        takes, given = counted(len(parameters), "argument"), len(use.arguments) or "none"
        help = f"write `{name}{arguments_text(parameters)}`"
        error = scope.diagnostic(use, f"`{name}` takes {takes}, and is given {given}", help)
        related = (Label(part.name_span, f"`{name}` is defined here"),) if part else ()
        self.errors.append(error._replace(related=related))
        return None

    def instance(self, part: Definition, arguments: Sequence[tree.Value], owner: str) -> str:
        """The name of an instance of a part. A new one joins `pending`."""
        name, scope = self._enter(part, arguments, owner)
        if (key := (part.key, name)) not in self._started:
            self._started.add(key)
            self.values.spend(INSTANCE if arguments else STEP)
            item = part.item
            if name != item.name.text:
                instance = Instance(item, tuple(arguments))
                item = item._replace(name=Name(name, *item.name[1:]), instance=instance)
            self.pending.append((scope, item))
        return name

    def _enter(
        self, part: Definition, arguments: Sequence[tree.Value], owner: str
    ) -> tuple[str, Scope]:
        owner = owner if part.key in self._personal else ""
        bound = dict(zip([each.text for each in part.item.parameters], arguments, strict=True))
        name = part.item.name.text + (f"({', '.join(map(str, arguments))})" if arguments else "")
        return f"{name}@{owner}" if owner else name, Scope(self.values, part, bound, owner)

    def term(self, term: Term, scope: Scope) -> Term:
        """What has an error becomes a hole."""
        try:
            match term:
                case tree.Chain():
                    return self._chain(term, 0, scope)
                case tree.Reference():
                    return self._reference(term, scope)
                case tree.Choice():
                    return self._choice(term, scope)
                case tree.Group():
                    return tree.Group(self.term(term.body, scope), term.start, term.end)
                case tree.Select():
                    if self._only_ends(term, scope):
                        return tree.End(term.start, term.end)
                    return term._replace(body=self.term(term.body, scope))
                case tree.Sequence():
                    return term._replace(parts=tuple([self.term(p, scope) for p in term.parts]))
                case tree.Parallel():
                    return term._replace(threads=tuple([self.term(t, scope) for t in term.threads]))
                case tree.Rec():
                    return term._replace(body=self.term(term.body, _in_loop(scope, term)))
                case tree.If():
                    chosen = term.then if scope.integer(term.condition) else term.otherwise
                    return self.term(chosen or tree.End(term.start, term.end), scope)
                case tree.For():
                    return self._for(term, scope)
                case tree.End() | tree.Hole():
                    return term
                case _:
                    assert_never(term)
        except BadValue as error:
            self.report(error)
            return tree.Hole(term.start, term.end)

    def _reference(self, use: tree.Reference, scope: Scope) -> Term:
        if use.name.text in scope.loops and not use.arguments:
            return use
        part = self.part(scope, use)
        if part is None or (use.arguments and not self.is_reached):
            raise BadValue
        count = len(self._started)
        name = self.instance(part, [scope.value(each) for each in use.arguments], scope.owner)
        if use.arguments and len(self._started) > count:
            self.growth[scope.definition.span(use.start, use.end)] += 1
        return tree.Reference(Name(name, use.name.start, use.name.end), use.start, use.end)

    def _step(self, step: Leaf, scope: Scope) -> Leaf:
        self.values.spend(STEP)
        return scope.action(step) if isinstance(step, tree.Action) else scope.message(step)

    def _chain(self, chain: tree.Chain, first: int, scope: Scope) -> Term:
        """The chain from one of its steps on. A step with a range is a choice."""
        steps: list[Leaf] = []
        rest: Term | None = None
        for index in range(first, len(chain.steps)):
            step = chain.steps[index]
            if not (ranges := ranges_in(names_of(step))):
                steps.append(self._step(step, scope))
                continue
            cases = scope.cases(names_of(step))
            self.values.spend(INSTANCE * len(cases))
            branches = [
                _chained([self._step(step, case)], self._after(chain, index, case), chain.end)
                for case in cases
            ]
            if not branches:
                raise scope.error(step, "this has no value to choose", _NO_BRANCH, "choice-guard")
            sign = "(+)" if isinstance(step, tree.Action) and step.send else "+"
            signs = (Name(sign, ranges[0].start, ranges[0].end),) * (len(branches) - 1)
            rest = (
                tree.Choice(tuple(branches), signs, step.start, chain.end) if signs else branches[0]
            )
            break
        else:
            rest = chain.rest and self.term(chain.rest, scope)
        return _chained(steps, rest, chain.end)

    def _after(self, chain: tree.Chain, index: int, scope: Scope) -> Term | None:
        if index + 1 < len(chain.steps):
            return self._chain(chain, index + 1, scope)
        return chain.rest and self.term(chain.rest, scope)

    def _for(self, term: tree.For, scope: Scope) -> Term:
        parts = [self.term(term.body, each) for each in scope.each(term.range)]
        self.values.spend(len(parts))
        keyword = (term.start, term.start + len("for"))
        if term.parallel and len(parts) > 1:
            bars = (Name("|", *keyword),) * (len(parts) - 1)
            parts = [tree.Parallel(tuple(parts), bars, term.start, term.body.end)]
        rest = term.rest and self.term(term.rest, scope)
        runs = [part.body if isinstance(part, tree.Group) else part for part in parts]
        chains = [run for run in runs if isinstance(run, tree.Chain) and run.rest is None]
        if chains and len(chains) == len(parts):
            return _chained([step for chain in chains for step in chain.steps], rest, term.end)
        parts += [rest] if rest else []
        if len(parts) < 2:
            return parts[0] if parts else tree.End(term.start, term.end)
        signs = (Name(";", *keyword),) * (len(parts) - 1)
        return tree.Sequence(tuple(parts), signs, term.start, term.end)

    def _choice(self, choice: tree.Choice, scope: Scope) -> Term:
        kept = [
            index
            for index, branch in enumerate(choice.branches)
            if next(self._starts(branch, scope), None) is not None
        ]
        if not kept:
            raise scope.error(choice, "this choice has no branch left", _NO_BRANCH, "choice-guard")
        branches = tuple([self.term(choice.branches[index], scope) for index in kept])
        signs = tuple([choice.operators[index - 1] for index in kept[1:]])
        return tree.Choice(branches, signs, choice.start, choice.end) if signs else branches[0]

    def _only_ends(self, select: tree.Select, scope: Scope) -> bool:
        """Whether `end` is all that is left of it. One with nothing left is an error."""
        starts = self._starts(select, scope)
        if (first := next(starts, None)) is None:
            raise scope.error(select, "this choice has no branch left", _NO_BRANCH, "choice-guard")
        return isinstance(first, tree.End) and next(starts, None) is None

    def _starts(self, branch: Term, first: Scope) -> Iterator[Term]:
        """What the pieces of a branch start with, through names. With nothing, it is left out."""
        pending: deque[tuple[Term | None, Scope]] = deque([(branch, first)])
        seen: set[tuple[DefinitionKey, str]] = set()
        while pending:
            term, scope = pending.popleft()
            try:
                match term:
                    case None:
                        pass
                    case tree.Chain():
                        if _has_case(scope, ranges_in(names_of(term.steps[0]))):
                            yield term
                    case tree.Group() | tree.Select():
                        pending.append((term.body, scope))
                    case tree.Rec():
                        pending.append((term.body, _in_loop(scope, term)))
                    case tree.Choice():
                        pending += [(each, scope) for each in term.branches]
                    case tree.If():
                        holds = scope.integer(term.condition)
                        pending.append((term.then if holds else term.otherwise, scope))
                    case tree.For():
                        pending += [(term.body, each) for each in scope.each(term.range)]
                        pending.append((term.rest, scope))
                    case tree.Sequence():
                        pending += [(each, scope) for each in term.parts]
                    case tree.Reference() if term.name.text not in scope.loops and (
                        part := self.part(scope, term)
                    ):
                        arguments = [scope.value(each) for each in term.arguments]
                        name, inside = self._enter(part, arguments, scope.owner)
                        if (part.key, name) not in seen:
                            if seen:
                                self.growth[scope.definition.span(term.start, term.end)] += 1
                            seen.add((part.key, name))
                            self.values.spend(_GLANCE)
                            pending.append((part.item.body, inside))
                    case tree.Reference() | tree.Parallel() | tree.End() | tree.Hole():
                        yield term
                    case _:
                        assert_never(term)
            except BadValue:  # It is reported when the branch is expanded.
                yield tree.Hole()


def _naming_peers(program: Program) -> Iterable[DefinitionKey]:
    """The local parts that say `@`, or use one that does. Each owner needs its own instances."""
    parts = program.of_kind("local")
    numbers = {part.key: number for number, part in enumerate(parts)}
    uses = [[numbers[each.key] for each in program.parts_named_in(part)] for part in parts]
    direct = [
        number
        for number, part in enumerate(parts)
        if any(isinstance(leaf, tree.Action) and leaf.peer for leaf in leaves(part.item.body))
    ]
    return {parts[number].key for number in reaching(uses, direct)}


def _has_case(scope: Scope, ranges: Sequence[tree.Range]) -> bool:
    if not ranges:
        return True
    for each in scope.each(ranges[0]):  # noqa: SIM110 - recursion must not pass through a generator
        if _has_case(each, ranges[1:]):
            return True
    return False


def _in_loop(scope: Scope, loop: tree.Rec) -> Scope:
    return scope._replace(loops=scope.loops | {loop.variable.text})


def _chained(steps: list[Leaf], rest: Term | None, end: int) -> Term:
    if isinstance(rest, tree.Chain):
        steps, rest = [*steps, *rest.steps], rest.rest
    if not steps:
        return rest or tree.End(end, end)
    return tree.Chain(cast(Any, tuple(steps)), rest, steps[0].start, end)
