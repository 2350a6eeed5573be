"""The one pass from a program as it is written to one with no families, parameters or values.

Each member of a family, and each use of a part with other arguments, becomes an item of its own:
an *instance*. It stands where its written item does, and each of its nodes has the range of the
text that it came from. That is the whole map back to the text.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, assert_never, cast

from chorister.base import limits
from chorister.base.diagnostics import Diagnostic, Label, Span
from chorister.base.graphs import reaching
from chorister.base.names import channel_between, ends_of
from chorister.lower.names import Resolver, without_duplicates
from chorister.lower.program import Definition, DefinitionKey, Program
from chorister.lower.values import BadValue, Scope, Step, Values, ranges_in
from chorister.messages.phrases import counted
from chorister.syntax import tree
from chorister.syntax.tree import Instance, Item, Name, Term
from chorister.syntax.walk import leaves, names_of

_STEP, _GLANCE, _INSTANCE = 4, 10, 30
"""The effort of a step, of looking for the first steps of a part, and of an instance."""
_NO_BRANCH = "add a branch that is always there, or `end` if nothing is left to do"


def expand(program: Program) -> Program:
    """The expanded program, with the errors of expanding it."""
    expander = _Expander(program)
    try:
        expander.run()
    except limits.LimitError as error:
        expander.give_up(error)
    except RecursionError:
        expander.give_up(limits.LimitError("this is nested too deeply to expand"))
    return expander.result()


class _Expander:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._values = Values(program)
        self._errors: dict[Span, Diagnostic] = {}
        self._of_names: list[Diagnostic] = []
        self._resolvers = {
            "local": Resolver(program, "local", self._of_names),
            "global": Resolver(program, "global", self._of_names),
        }
        self._parts: dict[tuple[DefinitionKey, int], Definition | None] = {}
        """What the reference at each place means."""
        self._personal = _naming_peers(program)
        self._items: dict[DefinitionKey, list[Item]] = {
            each.key: [] for each in program.definitions
        }
        self._started: set[tuple[DefinitionKey, str]] = set()
        self._pending: deque[tuple[Scope, Item]] = deque()
        self._growth: Counter[Span] = Counter()
        """How many instances each use of a part has led to."""
        self._is_reached = True
        self._participants: dict[str, None] = {}
        self._channels: dict[str, None] = {}

    def run(self) -> None:
        program = self._program
        parts = [each for each in program.definitions if each.is_part]
        for kinds in (("const",), ("local",), ("global", "protocol")):
            named = [each for each in program.definitions if each.item.kind in kinds]
            without_duplicates(named, self._of_names, per_file=True)
        for each in parts:
            self._check_parameters(each)
        for each in program.definitions:
            if each.item.kind not in ("local", "global") and not each.item.declared:
                self._item(each)
        self._finish_pending()
        self._is_reached = False
        for each in parts:  # One that nobody uses is still checked, if it needs no values.
            if not self._items[each.key] and not each.item.parameters:
                self._instance(each, (), "")
        self._finish_pending()
        self._is_reached = True
        for each in program.definitions:
            if each.item.declared:
                self._item(each)
            for leaf in () if each.item.broken else leaves(each.item.body):
                if isinstance(leaf, tree.Reference):
                    self._part(self._values.scope(each), leaf)

    def give_up(self, error: limits.LimitError) -> None:
        """Reports the limit at what grew most, and leaves every item unread."""
        count, span = max(
            [self._values.widest, *((n, at) for at, n in self._growth.items())], key=_size
        )
        label, help = f"this has {count:,} values", "try it with smaller values"
        if span in self._growth:
            label = f"this has led to {count:,} instances so far"
            help = "keep its arguments within bounds, with `if` or `%`"
        span = span or self._program.definitions[0].name_span
        self._errors = {span: Diagnostic("limit", "error", str(error), span, label, help=help)}
        self._items = {each.key: [_unread(each.item)] for each in self._program.definitions}

    def result(self) -> Program:
        written = self._program
        files = {
            path: file._replace(
                items=tuple(
                    [
                        tree.Placed(at, item)
                        for at, _ in file.items
                        for item in self._items[path, at]
                    ]
                )
            )
            for path, file in written.files.items()
        }
        errors = (*self._of_names, *self._errors.values())
        return Program(files, written.imports, written.settings, errors)

    def _check_parameters(self, part: Definition) -> None:
        seen = set()
        for name in part.item.parameters:
            if name.text in seen:
                message = f"two parameters are called `{name.text}`"
                scope = self._values.scope(part)
                self._report(scope.error(name, message, "rename one", "duplicate-name"))
            seen.add(name.text)

    def _report(self, error: BadValue) -> None:
        """The first values that go wrong at a place stand for all that do."""
        if error.diagnostic and self._is_reached:
            self._errors.setdefault(error.diagnostic.span, error.diagnostic)

    def _item(self, definition: Definition) -> None:
        """Any item but a part, which is expanded where it is used."""
        scope, item = self._values.scope(definition), definition.item._replace(plain=True)
        items = self._items[definition.key]
        try:
            if item.broken:
                raise BadValue
            if item.kind == "protocol":
                self._instance(definition, (), "")
            elif item.kind == "process":
                for member in scope.cases([item.name]):
                    self._values.spend(_STEP)
                    name = Name(item.name.text + member.indices(item.name), *_range(item.name))
                    self._participants[name.text] = None
                    instance = Instance(definition.item, tuple(member.bound.values()), name.text)
                    instanced = item._replace(
                        name=name, instance=instance if name != item.name else None
                    )
                    self._pending.append((member._replace(owner=name.text), instanced))
            elif item.kind == "queue":
                items += self._queues(scope, item)
            elif item.kind == "const":
                value = self._values.value_of(definition)
                items.append(item._replace(value=_literal(value, cast(Name, item.value))))
            else:
                items.append(self._declaration(scope, item) if item.declared else item)
        except BadValue as error:
            self._report(error)
            items.append(_unread(item))

    def _queues(self, scope: Scope, item: Item) -> list[Item]:
        queues = []
        ends = [item.name, item.peer] if item.peer else [item.name]
        for each in scope.cases(ends):
            names = [each.name(end) for end in ends]
            channel = channel_between(*names) if item.peer else names[0]
            self._channels[channel] = None
            sorts = [
                Name(case.sort(sort), *_range(sort))
                for sort in item.messages
                for case in each.cases([sort])
            ]
            self._values.spend(_STEP * (1 + len(sorts)))
            name = Name(channel, item.name.start, ends[-1].stop)
            queues.append(item._replace(name=name, messages=tuple(sorts), peer=None))
        return queues

    def _declaration(self, scope: Scope, item: Item) -> Item:
        """A name covers all that have further indices."""
        known = self._channels if item.kind in tree.CHANNEL_TRAITS else self._participants
        members: dict[str, list[str]] = {}
        for name in known:
            for end, sign in enumerate("" if ends_of(name) else name + "["):
                if sign == "[":
                    members.setdefault(name[:end], []).append(name)
        declared = [
            Name(member, *_range(name))
            for name in item.declared
            for text in [each.name(name) for each in scope.cases([name])]
            for member in members.get(text, [text])
        ]
        if item.value is None:
            return item._replace(declared=tuple(declared))
        if (amount := scope.integer(item.value)) < 0:
            raise scope.error(item.value, f"this is {amount}, below zero", "give it 0 or more")
        return item._replace(declared=tuple(declared), value=_literal(amount, item.value))

    def _part(self, scope: Scope, use: tree.Reference) -> Definition | None:
        """The part that a name means, if it is sound and takes so many arguments."""
        user, name = scope.definition, use.name.text
        if (place := (user.key, use.start)) not in self._parts:
            part = None
            if name not in scope.loops:
                part = self._resolvers[user.namespace].part(user, use.name, scope.loops)
                if part is None or part.item.broken:
                    self._parts[place] = None
                    return None
            parameters = [each.text for each in part.item.parameters] if part else []
            if len(parameters) != len(use.arguments):
                given = len(use.arguments) or "none"
                message = (
                    f"`{name}` takes {counted(len(parameters), 'argument')}, and is given {given}"
                )
                form = f"{name}({', '.join(parameters)})" if parameters else name
                error = scope.error(use, message, f"write `{form}`").diagnostic
                related = (Label(part.name_span, f"`{name}` is defined here"),) if part else ()
                self._of_names += [error._replace(related=related)] if error else []
                part = None
            self._parts[place] = part
        return self._parts[place]

    def _instance(self, part: Definition, arguments: Sequence[tree.Value], owner: str) -> str:
        """The name of an instance of a part. It is expanded later, so that nothing recurses."""
        name, scope = self._enter(part, arguments, owner)
        if (part.key, name) not in self._started:
            self._started.add((part.key, name))
            self._values.spend(_INSTANCE if arguments else _STEP)
            item = part.item._replace(plain=True, parameters=())
            if name != item.name.text:
                instance = Instance(part.item, tuple(arguments), scope.owner)
                item = item._replace(name=item.name._replace(text=name), instance=instance)
            self._pending.append((scope, item))
        return name

    def _enter(
        self, part: Definition, arguments: Sequence[tree.Value], owner: str
    ) -> tuple[str, Scope]:
        owner = owner if part.key in self._personal else ""
        bound = {
            each.text: value for each, value in zip(part.item.parameters, arguments, strict=True)
        }
        name = part.item.name.text + (f"({', '.join(map(str, arguments))})" if arguments else "")
        return f"{name}@{owner}" if owner else name, Scope(self._values, part, bound, owner)

    def _finish_pending(self) -> None:
        while self._pending:
            scope, item = self._pending.popleft()
            if item.broken or item.body is None:
                item = _unread(item)
            else:
                item = item._replace(body=self._term(item.body, scope))
            self._items[scope.definition.key].append(item)

    def _term(self, term: Term, scope: Scope) -> Term:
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
                    return tree.Group(self._term(term.body, scope), term.start, term.end)
                case tree.Select():
                    if self._only_ends(term, scope):
                        return tree.End(term.start, term.end)
                    return term._replace(body=self._term(term.body, scope))
                case tree.Sequence():
                    return term._replace(parts=tuple([self._term(p, scope) for p in term.parts]))
                case tree.Parallel():
                    return term._replace(
                        threads=tuple([self._term(t, scope) for t in term.threads])
                    )
                case tree.Rec():
                    return term._replace(body=self._term(term.body, _in_loop(scope, term)))
                case tree.If():
                    chosen = term.then if scope.integer(term.condition) else term.otherwise
                    return self._term(chosen or tree.End(term.start, term.end), scope)
                case tree.For():
                    return self._for(term, scope)
                case tree.End() | tree.Hole():
                    return term
                case _:
                    assert_never(term)
        except BadValue as error:
            self._report(error)
            return tree.Hole(term.start, term.end)

    def _reference(self, use: tree.Reference, scope: Scope) -> Term:
        if use.name.text in scope.loops and not use.arguments:
            return use
        part = self._part(scope, use)
        if part is None or (use.arguments and not self._is_reached):
            raise BadValue
        count = len(self._started)
        name = self._instance(part, [scope.value(each) for each in use.arguments], scope.owner)
        if use.arguments and len(self._started) > count:
            self._growth[scope.definition.span(use.start, use.end)] += 1
        return tree.Reference(Name(name, use.name.start, use.name.end), use.start, use.end)

    def _step(self, step: Step, scope: Scope) -> Step:
        self._values.spend(_STEP)
        if isinstance(step, tree.Action):
            step = scope.action(step)
        else:
            step = scope.message(step)
            self._participants[step.sender.text] = self._participants[step.receiver.text] = None
        self._channels[step.channel.text] = None
        return step

    def _chain(self, chain: tree.Chain, first: int, scope: Scope) -> Term:
        """The chain from one of its steps on. A step with a range is a choice."""
        steps: list[Step] = []
        rest: Term | None = None
        for index in range(first, len(chain.steps)):
            step = chain.steps[index]
            if not (ranges := ranges_in(names_of(step))):
                steps.append(self._step(step, scope))
                continue
            branches = [
                _chained([self._step(step, case)], self._after(chain, index, case), chain.end)
                for case in scope.cases(names_of(step))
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
            rest = chain.rest and self._term(chain.rest, scope)
        return _chained(steps, rest, chain.end)

    def _after(self, chain: tree.Chain, index: int, scope: Scope) -> Term | None:
        if index + 1 < len(chain.steps):
            return self._chain(chain, index + 1, scope)
        return chain.rest and self._term(chain.rest, scope)

    def _for(self, term: tree.For, scope: Scope) -> Term:
        parts = [self._term(term.body, each) for each in scope.each(term.range)]
        self._values.spend(len(parts))
        keyword = (term.start, term.start + len("for"))
        if term.parallel and len(parts) > 1:
            bars = (Name("|", *keyword),) * (len(parts) - 1)
            parts = [tree.Parallel(tuple(parts), bars, term.start, term.body.end)]
        rest = term.rest and self._term(term.rest, scope)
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
        branches = tuple([self._term(choice.branches[index], scope) for index in kept])
        signs = tuple([choice.operators[index - 1] for index in kept[1:]])
        return tree.Choice(branches, signs, choice.start, choice.end) if signs else branches[0]

    def _only_ends(self, select: tree.Select, scope: Scope) -> bool:
        """Whether `end` is all that is left of it. One with nothing left is an error."""
        starts = self._starts(select, scope)
        if (first := next(starts, None)) is None:
            raise scope.error(select, "this choice has no branch left", _NO_BRANCH, "choice-guard")
        return isinstance(first, tree.End) and next(starts, None) is None

    def _starts(self, branch: Term, first: Scope) -> Iterator[Term]:
        """What a branch may start with, looking through names. With nothing, it is left out."""
        pending: list[tuple[Term | None, Scope]] = [(branch, first)]
        seen: set[tuple[DefinitionKey, str]] = set()
        while pending:
            term, scope = pending.pop()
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
                        pending += [(each, scope) for each in reversed(term.branches)]
                    case tree.If():
                        holds = scope.integer(term.condition)
                        pending.append((term.then if holds else term.otherwise, scope))
                    case tree.For() if not _has_case(scope, [term.range]):
                        pending.append((term.rest, scope))
                    case tree.Reference() if term.name.text not in scope.loops and (
                        part := self._part(scope, term)
                    ):
                        arguments = [scope.value(each) for each in term.arguments]
                        name, inside = self._enter(part, arguments, scope.owner)
                        if (part.key, name) not in seen:
                            if seen:
                                self._growth[scope.definition.span(term.start, term.end)] += 1
                            seen.add((part.key, name))
                            self._values.spend(_GLANCE)
                            pending.append((part.item.body, inside))
                    case tree.For() | tree.Reference() | tree.Sequence() | tree.Parallel():
                        yield term
                    case tree.End() | tree.Hole():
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


def _chained(steps: list[Step], rest: Term | None, end: int) -> Term:
    if isinstance(rest, tree.Chain):
        steps, rest = [*steps, *rest.steps], rest.rest
    if not steps:
        return rest or tree.End(end, end)
    return tree.Chain(cast(Any, tuple(steps)), rest, steps[0].start, end)


def _range(name: Name) -> tuple[int, int]:
    return name.start, name.stop


def _size(growth: tuple[int, Span | None]) -> int:
    return growth[0]


def _literal(value: tree.Value, written: tree.Expression) -> tree.Expression:
    place = (written.start, written.end)
    return Name(value, *place) if isinstance(value, str) else tree.Number(value, *place)


def _unread(item: Item) -> Item:
    """An item whose error has been reported."""
    body = item.body and tree.Hole(item.name.start, item.name.end)
    name = Name(item.name.text, item.name.start, item.name.end)
    return Item(item.kind, name, body, length=item.length, broken=True)
