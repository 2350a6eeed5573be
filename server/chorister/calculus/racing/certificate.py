"""Does a system that races behave just as the projections of a choreography do?"""

from collections.abc import Iterable

from chorister.base.graphs import reachable
from chorister.calculus.exploration.explorer import first_marked
from chorister.calculus.lockstep import NO_PART
from chorister.calculus.model.local import Action, Machine, State, System

_Pair = tuple[int, int]
"""A state of a participant, and one of its projection."""


def strays(system: System, projections: Iterable[Machine], budget: int) -> bool | None:
    """Whether some run takes a step that the projections lack, or some participant lacks a step of
    its projection. None if the search ran out."""
    by_name = {machine.name: machine for machine in projections}
    machines, marks = [], {}
    for own in system.machines:
        if not (product := _product(own, by_name.get(own.name, NO_PART))):
            return True
        machines.append(product[0])
        marks[own.name] = product[1]
    trace, search = first_marked(system._replace(machines=tuple(machines)), marks, budget)
    return bool(trace) if trace or search.complete else None


def _product(own: Machine, projection: Machine) -> tuple[Machine, list[tuple[int, Action]]] | None:
    """The participant in step with its projection, and the receives that only the participant has.
    None if they differ in any other way, which takes no search to tell."""

    def both(pair: _Pair) -> dict[Action, _Pair]:
        targets = {each.action: each.target for each in projection.states[pair[1]]}
        shared = (each for each in own.states[pair[0]] if each.action in targets)
        return {each.action: (each.target, targets[each.action]) for each in shared}

    numbers = reachable([(0, 0)], lambda pair: both(pair).values())
    states: list[State] = []
    marks = []
    for pair, number in numbers.items():
        state = own.states[pair[0]]
        onward = {action: numbers[target] for action, target in both(pair).items()}
        extra = [each for each in state if each.action not in onward]
        if len(onward) < len(projection.states[pair[1]]) or any(each.send for each in extra):
            return None
        marks += [(number, each.action) for each in extra]
        # A marked step ends the search, so it does not matter where it leads.
        states.append(
            tuple(each._replace(target=onward.get(each.action, number)) for each in state)
        )
    return own.renumbered(states, (state for state, _ in numbers)), marks
