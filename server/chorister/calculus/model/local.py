"""Local types as automata, and systems of them (section 2 of the paper).

A *site* is a number that stands for a place in the source. Only the caller knows which, so two
files that differ in layout alone give equal values here. A sort is "" where there is none.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal, NamedTuple

from chorister.base.names import GivenNames, renumbered_names, spelt_action

if TYPE_CHECKING:
    from chorister.calculus.model.assertions import Assertion

NO_SITE = -1
SILENT = ""
"""The channel of a silent step, which is a send that nobody receives."""
CRASH = "crash"
"""The sort of the receive that finds a channel closed, as all its senders have crashed."""

Guard = tuple[str, str]
"""A channel and a sort: what tells the branches of a choice apart."""

Action = tuple[bool, str, str]
"""Whether it is a send, its channel and its sort."""


class Transition(NamedTuple):
    send: bool
    channel: str
    sort: str
    target: int
    site: int = NO_SITE

    @property
    def guard(self) -> Guard:
        return self.channel, self.sort

    @property
    def action(self) -> Action:
        return self.send, self.channel, self.sort

    def __str__(self) -> str:
        return spelt_action(self.send, self.channel, self.sort)


State = tuple[Transition, ...]
"""Distinct actions: all sends or all receives, unless it is a `select`. Empty means finished."""


class Machine(NamedTuple):
    """One participant. It starts in state 0, from which every state is reachable."""

    name: str
    states: tuple[State, ...]
    site: int = NO_SITE
    resting: frozenset[int] = frozenset()
    """The states with an `end` branch. They only receive, and may be left waiting for ever."""
    selecting: frozenset[int] = frozenset()
    """The states written with `select`, in which any branch that can go may be taken."""
    names: GivenNames = ()

    def may_stop(self, state: int) -> bool:
        return not self.states[state] or state in self.resting

    def renumbered(self, states: Iterable[State], origins: Iterable[int]) -> "Machine":
        """This participant with new states, each marked and named like the one it comes from."""
        old = list(origins) if self.resting or self.selecting or self.names else []
        return self._replace(
            states=tuple(states),
            resting=frozenset(new for new, state in enumerate(old) if state in self.resting),
            selecting=frozenset(new for new, state in enumerate(old) if state in self.selecting),
            names=renumbered_names(self.names, old),
        )


class Queued(NamedTuple):
    sort: str
    site: int = NO_SITE


class Queue(NamedTuple):
    """The messages that a channel holds, oldest first."""

    channel: str
    messages: tuple[Queued, ...]


class Crashes(NamedTuple):
    participants: frozenset[str]
    most: int
    """How many of them may crash. Whoever is in several groups is held to each."""


class Failures(NamedTuple):
    """What may go wrong, and where a sender may have to wait."""

    lossy: frozenset[str] = frozenset()
    duplicating: frozenset[str] = frozenset()
    unordered: frozenset[str] = frozenset()
    holds: tuple[tuple[str, int], ...] = ()
    """Channels, with their capacities."""
    crashes: tuple[Crashes, ...] = ()


class System(NamedTuple):
    machines: tuple[Machine, ...]
    queues: tuple[Queue, ...] = ()
    shared: frozenset[str] = frozenset()
    """The channels on which several may send, or listen, at once."""
    failures: Failures = Failures()
    assertions: tuple["Assertion", ...] = ()
    """They name states by number, so they are void once a machine is renumbered."""

    def flawless(self) -> "System":
        """What a choreography describes: nothing fails, and no send has to wait."""
        return System(self.machines, self.queues, self.shared)


class Failure(NamedTuple):
    kind: Literal["lost", "duplicated", "overtakes", "crash"]
    arrivals: tuple[int, ...] = ()
    """For each copy of the message that arrives, how many of those in the queue it overtakes."""


class Move(NamedTuple):
    """One send or receive of a run. A crash is a silent step `CRASH` that has a `failure`."""

    participant: str
    send: bool
    channel: str
    sort: str
    site: int = NO_SITE
    failure: Failure | None = None

    @property
    def action(self) -> Action:
        return self.send, self.channel, self.sort
