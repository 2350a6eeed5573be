"""Writes protocols as a module for scribble-java, or as a file for nuScr.

What branches share is an `aux` protocol, which each ends by calling. For nuScr nothing follows a
choice or a loop, and for scribble-java only what must (see `enabling`).
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import cast

from chorister.base import work
from chorister.base.fresh import FreshNames
from chorister.base.graphs import accumulated, back_edges
from chorister.base.sorts import Sort
from chorister.calculus.model.choreography import END, Branches, Interaction
from chorister.formats import spelling
from chorister.formats.labels import Style, label_messages
from chorister.formats.marks import notes_for_scribble
from chorister.formats.model import Global
from chorister.formats.outline import outline
from chorister.formats.pairs import pair_channels
from chorister.formats.scribble.enabling import sequences_in
from chorister.formats.scribble.threads import without_threads
from chorister.formats.spelling import namespace
from chorister.unparse.global_types import shape_of

_JAVA_TYPES = ("Boolean", "Double", "Float", "Integer", "Long", "String")
_SHORT_TYPES = {"bool": "Boolean", "int": "Integer", "str": "String"}


def write_module(
    module: str, protocols: Sequence[Global], for_nuscr: bool
) -> tuple[str, list[str]]:
    """The text, and notes on it. scribble-java wants the file to be called `module`.scr."""
    members = namespace()
    machines = (machine for each in protocols for machine in each.projections.system.machines)
    sorts = dict.fromkeys(t.sort for machine in machines for state in machine.states for t in state)
    words = (field.type for sort in sorts for field in Sort.of(sort).fields)
    types = members.rename(words, spelling.scribble_name)
    names = members.rename((each.name for each in protocols), spelling.scribble_name)
    writers = [_Writer(each, names[each.name], types, members, for_nuscr) for each in protocols]
    declarations = "\n".join(map(_declaration, types.values()))
    heading = [] if for_nuscr else [f"module {spelling.scribble_name(module)};", declarations]
    bodies = ["\n".join(lines) for writer in writers for lines in writer.protocols()]
    notes = [*spelling.renamings(names), *(note for each in writers for note in each.notes)]
    return "\n\n".join(filter(None, heading + bodies)) + "\n", notes


def _declaration(name: str) -> str:
    wanted = _SHORT_TYPES.get(name.lower(), name.capitalize())
    java = wanted if wanted in _JAVA_TYPES else "Object"
    return f'type <java> "java.lang.{java}" from "rt.jar" as {name};'


class _Writer:
    def __init__(
        self,
        protocol: Global,
        name: str,
        types: Mapping[str, str],
        members: FreshNames,
        for_nuscr: bool,
    ) -> None:
        local = protocol.projections
        left_out = notes_for_scribble(protocol)
        pairs = pair_channels(local, "Scribble")
        style = Style(
            spelling.nuscr_label if for_nuscr else spelling.scribble_label,
            "{}_{}".format,
            types,
            empty_labels=not for_nuscr,
            named_fields=for_nuscr,
        )
        self._labels, notes = label_messages(local.system, pairs, style)
        participants = (machine.name for machine in local.system.machines)
        self._roles = namespace().rename(participants, spelling.scribble_name)
        sequential = without_threads(protocol.choreography, local.origin)
        self.notes = [*spelling.renamings(self._roles), *notes, *left_out]
        if sequential.nodes != protocol.choreography.nodes:
            self.notes.append(f"The threads of {name} are written one after the other.")
        shape = self._shape = shape_of(sequential)
        self._steps = [
            tuple(map(Interaction.to, cast(Branches, step), shape.targets(node)))
            for node, step in enumerate(shape.for_each_node(sequential.nodes))
        ]
        self._start = sequential.start
        self._bits = {name: 1 << bit for bit, name in enumerate(self._roles)}
        self._sequences = {} if for_nuscr else sequences_in(self._steps, self._start, self._bits)
        self._loop_names = shape.names | {
            body: shape.names[node]
            for node, (body, _) in self._sequences.items()
            if node in shape.names
        }
        targets = [
            list(self._sequences.get(node) or (branch.target for branch in step))
            for node, step in enumerate(self._steps)
        ]
        onward = [[each for each in following if not self._is_last(each)] for following in targets]
        roots = [self._start, *sorted(shape.flat)]
        self._plan = outline(onward, roots, [len(step) > 1 for step in self._steps])
        parties = ({role for each in step for role in each.parties} for step in self._steps)
        acting = [sum(self._bits[role] for role in roles) for roles in parties]
        self._roles_ahead = accumulated(targets, acting, self._start)
        """For each step, the roles that take part from there on, as bits."""
        may_wait = any(step[1:] for step in self._steps) and back_edges(targets, self._start)
        if for_nuscr and may_wait and (waiting := ", ".join(self._waiting_for_an_exit())):
            self.notes.append(
                f"nuScr may refuse to project {name} on {waiting}, as it cannot merge a role that "
                "only waits for a loop's exit. A message to that role in each round mends it."
            )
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
        self._variables[node] = self._loop_name(None if is_aux else self._loop_names.get(node))
        lines.append(f"{'  ' * depth}rec {self._variables[node]} {{")
        self._write(node, lines, depth + 1)
        lines.append(f"{'  ' * depth}}}")
        del self._variables[node]

    def _write(self, node: int, lines: list[str], depth: int) -> None:
        """A node and all that follows it."""
        indent = "  " * depth
        while len(step := self._steps[node]) < 2:
            if step:
                lines.append(indent + self._message(step[0]))
                node = step[0].target
            else:
                body, node = self._sequences[node]
                self._go_to(body, lines, depth)
            if node == END or node in self._plan.named or node in self._plan.loops:
                self._go_to(node, lines, depth)
                return
        work.checkpoint()
        for number, branch in enumerate(step):
            opening = "} or {" if number else f"choice at {self._roles[branch.sender]} {{"
            lines += [indent + opening, f"{indent}  {self._message(branch)}"]
            self._go_to(branch.target, lines, depth + 1)
        lines.append(indent + "}")

    def _go_to(self, node: int, lines: list[str], depth: int) -> None:
        if node in self._variables:
            lines.append(f"{'  ' * depth}continue {self._variables[node]};")
        elif node in self._plan.named:
            lines.append("  " * depth + self._call(node))
        elif node != END:
            self._enter(node, lines, depth)

    def _message(self, interaction: Interaction) -> str:
        label, payload = self._labels[interaction.guard]
        sender, receiver = self._roles[interaction.sender], self._roles[interaction.receiver]
        fields = ", ".join(payload or ()).replace(":", ": ")
        return f"{label}({fields}) from {sender} to {receiver};"

    def _call(self, node: int) -> str:
        if node not in self._names:
            wanted = f"{self._protocol}Part{len(self._names)}"
            if self._shape.is_telling(node):
                wanted = spelling.scribble_name(self._shape.names[node])
            self._names[node] = self._members.fresh(wanted)
            self._pending.append(node)
        return f"do {self._names[node]}({', '.join(self._roles_from(node))});"

    def _is_last(self, node: int) -> bool:
        """The end or a flat part, or one message before either, which is not worth sharing."""
        flat, step = self._shape.flat, self._steps[node]
        if len(step) == 1 and node not in flat:
            return step[0].target == END or step[0].target in flat
        return node == END or node in flat

    def _roles_from(self, node: int) -> list[str]:
        """scribble-java rejects a role that a protocol declares and does not use."""
        ahead = self._roles_ahead[node]
        return [role for bit, role in enumerate(self._roles.values()) if ahead >> bit & 1]

    def _waiting_for_an_exit(self) -> Iterator[str]:
        """The roles that a loop can go round without, although they have more to do."""
        for role, bit in work.paced(self._bits.items()):
            without = [
                [each.target for each in step if role not in (each.sender, each.receiver)]
                for step in self._steps
            ]
            waits = [node for node, roles in enumerate(self._roles_ahead) if roles & bit]
            loops = back_edges([*without, waits], len(without))
            if any(self._roles_ahead[head] & bit for _, head in loops):
                yield self._roles[role]
