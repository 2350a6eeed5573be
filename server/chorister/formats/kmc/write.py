"""Writes a system in kmc's two formats."""

from collections.abc import Iterator, Mapping
from functools import partial

from chorister.base import limits, work
from chorister.base.fresh import FreshNames
from chorister.base.names import is_placeholder
from chorister.calculus.model.local import Action, Guard, Machine, Transition
from chorister.formats import spelling
from chorister.formats.labels import Labels, Style, label_messages
from chorister.formats.marks import notes_for_kmc
from chorister.formats.model import Local, Refused, problem
from chorister.formats.pairs import pair_channels
from chorister.workspace.results import NoResult

_WIDTH = 100
_DEEPEST_INDENT = 40
_TYPES = Style(spelling.kmc_label, "{}{}".format)
_MACHINES = Style(spelling.machine_label, "{}{}".format)
_BOTH_WAYS = "kmc's types cannot tell sending this message from receiving it in the same choice"
_Actions = dict[Action, tuple[str, str, str]]
"""The peer of each action, its mark, and its message as kmc spells it."""


def _actions(local: Local, style: Style) -> tuple[_Actions, list[str]]:
    pairs = pair_channels(local, "kmc")
    left_out = notes_for_kmc(local, pairs)
    clashes = partial(_collisions, local) if style is _TYPES else lambda _: ()
    labels, renamed = label_messages(local.system, pairs, style, clashes)
    actions: _Actions = {}
    for (channel, sort), (label, payload) in labels.items():
        (sender, receiver), message = pairs[channel], f"{label}<{payload[0]}>" if payload else label
        actions[True, channel, sort] = receiver, "!", message
        actions[False, channel, sort] = sender, "?", message
    return actions, [*renamed, *left_out]


def write_machines(local: Local) -> tuple[str, list[str]]:
    """The text, and notes on it. kmc reads no machine without a transition."""
    machines = [each for each in local.system.machines if each.states[0]]
    if not machines:
        raise NoResult("no participant does anything, and kmc has no machine for that")
    actions, notes = _actions(local, _MACHINES)
    if idle := ", ".join(each.name for each in local.system.machines if not each.states[0]):
        notes.append(f"Left out, as kmc reads no machine that does nothing: {idle}.")
    numbers, lines = {each.name: number for number, each in enumerate(machines)}, []
    for machine in machines:
        lines += [f"-- {machine.name} = {numbers[machine.name]}", ".outputs", ".state graph"]
        names = _state_names(machine)
        for name, state in zip(names, machine.states, strict=True):
            for each in state:
                peer, mark, message = actions[each.action]
                if peer not in numbers:
                    why = f"`{peer}` does nothing, so kmc has no machine for this action to name"
                    help = f"give `{peer}` its part, or convert to `kmc`"
                    local.origin.refuse(each.site, why, help)
                lines.append(f"{name} {numbers[peer]} {mark} {message} {names[each.target]}")
        lines += [f".marking {names[0]}", ".end", ""]
    return "\n".join(lines), notes


def _state_names(machine: Machine) -> list[str]:
    names = [f"q{number}" for number in range(len(machine.states))]
    given = FreshNames(numbered="{}{}".format)
    for number, name in machine.names:
        if not is_placeholder(name):
            word = spelling.machine_label(name[0].upper() + name[1:])  # So it is no `q1`.
            names[number] = given.fresh(word[0].upper() + word[1:])
    return names


def write_types(local: Local) -> tuple[str, list[str]]:
    """The text, and notes on it. The format has no named parts, so a shared state is repeated."""
    namer = FreshNames(numbered=lambda name, number: spelling.kmc_role(f"{name}{number}"))
    roles = namer.rename((each.name for each in local.system.machines), spelling.kmc_role)
    actions, notes = _actions(local, _TYPES)
    spelt = {key: f"{roles[peer]}{mark}{word};" for key, (peer, mark, word) in actions.items()}
    text, renamed, room = "", {}, limits.EXPANDED_SIZE
    for machine in local.system.machines:
        try:
            unfolded = _Unfolded(machine, spelt, room)
        except limits.LimitError as excess:
            message = f"`{machine.name}` is too large for kmc's types: {excess}"
            help = "that format repeats whatever follows a choice; kmc's machines (`fsm`) do not"
            span = local.origin.sites.span(machine.site) or local.origin.whole
            raise Refused([problem("limit", message, span, help)]) from None
        text += _laid_out(roles[machine.name], unfolded.words)
        renamed.update(unfolded.renamed)
        room = unfolded.room
    return text, [*spelling.renamings(roles, renamed), *notes]


