"""Machines as linked states, in which an event finds its step with two look-ups."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from chorister.base import limits, work
from chorister.base.graphs import reachable
from chorister.base.sorts import Sort
from chorister.calculus.model.local import SILENT, Action, Machine, Move, State, Transition
from chorister.syntax.lexer import normal_name
from chorister.syntax.tree import WILDCARD


class LinkedStep:
    """One branch of one state. The move has the branch's site."""

    __slots__ = ("move", "source", "target")

    def __init__(self, move: Move, source: LinkedState, target: LinkedState) -> None:
        self.move = move
        self.source = source
        self.target = target


Table = dict[str, dict[str | None, LinkedStep]]
"""Steps by channel, and then by each spelling of the sort that selects them."""


class LinkedState:
    __slots__ = ("machine", "may_stop", "number", "receives", "sends", "steps")

    def __init__(self, machine: Machine, number: int) -> None:
        self.machine = machine
        self.number = number
        self.may_stop = machine.may_stop(number)
        self.steps: list[LinkedStep] = []
        self.sends: Table = {}
        self.receives: Table = {}

    @property
    def branches(self) -> State:
        return self.machine.states[self.number]

    def step(self, move: Move) -> LinkedStep | None:
        try:
            return (self.sends if move.send else self.receives)[move.channel][move.sort]
        except KeyError:
            return None


class _AnySort(dict[str | None, LinkedStep]):
    """Where the file has no sender on a channel, `a?*` is not spelt out."""

    def __missing__(self, sort: str | None) -> LinkedStep:
        return self[WILDCARD]


def link(machine: Machine) -> list[LinkedState]:
    """The states of a machine, in its own order, or else of one that can skip its silent steps."""
    if any(branch.channel == SILENT for state in machine.states for branch in state):
        machine = _skipping_silent_steps(machine)
    states = [LinkedState(machine, number) for number in range(len(machine.states))]
    for state in work.paced(states):
        for send, channel, sort, target, site in state.branches:
            step = LinkedStep(Move(machine.name, send, channel, sort, site), state, states[target])
            state.steps.append(step)
            (state.sends if send else state.receives).setdefault(channel, {})[sort] = step
        for by_sort in (*state.sends.values(), *state.receives.values()):
            _add_labels(by_sort)
        state.receives |= {c: _AnySort(own) for c, own in state.receives.items() if WILDCARD in own}
    return states


def _skipping_silent_steps(machine: Machine) -> Machine:
    """The subset construction. A silent step may be taken unseen, and it may be logged too."""

    def closure(starts: Iterable[int]) -> tuple[int, ...]:
        def silent(number: int) -> list[int]:
            return [each.target for each in machine.states[number] if each.channel == SILENT]

        return tuple(reachable(sorted(starts), silent))

    subsets, states, size = [closure([0])], [], 0
    numbers = {frozenset(subsets[0]): 0}
    for subset in work.paced(subsets):
        alike: dict[Action, list[Transition]] = {}
        for branch in (branch for number in subset for branch in machine.states[number]):
            alike.setdefault(branch.action, []).append(branch)
        state = []
        for branches in alike.values():
            target = closure(each.target for each in branches)
            if (number := numbers.setdefault(frozenset(target), len(subsets))) == len(subsets):
                subsets.append(target)
            state.append(branches[0]._replace(target=number))
            if (size := size + len(target)) > limits.PROJECTION_STATES:
                raise limits.LimitError(
                    f"{machine.name} has too many ways to take silent steps unseen"
                )
        states.append(tuple(state))
    resting = (
        n for n, subset in enumerate(subsets) if states[n] and any(map(machine.may_stop, subset))
    )
    return Machine(machine.name, tuple(states), machine.site, frozenset(resting))


def _add_labels(by_sort: dict[str | None, LinkedStep]) -> None:
    """Let a label stand for the one sort that has it, and None for no sort."""
    labelled = [(Sort.of(step.move.sort).label, step) for step in by_sort.values()]
    uses = Counter(label for label, _ in labelled) if len(labelled) > 1 else {}
    for label, step in labelled:
        if uses.get(label, 1) == 1:
            by_sort.setdefault(label, step)
    if "" in by_sort:
        by_sort[None] = by_sort[""]


def observed(participant: str, send: bool, channel: str, sort: str | None) -> Move:
    """What a program says that it did, spelt as in a machine."""
    text = "".join((sort or "").split())
    return Move(
        normal_name(participant.strip()),
        send,
        normal_name(channel.strip()),
        "" if text == "_" else normal_name(text),
    )
