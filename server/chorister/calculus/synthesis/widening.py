"""Lets a participant forget a choice that it remembers only in which messages it expects.

A voter who said no waits for `abort` alone, and one who said yes for `commit` too, so n voters can
be in 2ⁿ combinations of states. With those two states made one, the run is the same and is linear.
The result is certified against the real machines.
"""

from collections.abc import Hashable

from chorister.calculus.model.folding import Folding
from chorister.calculus.model.local import Guard, Machine, State, Transition
from chorister.calculus.model.minimise import minimal

_MOST_TRIED = 4
"""How many earlier states with one guard a state is compared with."""


def widened(machine: Machine) -> Machine:
    """The machine with receive states that agree wherever they overlap made one, if it has any."""
    states = machine.states
    if max(map(len, states)) < 2 or not _may_widen(states):
        return machine
    folding = Folding(
        [_label(state, number in machine.resting) for number, state in enumerate(states)],
        [{move.guard: move.target for move in state} for state in states],
    )
    earlier: dict[Guard, list[int]] = {}
    for number, state in enumerate(states):
        for move in state:
            if not move.send:
                others = earlier.setdefault(move.guard, [])
                unlike = [other for other in others if len(states[other]) != len(state)]
                if not any(folding.unite(other, number) for other in unlike):
                    others[_MOST_TRIED - 1 :] = [number]
    classes = folding.classes()
    united: dict[int, dict[Guard, Transition]] = {}
    for leader, state in zip(classes, states, strict=True):
        united.setdefault(leader, {}).update((move.guard, move) for move in state)
    if len(united) == len(states):
        return machine
    wide = {leader: tuple(moves.values()) for leader, moves in united.items()}
    return minimal(machine._replace(states=tuple(map(wide.__getitem__, classes))))


def _may_widen(states: tuple[State, ...]) -> bool:
    """Whether one message is received in two states that have different numbers of branches."""
    widths = {(move.guard, len(state)) for state in states for move in state if not move.send}
    return len(widths) > len({guard for guard, _ in widths})


def _label(state: State, rests: bool) -> Hashable:
    """Receive states need only listen on the same channels. Others must have the same actions."""
    if state and not state[0].send:
        return frozenset(move.channel for move in state), rests
    return tuple(move.action for move in state)