class _Unfolded:
    """The words of a machine's type, if it has `room` for so many actions."""

    def __init__(self, machine: Machine, spelt: Mapping[Action, str], room: int) -> None:
        self._states, self._given, self._spelt = machine.states, dict(machine.names), spelt
        self.room = room
        self.words: list[str] = []
        self.renamed: dict[str, str] = {}
        """The loops whose names kmc would take for the start of a keyword."""
        self._binders: dict[int, int] = {}
        """For each state on the current path, the word that is kept for its `rec`."""
        self._variables: dict[int, str] = {}
        self._name = spelling.loop_namer(FreshNames(numbered="{}{}".format), spelling.kmc_variable)
        self._write(0, 0)

    def _write(self, state: int, depth: int) -> None:
        if depth > limits.NESTING:
            raise limits.LimitError(f"its choices would nest more than {limits.NESTING:,} deep")
        outer = len(self._binders)
        while state not in self._binders and (transitions := self._states[state]):
            self._binders[state] = len(self.words)
            self.words.append("")
            if len(transitions) > 1:
                for number, transition in enumerate(transitions):
                    self.words.append("," if number else "{")
                    self._write(self._take(transition), depth + 1)
                self.words.append("}")
                break
            state = self._take(transitions[0])
        else:
            self.words.append(self._variable(state) if state in self._binders else "end")
        while len(self._binders) > outer:
            self._binders.popitem()

    def _take(self, transition: Transition) -> int:
        self.words.append(self._spelt[transition.action])
        self.room -= 1
        if self.room < 0:
            raise limits.LimitError(f"this would take more than {limits.EXPANDED_SIZE:,} actions")
        if not self.room % 1000:
            work.checkpoint()
        return transition.target

    def _variable(self, state: int) -> str:
        if state not in self._variables:
            self._variables[state] = self._name(name := self._given.get(state))
            if name and spelling.kmc_variable(name) != spelling.kmc_label(name):
                self.renamed[name] = self._variables[state]
        self.words[self._binders[state]] = f"rec {self._variables[state]} ."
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


def _collisions(local: Local, labels: Labels) -> Iterator[Guard]:
    """One of each two branches of a choice from which kmc might take two states for one.

    It names a state by joining the labels and payloads that lead to it, in capitals and without the
    peers. So `B!go` and `C!go` lead to one state, and so do `get<all>`, `getAll` and `get; all`.
    """
    words = {
        guard: (label + "".join(payload or ())).upper()
        for guard, (label, payload) in labels.items()
    }
    found: set[Guard] = set()
    for machine in local.system.machines:
        for state in work.paced(machine.states):
            branches = sorted(state, key=lambda each: words[each.guard])
            for index, short in enumerate(branches):
                for later in range(index + 1, len(branches)):
                    long = branches[later]
                    if not words[long.guard].startswith(words[short.guard]):
                        break
                    if long.guard == short.guard:
                        local.origin.refuse(long.site, _BOTH_WAYS, "convert to `fsm`")
                    rest = words[long.guard].removeprefix(words[short.guard])
                    after = [words[each.guard] for each in machine.states[short.target]]
                    if rest:  # The shorter path may catch up, if its next label fits the rest.
                        may_meet = any(rest.startswith(each[: len(rest)]) for each in after)
                    else:  # It does no harm if both have then ended.
                        may_meet = bool(after or machine.states[long.target])
                    if may_meet and found.isdisjoint((short.guard, long.guard)):
                        # No label starts with a digit, so a number parts them for good.
                        found.add(renamed := short.guard if rest else long.guard)
                        yield renamed
