"""A run played through with its history kept: who sent each message, and what led to what."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from chorister.base import work
from chorister.calculus.exploration.network import Network, Place, Step, receiving

_NEVER = -1


class Letter(NamedTuple):
    """A message in a queue."""

    sort: str
    site: int
    time: int
    """The position of its send in the run, or -1 if it was queued from the start."""


class Scene:
    def __init__(self, network: Network, run: Sequence[Step]) -> None:
        self.network = network
        self.run = run
        self.places = [places[0] for places in network.places]
        self.queues = [deque(Letter(*m, _NEVER) for m in held) for held in network.queued]
        self.last_move = [_NEVER] * len(self.places)
        """The position in the run of each participant's last step."""
        self._last_use = [_NEVER] * len(network.users)
        self._causes: list[tuple[int, int, int]] = []
        for time, step in enumerate(run):
            if time % 1000 == 0:
                work.checkpoint()
            self._play(time, step)

    def _play(self, time: int, step: Step) -> None:
        owner, sent = step.source.owner, _NEVER
        if step.source.send:
            self.queues[step.channel].append(Letter(step.action.sort, step.action.site, time))
        else:
            sent = self.queues[step.channel].popleft().time
        self._causes.append((self.last_move[owner], self._last_use[step.port], sent))
        self.places[owner] = step.target
        self.last_move[owner] = self._last_use[step.port] = time

    def sent_by(self, letter: Letter) -> Step | None:
        return None if letter.time == _NEVER else self.run[letter.time]

    def sender(self, letter: Letter) -> str:
        """Who sent it, or "" if it was queued from the start."""
        step = self.sent_by(letter)
        return self.name(step.source) if step else ""

    def name(self, place: Place) -> str:
        return self.network.names[place.owner]

    def history(self, participant: int) -> list[Step]:
        """Its steps, latest first."""
        steps, time = [], self.last_move[participant]
        while time != _NEVER:
            steps.append(self.run[time])
            time = self._causes[time][0]
        return steps

    def leading_to(self, participants: Iterable[int], channels: Iterable[int]) -> list[Step]:
        """The steps that it takes to bring the participants to where they are, and the first
        messages of the channels to the front. They make a run by themselves."""
        pending = [self.last_move[one] for one in participants]
        for channel in channels:
            pending += [self.queues[channel][0].time, self._last_use[receiving(channel)]]
        needed = {_NEVER}
        while pending:
            time = pending.pop()
            if time not in needed:
                needed.add(time)
                pending += self._causes[time]
        return [self.run[time] for time in sorted(needed)[1:]]

    def symbols(self) -> list[str]:
        """The queues as the search writes them."""
        symbol = self.network.symbol
        return ["".join(symbol(letter.sort) for letter in queue) for queue in self.queues]
