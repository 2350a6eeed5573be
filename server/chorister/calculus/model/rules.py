"""What one move does: the semantics of queues, silent steps, capacities and failures.

The rules see only a queue's length and its first message, and say how it changes. So they serve
whatever holds the queues: a replay, the search, or a summary of an endless queue.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from chorister.base.lazy import lazy
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import CRASH, SILENT, Crashes, Failure, System, Transition


class Held(NamedTuple):
    """A sender that has picked its `branch` in `state`, and waits for room in the queue."""

    state: int
    branch: Transition
    takes: int
    """How many messages must be taken before it goes on."""
    urgent: bool = False
    """It is a `select` at a rendezvous, so the next move is the receive."""


CRASHED = -1
Place = int | Held
"""Where a participant is: the number of a state, `CRASHED`, or `Held`."""
Places = Callable[[str], Place]


class Effect(NamedTuple):
    places: tuple[tuple[str, Place], ...]
    """The new places of the mover, and of the senders that waited for it."""
    takes: bool = False
    """Whether the channel's first message goes."""
    arrivals: tuple[int, ...] = ()
    """For each copy that joins the queue, how many messages it overtakes, in rising order."""
    emptied: tuple[str, ...] = ()
    """The channels whose messages are then dropped, as all their receivers have crashed."""
    failure: Failure | None = None


class Rules:
    def __init__(self, system: System) -> None:
        self._system = system
        self._machines = {machine.name: machine for machine in system.machines}
        self.capacities = dict(system.failures.holds)
        self.groups: dict[str, list[Crashes]] = {}
        """For each participant that may crash, the declarations that say so."""
        for group in system.failures.crashes:
            for name in group.participants & self._machines.keys():
                self.groups.setdefault(name, []).append(group)

    @lazy
    def _index(self) -> ChannelIndex:
        return ChannelIndex(self._system)

    def step(
        self, name: str, branch: Transition, place: Places, length: int, first: str | None
    ) -> Iterator[Effect]:
        """The ways to take a branch, the one with no failure first. The branch's channel holds
        `length` messages, and `first` is the sort of the oldest."""
        onward = ((name, branch.target),)
        if branch.channel == SILENT:
            yield Effect(onward)
        elif not branch.send:
            if first == branch.sort:
                yield Effect((*onward, *self._released(branch.channel, place, 1)), takes=True)
            elif not length and branch.sort == CRASH and self._crashed(branch.channel, True, place):
                yield Effect(onward)
        elif self._crashed(branch.channel, False, place):
            yield Effect(onward, arrivals=(0,), emptied=(branch.channel,))
        else:
            yield from self._sends(name, branch, place, length)

    def crash(self, name: str, place: Places) -> Effect | None:
        """The crash of a participant, if it may crash now."""
        if name not in self.groups or (here := place(name)) == CRASHED:
            return None
        states = self._machines[name].states
        if not isinstance(here, Held) and not states[here]:
            return None
        for members, most in self.groups[name]:
            known = members & self.groups.keys() if most < len(members) else ()
            if sum(place(member) == CRASHED for member in known) >= most:
                return None

        def after(other: str) -> Place:
            return CRASHED if other == name else place(other)

        inputs = dict.fromkeys(b.channel for state in states for b in state if not b.send)
        emptied = tuple(channel for channel in inputs if self._crashed(channel, False, after))
        released = (each for channel in emptied for each in self._released(channel, after, None))
        return Effect(((name, CRASHED), *released), emptied=emptied, failure=Failure("crash"))

    def _sends(self, name: str, branch: Transition, place: Places, length: int) -> Iterator[Effect]:
        capacity, state = self.capacities.get(branch.channel), place(name)
        assert not isinstance(state, Held)
        impatient = capacity is not None and state in self._machines[name].selecting
        urgent = False
        if impatient and not capacity:
            accepted = list(self._accepted(name, branch.channel, place))
            if length or not accepted:
                return
            urgent = all(branch.sort in sorts for sorts in accepted)
        elif impatient and capacity and length >= capacity:
            return
        for failure in (None, *self._failures(branch.channel, length)):
            arrivals = failure.arrivals if failure else (0,)
            # One that overtakes waits as long as if it had not, so a capacity stays a bound.
            takes = length + len(arrivals) - capacity if arrivals and capacity is not None else 0
            if not impatient or takes <= (not capacity):
                after = Held(state, branch, takes, urgent) if takes > 0 else branch.target
                yield Effect(((name, after),), arrivals=arrivals, failure=failure)

    def _failures(self, channel: str, length: int) -> Iterator[Failure]:
        failures = self._system.failures
        passed = range(length + 1 if channel in failures.unordered else 1)
        if channel in failures.lossy:
            yield Failure("lost")
        for count in passed[1:]:
            yield Failure("overtakes", (count,))
        if channel in failures.duplicating:
            for count in passed:
                yield from (Failure("duplicated", (count, other)) for other in passed[count:])

    def _accepted(self, sender: str, channel: str, place: Places) -> Iterator[set[str]]:
        """For each other participant that listens on the channel, the sorts that it takes."""
        for name in self._index.receivers(channel):
            here = place(name)
            if name != sender and not isinstance(here, Held) and here != CRASHED:
                state = self._machines[name].states[here]
                if sorts := {b.sort for b in state if not b.send and b.channel == channel}:
                    yield sorts

    def _crashed(self, channel: str, send: bool, place: Places) -> bool:
        """Whether that end of the channel has users, and all of them have crashed."""
        users = self._index.ends.get((channel, send), ()) if self.groups else ()
        return bool(users) and all(name in self.groups and place(name) == CRASHED for name in users)

    def _released(
        self, channel: str, place: Places, taken: int | None
    ) -> Iterator[tuple[str, Place]]:
        """The new places of those who wait for room, once so many messages have gone, or all."""
        for name in self._index.senders(channel) if channel in self.capacities else ():
            held = place(name)
            if isinstance(held, Held) and held.branch.channel == channel:
                left = held.takes - taken if taken else 0
                yield name, held._replace(takes=left) if left else held.branch.target
