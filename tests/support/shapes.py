"""Compares the text of types by structure, with no help from the checker's own minimisation.

A graph here is a start node and a function from a node to its edges, `{label: node}`.
"""

from chorister.calculus.model.choreography import Fork
from chorister.lower.expanded import expanded
from chorister.lower.program import Program
from chorister.lower.protocols import lower_protocols
from chorister.lower.systems import lower_system
from chorister.syntax.parser import parse


def assert_same_protocol(actual, expected, *, unrolling=False):
    ours, theirs = _choreography(actual), _choreography(expected)
    assert _queues(ours) == _queues(theirs), f"starts with other queues: {actual}"
    assert ours.services == theirs.services, f"has other services: {actual}"
    _assert_same(protocol_graph(ours), protocol_graph(theirs), unrolling, actual)


def assert_same_system(actual, expected, *, unrolling=False):
    ours, theirs = _system(actual), _system(expected)
    assert _queues(ours) == _queues(theirs), actual
    machines = {machine.name: machine for machine in ours.machines}
    assert sorted(machines) == sorted(machine.name for machine in theirs.machines), actual
    for machine in theirs.machines:
        graphs = machine_graph(machines[machine.name]), machine_graph(machine)
        _assert_same(*graphs, unrolling, f"{machine.name} in:\n{actual}")


def _assert_same(actual, expected, unrolling, text):
    assert equal_when_unfolded(actual, expected), f"behaves differently: {text}"
    assert unrolling or _depth(*actual) <= _depth(*expected), f"is unrolled further: {text}"


def _program(text, language):
    parsed = parse(text, language)
    program = expanded(Program({"": parsed}))
    assert not parsed.diagnostics and not program.errors
    return program


def _system(text):
    lowered = lower_system(_program(text, "lt"))
    assert not lowered.diagnostics
    return lowered.system


def _queues(system):
    held = {queue.channel: [each.sort for each in queue.messages] for queue in system.queues}
    return {channel: sorts for channel, sorts in held.items() if sorts}


def machine_graph(machine, label=str):
    def edges(state):
        moves = {label(move): move.target for move in machine.states[state]}
        return moves | ({"end": state} if state in machine.resting else {})

    return 0, edges


def _choreography(text):
    lowered = lower_protocols(_program(text, "gt"))
    assert not lowered.diagnostics
    (protocol,) = lowered.protocols
    return protocol.choreography


def protocol_graph(choreography, label=str):
    nodes = choreography.nodes

    def edges(index):
        node = nodes[index]
        if not isinstance(node, Fork):
            return {label(branch): branch.target for branch in node}
        # Threads share no participant, so their first interactions tell them apart.
        threads = {f"thread {min(edges(thread))}": thread for thread in node.threads}
        return {**threads, "when joined": node.target}

    return choreography.start, edges


def equal_when_unfolded(left, right):
    (left_start, left_edges), (right_start, right_edges) = left, right
    seen, pending = set(), [(left_start, right_start)]
    while pending:
        pair = pending.pop()
        if pair not in seen:
            seen.add(pair)
            ours, theirs = left_edges(pair[0]), right_edges(pair[1])
            if ours.keys() != theirs.keys():
                return False
            pending.extend((ours[label], theirs[label]) for label in ours)
    return True


def _depth(node, edges, path=frozenset()):
    """The longest path that repeats no node. Unrolling adds to it; sharing a part does not."""
    if node in path:
        return 0
    onwards = (1 + _depth(target, edges, path | {node}) for target in edges(node).values())
    return max(onwards, default=0)
