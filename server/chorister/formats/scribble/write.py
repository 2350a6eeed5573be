"""Writes protocols as a Scribble module, with only what both scribble-java and nuScr take.

Nothing follows a choice or a loop. What branches share is an `aux` protocol, which each ends by
calling.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import cast

from chorister.base import work
from chorister.base.fresh import FreshNames
from chorister.base.graphs import components
from chorister.base.sorts import Sort
from chorister.calculus.model.choreography import END, Interaction, Step
from chorister.formats import spelling
from chorister.formats.labels import Style, label_messages
from chorister.formats.model import Global
from chorister.formats.outline import outline
from chorister.formats.pairs import pair_channels
from chorister.formats.scribble.threads import without_threads
from chorister.formats.spelling import namespace
from chorister.unparse.global_types import shape_of

_JAVA_TYPES = {
    "bool": "Boolean",
    "boolean": "Boolean",
    "double": "Double",
    "float": "Float",
    "int": "Integer",
    "integer": "Integer",
    "long": "Long",
    "str": "String",
    "string": "String",
}


def write_module(module: str, protocols: Sequence[Global]) -> tuple[str, list[str]]:
    """The text, and notes on it. scribble-java wants the file to be called `module`.scr."""
    members = namespace()
    machines = (machine for each in protocols for machine in each.projections.system.machines)
    sorts = dict.fromkeys(t.sort for machine in machines for state in machine.states for t in state)
    words = (word for sort in sorts for word in Sort.of(sort).payload or ())
    types = members.rename(words, spelling.scribble_name)
    names = members.rename((each.name for each in protocols), spelling.scribble_name)
    writers = [_Writer(each, names[each.name], types, members) for each in protocols]
    sections = [
        f"module {spelling.scribble_name(module)};",
        "\n".join(map(_declaration, types.values())),
        *("\n".join(lines) for writer in writers for lines in writer.protocols()),
    ]
    notes = [*spelling.renamings(names), *(note for each in writers for note in each.notes)]
    return "\n\n".join(filter(None, sections)) + "\n", notes


def _declaration(name: str) -> str:
    java = _JAVA_TYPES.get(name.lower(), "Object")
    return f'type <java> "java.lang.{java}" from "rt.jar" as {name};'


class _Writer:
    def __init__(
        self, protocol: Global, name: str, types: Mapping[str, str], members: FreshNames
    ) -> None:
        local = protocol.projections
        pairs = pair_channels(local, "Scribble")
        style = Style(spelling.scribble_label, types.__getitem__, "{}_{}".format, signatures=True)
        self._labels, notes = label_messages(local.system, pairs, style)
        participants = (machine.name for machine in local.system.machines)
        self._roles = namespace().rename(participants, spelling.scribble_name)
        sequential = without_threads(protocol.choreography, local.origin)
        self.notes = [*spelling.renamings(self._roles), *notes]
        if sequential.nodes != protocol.choreography.nodes:
            self.notes.append(f"The threads of {name} are written one after the other.")
        shape = self._shape = shape_of(sequential)
        self._steps = [
            tuple(map(Interaction.to, cast(Step, step), shape.targets(node)))
            for node, step in enumerate(shape.for_each_node(sequential.nodes))
        ]
        self._start = sequential.start
        onward = [[b.target for b in step if not self._is_last(b.target)] for step in self._steps]
        roots = [self._start, *sorted(shape.flat)]
        self._plan = outline(onward, roots, [len(step) > 1 for step in self._steps])
        self._roles_ahead = self._find_roles_ahead()
        self._members = members
        self._loop_name = spelling.loop_namer(members, spelling.scribble_name)
        self._protocol = name
        self._names = {} if self._start in shape.flat else {self._start: name}
        self._pending = list(self._names)
        self._variables: dict[int, str] = {}

    def protocols(self) -> Iterator[list[str]]:
        """The lines of the protocol, and of each of its `aux` protocols."""
        if not self._pending:
            yield [self._header(self._protocol, self._start), f"  {self._call(self._start)}", "}"]
        for node in self._pending:
            lines = [self._header(self._names[node], node)]
            self._enter(node, lines, 1)
            yield [*lines, "}"]

    def _header(self, name: str, node: int) -> str:
        roles = ", ".join(f"role {role}" for role in self._roles_from(node))
        return f"{'' if name == self._protocol else 'aux '}global protocol {name}({roles}) {{"

    def _enter(self, node: int, lines: list[str], depth: int) -> None:
        if node not in self._plan.loops:
            self._write(node, lines, depth)
            return
        is_aux = node in self._names and node != self._start  # Then that has the loop's name.
        self._variables[node] = self._loop_name(None if is_aux else self._shape.names.get(node))
        lines.append(f"{'  ' * depth}rec {self._variables[node]} {{")
        self._write(node, lines, depth + 1)
        lines.append(f"{'  ' * depth}}}")
        del self._variables[node]

    def _write(self, node: int, lines: list[str], depth: int) -> None:
        step, indent = self._steps[node], "  " * depth
        if len(step) == 1:
            self._run(step[0], lines, depth)
            return
        work.checkpoint()
        for number, branch in enumerate(step):
            opening = "} or {" if number else f"choice at {self._roles[branch.sender]} {{"
            lines.append(indent + opening)
            self._run(branch, lines, depth + 1)
        lines.append(indent + "}")

    def _run(self, first: Interaction, lines: list[str], depth: int) -> None:
        """An interaction and all that follows it."""
        indent, node = "  " * depth, first.target
        lines.append(indent + self._message(first))
        while self._is_plain(node):
            lines.append(indent + self._message(self._steps[node][0]))
            node = self._steps[node][0].target
        if node in self._variables:
            lines.append(f"{indent}continue {self._variables[node]};")
        elif node in self._plan.named:
            lines.append(indent + self._call(node))
        elif node != END:
            self._enter(node, lines, depth)

    def _message(self, interaction: Interaction) -> str:
        label, payload = self._labels[interaction.guard]
        sender, receiver = self._roles[interaction.sender], self._roles[interaction.receiver]
        return f"{label}({', '.join(payload or ())}) from {sender} to {receiver};"

    def _call(self, node: int) -> str:
        if node not in self._names:
            wanted = f"{self._protocol}Part{len(self._names)}"
            if self._shape.is_telling(node):
                wanted = spelling.scribble_name(self._shape.names[node])
            self._names[node] = self._members.fresh(wanted)
            self._pending.append(node)
        return f"do {self._names[node]}({', '.join(self._roles_from(node))});"

    def _is_plain(self, node: int) -> bool:
        special = node in self._plan.named or node in self._plan.loops
        return len(self._steps[node]) == 1 and not special

    def _is_last(self, node: int) -> bool:
        """The end or a flat part, or one message before either, which is not worth sharing."""
        flat, step = self._shape.flat, self._steps[node]
        if len(step) == 1 and node not in flat:
            return step[0].target == END or step[0].target in flat
        return not step or node in flat

    def _roles_from(self, node: int) -> list[str]:
        """scribble-java rejects a role that a protocol declares and does not use."""
        ahead = self._roles_ahead[node]
        return [role for bit, role in enumerate(self._roles.values()) if ahead >> bit & 1]

    def _find_roles_ahead(self) -> list[int]:
        """For each step, the roles that take part from there on, as bits."""
        bits = {name: 1 << bit for bit, name in enumerate(self._roles)}
        ahead = [0] * len(self._steps)
        targets = [[branch.target for branch in step] for step in self._steps]
        for members in reversed(components(targets, self._start)):
            roles = 0
            for branch in (branch for node in members for branch in self._steps[node]):
                roles |= bits[branch.sender] | bits[branch.receiver] | ahead[branch.target]
            for node in members:
                ahead[node] = roles
        return ahead
