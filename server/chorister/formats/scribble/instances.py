"""Expands `do`: a protocol has one instance for each list of roles and arguments it is given."""

from collections.abc import Iterator
from typing import NamedTuple

from chorister.base import work
from chorister.base.diagnostics import Diagnostic
from chorister.base.sorts import Field, Sort
from chorister.formats.model import Refused, problem
from chorister.formats.scribble.modules import Library
from chorister.formats.scribble.survey import Invocation, Survey
from chorister.formats.scribble.tree import Module, Protocol, Written

MOST_COPIED = 100_000
"""The statements in all but the first instance of each protocol."""


class Instance(NamedTuple):
    survey: Survey
    roles: dict[str, str]
    arguments: dict[str, Sort]
    """A type is a signature with no payload."""
    calls: dict[int, int]
    """The instance that each `do` leads to, by the offset of its protocol's name."""


class Expansion:
    def __init__(self, library: Library) -> None:
        self.library = library
        self.instances: list[Instance] = []
        self._surveys: dict[tuple[Module, str], Survey] = {}
        self._numbers: dict[tuple[Survey, tuple[str, ...], tuple[Sort, ...]], int] = {}
        self._copied = 0

    def add(self, protocol: Protocol) -> int:
        """Add a protocol of the main module, whose parameters stand for themselves."""
        roles = tuple(role.text for role in protocol.roles)
        arguments = tuple(Sort(each.name.text, None) for each in protocol.parameters)
        expanded = len(self.instances)
        root = self._number(self.library.main, protocol, roles, arguments)
        while expanded < len(self.instances):
            if not expanded % 1000:
                work.checkpoint()
            instance = self.instances[expanded]
            expanded += 1
            for call in instance.survey.invocations:
                instance.calls[call.name.start] = self._callee(instance, call)
        return root

    def call_graph(self) -> list[list[int]]:
        return [list(instance.calls.values()) for instance in self.instances]

    def has(self, protocol: Protocol) -> bool:
        return (self.library.main, protocol.name.text) in self._surveys

    def problems(self) -> Iterator[Diagnostic]:
        for survey in self._surveys.values():
            yield from survey.problems
            if survey.protocol.explicit and not any(s.problems for s in self._surveys.values()):
                message = "an `explicit` protocol, with `connect`, has no counterpart in Chorister"
                span = survey.module.span(survey.protocol.explicit)
                yield problem("unsupported", message, span, "its channels are always open")

    def signature(self, instance: Instance, written: Written) -> Sort:
        """A message or a type, with the instance's arguments in place of its parameters."""
        module, label = instance.survey.module, written.label
        if written.payload is None:
            given = instance.arguments.get(label.text)
            return given or Sort(self.library.word(module, label), None)
        types = (self.signature(instance, Written(name, None)) for name in written.payload)
        fields = map(Field, written.fields, (each.label for each in types))
        return Sort(label.text, tuple(map(str, fields)))

    def _callee(self, caller: Instance, call: Invocation) -> int:
        roles = tuple([caller.roles[role] for role in call.roles])
        arguments = tuple([self.signature(caller, each) for each in call.arguments])
        number = self._number(call.module, call.protocol, roles, arguments)
        if self._copied > MOST_COPIED:
            message = (
                f"`{call.name.text}` is used with so many different roles or arguments that its "
                f"copies would have more than {MOST_COPIED:,} statements"
            )
            help = "Chorister has no parameters, so each order of the roles is written out"
            raise Refused([problem("limit", message, caller.survey.module.span(call.name), help)])
        return number

    def _number(
        self,
        module: Module,
        protocol: Protocol,
        roles: tuple[str, ...],
        arguments: tuple[Sort, ...],
    ) -> int:
        known = self._surveys.get((module, protocol.name.text))
        survey = known or Survey(self.library, module, protocol)
        self._surveys[module, protocol.name.text] = survey
        number = self._numbers.setdefault((survey, roles, arguments), len(self.instances))
        if number == len(self.instances):
            self._copied += survey.size if known else 0
            given_roles = dict(zip((role.text for role in protocol.roles), roles, strict=True))
            names = (each.name.text for each in protocol.parameters)
            given = dict(zip(names, arguments, strict=True))
            self.instances.append(Instance(survey, given_roles, given, {}))
        return number
