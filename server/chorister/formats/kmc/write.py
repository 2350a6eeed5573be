"""Writes a system in kmc's two formats."""

from collections.abc import Iterator, Mapping
from functools import partial

from chorister.base import limits, work
from chorister.base.fresh import FreshNames
from chorister.base.names import is_placeholder
from chorister.calculus.model.local import Machine, Transition
from chorister.formats import spelling
from chorister.formats.kmc.collisions import collisions
from chorister.formats.labels import Style, label_messages
from chorister.formats.marks import notes_for_kmc
from chorister.formats.model import Local, Refused, problem
from chorister.formats.pairs import pair_channels
from chorister.workspace.results import NoResult

_WIDTH = 100
_DEEPEST_INDENT = 40
_TYPES = Style(spelling.kmc_label, spelling.kmc_label, "{}{}".format)
_MACHINES = Style(spelling.machine_label, spelling.machine_label, "{}{}".format)


class _Actions:
    """How the transitions of a system are written, and notes on what was renamed."""

    def __init__(self, local: Local, style: Style, roles: Mapping[str, str]) -> None:
        self.roles = roles
        self._pairs = pair_channels(local, "kmc")
        left_out = notes_for_kmc(local)
        clashes = partial(collisions, local) if style is _TYPES else lambda _: ()
        self._labels, renamed = label_messages(local.system, self._pairs, style, clashes)
        self.notes = [*renamed, *left_out]

    def peer(self, transition: Transition) -> str:
        sender, receiver = self._pairs[transition.channel]
        return receiver if transition.send else sender

    def parts(self, transition: Transition) -> tuple[str, str, str]:
        label, payload = self._labels[transition.guard]
        message = f"{label}<{payload[0]}>" if payload else label
        return self.roles[self.peer(transition)], "!" if transition.send else "?", message


def write_machines(local: Local) -> tuple[str, list[str]]:
    """The text, and notes on it. kmc reads no machine without a transition."""
    machines = [each for each in local.system.machines if each.states[0]]
    idle = [each.name for each in local.system.machines if not each.states[0]]
    if not machines:
        raise NoResult("no participant does anything, and kmc has no machine for that")
    actions = _Actions(local, _MACHINES, {each.name: str(n) for n, each in enumerate(machines)})
    for action in (each for machine in machines for state in machine.states for each in state):
        if (peer := actions.peer(action)) not in actions.roles:
            message = f"`{peer}` does nothing, so kmc has no machine for this action to name"
            help = f"give `{peer}` its part, or convert to `kmc`"
            local.origin.refuse(action.site, message, help=help)
    notes = list(actions.notes)
    if idle:
        notes.append(f"Left out, as kmc reads no machine that does nothing: {', '.join(idle)}.")
    return "\n".join("".join(_machine(each, actions)) for each in machines), notes


def _machine(machine: Machine, actions: _Actions) -> Iterator[str]:
    yield f"-- {machine.name} = {actions.roles[machine.name]}\n.outputs\n.state graph\n"
    names = [f"q{number}" for number in range(len(machine.states))]
    given = FreshNames(numbered="{}{}".format)
    for number, name in machine.names:
        if not is_placeholder(name):
            word = spelling.machine_label(name[0].upper() + name[1:])  # So it is no `q1`.
            names[number] = given.fresh(word[0].upper() + word[1:])
    for name, state in zip(names, machine.states, strict=True):
        for transition in state:
            yield f"{name} {' '.join(actions.parts(transition))} {names[transition.target]}\n"
    yield f".marking {names[0]}\n.end\n"


def write_types(local: Local) -> tuple[str, list[str]]:
    """The text, and notes on it."""
    machines = local.system.machines
    roles = FreshNames(numbered=spelling.kmc_numbered_role).rename(
        (m.name for m in machines), spelling.kmc_role
    )
    actions = _Actions(local, _TYPES, roles)
    unfolder = _Unfolder(actions, local)
    text = "".join(_laid_out(roles[each.name], unfolder.unfold(each)) for each in machines)
    return text, [*spelling.renamings(roles, unfolder.renamed), *actions.notes]


class _Unfolder:
    """Turns machines into words. The format has no named parts, so a shared state is repeated."""

    def __init__(self, actions: _Actions, local: Local) -> None:
        self._actions = actions
        self._origin = local.origin
        self._room = limits.EXPANDED_SIZE
        self._words: list[str] = []
        self._binders: dict[int, int] = {}
        """For each state on the current path, the word that is kept for its `rec`."""
        self._variables: dict[int, str] = {}
        self.renamed: dict[str, str] = {}
        """The loops whose names kmc would take for the start of a keyword."""

    def unfold(self, machine: Machine) -> list[str]:
        self._words, self._variables, self._given = [], {}, dict(machine.names)
        self._loop_names = spelling.loop_namer(
            FreshNames(numbered="{}{}".format), spelling.kmc_variable
        )
        self._write(machine, 0, 0)
        return self._words

    def _write(self, machine: Machine, state: int, depth: int) -> None:
        path = []
        while state not in self._binders and (transitions := machine.states[state]):
            path.append(state)
            self._binders[state] = len(self._words)
            self._words.append("")
            if len(transitions) > 1:
                self._choice(machine, state, depth + 1)
                break
            self._action(machine, transitions[0], depth)
            state = transitions[0].target
        else:
            self._words.append(self._variable(state) if state in self._binders else "end")
        for each in path:
            del self._binders[each]

    def _choice(self, machine: Machine, state: int, depth: int) -> None:
        for number, transition in enumerate(machine.states[state]):
            self._words.append("," if number else "{")
            self._action(machine, transition, depth)
            self._write(machine, transition.target, depth)
        self._words.append("}")

    def _action(self, machine: Machine, transition: Transition, depth: int) -> None:
        self._words.append("".join(self._actions.parts(transition)) + ";")
        self._room -= 1
        if not self._room % 1000:
            work.checkpoint()
        if self._room < 0 or depth > limits.NESTING:
            excess = (
                f"this would take more than {limits.EXPANDED_SIZE:,} actions"
                if self._room < 0
                else f"its choices would nest more than {limits.NESTING:,} deep"
            )
            message = f"`{machine.name}` is too large for kmc's types: {excess}"
            help = "that format repeats whatever follows a choice; kmc's machines (`fsm`) do not"
            span = self._origin.sites.span(machine.site) or self._origin.whole
            raise Refused([problem("limit", message, span, help)])

    def _variable(self, state: int) -> str:
        if state not in self._variables:
            self._variables[state] = self._loop_names(name := self._given.get(state))
            if name and spelling.kmc_variable(name) != spelling.kmc_label(name):
                self.renamed[name] = self._variables[state]
        self._words[self._binders[state]] = f"rec {self._variables[state]} ."
        return self._variables[state]


def _laid_out(role: str, words: list[str]) -> str:
    """One line if that fits, and otherwise a line for each branch."""
    words = list(filter(None, words))
    line = " ".join([f"{role}:", *words]).replace(" ,", ",")
    if len(line) <= _WIDTH:
        return f"{line}\n"
    lines, depth = [f"{role}:"], 0
    for word in words:
        depth += word == "{"
        indent = "  " * min(depth, _DEEPEST_INDENT)
        if word in "{,}":
            lines.append(f"{indent}{word}")
        elif len(lines[-1]) + len(word) >= _WIDTH:
            lines.append(f"{indent}  {word}")
        else:
            lines[-1] += f" {word}"
        depth -= word == "}"
    return "\n".join(lines) + "\n"
