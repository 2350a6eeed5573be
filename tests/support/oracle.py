"""A brute-force explorer to test the checker against. It shares only data types with it.

It tries every interleaving and reads each fault straight off its definition.
"""

from collections import defaultdict
from typing import NamedTuple

from chorister.calculus.model.local import Queue, Queued


class Move(NamedTuple):
    participant: str
    send: bool
    channel: str
    sort: str


class Configuration(NamedTuple):
    states: tuple
    """A state for each machine."""
    queues: tuple
    """Sorted `(channel, sorts)` for each queue that holds something."""


class Result(NamedTuple):
    faults: set
    """Codes of faults that certainly can happen. These are all of them if `complete`."""
    complete: bool
    configurations: list


def start(system):
    queues = {queue.channel: tuple(m.sort for m in queue.messages) for queue in system.queues}
    return _configuration([0] * len(system.machines), queues)


def successors(system, configuration):
    """Each enabled move, and the configuration that it leads to."""
    states, queues = configuration.states, dict(configuration.queues)
    result = {}
    for number, machine in enumerate(system.machines):
        for action in machine.states[states[number]]:
            queue = queues.get(action.channel, ())
            if action.send:
                queue = (*queue, action.sort)
            elif queue and queue[0] == action.sort:
                queue = queue[1:]
            else:
                continue
            moved = [*states[:number], action.target, *states[number + 1 :]]
            move = Move(machine.name, action.send, action.channel, action.sort)
            result[move] = _configuration(moved, {**queues, action.channel: queue})
    return result


def explore(system, bound=4, max_states=20_000):
    """Visit every configuration with at most `bound` messages in each queue."""
    graph, beyond = _graph(system, start(system), bound, max_states)
    faults = set()
    for configuration, moves in graph.items():
        faults |= _evident_faults(system, configuration, moves)

    # Anything might happen beyond the bound, so what leads there is given the benefit of the doubt.
    sources = defaultdict(list)
    for configuration, moves in graph.items():
        for target in moves.values():
            sources[target].append(configuration)

    def never(wanted):
        able = [c for c, moves in graph.items() if any(map(wanted, moves))]
        return graph.keys() - closure([*able, *beyond], sources)

    for number, machine in enumerate(system.machines):
        stuck = never(lambda move, name=machine.name: move.participant == name)
        if any(_unfinished(machine, c.states[number]) and graph[c] for c in stuck):
            faults.add("starvation")
    # If some message can never be received, then on some run it is the first of its queue.
    for channel in {channel for _, queues in graph for channel, _ in queues}:
        unread = never(lambda move, channel=channel: not move.send and move.channel == channel)
        if any(channel in dict(queues) for _, queues in unread):
            faults.add("orphan-message")
    return Result(faults, not beyond, list(graph))


def races_as_meant(system, configuration):
    """Whether a `select` or a shared channel is needed here: without them, it would be a race."""
    queues, ready = dict(configuration.queues), []
    for machine, at in zip(system.machines, configuration.states, strict=True):
        state = machine.states[at]
        ready += {(a.send, a.channel) for a in state if a.channel in system.shared}
        holding = {a.channel for a in state if not a.send and a.channel in queues}
        if at in machine.selecting and len(holding) + any(a.send for a in state) > 1:
            return True
    return len(ready) != len(set(ready))


def after(system, moves):
    """The configuration that a run ends in. Raises `KeyError` at a move that is not enabled."""
    configuration = start(system)
    for move in moves:
        configuration = successors(system, configuration)[
            move.participant, move.send, move.channel, move.sort
        ]
    return configuration


def faults_after(system, moves, bound=4, max_states=20_000):
    """The faults that the configuration after `moves` is.

    Starvation and orphans speak of all futures. Where there are too many, "never" means not while
    the queues grow by at most `bound`, and not within `max_states` configurations.
    """
    configuration = after(system, moves)
    states, queues = configuration
    longest = max((len(sorts) for _, sorts in queues), default=0)
    graph, _ = _graph(system, configuration, longest + bound, max_states)
    future = {move for moves in graph.values() for move in moves}
    faults = _evident_faults(system, configuration, graph[configuration])
    movers = {move.participant for move in future}
    for machine, state in zip(system.machines, states, strict=True):
        if future and _unfinished(machine, state) and machine.name not in movers:
            faults.add("starvation")
    for channel, sorts in queues:
        if not _can_receive(graph, configuration, channel, len(sorts)):
            faults.add("orphan-message")
    return faults


