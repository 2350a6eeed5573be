"""Participants as state machines."""

from collections.abc import Sequence

from chorister.calculus.model.local import Machine
from chorister.diagrams.model import (
    MOST_TRANSITIONS,
    Arc,
    Heading,
    MachineDiagram,
    StateMachine,
    TooLarge,
)
from chorister.lower.sites import Sites


def draw_machines(machines: Sequence[Machine], sites: Sites, heading: Heading) -> MachineDiagram:
    count = sum(len(state) for machine in machines for state in machine.states)
    if count > MOST_TRANSITIONS:
        reason = f"it has {count:,} transitions, and the most is {MOST_TRANSITIONS:,}"
        smaller = "one participant" if len(machines) > 1 else "a participant that does less"
        raise TooLarge(reason, f"draw the state machine of {smaller}")
    return MachineDiagram(heading, tuple(_draw(machine, sites) for machine in machines))


def _draw(machine: Machine, sites: Sites) -> StateMachine:
    edges = tuple(
        Arc(origin, each.target, each.send, each.channel, each.sort, sites.span(each.site))
        for origin, state in enumerate(machine.states)
        for each in state
    )
    return StateMachine(machine.name, len(machine.states), edges)
