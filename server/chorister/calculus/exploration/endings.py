"""Finds a run after which nobody can move. A deadlock's trace needs one for every part."""

from collections.abc import Sequence
from contextlib import suppress

from chorister.base.graphs import reachable
from chorister.calculus.exploration.budget import Budget, Exhausted
from chorister.calculus.exploration.cursor import Cursor
from chorister.calculus.exploration.goals import Goals
from chorister.calculus.exploration.history import History
from chorister.calculus.exploration.keys import Key
from chorister.calculus.exploration.network import LocalState, Network, Step
from chorister.calculus.exploration.space import Space

_FAR = float("inf")


def run_to_rest(network: Network, after: Sequence[Step] = ()) -> list[Step] | None:
    """A way to go on from `after`, with no failure, until nobody can move, if a short search
    finds one."""
    distances, history = _distances(network), History(network, after)
    space = Space(network, Goals(network), Budget(1_000 + 30 * network.size + len(after)))
    current = Cursor(space)
    pending = [space.keys.of(space.slots_for(history.states, history.symbols()))]
    arrivals: dict[Key, tuple[Key, list[Step]] | None] = {pending[0]: None}
    with suppress(Exhausted):
        while pending:
            current.go_to(key := pending.pop())
            if not current.enabled:
                stretches = []
                while arrival := arrivals[key]:
                    key, steps = arrival
                    stretches.append(steps)
                return [step for steps in reversed(stretches) for step in steps]
            options = current.options_of([min(current.enabled.values())[-1]])
            options.sort(key=lambda option: distances.get(option.step.target, _FAR))
            for option in (each for each in reversed(options) if not each.step.failure):
                steps = []
                target, _ = space.follow(key, current.slots, option, steps)
                space.budget.spend(1 + len(target) / 512)
                if target not in arrivals and option.load <= network.size + len(after):
                    arrivals[target] = key, steps
                    pending.append(target)
    return None


def _distances(network: Network) -> dict[LocalState, float]:
    """How many steps each state is from one in which its participant may stop, if it has a way."""
    states = [state for of_one in network.states for state in of_one]
    sources: dict[LocalState, list[LocalState]] = {state: [] for state in states}
    for step in (step for state in states for step in state.steps):
        sources[step.target].append(step.source)
    distances: dict[LocalState, float] = {}
    for state in reachable((state for state in states if state.may_stop), sources.__getitem__):
        onward = (distances.get(step.target, _FAR) + 1 for step in state.steps)
        distances[state] = 0 if state.may_stop else min(onward)
    return distances