def bisimilar(left, right, bound=3, max_states=20_000):
    """Whether both offer the same moves after every run within the bounds.

    A move determines its outcome, so this is bisimilarity.
    """
    pairs = [(start(left), start(right))]
    seen = set(pairs)
    for one, other in pairs:
        ours, theirs = successors(left, one), successors(right, other)
        if ours.keys() != theirs.keys():
            return False
        for move, target in ours.items():
            pair = (target, theirs[move])
            if pair not in seen and _within(target, bound) and len(seen) < max_states:
                seen.add(pair)
                pairs.append(pair)
    return True


def runtime_system(system, configuration):
    """The system that starts in this configuration."""
    states, queues = configuration
    machines = tuple(map(_restarted, system.machines, states))
    held = tuple(Queue(channel, tuple(map(Queued, sorts))) for channel, sorts in queues)
    return system._replace(machines=machines, queues=held)


def _restarted(machine, state):
    targets = {n: [action.target for action in actions] for n, actions in enumerate(machine.states)}
    kept = [state, *sorted(closure([state], targets) - {state})]
    states = tuple(
        tuple(action._replace(target=kept.index(action.target)) for action in machine.states[old])
        for old in kept
    )
    resting, selecting = (
        frozenset(new for new, old in enumerate(kept) if old in marked)
        for marked in (machine.resting, machine.selecting)
    )
    return machine._replace(states=states, resting=resting, selecting=selecting)


def _unfinished(machine, state):
    return bool(machine.states[state]) and state not in machine.resting


def _configuration(states, queues):
    held = [(channel, sorts) for channel, sorts in queues.items() if sorts]
    return Configuration(tuple(states), tuple(sorted(held)))


def _within(configuration, bound):
    return all(len(sorts) <= bound for _, sorts in configuration.queues)


def _graph(system, first, bound, max_states):
    """The successors of each configuration visited, and the configurations left unvisited."""
    graph, beyond = {}, set()
    pending, seen = [first], {first}
    for configuration in pending:
        if graph and (len(graph) >= max_states or not _within(configuration, bound)):
            beyond.add(configuration)
            continue
        graph[configuration] = successors(system, configuration)
        for target in graph[configuration].values():
            if target not in seen:
                seen.add(target)
                pending.append(target)
    return graph, beyond


def closure(seeds, neighbours):
    found = set(seeds)
    pending = list(found)
    while pending:
        for neighbour in neighbours[pending.pop()]:
            if neighbour not in found:
                found.add(neighbour)
                pending.append(neighbour)
    return found


def _can_receive(graph, first, channel, count):
    """Whether some run from `first` takes `count` messages off the channel."""
    pending, seen = [(first, 0)], {(first, 0)}
    for configuration, taken in pending:
        if taken == count:
            return True
        for move, target in graph.get(configuration, {}).items():
            pair = (target, taken + (not move.send and move.channel == channel))
            if pair not in seen:
                seen.add(pair)
                pending.append(pair)
    return False


def _evident_faults(system, configuration, moves):
    """The faults that show without a look at the future."""
    standing = list(zip(system.machines, configuration.states, strict=True))
    queues = dict(configuration.queues)
    faults, ready = set(), []
    for machine, at in standing:
        state = machine.states[at]
        ready += {(a.send, a.channel) for a in state if a.channel not in system.shared}
        receives = [a for a in state if not a.send]
        holding = {a.channel for a in receives if a.channel in queues}
        if len(holding) > 1 and at not in machine.selecting:
            faults.add("choice-race")
        for channel in holding:
            if not any(a.channel == channel and a.sort == queues[channel][0] for a in receives):
                faults.add("sort-mismatch")
    if len(ready) != len(set(ready)):
        faults.add("race")
    if not moves and any(_unfinished(machine, at) for machine, at in standing):
        faults.add("deadlock")
    return faults
