"""What expressions, ranges and indexed names come to, given the values in force."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, assert_never

from chorister.base import limits, work
from chorister.base.diagnostics import SEVERITIES, Diagnostic, Span
from chorister.base.names import channel_between
from chorister.base.sorts import Sort
from chorister.calculus.model.assertions import OPERATORS
from chorister.calculus.model.choreography import QUEUE
from chorister.lower.names import respell
from chorister.lower.program import Definition, DefinitionKey, Program
from chorister.syntax import tree
from chorister.syntax.phrases import expression_text, name_text
from chorister.syntax.tree import Name, Value
from chorister.syntax.walk import names_of

_LARGEST = 10**18 - 1
_LONGEST_NAME = 1_000
STEP, INSTANCE = 4, 30
"""The effort of a step, and of a copy of a term for other values. A value of a range counts 1."""
_EFFORT = STEP * limits.EXPANDED_SIZE

Leaf = tree.Action | tree.Message
Node = tree.Expression | tree.Range | tree.Term | Leaf


class BadValue(Exception):
    """It has no diagnostic if it follows from an error that is reported elsewhere."""

    def __init__(self, diagnostic: Diagnostic | None = None) -> None:
        self.diagnostic = diagnostic


class Values:
    """The constants of a program, and the effort that is left for expanding it."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.constants = dict.fromkeys(each.item.name.text for each in program.of_kind("const"))
        self._known: dict[DefinitionKey, Value | BadValue | None] = {}
        self._effort = _EFFORT
        self.widest: tuple[int, Span | None] = (0, None)
        """The size and the place of the largest range so far."""

    def scope(self, definition: Definition) -> Scope:
        return Scope(self, definition, {})

    def spend(self, effort: int) -> None:
        work.checkpoint()
        self._effort -= effort
        if self._effort < 0:
            raise limits.LimitError(f"this expands to more than {limits.EXPANDED_SIZE:,} steps")

    def constant(self, scope: Scope, name: Name) -> Value | None:
        found = self._program.resolve(scope.definition.path, "const", name.text)
        if not found:
            return None
        if found[0].path != found[-1].path:
            message = f"`{name.text}` is defined in more than one imported file"
            raise scope.error(name, message, "define it in this file", "duplicate-name")
        if self._known.get(found[0].key, 0) is None:
            message = f"the constant `{name.text}` is defined by way of itself"
            raise scope.error(name, message, "give it a value that does not depend on it")
        return self.value_of(found[0])

    def value_of(self, constant: Definition) -> Value:
        key, item = constant.key, constant.item
        if key not in self._known:
            self._known[key] = None
            try:
                if item.broken or item.value is None:
                    raise BadValue
                given = self._program.settings.get(item.name.text)
                self._known[key] = (
                    self.scope(constant).value(item.value) if given is None else given
                )
            except BadValue as error:
                self._known[key] = error
        known = self._known[key]
        if isinstance(known, int | str):
            return known
        raise BadValue(known.diagnostic if known else None)


