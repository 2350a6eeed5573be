"""What can be wrong with a session, and which of it comes first."""

from chorister.base.diagnostics import Fault
from chorister.base.sorts import written_label
from chorister.calculus.model.local import Move
from chorister.calculus.model.semantics import QueuedMessage
from chorister.runtime.replay.ordering import Ending, Ordering
from chorister.runtime.replay.readings import Logged, Misstep
from chorister.runtime.states import LinkedState
from chorister.runtime.wording import expected_site


class LogFault(Fault):
    """The site is in the machine of its `participant`."""

    code = "log-mismatch"
    offset: int
    move: Move
    """The event at that offset."""

    @property
    def participant(self) -> str:
        return self.move.participant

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


class Absent(LogFault):
    """Those who are recorded in other sessions have no event in this one, and ought to."""

    code = "log-incomplete"
    names: tuple[str, ...]
    is_half: bool
    """Whether the event is the other half of a message of theirs. If not, it is just the last."""

    @property
    def participant(self) -> str:
        return self.names[0]

    @property
    def likeness(self) -> tuple[object, ...]:
        return type(self), self.names, self.is_half and super().likeness


def first_fault(
    ordering: Ordering, refused: list[Misstep], present: frozenset[str], recorded: frozenset[str]
) -> tuple[LogFault | None, Ordering]:
    """The fault of a session that has ended, and the order that shows it. Others that follow from
    it are left out. Those who are `recorded` have events in some session, if not in this."""
    if refused or present == recorded:
        return _fault(ordering, refused, present), ordering
    strict = ordering.copy()
    if (missing := _fault(strict, [], recorded)) is None:
        return None, strict
    if fault := _fault(ordering, [], present):
        return fault, ordering
    return missing if isinstance(missing, TooManyOrders) else _absent(strict), strict


def _fault(ordering: Ordering, refused: list[Misstep], recorded: frozenset[str]) -> LogFault | None:
    decided = ordering.finish(recorded, search=not refused)
    blocked = _blocked(ordering)
    if not decided:
        return _at(TooManyOrders, blocked[0])
    if refused or blocked:
        return _mismatch(ordering, refused, blocked)
    ending = ordering.ending()
    if not ending.stopped and not ending.unread:
        return None
    return _unfinished(ordering, ending) or _never_read(ordering, ending) or _absent(ordering)


def _blocked(ordering: Ordering) -> list[Logged]:
    return sorted((events[0] for events in ordering.waiting.values() if events), key=_offset)


def _mismatch(ordering: Ordering, refused: list[Misstep], blocked: list[Logged]) -> LogFault:
    """The earliest event that is wrong in itself, or else a receive that can never happen."""
    crowded = {step.move.channel for step in ordering.model.contested}
    wrong = [
        WrongMessage(site=step.move.site, offset=offset, move=step.move, message=message)
        for step, offset in blocked
        if (message := ordering.queues.first_unread(step.move.channel))
        and step.move.channel not in ordering.model.failures.unordered
        # A participant's events after a refused one are not played, so a rival's may be missing.
        and not (refused and step.move.channel in crowded)
    ]
    reached = [each for each in refused if not ordering.waiting.get(each.move.participant)]
    # To receive what should not have been sent is the sender's fault.
    missent = {each.move[2:4] for each in reached if each.move.send}
    reached = [each for each in reached if each.move.send or each.move[2:4] not in missent]
    if evident := [*wrong, *map(_refusal, reached if wrong or reached else refused)]:
        return min(evident, key=lambda fault: fault.offset)
    waiting = (step.move for events in ordering.waiting.values() for step, _ in events)
    loose = ordering.queues.loose
    to_come = {(m.channel, m.channel in loose and m.sort) for m in waiting if m.send}
    for step, offset in blocked:
        if (step.move.channel, step.move.channel in loose and step.move.sort) not in to_come:
            return _at(NeverSent, (step, offset))
    return _at(Circular, blocked[0], others=tuple(blocked[1:]))


def _refusal(refused: Misstep) -> LogFault:
    offset, move, state = refused
    if state is None:
        return UnknownParticipant(site=move.site, offset=offset, move=move)
    return Forbidden(site=expected_site(state), offset=offset, move=move, state=state)


def _unfinished(ordering: Ordering, ending: Ending) -> LogFault | None:
    """One who could have gone on is blamed before those who are left waiting."""

    def blame(event: Logged) -> tuple[bool, int]:
        step, offset = event
        queues = ordering.queues.player.queues
        return not any(each.send or queues[each.channel] for each in step.target.branches), offset

    if not (stopped := [ordering.last[each] for each in ending.stopped if each in ordering.last]):
        return None
    step, offset = min(stopped, key=blame)
    site = expected_site(step.target)
    return Unfinished(site=site, offset=offset, move=step.move, state=step.target)


def _never_read(ordering: Ordering, ending: Ending) -> LogFault | None:
    for channel, message in ending.unread:
        receivers = ordering.model.channels.receivers(channel)
        for step, offset in (ordering.last[each] for each in receivers if each in ordering.last):
            site = expected_site(step.target)
            return NeverRead(
                site=site, offset=offset, move=step.move, channel=channel, message=message
            )
    return None


def _absent(ordering: Ordering) -> LogFault | None:
    """It stands at a message whose other half is missing, if there is one."""
    model, ending = ordering.model, ordering.ending()

    def at(event: Logged, names: tuple[str, ...], is_half: bool) -> LogFault:
        (step, offset), site = event, expected_site(model.starts[names[0]])
        return Absent(site=site, offset=offset, move=step.move, names=names, is_half=is_half)

    absent = ordering.queues.trust.recorded.difference(ordering.last)
    unread = {id(message) for _, message in ending.unread}
    sends = [
        (step, offset) for step, offset, message, _ in ordering.played if id(message) in unread
    ]
    for step, offset in (*_blocked(ordering), *sends):
        peers = model.channels.ends.get((step.move.channel, not step.move.send), {})
        if names := tuple(each for each in peers if each in absent):
            return at((step, offset), names, True)
    awaited = {name for channel, _ in ending.unread for name in model.channels.receivers(channel)}
    names = tuple(sorted(absent & awaited.union(ending.stopped) or absent))
    last = max(ordering.last.values(), key=_offset, default=None)
    return last and at(last, names, False)


def _at(kind: type[LogFault], event: Logged, **facts: object) -> LogFault:
    step, offset = event
    return kind(site=step.move.site, offset=offset, move=step.move, **facts)


def _offset(event: Logged) -> int:
    _, offset = event
    return offset
