"""Expands `do`: a protocol has one instance for each list of roles and arguments it is given.

An instance's statements are checked, and reduced to three kinds of step. A step's `place` is an
index into `places`, and later serves as its offset, as one global type may come from several files.
"""

from typing import Any, NamedTuple

from chorister.base import work
from chorister.base.diagnostics import Span
from chorister.base.sorts import Field, Sort
from chorister.formats.model import Refused, problem
from chorister.formats.parsing import Node, duplicates, undefined
from chorister.formats.scribble.modules import Library
from chorister.formats.scribble.parse import Protocol
from chorister.syntax.tree import Name

MOST_COPIED = 100_000
"""The statements in all but the first instance of each protocol."""


class Transfer(NamedTuple):
    sender: str
    receiver: str
    message: Sort
    place: int


class Jump(NamedTuple):
    """A `do`, to the instance of that number, or a `continue`, to the variable of that name."""

    target: int | str
    place: int


class Compound(NamedTuple):
    """A choice (`+`) or threads (`|`) of several blocks, or a `rec` that is continued."""

    operator: str
    name: str
    """Who chooses, or the variable."""
    blocks: list["Block"]
    place: int


Block = list[Transfer | Jump | Compound]


class Expansion:
    def __init__(self, library: Library) -> None:
        self.library = library
        self.instances: list[Instance] = []
        self.protocols: set[Protocol] = set()
        """Those that have an instance."""
        self.places: list[Span] = []
        self._numbers: dict[tuple[Protocol, tuple[str, ...], tuple[Sort, ...]], int] = {}
        self._copied = 0

    def add(self, protocol: Protocol) -> int:
        """Add a protocol whose parameters stand for themselves, and all that it calls."""
        roles = tuple(role.text for role in protocol.roles)
        arguments = tuple(Sort(name.text) for name in protocol.parameters)
        expanded, root = len(self.instances), self.number(protocol, roles, arguments)
        while expanded < len(self.instances):
            self._expand(self.instances[expanded])
            expanded += 1
        return root

    def number(
        self, protocol: Protocol, roles: tuple[str, ...], arguments: tuple[Sort, ...]
    ) -> int:
        number = self._numbers.setdefault((protocol, roles, arguments), len(self.instances))
        if number == len(self.instances):
            self.instances.append(Instance(self, protocol, roles, arguments))
        return number

    def call_graph(self) -> list[list[int]]:
        return [instance.calls for instance in self.instances]

    def _expand(self, instance: "Instance") -> None:
        protocol = instance.protocol
        if not protocol.problems:  # A further copy would only repeat them.
            instance.expand()
        self._copied += instance.size if protocol in self.protocols else 0
        self.protocols.add(protocol)
        if self._copied > MOST_COPIED:
            message = (
                f"`{protocol.name.text}` is used with so many different roles or arguments that "
                f"its copies would have more than {MOST_COPIED:,} statements"
            )
            help = "each order of the roles is written out, so pass them in fewer orders"
            raise Refused([problem("limit", message, protocol.module.span(protocol.name), help)])


