"""Runs of a system, played one move at a time. `rules.py` says what a move does."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from chorister.base import work
from chorister.base.graphs import reachable
from chorister.calculus.model.local import (
    CRASH,
    SILENT,
    Machine,
    Move,
    Queue,
    Queued,
    State,
    System,
    Transition,
)
from chorister.calculus.model.rules import CRASHED, Effect, Held, Place, Rules

BEFORE_THE_RUN = -1
"""The time of what was so from the start."""


class Configuration(NamedTuple):
    states: tuple[int, ...]
    """Where each machine of the system is, in the system's order."""
    queues: tuple[Queue, ...]
    """The queues that hold something, by channel name. A message has the site of its send."""
    stopped: tuple[tuple[str, Place], ...] = ()
    """Those who are `CRASHED` or `Held`, by name. `states` has where that befell them."""


class QueuedMessage(NamedTuple):
    sort: str
    site: int
    time: int
    """The position of its send in the run, or `BEFORE_THE_RUN`."""


class Replay:
    """Plays a run move by move, and keeps no history."""

    def __init__(self, system: System, start: Configuration | None = None) -> None:
        self._machines = {machine.name: machine for machine in system.machines}
        self._rules = Rules(system)
        start = start or Configuration((0,) * len(system.machines), system.queues)
        self.states = dict(zip(self._machines, start.states, strict=True))
        """The number of the state that each participant is in."""
        self.stopped = dict(start.stopped)
        self.queues: defaultdict[str, deque[QueuedMessage]] = defaultdict(deque)
        for channel, held in start.queues:
            self.queues[channel].extend(QueuedMessage(m.sort, m.site, BEFORE_THE_RUN) for m in held)
        self.dropped: list[int] = []
        """The times of the sends whose messages went to receivers that have all crashed."""
        self.time = 0
        """How many moves have been played."""

    def place(self, participant: str) -> Place:
        return self.stopped.get(participant, self.states[participant])

    def branches(self, participant: str) -> State:
        """What a participant has next, whether or not the queues allow it. A stranger has none."""
        machine = self._machines.get(participant)
        if machine is None or participant in self.stopped:
            return ()
        return machine.states[self.states[participant]]

    def moves(self, participant: str) -> Iterator[Move]:
        """Every move that the participant can make next, failures included."""
        for branch, effect in self._effects(participant, self.branches(participant)):
            yield Move(participant, *branch.action, branch.site, effect.failure)

    def play(self, move: Move) -> tuple[Transition, QueuedMessage] | None:
        """Make a move, whose site does not matter. Returns the branch that it takes, and the
        message that it sends or receives. An impossible move returns None and changes nothing."""
        branches = [b for b in self.branches(move.participant) if b.action == move.action]
        for branch, effect in self._effects(move.participant, branches):
            if branch.action == move.action and effect.failure == move.failure:
                break
        else:
            return None
        queue = self.queues[move.channel]
        length = len(queue)
        # The receive that finds a channel closed takes a message that nobody sent.
        message = QueuedMessage(move.sort, branch.site, self.time if move.send else BEFORE_THE_RUN)
        if effect.takes:
            message = queue.popleft()
        for overtaken in effect.arrivals:
            queue.insert(length - overtaken, message)
        for channel in effect.emptied:
            self.dropped += [each.time for each in self.queues.pop(channel, ())]
        for name, place in effect.places:
            if isinstance(place, Held) or place == CRASHED:
                self.stopped[name] = place
            else:
                self.stopped.pop(name, None)
                self.states[name] = place
        self.time += 1
        work.checkpoint()
        return branch, message

    def _effects(
        self, participant: str, branches: Iterable[Transition]
    ) -> Iterator[tuple[Transition, Effect]]:
        """The ways to take these branches, and then the participant's crash."""
        stops = self.stopped.values()
        due = next((p.branch.channel for p in stops if isinstance(p, Held) and p.urgent), None)
        for branch in branches:
            if due is None or (branch.channel == due and not branch.send):
                queue = self.queues[branch.channel]
                first = queue[0].sort if queue else None
                for effect in self._rules.step(participant, branch, self.place, len(queue), first):
                    yield branch, effect
        if due is None and (crash := self._rules.crash(participant, self.place)):
            site = self._machines[participant].site
            yield Transition(True, SILENT, CRASH, self.states[participant], site), crash

    def configuration(self) -> Configuration:
        queues = (
            Queue(channel, tuple(Queued(message.sort, message.site) for message in queue))
            for channel, queue in sorted(self.queues.items())
            if queue
        )
        stopped = tuple(sorted(self.stopped.items()))
        return Configuration(tuple(self.states.values()), tuple(queues), stopped)


class Run(NamedTuple):
    moves: list[Move]
    """Each has the site of the branch that it takes."""
    partners: dict[int, int]
    """By position in `moves`: the receive of each send, and the send of each receive, where the
    run has both. A duplicated send has its later receive."""
    end: Configuration
    dropped: frozenset[int] = frozenset()
    """The positions of the sends whose messages went to receivers that have all crashed."""


def enabled(system: System, configuration: Configuration) -> list[Move]:
    """Every move that can be made next, failures included, in the order of the source."""
    player = Replay(system, configuration)
    return [move for machine in system.machines for move in player.moves(machine.name)]


def races(moves: Iterable[Move]) -> list[tuple[Move, ...]]:
    """The races among the moves that are enabled in one configuration, meant or not.

    A participant's moves race if one is a receive, as timing then decides between them. So do the
    moves of several participants at one end of a channel. A move may be in a race of each kind.
    """
    by_participant: dict[str, list[Move]] = {}
    by_end: dict[tuple[str, bool], list[Move]] = {}
    for move in (move for move in moves if not move.failure):
        by_participant.setdefault(move.participant, []).append(move)
        if move.channel != SILENT:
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
    return Run(made, partners, player.configuration(), frozenset(player.dropped))


def remaining(system: System, configuration: Configuration) -> System:
    """The runtime system: what each participant has left to do, and the messages in flight."""
    stopped = dict(configuration.stopped)
    machines = (
        _from_place(machine, stopped.get(machine.name, state))
        for machine, state in zip(system.machines, configuration.states, strict=True)
    )
    return system._replace(machines=tuple(machines), queues=configuration.queues, assertions=())


def _from_place(machine: Machine, place: Place) -> Machine:
    if place == CRASHED:
        return Machine(machine.name, ((),), machine.site)
    start = place.branch.target if isinstance(place, Held) else place
    return machine_from(machine, start, machine.states.__getitem__) if start else machine


def machine_from(model: Machine, start: int, state_at: Callable[[int], State]) -> Machine:
    """The states that `start` reaches, breadth first, with the marks that `model` gives them."""
    numbers = reachable([start], lambda number: (move.target for move in state_at(number)))
    states = (tuple(m._replace(target=numbers[m.target]) for m in state_at(n)) for n in numbers)
    return model.renumbered(states, numbers)
