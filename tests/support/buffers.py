"""Brute force again, but with queues of finite capacity, on which a sender blocks.

A sender picks its branch first, and then waits for room. On a channel of capacity 0 it waits for a
receiver, and they move together.
"""

from collections import defaultdict

from tests.support import oracle


def blocked(system, capacities, max_states=2_000):
    """The participants that can be left waiting for ever, though they have not finished.

    What leads past `max_states` configurations is given the benefit of the doubt.
    """
    first = (oracle.start(system), (None,) * len(system.machines))
    pending, sources = [first], defaultdict(list, {first: []})
    movers = defaultdict(list)
    for count, here in enumerate(pending):
        if count == max_states:
            break
        for moved, there in _steps(system, capacities, *here):
            if there not in sources:
                pending.append(there)
            sources[there].append(here)
            for number in moved:
                movers[number].append(here)
    stuck = set()
    for number, machine in enumerate(system.machines):
        able = oracle.closure([*movers[number], *pending[max_states:]], sources)
        waits = {here.states[number] for here, picks in sources.keys() - able}
        if any(machine.states[state] and state not in machine.resting for state in waits):
            stuck.add(machine.name)
    return stuck


def _steps(system, capacities, here, picks):
    """Who moves in each step, and what it leads to. `picks` has the send that each is bound to."""
    numbers = {machine.name: number for number, machine in enumerate(system.machines)}
    moves = oracle.successors(system, here)
    # A pick concerns nobody else, so nothing is lost by making it at once.
    for number in (numbers[move.participant] for move in moves if move.send):
        if picks[number] is None:
            for move in moves:
                if numbers[move.participant] == number:
                    yield (), (here, _with(picks, number, move))
            return
    queues = dict(here.queues)
    for move, there in moves.items():
        number, held = numbers[move.participant], len(queues.get(move.channel, ()))
        if not move.send:
            yield (number,), (there, picks)
        elif picks[number] == move:
            freed = _with(picks, number, None)
            if held < capacities[move.channel]:
                yield (number,), (there, freed)
            elif not held:
                for taken, after in oracle.successors(system, there).items():
                    other = numbers[taken.participant]
                    if not taken.send and taken.channel == move.channel and other != number:
                        yield (number, other), (after, freed)


def _with(picks, number, move):
    return tuple(move if index == number else pick for index, pick in enumerate(picks))