class Instance:
    """What is wrong with it is added to the `problems` of its protocol."""

    def __init__(
        self,
        expansion: Expansion,
        protocol: Protocol,
        roles: tuple[str, ...],
        arguments: tuple[Sort, ...],
    ) -> None:
        self.protocol = protocol
        self.body: Block = []
        self.calls: list[int] = []
        self.transfers: list[Transfer] = []
        self.choices: list[tuple[str, Span, list[Block]]] = []
        """Who is said to make each choice, where that is said, and its branches."""
        self.loops: dict[Name, None] = {}
        """The variables of the `rec`s that are continued."""
        self.size, self.depth = 1, 0
        self._expansion = expansion
        self._module = protocol.module
        self._roles = {name.text: role for name, role in zip(protocol.roles, roles, strict=True)}
        given = zip(protocol.parameters.items(), arguments, strict=True)
        self._arguments = {name.text: (sort, kind) for (name, kind), sort in given}
        self._scope: list[Name] = []

    def expand(self) -> None:
        protocol = self.protocol
        protocol.problems += duplicates("roles", protocol.roles, self._module.path)
        protocol.problems += duplicates("parameters", protocol.parameters, self._module.path)
        self.place = self._place(protocol.name)
        self.body = self._block(protocol.body, 0)

    def _block(self, block: Node, depth: int) -> Block:
        self.size += len(block.parts) + 1
        self.depth = max(self.depth, depth)
        steps = []
        for statement in block.parts:
            try:
                steps += self._steps(statement, depth + 1)
            except Refused as refusal:
                self.protocol.problems += refusal.diagnostics
        return steps

    def _steps(self, statement: Node, depth: int) -> Block:
        match statement:
            case Node("transfer", [message, sender, *receivers]):
                sort, source = self._sort(message, is_signature=True), self._role(sender)
                place = self._place(_first_name(message), receivers[-1])
                transfers = [Transfer(source, self._role(each), sort, place) for each in receivers]
                self.transfers += transfers
                self.size += len(receivers) - 1
                return [*transfers]
            case Node("choice", [keyword, at, *branches]):
                chooser, blocks = self._role(at), [self._block(each, depth) for each in branches]
                self.choices.append((chooser, self._module.span(at), blocks))
                choice = Compound("+", chooser, blocks, self._place(keyword))
                return [choice] if blocks[1:] else blocks[0]
            case Node("parallel", [keyword, *threads]):
                blocks = [self._block(each, depth) for each in threads]
                parallel = Compound("|", "", blocks, self._place(keyword))
                return [parallel] if blocks[1:] else blocks[0]
            case Node("recursion", [variable, _, block]):
                self._scope.append(variable)
                body = self._block(block, depth)
                loop = Compound("rec", variable.text, [body], self._place(variable))
                return [loop] if self._scope.pop() in self.loops else body
            case Node("continuation", [variable, _]):
                binders = {each.text: each for each in self._scope}
                if variable.text not in binders:
                    span = self._module.span(variable)
                    raise Refused([undefined("enclosing `rec`", variable.text, span, binders)])
                self.loops[binders[variable.text]] = None
                return [Jump(variable.text, self._place(variable))]
            case Node("call", [name, arguments, roles]):
                self.calls.append(self._callee(name, arguments, roles))
                return [Jump(self.calls[-1], self._place(name))]
            case Node("dropped"):
                return []
            case _:
                raise Refused([self._module.unsupported(statement)])

    def _callee(self, name: Name, arguments: Node, roles: Node) -> int:
        self.size += len(roles.parts) // 10
        callee = self._expansion.library.protocol(self._module, name)
        players = tuple(map(self._role, self._ordered(name, "role", roles, callee.roles)))
        given = self._ordered(name, "argument", arguments, list(callee.parameters))
        sorts = tuple(map(self._sort, given, callee.parameters.values()))
        return self._expansion.number(callee, players, sorts)

    def _ordered(self, callee: Name, kind: str, given: Node, parameters: list[Name]) -> list[Any]:
        """Arguments go by position, or by the name after `as`."""
        names = [each.text for each in parameters]
        pairs = [each.parts for each in given.parts]
        bound = {
            (named or parameter).text: value
            for (value, named), parameter in zip(pairs, parameters, strict=False)
        }
        if len(pairs) == len(names) and all(name in bound for name in names):
            return [bound[name] for name in names]
        message = f"`{callee.text}` takes {len(names)} {kind}{'s' * (len(names) != 1)}"
        message += f", but is given {len(pairs) if len(pairs) != len(names) else 'others'}"
        help = f"give one for each of `{', '.join(names)}`" if names else "remove them"
        raise Refused([problem("syntax", message, self._module.span(callee), help)])

    def _role(self, name: Name) -> str:
        if name.text not in self._roles:
            span = self._module.span(name)
            self.protocol.problems.append(undefined("role", name.text, span, self._roles))
        return self._roles.get(name.text, name.text)

    def _sort(self, written: Node | Name, is_signature: bool) -> Sort:
        """A message is no payload type, nor the other way round."""
        if isinstance(written, Name):
            known = self._arguments.get(written.text)
            sort, kind = known or self._expansion.library.sort(self._module, written)
        elif written.rule == "signature":
            label, _, *payload = written.parts
            fields = (
                Field(field.text if field else "", self._sort(type, is_signature=False).label)
                for field, type, _ in (each.parts for each in payload)
            )
            sort, kind = Sort(label.text if label else "", tuple(map(str, fields))), True
        else:
            raise Refused([self._module.unsupported(written)])
        if kind not in (None, is_signature):
            name, kinds = _first_name(written), ("a payload type", "a message")
            message = f"expected {kinds[is_signature]}, but this is {kinds[not is_signature]}"
            help = f"as a payload, write `({name.text})`" if is_signature else ""
            raise Refused([problem("syntax", message, self._module.span(name), help)])
        return sort

    def _place(self, first: Name, last: Name | None = None) -> int:
        places = self._expansion.places
        if not len(places) % 1000:
            work.checkpoint()
        places.append(self._module.span(first, last))
        return len(places) - 1


def _first_name(message: Node | Name) -> Name:
    """Its name, its label, or else its opening parenthesis."""
    name: Name = message if isinstance(message, Name) else message.parts[0] or message.parts[1]
    return name