class Scope(NamedTuple):
    """A place in an item, with what is bound there. Any method may raise `BadValue`."""

    values: Values
    definition: Definition
    bound: dict[str, Value]
    owner: str = ""
    """The participant that runs a local type."""
    loops: frozenset[str] = frozenset()
    """The variables of the `rec`s round the place."""

    def error(self, node: Node, message: str, help: str, code: str = "bad-value") -> BadValue:
        return BadValue(self.diagnostic(node, message, help, code))

    def diagnostic(
        self, node: Node, message: str, help: str, code: str = "bad-value"
    ) -> Diagnostic:
        span = self.definition.span(node.start, node.stop if isinstance(node, Name) else node.end)
        if self.bound:
            message += ", where " + ", ".join(f"`{k} = {v}`" for k, v in self.bound.items())
        return Diagnostic(code, SEVERITIES[code], message, span, help=help)

    def undefined(
        self, node: Node, message: str, help: str, word: str, known: Iterable[str]
    ) -> BadValue:
        """With guesses at what `word` was meant to be. They are no fixes where it was computed."""
        from chorister.base.guessing import near_names

        guesses = near_names(word, known)
        help = f"did you mean `{guesses[0]}`?" if guesses else help
        error = self.diagnostic(node, message, help, "undefined-name")
        is_written = not self.bound or (isinstance(node, Name) and name_text(node) == word)
        fixes = tuple(respell(error.span, each) for each in guesses if is_written)
        return BadValue(error._replace(fixes=fixes))

    def lookup(self, name: Name) -> Value | None:
        value = self.bound.get(name.text)
        if value is None and name.text in self.values.constants:
            return self.values.constant(self, name)
        return value

    def value(self, node: tree.Expression) -> Value:
        """A condition comes to 1 or 0."""
        match node:
            case Name():
                value = None if node.indices else self.lookup(node)
                return self.name(node) if value is None else value
            case tree.Number():
                return node.value
            case tree.Operation():
                return self._operation(node)
            case tree.Parenthesised():
                return self.value(node.body)
            case tree.Unary():
                operand = self.integer(node.operand)
                return -operand if node.operator.text == "-" else int(not operand)
            case tree.Quantified():
                holds = [bool(each.integer(node.body)) for each in self.each(node.range)]
                word = node.quantifier.text
                return (
                    sum(holds) if word == "count" else int((all if word == "all" else any)(holds))
                )
            case tree.At() | tree.Did():
                word = "at" if isinstance(node, tree.At) else "did"
                help = "it may stand only in the condition of an `assert`"
                raise self.error(node, f"`{word}` has no value before the system runs", help)
            case _:
                assert_never(node)

    def integer(self, node: tree.Expression) -> int:
        value = self.value(node)
        if isinstance(value, str):
            raise self._not_an_integer(node, value)
        return value

    def _not_an_integer(self, node: tree.Expression, value: str) -> BadValue:
        while isinstance(node, tree.Parenthesised):
            node = node.body
        if not isinstance(node, Name) or node.indices or self.lookup(node) is not None:
            text = expression_text(node)
            message = f"a number is needed, but `{text}` is "
            message += "a name" if text == value else f"the name `{value}`"
            return self.error(node, message, "a name can only be compared with another, by `==`")
        help = f"define it with `const {value} = 3`, or bind it, as in `{value} in 1..3`"
        message = f"a number is needed, but `{value}` is not defined"
        return self.undefined(node, message, help, value, [*self.bound, *self.values.constants])

    def _operation(self, node: tree.Operation) -> int:
        first, *others = node.operands
        sign = node.operators[0].text
        if sign in ("==", "!="):
            left, right = self.value(first), self.value(others[0])
            if isinstance(left, int) != isinstance(right, int):
                self.integer(others[0] if isinstance(left, int) else first)
            return int((left == right) == (sign == "=="))
        if sign in ("and", "or"):
            for operand in node.operands:
                if bool(self.integer(operand)) == (sign == "or"):
                    return int(sign == "or")
            return int(sign == "and")
        result = self.integer(first)
        for each, operand in zip(node.operators, others, strict=True):
            number = self.integer(operand)
            if not number and each.text in "/%":
                raise self.error(operand, "this divides by zero", "guard it with `if`")
            result = int(OPERATORS[each.text](result, number))
            if abs(result) > _LARGEST:
                help = "keep it small with `%`, or stop it with `if`"
                raise self.error(node, "this number has more than 18 digits", help, "limit")
        return result

    def each(self, values: tree.Range) -> Iterator[Scope]:
        """This scope with each value of a range in turn."""
        low, high = self.integer(values.low), self.integer(values.high)
        if high - low + 1 > self.values.widest[0]:
            self.values.widest = (high - low + 1, self.definition.span(values.start, values.end))
        if high - low > _EFFORT:
            self.values.spend(high - low)
        shared, definition, bound, owner, loops = self
        for value in range(low, high + 1):
            shared.spend(1)
            scope = Scope(shared, definition, {**bound, values.variable.text: value}, owner, loops)
            if values.condition is None or scope.integer(values.condition):
                yield scope

    def cases(self, names: Sequence[Name]) -> list[Scope]:
        """This scope with each choice of values for the ranges among the names' indices."""
        scopes = [self]
        for values in ranges_in(names):
            scopes = [each for scope in scopes for each in scope.each(values)]
        return scopes

    def indices(self, name: Name) -> str:
        """The variable of a range must have been bound, by `cases`."""
        return "".join(
            [
                f"[{self.integer(value.variable if isinstance(value, tree.Range) else value)}]"
                for value, _, _ in name.indices
            ]
        )

    def name(self, name: Name) -> str:
        """A participant or a channel, with the values of its indices."""
        value = self.lookup(name)
        if isinstance(value, int):
            message = f"a name is needed, but `{name.text}` is the number {value}"
            help = f"use it as an index, as in `Node[{name.text}]` or `link[{name.text}]`"
            raise self.error(name, message, help)
        text = name.text if value is None else value
        if name.indices and len(text := text + self.indices(name)) > _LONGEST_NAME:
            message = f"this name grows past {_LONGEST_NAME:,} characters"
            raise self._replace(bound={}).error(name, message, "pass a number instead", "limit")
        return text

    def sort(self, sort: Name) -> str:
        label, parenthesis, payload = sort.text.partition("(")
        for field in Sort.of(sort.text).fields if parenthesis else ():
            if not field.name and self.lookup(sort._replace(text=field.type)) is not None:
                message = f"`{field.type}` in a payload is read as a type, and not as its value"
                help = f"write `{label}[{field.type}]` to send the value, or rename the type"
                raise self.error(sort, message, help)
        value = self.lookup(sort._replace(text=label) if parenthesis else sort)
        if isinstance(value, int) and value < 0:
            help = f"use it as an index, as in `value[{label}]`"
            raise self.error(sort, f"a sort cannot be the negative number {value}", help)
        text = label if value is None else str(value)
        text += (self.indices(sort) if sort.indices else "") + parenthesis + payload
        return "" if text == "_" else text

    def action(self, step: tree.Action) -> tree.Action:
        """The action with plain names. A silent one keeps the channel ""."""
        peer, written = None, step.peer or step.channel
        channel = self.name(written)
        if step.peer:
            peer, owner = plain(channel, written), self.owner
            channel = channel_between(*((owner, channel) if step.send else (channel, owner)))
        sort = plain(self.sort(step.sort), step.sort)
        return tree.Action(plain(channel, written), step.send, sort, step.start, step.end, -1, peer)

    def message(self, step: tree.Message) -> tree.Message:
        """Likewise. One on no channel is silent if its ends are written alike, and not if they
        only happen to be equal."""
        sender, receiver = self.name(step.sender), self.name(step.receiver)
        peer, written = None, step.peer or step.channel
        channel = self.name(written)
        if step.peer:
            peer = plain(channel, written)
            ends = (channel, receiver) if sender == QUEUE else (sender, channel)
            channel = channel_between(*ends)
        elif not channel and (sender != receiver or _spelt(step.sender) != _spelt(step.receiver)):
            channel = channel_between(sender, receiver)
        texts = (sender, receiver, channel, self.sort(step.sort))
        one, other, via, sort = map(plain, texts, names_of(step))
        return tree.Message(one, other, via, sort, step.start, step.end, -1, peer)


def ranges_in(names: Sequence[Name]) -> list[tree.Range]:
    return [each for name in names for each, _, _ in name.indices if isinstance(each, tree.Range)]


def _spelt(name: Name) -> list[str]:
    values = (
        each.variable if isinstance(each, tree.Range) else each for each, _, _ in name.indices
    )
    return [name.text, *map(expression_text, values)]


def plain(text: str, written: Name) -> Name:
    """An expanded name, with the range of the written one."""
    if written.indices or text != written.text:
        return tuple.__new__(Name, (text, written.start, written.stop, ()))
    return written
