"""The faults that a run of a system can reach, and the outcome of a search that finds none.

An action of a participant is a `Move`. A message queued from the start was sent by nobody ("").
"""

from typing import Any, NamedTuple, Self

from chorister.base.diagnostics import Fault, Severity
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

    def replace(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    @property
    def related(self) -> tuple[int, ...]:
        """The sites that the fault points at, besides its own."""
        return tuple(each.site for each in (*self._parties(), *self.likewise) if each)

    def _parties(self) -> "tuple[Move | Waiter | None, ...]":
        raise NotImplementedError


class Race(RunFault):
    """Several are ready to send on one channel, or listen on it. `participant` intrudes."""

    code = "race"
    racers: tuple[Move, ...]
    has_other_channels: bool
    """Whether the intruder has branches on other channels too."""
    one_ended: bool
    """Whether nobody uses the other end of the channel."""

    @property
    def rivals(self) -> tuple[Move, ...]:
        return tuple(racer for racer in self.racers if racer.participant != self.participant)

    def _parties(self) -> tuple[Move, ...]:
        return self.rivals[:RELATED]


class ChoiceRace(RunFault):
    """Two channels that a participant listens on both hold a message. It is marked at the guard
    for the `second`, and `rival` is the guard for the `first`."""

    code = "choice-race"
    rival: Move
    first: Move
    second: Move

    def _parties(self) -> tuple[Move, ...]:
        return self.rival, self.first, self.second


class SortMismatch(RunFault):
    """The first message of a channel fits no branch of the participant that listens there."""

    code = "sort-mismatch"
    sent: Move
    accepted: tuple[str, ...]
    guard: Move
    """The branch that was most likely meant for the message."""
    missing_branch: bool
    """The sender has other branches that do fit. Then the send is marked, and else the guard."""
    guard_is_spare: bool
    """The sender has no branch for the guard."""
    misspelt: bool
    taken_next: bool
    """The listener takes this sort straight after one of its branches."""
    taken_elsewhere: bool
    guard_sent_next: bool

    def _parties(self) -> tuple[Move, ...]:
        return (self.guard if self.missing_branch else self.sent,)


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
    awaited: State = ()
    """What it is left waiting for, where the fault is a wait."""
    waits_back: bool = False
    """It waits for the participant that waits for it."""


class Waiter(NamedTuple):
    participant: str
    awaited: State

    @property
    def site(self) -> int:
        return self.awaited[0].site


class Circle(NamedTuple):
    """The participant waits for the first of the `others`, each for the next, the last for it."""

    others: tuple[Waiter, ...]
    owed: Move | None
    """The send of the participant's that would break the circle."""


class OrphanMessage(RunFault):
    """A queued message can never be received. `participant` sent it."""

    code = "orphan-message"
    sent: Move
    reason: NoPartner | Unreached | Ceased
    meant: Move | None = None
    """A receive on another channel that was probably meant to take it."""
    outlasted: str = ""
    """The receiver, if its loop has ended while the sender's went on."""

    def _parties(self) -> tuple[Move | None, ...]:
        if isinstance(self.reason, NoPartner):
            return (self.meant,)
        return (self.reason.last_chance if isinstance(self.reason, Ceased) else self.reason.action,)


class EndlessWait(RunFault):
    """A participant that has not finished can never move again."""

    awaited: State
    guard: Move
    """The branch that is marked."""
    reason: Circle | NoPartner | Unreached | Ceased
    meant: Move | None
    """A send on another channel that was probably meant for the guard."""
    looped: bool
    """It has been in this state before."""

    def _parties(self) -> tuple[Move | Waiter | None, ...]:
        match self.reason:
            case Circle(others, owed):
                return *others[:RELATED], owed, self.meant
            case Unreached(action):
                return action, self.meant
            case Ceased(last=last, last_chance=last_chance, awaited=awaited):
                return last_chance, Waiter(last, awaited) if awaited else None, self.meant
        return (self.meant,)


class Deadlock(EndlessWait):
    """Nobody else can move either."""

    code = "deadlock"


class Starvation(EndlessWait):
    code = "starvation"


class NoChoreography(Fault):
    """Synthesis stopped for a `reason`, and the search that followed found no fault."""

    code = "no-choreography"
    reason: Fault
    proved_safe: bool
    configurations: int
    budget: int
    exhausted: bool
    """Whether a larger budget would have taken the search further."""
    longest_queue: int
    fullest_channel: str

    @property
    def severity(self) -> Severity:
        return "warning" if self.proved_safe else "error"
