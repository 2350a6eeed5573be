"""Does a system that races behave just as the projections of a choreography do?"""

from collections.abc import Iterable

from chorister.base.graphs import reachable
from chorister.calculus.exploration.explorer import explore
from chorister.calculus.lockstep import NO_PART
from chorister.calculus.model.local import Machine, System, Transition


def strays(system: System, projections: Iterable[Machine], budget: int) -> bool | None:
    """Whether some run takes a step that the projections lack, or some participant lacks a step of
    its projection. None if the search ran out."""
    by_name = {machine.name: machine for machine in projections}
    products = [_product(own, by_name.get(own.name, NO_PART)) for own in system.machines]
    if None in products:
        return True
    machines = tuple(filter(None, products))
    search = explore(system._replace(machines=machines), budget)
    return False if search.safe else bool(search.faults) or None


def _product(own: Machine, projection: Machine) -> Machine | None:
    """The participant, held to its projection. Where it listens on a channel that the projection
    does not, any message there is a mismatch. None if they differ in what they may send."""

    def paired(pair: tuple[int, int]) -> list[tuple[Transition, tuple[int, int]]]:
        targets = {each.action: each.target for each in projection.states[pair[1]]}
        both = (each for each in own.states[pair[0]] if each.action in targets)
        return [(each, (each.target, targets[each.action])) for each in both]

    numbers = reachable([(0, 0)], lambda pair: (target for _, target in paired(pair)))
    states = []
    for pair in numbers:
        state, expected = own.states[pair[0]], projection.states[pair[1]]
        both = [a._replace(target=numbers[t]) for a, t in paired(pair)]
        if len(both) < len(expected) or sum(a.send for a in state) > sum(a.send for a in both):
            return None
        heard = {a.channel for a in expected if not a.send}
        extra = {a.channel for a in state if not a.send} - heard
        states.append((*both, *(Transition(False, c, "<never>", 0) for c in sorted(extra))))
    return own.renumbered(states, (o for o, _ in numbers))
