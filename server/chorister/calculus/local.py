"""Local types as automata, and systems of them (section 2 of the paper).

A *site* is a number that stands for a place in the source. Only the caller knows which, so two
files that differ in layout alone give equal values here. A sort is "" where there is none.
"""

from typing import NamedTuple

NO_SITE = -1


class Transition(NamedTuple):
    send: bool
    channel: str
    sort: str
    target: int
    site: int = NO_SITE

    def __str__(self) -> str:
        return f"{self.channel}{'!' if self.send else '?'}{self.sort}"


State = tuple[Transition, ...]
"""All sends or all receives, with distinct (channel, sort) pairs. Empty means finished."""


class Machine(NamedTuple):
    """One participant. It starts in state 0, from which every state is reachable."""

    name: str
    states: tuple[State, ...]
    site: int = NO_SITE


class Queued(NamedTuple):
    sort: str
    site: int = NO_SITE


class Queue(NamedTuple):
    """The messages that a channel holds, oldest first."""

    channel: str
    messages: tuple[Queued, ...]


class System(NamedTuple):
    machines: tuple[Machine, ...]
    queues: tuple[Queue, ...] = ()
