"""The faults that a run of a system can reach, and the outcome of a search that finds none.

An action of a participant is a `Move`. A message queued from the start was sent by nobody ("").
"""

from typing import Any, NamedTuple, Self

from chorister.base.diagnostics import Fault, Severity
from chorister.calculus.model.assertions import Assertion, Atom
from chorister.calculus.model.local import Move, State

Trace = tuple[Move, ...]

RELATED = 8
"""How many other parties a fault points at."""


class RunFault(Fault):
    trace: Trace
    """A run of the whole system that ends in the fault."""
    participant: str
    channel: str
    likewise: tuple["RunFault", ...] = ()
    """Other faults that come of the same slip."""
    omitted: int = 0
    """On the last fault of a report: how many more may have been left out."""

    @classmethod
    def at(cls, move: Move, trace: Trace, **facts: Any) -> Self:
        """The fault with the site, participant and channel of a move."""
        who, channel = move.participant, move.channel
        return cls(site=move.site, participant=who, channel=channel, trace=trace, **facts)


class Race(RunFault):
    """Several are ready to send on one channel, or listen on it. `participant` intrudes."""

    code = "race"
    racers: tuple[Move, ...]
    one_ended: bool
    """Whether nobody uses the other end of the channel."""


class ChoiceRace(RunFault):
    """Two channels that a participant listens on both hold a message. It is marked at the guard
    for the `second`, and `rival` is the guard for the `first`."""

    code = "choice-race"
    rival: Move
    first: Move
    second: Move


class SortMismatch(RunFault):
    """The first message of a channel fits no branch of the participant that listens there."""

    code = "sort-mismatch"
    sent: Move
    accepted: tuple[str, ...]
    guard: Move
    """The first branch that the sender has no match for here, if there is one."""
    missing_branch: bool
    """The sender has other branches that do fit. Then the send is marked, and else the guard."""
    taken_elsewhere: bool
    """The listener takes this sort in another of its states."""
    raced: bool
    """The message, or the listener's last move, won a race that is meant."""


class NoPartner(NamedTuple):
    """Nobody uses the other end of the channel."""

    but_itself: bool = False


class Unreached(NamedTuple):
    """A partner has the action that is needed, but never gets there."""

    action: Move


class Ceased(NamedTuple):
    """The partners will not use the channel again. The rest is about the one that moved `last`."""

    partners: tuple[str, ...]
    last: str
    finished: bool
    last_chance: Move | None
    """After this move, it could use the channel no more."""
    branched_off: bool
    """That move was a branch on another channel."""
    crashed: bool = False
    awaited: State = ()
    """What it is left waiting for, where the fault is a wait."""
    waits_back: bool = False
    """It waits for the participant that waits for it."""


class Circle(NamedTuple):
    """The participant waits for the first of the `others`, each for the next, the last for it."""

    others: tuple[tuple[str, State], ...]
    owed: Move | None
    """The participant's later send that the last is waiting for."""


class NoRoom(NamedTuple):
    """The participant waits to send on a full channel, or for a rendezvous."""

    capacity: int
    receivers: tuple[tuple[str, State], ...]
    """Each receiver of the channel, with what it is about to do, or the send that holds it."""


class OrphanMessage(RunFault):
    """A queued message can never be received. `participant` sent it."""

    code = "orphan-message"
    sent: Move
    reason: NoPartner | Unreached | Ceased


class EndlessWait(RunFault):
    """A participant that has not finished can never move again."""

    awaited: State
    guard: Move
    """The branch that is marked."""
    reason: Circle | NoRoom | NoPartner | Unreached | Ceased
    shares_queue: bool
    """Others take messages from the same shared channel."""
    idle: bool
    """It is at its start or the head of a loop, and its partners are not waiting for it."""


class Deadlock(EndlessWait):
    """Nobody else can move either."""

    code = "deadlock"


class Starvation(EndlessWait):
    code = "starvation"


class BrokenAssertion(Fault):
    code = "assertion"
    assertion: Assertion
    trace: Trace | None
    """A run that breaks it, or for `finally`, after which it can never hold for good. A
    `sometimes` has none."""
    facts: frozenset[Atom]
    """The atoms that are true after that run."""


class IntendedRace(Fault):
    """Why a system has no choreography: a `select` or a shared channel really races."""

    code = "no-choreography"
    participant: str
    branches: State
    shared: Move | None
    """Its action on the shared channel, unless the race is between the branches."""


class Leak(NamedTuple):
    """A loop that makes a queue grow without limit, at any speeds of the participants."""

    send: Move
    alternatives: tuple[str, ...]
    """If the receiver is fast enough to keep up with the send, one of these channels grows."""


class Exploration(NamedTuple):
    """The outcome of a search for faults."""

    faults: tuple[RunFault, ...]
    complete: bool
    """Whether every run is accounted for, bar those of a part with a fault that is not ignored."""
    configurations: int
    covered: int
    """Where it is not complete, or an assertion is undecided: every run with up to so many messages
    in a queue was searched for clashes, deadlocks, and breaches of `always` and `never`. Or 0."""
    exhausted: bool
    """Whether a larger budget would have taken the search further."""
    broken: tuple[BrokenAssertion, ...] = ()
    undecided: tuple[Assertion, ...] = ()
    longest_queue: int = 0
    """The most messages that a queue held, in the parts that are undecided."""
    fullest_channel: str = ""
    races: tuple[IntendedRace, ...] = ()
    """One for each part that was seen to race as meant."""
    racing: frozenset[str] = frozenset()
    """The participants of those parts."""
    leak: Leak | None = None

    @property
    def safe(self) -> bool:
        """Whether it is proved that there is no fault. That says nothing of the assertions."""
        return self.complete and not self.faults


class NotProved(Fault):
    """A search ran out, and found no fault but those that are ignored."""

    code = "not-proved"
    search: Exploration
    budget: int


class NoChoreography(NotProved):
    """Synthesis stopped for a `reason`. The search that followed found no fault, and may have
    proved that there is none."""

    code = "no-choreography"
    reason: Fault

    @property
    def severity(self) -> Severity:
        return "warning" if self.search.safe else "error"

    @property
    def unproved(self) -> bool:
        return not self.search.safe
