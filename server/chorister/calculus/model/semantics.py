"""The asynchronous semantics of a system: one unbounded FIFO queue for each channel."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from chorister.base import work
from chorister.base.graphs import reachable
from chorister.calculus.model.local import Machine, Move, Queue, Queued, State, System, Transition

BEFORE_THE_RUN = -1
"""The time of what was so from the start."""


class Configuration(NamedTuple):
    states: tuple[int, ...]
    """Where each machine of the system is, in the system's order."""
    queues: tuple[Queue, ...]
    """The queues that hold something, by channel name. A message has the site of its send."""


class QueuedMessage(NamedTuple):
    sort: str
    site: int
    time: int
    """The position of its send in the run, or `BEFORE_THE_RUN`."""


class Replay:
    """Plays a run move by move. It keeps no history, so a run of any length can stream through."""

    def __init__(self, system: System) -> None:
        self._machines = {machine.name: machine.states for machine in system.machines}
        self.states = dict.fromkeys(self._machines, 0)
        """The number of the state that each participant is in."""
        self.queues: defaultdict[str, deque[QueuedMessage]] = defaultdict(deque)
        for channel, held in system.queues:
            self.queues[channel].extend(QueuedMessage(m.sort, m.site, BEFORE_THE_RUN) for m in held)
        self.time = 0
        """How many moves have been played."""

    def branches(self, participant: str) -> State:
        """What a participant has next, whether or not the queues allow it. A stranger has none."""
        states = self._machines.get(participant)
        return states[self.states[participant]] if states else ()

    def play(self, move: Move) -> tuple[Transition, QueuedMessage] | None:
        """Make a move, whose site does not matter. Returns the branch that it takes, and the
        message that it sends or receives. An impossible move returns None and changes nothing."""
        participant, send, channel, sort, _ = move
        for branch in self.branches(participant):
            if branch.sort == sort and branch.channel == channel and branch.send == send:
                break
        else:
            return None
        queue = self.queues[channel]
        if send:
            queue.append(message := QueuedMessage(sort, branch.site, self.time))
        elif queue and queue[0].sort == sort:
            message = queue.popleft()
        else:
            return None
        self.states[participant] = branch.target
        self.time += 1
        if not self.time & 1023:
            work.checkpoint()
        return branch, message

    def configuration(self) -> Configuration:
        queues = (
            Queue(channel, tuple(Queued(message.sort, message.site) for message in queue))
            for channel, queue in sorted(self.queues.items())
            if queue
        )
        return Configuration(tuple(self.states.values()), tuple(queues))


class Run(NamedTuple):
    moves: list[Move]
    """Each has the site of the branch that it takes."""
    partners: dict[int, int]
    """By position in `moves`: the receive of each send, and the send of each receive, where the
    run has both."""
    end: Configuration


def enabled(system: System, configuration: Configuration) -> list[Move]:
    """Every move that can be made next, in the order of the source."""
    first = {queue.channel: queue.messages[0].sort for queue in configuration.queues}
    return [
        Move(machine.name, action.send, action.channel, action.sort, action.site)
        for machine, state in zip(system.machines, configuration.states, strict=True)
        for action in machine.states[state]
        if action.send or first.get(action.channel) == action.sort
    ]


def races(moves: Iterable[Move]) -> list[tuple[Move, ...]]:
    """The races among the moves that are enabled in one configuration, meant or not.

    A participant's moves race if one is a receive, as timing then decides between them. So do the
    moves of several participants at one end of a channel. A move may be in a race of each kind.
    """
    by_participant: dict[str, list[Move]] = {}
    by_end: dict[tuple[str, bool], list[Move]] = {}
    for move in moves:
        by_participant.setdefault(move.participant, []).append(move)
        by_end.setdefault((move.channel, move.send), []).append(move)
    selects = (own for own in by_participant.values() if not all(move.send for move in own))
    ends = (end for end in by_end.values() if end[0].participant != end[-1].participant)
    return [tuple(race) for race in (*selects, *ends) if len(race) > 1]


def possible_run(system: System, moves: Iterable[Move]) -> Run:
    """The moves up to the first that is impossible, and where they lead."""
    player, made, partners = Replay(system), [], {}
    for time, move in enumerate(moves):
        if (played := player.play(move)) is None:
            break
        branch, message = played
        made.append(move._replace(site=branch.site))
        if not move.send and message.time != BEFORE_THE_RUN:
            partners[message.time], partners[time] = time, message.time
    return Run(made, partners, player.configuration())


def remaining(system: System, configuration: Configuration) -> System:
    """The runtime system: what each participant has left to do, and the messages in flight."""
    machines = map(_from_state, system.machines, configuration.states)
    return system._replace(machines=tuple(machines), queues=configuration.queues)


def _from_state(machine: Machine, start: int) -> Machine:
    return machine_from(machine, start, machine.states.__getitem__) if start else machine


def machine_from(model: Machine, start: int, state_at: Callable[[int], State]) -> Machine:
    """The states that `start` reaches, breadth first, with the marks that `model` gives them."""
    numbers = reachable([start], lambda number: (move.target for move in state_at(number)))
    states = (tuple(m._replace(target=numbers[m.target]) for m in state_at(n)) for n in numbers)
    return model.renumbered(states, numbers)
