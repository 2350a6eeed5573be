"""What can be wrong with a session, and which of it comes first."""

from typing import NamedTuple

from chorister.base.diagnostics import Fault
from chorister.base.sorts import written_label
from chorister.calculus.model.local import Move
from chorister.calculus.model.semantics import QueuedMessage
from chorister.runtime.replay.ordering import Logged, Ordering
from chorister.runtime.states import LinkedState
from chorister.runtime.wording import expected_site


class LogFault(Fault):
    """The site is in the machine of the move's participant."""

    code = "log-mismatch"
    offset: int
    move: Move
    """The event at that offset."""

    @property
    def likeness(self) -> tuple[object, ...]:
        """Equal for the same slip in another session."""
        participant, send, channel, sort, _, _ = self.move
        return type(self), self.site, participant, send, channel, written_label(sort)


class UnknownParticipant(LogFault):
    """There is no participant of that name."""

    @property
    def likeness(self) -> tuple[object, ...]:
        return type(self), self.move.participant


class Forbidden(LogFault):
    """The participant has no such branch where it stands."""

    state: LinkedState


class WrongMessage(LogFault):
    """A receive is not of the message that is first in its queue."""

    message: QueuedMessage


class NeverSent(LogFault):
    """A receive finds its queue empty, and no send is to come."""


class Circular(LogFault):
    """A receive waits for a send that comes only after another such receive."""

    others: tuple[Logged, ...]


class TooManyOrders(LogFault):
    """There were too many orders to try."""

    code = "limit"


class Unfinished(LogFault):
    """The event is its participant's last, and leaves it where it may not stop."""

    code = "log-incomplete"
    state: LinkedState


class NeverRead(LogFault):
    """The event is the last of a participant that could receive the message."""

    code = "log-incomplete"
    channel: str
    message: QueuedMessage

    @property
    def likeness(self) -> tuple[object, ...]:
        return type(self), self.channel, self.message.sort


class Misstep(NamedTuple):
    """A participant's first event that its machine does not allow. An unknown one has no state."""

    offset: int
    move: Move
    state: LinkedState | None


def first_fault(
    ordering: Ordering, refused: list[Misstep], recorded: frozenset[str]
) -> LogFault | None:
    """The fault of a session that has ended. Others that follow from it are left out."""
    decided = ordering.finish(recorded, search=not refused)
    blocked = sorted((events[0] for events in ordering.waiting.values() if events), key=_offset)
    if not decided:
        return _at(TooManyOrders, blocked[0])
    if refused or blocked:
        return _mismatch(ordering, refused, blocked)
    return _unfinished(ordering) or _never_read(ordering)


def _mismatch(ordering: Ordering, refused: list[Misstep], blocked: list[Logged]) -> LogFault:
    """The earliest event that is wrong in itself, or else a receive that can never happen."""
    queues = ordering.player.queues
    crowded = {step.move.channel for step in ordering.model.contested}
    wrong = [
        WrongMessage(site=step.move.site, offset=offset, move=step.move, message=queue[0])
        for step, offset in blocked
        if (queue := queues[step.move.channel])
        # A participant's events after a refused one are not played, so a rival's may be missing.
        and not (refused and step.move.channel in crowded)
    ]
    reached = [each for each in refused if not ordering.waiting.get(each.move.participant)]
    if evident := [*wrong, *map(_refusal, reached if wrong or reached else refused)]:
        return min(evident, key=lambda fault: fault.offset)
    waiting = (step.move for events in ordering.waiting.values() for step, _ in events)
    to_come = {move.channel for move in waiting if move.send}
    for step, offset in blocked:
        if step.move.channel not in to_come:
            return _at(NeverSent, (step, offset))
    return _at(Circular, blocked[0], others=tuple(blocked[1:]))


def _refusal(refused: Misstep) -> LogFault:
    offset, move, state = refused
    if state is None:
        return UnknownParticipant(site=move.site, offset=offset, move=move)
    return Forbidden(site=expected_site(state), offset=offset, move=move, state=state)


def _unfinished(ordering: Ordering) -> LogFault | None:
    """One who could have gone on is blamed before those who are left waiting."""

    def blame(event: Logged) -> tuple[bool, int]:
        step, offset = event
        queues = ordering.player.queues
        return not any(each.send or queues[each.channel] for each in step.target.branches), offset

    stopped = [(step, at) for step, at in ordering.last.values() if not step.target.may_stop]
    if not stopped:
        return None
    step, offset = min(stopped, key=blame)
    site = expected_site(step.target)
    return Unfinished(site=site, offset=offset, move=step.move, state=step.target)


def _never_read(ordering: Ordering) -> LogFault | None:
    for channel, queue in ordering.player.queues.items():
        receivers = ordering.model.channels.receivers(channel) if queue else ()
        for step, offset in (ordering.last[each] for each in receivers if each in ordering.last):
            site = expected_site(step.target)
            return NeverRead(
                site=site, offset=offset, move=step.move, channel=channel, message=queue[0]
            )
    return None


def _at(kind: type[LogFault], event: Logged, **facts: object) -> LogFault:
    step, offset = event
    return kind(site=step.move.site, offset=offset, move=step.move, **facts)


def _offset(event: Logged) -> int:
    _, offset = event
    return offset
