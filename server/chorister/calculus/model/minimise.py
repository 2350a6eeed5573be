"""Smallest forms. Two types are equal up to unfolding (rule [eq]) when these are equal."""

from collections.abc import Hashable, Sequence

from chorister.base.names import natural, one_each, renumbered_names
from chorister.calculus.model.bisimulation import classes
from chorister.calculus.model.choreography import END, Choreography, Fork, Interaction, Node
from chorister.calculus.model.local import Machine, State, Transition


def minimal(machine: Machine, keep_order: bool = False) -> Machine:
    """The machine with the fewest states, numbered breadth first.

    Branches are sorted by channel and sort, which makes the result canonical, unless `keep_order`
    asks for the order in which they were written. A transition keeps the site of one of those
    that it stands for.
    """
    if _is_line(machine.states):
        return machine
    ordered = [
        state if len(state) < 2 else tuple(sorted(state, key=_guard_order))
        for state in machine.states
    ]
    labels: list[Hashable] = [tuple([move.action for move in state]) for state in ordered]
    for marked in machine.resting | machine.selecting:
        labels[marked] = labels[marked], marked in machine.resting, marked in machine.selecting
    class_of = classes(labels, [[move.target for move in state] for state in ordered], 0)
    source = machine.states if keep_order else ordered
    numbers = {class_of[0]: 0}
    kept = [0]
    states: list[State] = []
    for old in kept:
        transitions = []
        for send, channel, sort, target, site in source[old]:
            number = numbers.setdefault(class_of[target], len(kept))
            if number == len(kept):
                kept.append(target)
            transitions.append(Transition(send, channel, sort, number, site))
        states.append(tuple(transitions))
    if len(kept) < len(source) and machine.names:
        merged = ((kept[numbers[class_of[state]]], name) for state, name in machine.names)
        machine = machine._replace(names=one_each(merged))
    return machine.renumbered(states, kept)


def _is_line(states: tuple[State, ...]) -> bool:
    for number, state in enumerate(states, 1):
        if len(state) != 1 or state[0].target != number:
            return not state and number == len(states)
    return False


def _guard_order(guard: Transition | Interaction) -> tuple[object, ...]:
    """The branches of a `select` may differ only in who sends or receives."""
    return natural(guard.channel), natural(guard.sort), *guard[:2]


def minimal_choreography(choreography: Choreography) -> Choreography:
    """The same choreography, with the nodes of each thread that behave alike made one.

    The argument itself comes back if there are none.
    """
    old = choreography.nodes
    labels: list[Hashable] = []
    successors = []
    for node in old:
        if isinstance(node, Fork):
            labels.append(len(node.threads))
            successors.append([*node.threads, node.target])
        else:
            branches = node if len(node) < 2 else sorted(node, key=_guard_order)
            labels.append(tuple([(b.sender, b.receiver, b.channel, b.sort) for b in branches]))
            successors.append([branch.target for branch in branches])
    for marked in choreography.selecting:
        labels[marked] = labels[marked], "select"
    class_of = classes(labels, successors, choreography.start)
    if len(set(class_of)) == len(old):
        return choreography
    smaller = quotient(choreography, class_of)
    return choreography if len(smaller.nodes) == len(old) else smaller


def quotient(choreography: Choreography, class_of: Sequence[int]) -> Choreography:
    """The reachable nodes, with the first of each class standing for all of it in its thread."""
    old = choreography.nodes
    nodes: list[Node] = [()]
    pending: list[tuple[int, dict[int, int]]] = []

    def number(node: int, thread: dict[int, int]) -> int:
        if old[node] == ():
            return END
        if class_of[node] not in thread:
            pending.append((node, thread))
            thread[class_of[node]] = len(pending)
        return thread[class_of[node]]

    start = number(choreography.start, {})
    for source, thread in pending:
        node = old[source]
        if isinstance(node, Fork):
            threads = tuple([number(first, {}) for first in node.threads])
            nodes.append(Fork(threads, number(node.target, thread), node.site))
        else:
            nodes.append(tuple([b.to(number(b.target, thread)) for b in node]))
    origins = [END, *(source for source, _ in pending)]
    names = renumbered_names(choreography.names, origins)
    selecting = choreography.selecting_among(origins)
    return choreography._replace(nodes=tuple(nodes), start=start, names=names, selecting=selecting)
