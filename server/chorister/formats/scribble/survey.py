"""Checks the names in one protocol, and notes all that is the same each time that it is used."""

from collections.abc import Sequence
from typing import NamedTuple

from chorister.base.diagnostics import Diagnostic
from chorister.formats.model import Refused, problem
from chorister.formats.parsing import duplicates, undefined
from chorister.formats.scribble import tree
from chorister.formats.scribble.modules import Library
from chorister.syntax.tree import Name


class Invocation(NamedTuple):
    """A `do`, with its arguments in the order of the parameters."""

    name: Name
    module: tree.Module
    protocol: tree.Protocol
    arguments: tuple[tree.Written, ...]
    roles: tuple[str, ...]


class Survey:
    def __init__(self, library: Library, module: tree.Module, protocol: tree.Protocol) -> None:
        self.module = module
        self.protocol = protocol
        self.problems: list[Diagnostic] = []
        self.invocations: list[Invocation] = []
        self.transfers: list[tree.Transfer] = []
        self.loops: dict[Name, None] = {}
        """The variables of the `rec`s that are continued."""
        self.size = 1
        self.depth = 0
        self._library = library
        self._roles = dict.fromkeys(role.text for role in protocol.roles)
        self._parameters = {each.name.text: each for each in protocol.parameters}
        self._scope: list[Name] = []
        self.problems += duplicates("roles", protocol.roles, module.path)
        self.problems += duplicates(
            "parameters", (p.name for p in protocol.parameters), module.path
        )
        self._block(protocol.body, 0)

    def _block(self, block: tree.Block, depth: int) -> None:
        self.size += len(block) + 1
        self.depth = max(self.depth, depth)
        for statement in block:
            try:
                self._statement(statement)
            except Refused as refusal:
                self.problems += refusal.diagnostics
            if isinstance(statement, tree.Loop):
                self._scope.append(statement.variable)
            for inner in tree.blocks_in(statement):
                self._block(inner, depth + 1)
            if isinstance(statement, tree.Loop):
                self._scope.pop()

    def _statement(self, statement: tree.Statement) -> None:
        if isinstance(statement, tree.Transfer):
            self.size += len(statement.receivers) - 1
            self._need_roles([statement.sender, *statement.receivers])
            self._need_kind(statement.message, is_signature=True)
            self.transfers.append(statement)
        elif isinstance(statement, tree.Choice):
            self._need_roles([statement.chooser])
        elif isinstance(statement, tree.Continue):
            self._continue(statement.variable)
        elif isinstance(statement, tree.Call):
            self._call(statement)
        elif isinstance(statement, tree.Foreign):
            raise Refused([unsupported(self.module, statement)])

    def _continue(self, variable: Name) -> None:
        binder = next((each for each in reversed(self._scope) if each.text == variable.text), None)
        if binder is None:
            known = [each.text for each in self._scope]
            span = self.module.span(variable)
            raise Refused([undefined("enclosing `rec`", variable.text, span, known)])
        self.loops[binder] = None

    def _call(self, call: tree.Call) -> None:
        self.size += len(call.roles) // 10
        self._need_roles([each.value.label for each in call.roles])
        module, protocol = self._library.protocol(self.module, call.protocol)
        roles = self._ordered(call, "role", call.roles, protocol.roles)
        names = [each.name for each in protocol.parameters]
        arguments = self._ordered(call, "argument", call.arguments, names)
        for argument, parameter in zip(arguments, protocol.parameters, strict=True):
            self._need_kind(argument, parameter.is_signature)
        role_names = tuple(role.label.text for role in roles)
        self.invocations.append(Invocation(call.protocol, module, protocol, arguments, role_names))

    def _ordered(
        self, call: tree.Call, kind: str, given: Sequence[tree.Argument], parameters: Sequence[Name]
    ) -> tuple[tree.Written, ...]:
        """Arguments go by position, or by the name after `as`."""
        names = [each.text for each in parameters]
        bound = {
            argument.parameter.text if argument.parameter else name: argument.value
            for argument, name in zip(given, names, strict=False)
        }
        if len(given) == len(names) and all(name in bound for name in names):
            return tuple(bound[name] for name in names)
        message = f"`{call.protocol.text}` takes {len(names)} {kind}{'s' * (len(names) != 1)}"
        given_here = f"{len(given)}" if len(given) != len(names) else "others"
        help = f"give one for each of `{', '.join(names)}`" if names else "remove them"
        span = self.module.span(call.protocol)
        raise Refused([problem("syntax", f"{message}, but is given {given_here}", span, help)])

    def _need_roles(self, roles: Sequence[Name]) -> None:
        for role in roles:
            if role.text not in self._roles:
                raise Refused([undefined("role", role.text, self.module.span(role), self._roles)])

    def _need_kind(self, written: tree.Written, is_signature: bool) -> None:
        """A message is no payload, nor the other way round. An undeclared name may be either."""
        for name in written.payload or ():
            self._need_kind(tree.Written(name, None), is_signature=False)
        if self._is_signature(written) not in (None, is_signature):
            kinds = "a payload type", "a message"
            message = f"expected {kinds[is_signature]}, but this is {kinds[not is_signature]}"
            help = f"as a payload, write `({written.label.text})`" if is_signature else ""
            raise Refused([problem("syntax", message, self.module.span(written.label), help)])

    def _is_signature(self, written: tree.Written) -> bool | None:
        if written.payload is not None:
            return True
        known: tree.Parameter | tree.Declaration | None = self._parameters.get(written.label.text)
        known = known or self._library.declarations.get(
            self._library.word(self.module, written.label)
        )
        return known.is_signature if known else None


def unsupported(module: tree.Module, foreign: tree.Foreign) -> Diagnostic:
    return problem("unsupported", foreign.message, module.span(foreign), foreign.help)
