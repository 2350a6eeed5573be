"""What everything is called in a Promela model, and the flags that its assertions read."""

import re

from chorister.base.names import ends_of
from chorister.base.sorts import Sort
from chorister.calculus.model.assertions import At, Atom, Condition, Did, atoms
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import SILENT, Machine, System, Transition
from chorister.formats import spelling

_RESERVED = """
    active assert atomic bit bool break byte c_code c_decl c_expr c_state c_track chan D_proctype
    d_step do else empty enabled eval false fi for full get_priority goto hidden if in init inline
    int len local ltl mtype nempty never nfull notrace np_ od of pc_value pid print printf printm
    priority proctype provided return run select set_priority short show skip timeout trace true
    typedef unless unsigned xr xs STDIN defined linux unix i386

    BOUND PROVE DIV MOD Assertions Bound Failures c cut m failing finished handing overtake
    passed put turns unexpected"""
"""Promela's words, the preprocessor's, and the model's own."""
_OF_C = """
    asm auto case char const continue default double enum extern float long register restrict
    signed sizeof static struct switch typeof union void volatile while errno stdin stdout stderr
    rand uchar uint ulong ushort sv"""
"""A channel is also a field in SPIN's C, where it must be no keyword and no macro."""
_AFTER_P = "anSource claim ptr EG ERMUTED MAX RINTF ROBE ROV UT UTPID"
"""For a process, SPIN's C has a macro of its name after a `P`. These are taken."""
_OPERATORS = {"and": "&&", "or": "||"}


def _word(name: str, also_taken: str = "") -> str:
    word = spelling.ascii_name(name).lstrip("_")[:100] or "msg"
    word = word if word[:1].isalpha() else f"m{word}"
    return f"{word}_" if word in _RESERVED.split() + also_taken.split() else word


def _field(name: str) -> str:
    word = _word(name)
    is_macro = re.match(r"[A-Z]|(sa|si|st|sigev)_|(min|max)seq", word) and not ends_of(name)
    return f"{word}_" if is_macro or word in _OF_C.split() else word


class Vocabulary:
    def __init__(self, system: System, index: ChannelIndex) -> None:
        self._names = names = spelling.namespace(_RESERVED.split())
        machines = {machine.name: machine for machine in system.machines}
        queued = [queue for queue in system.queues if queue.messages]
        self.processes = names.rename(machines, lambda name: _word(name, _AFTER_P))
        channels = [*(channel for channel, _ in index.ends), *(each.channel for each in queued)]
        self.channels = names.rename(channels, _field)
        actions = [t for each in system.machines for state in each.states for t in state]
        sorts = [t.sort for t in actions if t.channel != SILENT]
        sorts += [message.sort for queue in queued for message in queue.messages]
        self.sorts = names.rename(sorts, lambda sort: _word(Sort.of(sort).label))
        mortal = (name for group in system.failures.crashes for name in sorted(group.participants))
        self.crashed = {n: self.fresh(n, "crashed") for n in dict.fromkeys(mortal) if n in machines}
        self.assertions = [each for each in system.assertions if each.mode in ("always", "never")]
        self.flags: dict[Atom, str] = {}
        self._own: dict[str, list[Atom]] = {name: [] for name in machines}
        for atom in dict.fromkeys(a for each in self.assertions for a in atoms(each.condition)):
            self._own[atom.participant].append(atom)
            self.flags[atom] = self.fresh(atom.participant, _told(atom, machines[atom.participant]))

    def fresh(self, *words: str) -> str:
        return self._names.fresh(_word("_".join(map(spelling.ascii_name, words))))

    def labels(self, machine: Machine) -> list[str]:
        """A label for each state. SPIN gives a meaning to those that start in three ways."""
        given, labels = dict(machine.names), []
        own = spelling.namespace(self._names.taken)
        for number in range(len(machine.states)):
            word = _word(given.get(number, f"q{number}"))
            if number in machine.resting:
                word = f"end_{word}"
            elif word.startswith(("end", "accept", "progress")):
                word = f"at_{word}"
            labels.append(own.fresh(word) if machine.states[number] else "finished")
        return labels

    def updates(self, participant: str, state: int, branch: Transition) -> list[str]:
        """What a step does to the flags."""
        changes = []
        for atom in self._own[participant]:
            if isinstance(atom, Did):
                if (state, branch.action) in atom.branches:
                    changes.append(f"{self.flags[atom]} = true")
            elif (now := branch.target in atom.states) != (state in atom.states):
                changes.append(f"{self.flags[atom]} = {str(now).lower()}")
        return changes

    def places(self, participant: str) -> list[str]:
        return [self.flags[atom] for atom in self._own[participant] if isinstance(atom, At)]

    def expression(self, condition: Condition) -> str:
        if isinstance(condition, int):
            return f"{condition:d}" if condition >= 0 else f"({condition})"
        if isinstance(condition, At | Did):
            return self.flags[condition]
        operator, operands = condition.operator, [self.expression(c) for c in condition.operands]
        if operator == "not":
            return f"(!{operands[0]})"
        if operator in ("/", "%"):
            return f"{'DIV' if operator == '/' else 'MOD'}({', '.join(operands)})"
        operands += [str(int(operator == "and"))] * (2 - len(operands))
        return "(" + f" {_OPERATORS.get(operator, operator)} ".join(operands) + ")"


def _told(atom: Atom, machine: Machine) -> str:
    if isinstance(atom, At):
        names = (name for state, name in machine.names if state in atom.states)
        return f"at_{next(names, f'q{min(atom.states, default=0)}')}"
    _, (_, channel, sort) = min(atom.branches, default=(0, (True, "", "nothing")))
    return f"did_{Sort.of(sort).label or channel}"
