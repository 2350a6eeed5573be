"""The one pass from a program as it is written to one with no families, parameters or values.

Each member of a family, and each use of a part with other arguments, becomes an item of its own:
an *instance*. It stands where its written item does, and each of its nodes has the range of the
text that it came from. That is the whole map back to the text.
"""

from collections.abc import Iterable, Iterator

from chorister.base import limits
from chorister.base.diagnostics import Diagnostic
from chorister.base.lazy import lazy
from chorister.base.names import channel_between, ends_of, family_of
from chorister.lower.declarations import names_in
from chorister.lower.names import without_duplicates
from chorister.lower.program import Definition, DefinitionKey, Program
from chorister.lower.unrolling import Unroller
from chorister.lower.values import INSTANCE, STEP, BadValue, Scope, plain
from chorister.syntax import tree
from chorister.syntax.tree import Instance, Item, Name
from chorister.syntax.walk import leaves, names_of


def expand(program: Program) -> Program:
    """The expanded program, with the errors of expanding it."""
    expander = _Expander(program)
    try:
        expander.run()
    except limits.LimitError as error:
        expander.give_up(str(error))
    except RecursionError:
        expander.give_up("this is nested too deeply to expand")
    return expander.result()


class _Expander(Unroller):
    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self._program = program
        self._items: dict[DefinitionKey, list[Item]] = {d.key: [] for d in program.definitions}

    def run(self) -> None:
        definitions = self._program.definitions
        for kinds in (("const",), ("local",), ("global", "protocol")):
            without_duplicates((d for d in definitions if d.item.kind in kinds), self.errors, True)
        for each in definitions:
            if not each.item.declared:
                self._item(each)
        self._finish_pending()
        self.is_reached = False
        for each in definitions:  # A part that nobody uses is still checked, if it needs no values.
            if each.is_part and not self._items[each.key] and not each.item.parameters:
                self.instance(each, (), "")
        self._finish_pending()
        self.is_reached = True
        for each in definitions:
            if each.item.declared:
                self._item(each)
            for leaf in () if each.item.broken else leaves(each.item.body):
                if isinstance(leaf, tree.Reference):
                    self.part(self.values.scope(each), leaf)

    def give_up(self, message: str) -> None:
        """Reports the limit at what grew most, and leaves every item unread."""
        count, span = self.values.widest
        label, help = f"this has {count:,} values", "try it with smaller values"
        for use, instances in self.growth.most_common(1):
            if instances > count:
                span, label = use, f"this has led to {instances:,} instances so far"
                help = "keep its arguments within bounds, with `if` or `%`"
        span = span or self._program.definitions[0].name_span
        self.errors.append(Diagnostic("limit", "error", message, span, label, help=help))
        self._items = {each.key: [_unread(each.item)] for each in self._program.definitions}

    def result(self) -> Program:
        written, files = self._program, {}
        for path, file in written.files.items():
            items = [
                tree.Placed(at, item) for at, _ in file.items for item in self._items[path, at]
            ]
            files[path] = file._replace(items=tuple(items))
        return Program(files, written.imports, written.settings, tuple(self.errors))

    def _finish_pending(self) -> None:
        while self.pending:
            scope, item = self.pending.popleft()
            if item.broken or item.body is None:
                item = _unread(item)
            else:
                item = item._replace(body=self.term(item.body, scope), parameters=(), plain=True)
            self._items[scope.definition.key].append(item)

    def _item(self, definition: Definition) -> None:
        """A part is expanded only where it is used."""
        scope, item = self.values.scope(definition), definition.item._replace(plain=True)
        items = self._items[definition.key]
        try:
            if item.kind in ("local", "global"):
                self._check_parameters(scope, item)
            elif item.broken:
                raise BadValue
            elif item.kind == "protocol":
                self.instance(definition, (), "")
            elif item.kind == "process":
                self._members(scope, item)
            elif item.kind == "queue":
                items += self._queues(scope, item)
            elif item.declared:
                items.append(self._declaration(scope, item))
            else:
                if item.kind == "const":
                    self.values.value_of(definition)
                items.append(item)
        except BadValue as error:
            self.report(error)
            items.append(_unread(item))

    def _check_parameters(self, scope: Scope, part: Item) -> None:
        firsts: dict[str, Name] = {}
        for name in part.parameters:
            if firsts.setdefault(name.text, name) is not name:
                message = f"two parameters are called `{name.text}`"
                self.report(scope.error(name, message, "rename one", "duplicate-name"))

    def _members(self, scope: Scope, item: Item) -> None:
        for each in scope.cases([item.name]):
            self.values.spend(INSTANCE)
            name = item.name.text + each.indices(item.name)
            instance = Instance(scope.definition.item, tuple(each.bound.values()))
            member = item._replace(name=plain(name, item.name), instance=instance)
            self.pending.append((each._replace(owner=name), member if item.name.indices else item))

    def _queues(self, scope: Scope, item: Item) -> list[Item]:
        queues = []
        ends = [item.name, item.peer] if item.peer else [item.name]
        for each in scope.cases(ends):
            names = [each.name(end) for end in ends]
            channel = channel_between(*names) if item.peer else names[0]
            sorts = [
                plain(c.sort(sort), sort) for sort in item.messages for c in each.cases([sort])
            ]
            self.values.spend(STEP * (1 + len(sorts)))
            name = Name(channel, item.name.start, ends[-1].stop)
            queues.append(item._replace(name=name, messages=tuple(sorts), peer=None))
        return queues

    @lazy
    def _families(self) -> list[dict[str, list[str]]]:
        """For participants and for channels: what each name covers, with any further indices."""
        families: list[dict[str, list[str]]] = [{}, {}]
        items = (item for instances in self._items.values() for item in instances)
        for names, members in zip(names_in(items), families, strict=True):
            for name in names:
                for end, sign in enumerate("" if ends_of(name) else name + "["):
                    if sign == "[":
                        members.setdefault(name[:end], []).append(name)
        return families

    @lazy
    def _empty_families(self) -> set[str]:
        written = (each.item for each in self._program.definitions)
        expanded = (item for instances in self._items.values() for item in instances)
        indexed = {name.text for name in _names(written) if name.indices}
        return indexed - {family_of(name.text) for name in _names(expanded)}

    def _declaration(self, scope: Scope, item: Item) -> Item:
        members = self._families[item.kind in tree.CHANNEL_TRAITS]
        declared = [
            plain(member, name)
            for name in item.declared
            for text in [each.name(name) for each in scope.cases([name])]
            for member in members.get(text) or ([] if text in self._empty_families else [text])
        ]
        if (value := item.value) is not None:
            if (amount := scope.integer(value)) < 0:
                raise scope.error(value, f"this is {amount}, below zero", "give it 0 or more")
            value = tree.Number(amount, value.start, value.end)
        return item._replace(declared=tuple(declared), value=value)


def _names(items: Iterable[Item]) -> Iterator[Name]:
    """Those of processes, in steps and among arguments, unless they are parameters."""
    for item in items:
        names = [item.name] if item.kind == "process" else []
        for leaf in leaves(item.body):
            inside = leaf.arguments if isinstance(leaf, tree.Reference) else names_of(leaf)
            names += [each for each in inside if isinstance(each, Name)]
        parameters = {each.text for each in item.parameters}
        yield from (name for name in names if name.text not in parameters)


def _unread(item: Item) -> Item:
    """An item whose error has been reported."""
    name = item.name._replace(indices=())
    body = item.body and tree.Hole(name.start, name.end)
    return Item(item.kind, name, body, length=item.length, broken=True)
