"""The beginning of a local type of any size, printed in time and space that do not depend on it."""

import re

from chorister.calculus.model.local import Machine, State, Transition
from chorister.syntax.printer import print_items
from chorister.unparse.local_types import machine_items

ELLIPSIS = "…"
_WIDTH = 80


def excerpt(machine: Machine, actions: int) -> str:
    """The process with its first so many actions, and `…` wherever it goes on."""
    text = print_items(machine_items(_beginning(machine, actions)), _WIDTH)
    return re.sub(f"{ELLIPSIS}[!?]", ELLIPSIS, text).rstrip("\n")


def _beginning(machine: Machine, actions: int) -> Machine:
    if len(machine.states) <= actions + 1 and sum(map(len, machine.states)) <= actions:
        return machine
    order, numbers = [0], {0: 0}
    kept: list[State] = []
    for state in order:
        shown = machine.states[state][:actions]
        actions -= len(shown)
        for transition in shown:
            if transition.target not in numbers:
                numbers[transition.target] = len(order)
                order.append(transition.target)
        kept.append(tuple(move._replace(target=numbers[move.target]) for move in shown))
    for number, state in enumerate(order):
        if len(kept[number]) < len(whole := machine.states[state]):
            kept[number] += (Transition(whole[0].send, ELLIPSIS, "", len(order)),)
    return Machine(machine.name, (*kept, ()))
