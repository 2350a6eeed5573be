"""The beginning of a local type of any size, printed in time and space that do not depend on it."""

import re
from functools import cache

from chorister.calculus.model.local import Machine, State, Transition
from chorister.calculus.model.semantics import machine_from
from chorister.syntax.printer import print_items
from chorister.unparse.local_types import machine_items

ELLIPSIS = "…"
_WIDTH = 80
_MOST_ROLLED = 1_000


def excerpt(machine: Machine, actions: int) -> str:
    """The process with its first so many actions, and `…` wherever it goes on."""
    text = print_items(machine_items(_beginning(machine, actions)), _WIDTH)
    if ELLIPSIS in text and " in " in text:  # It rolls up, so the whole may be no longer.
        whole = print_items(machine_items(_beginning(machine, _MOST_ROLLED)), _WIDTH)
        text = whole if ELLIPSIS not in whole and whole.count(".") <= actions else text
    return re.sub(f"{ELLIPSIS}[!?]", ELLIPSIS, text).rstrip("\n")


def _beginning(machine: Machine, actions: int) -> Machine:
    if len(machine.states) <= actions + 1 and sum(map(len, machine.states)) <= actions:
        return machine
    finished = -1

    @cache
    def state_at(number: int) -> State:
        nonlocal actions
        whole = () if number == finished else machine.states[number]
        shown = whole[:actions]
        actions -= len(shown)
        more = [Transition(whole[0].send, ELLIPSIS, "", finished)] if shown != whole else []
        return (*shown, *more)

    return machine_from(machine, 0, state_at)
