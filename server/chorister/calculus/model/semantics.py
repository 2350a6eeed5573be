"""The asynchronous semantics of a system: one unbounded FIFO queue for each channel."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from chorister.base import work
from chorister.calculus.model.local import Machine, Move, Queue, Queued, State, System, Transition


class Configuration(NamedTuple):
    states: tuple[int, ...]
    """Where each machine of the system is, in the system's order."""
    queues: tuple[Queue, ...]
    """The queues that hold something, by channel name. A message has the site of its send."""


def initial(system: System) -> Configuration:
    queues = sorted(queue for queue in system.queues if queue.messages)
    return Configuration((0,) * len(system.machines), tuple(queues))


def enabled(system: System, configuration: Configuration) -> list[Move]:
    """Every move that can be made next, in the order of the source."""
    first = {queue.channel: queue.messages[0].sort for queue in configuration.queues}
    return [
        Move(machine.name, action.send, action.channel, action.sort, action.site)
        for machine, state in zip(system.machines, configuration.states, strict=True)
        for action in machine.states[state]
        if action.send or first.get(action.channel) == action.sort
    ]


def perform(system: System, configuration: Configuration, move: Move) -> Configuration:
    """The configuration after one move. Raises `ValueError` if the move is not enabled."""
    return _run(system, configuration, [move])


def replay(system: System, moves: Iterable[Move]) -> Configuration:
    """The configuration after a run. Raises `ValueError` at a move that is not enabled.

    The sites of the moves do not matter.
    """
    return _run(system, initial(system), moves)


def remaining(system: System, configuration: Configuration) -> System:
    """The runtime system: what each participant has left to do, and the messages in flight."""
    machines = map(_from_state, system.machines, configuration.states)
    return System(tuple(machines), configuration.queues)


def _run(system: System, start: Configuration, moves: Iterable[Move]) -> Configuration:
    numbers = {machine.name: number for number, machine in enumerate(system.machines)}
    states = list(start.states)
    queues = {queue.channel: deque(queue.messages) for queue in start.queues}
    for count, move in enumerate(moves, 1):
        if count % 1000 == 0:
            work.checkpoint()
        number = numbers.get(move.participant)
        if number is None:
            raise ValueError(f"there is no participant `{move.participant}`")
        action = _action(system.machines[number].states[states[number]], move)
        queue = queues.setdefault(move.channel, deque())
        if move.send:
            queue.append(Queued(move.sort, action.site))
        elif not queue or queue.popleft().sort != move.sort:
            raise _refusal(move)
        states[number] = action.target
    held = (Queue(channel, tuple(queue)) for channel, queue in sorted(queues.items()) if queue)
    return Configuration(tuple(states), tuple(held))


def _action(state: State, move: Move) -> Transition:
    for action in state:
        if (action.send, action.channel, action.sort) == (move.send, move.channel, move.sort):
            return action
    raise _refusal(move)


def _refusal(move: Move) -> ValueError:
    action = Transition(move.send, move.channel, move.sort, 0)
    return ValueError(f"{move.participant} cannot do `{action}` at this point")


def _from_state(machine: Machine, start: int) -> Machine:
    if start == 0:
        return machine
    order = [start]
    numbers = {start: 0}
    for state in order:
        for action in machine.states[state]:
            if action.target not in numbers:
                numbers[action.target] = len(order)
                order.append(action.target)
    states = (
        tuple(action._replace(target=numbers[action.target]) for action in machine.states[state])
        for state in order
    )
    return machine._replace(states=tuple(states))
