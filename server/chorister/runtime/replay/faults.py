"""What is wrong with a session whose events cannot be played to an end, and which comes first."""

from collections.abc import Hashable

from chorister.base.diagnostics import Fault
from chorister.base.sorts import written_label
from chorister.calculus.model.local import NO_SITE, Move
from chorister.calculus.model.semantics import BEFORE_THE_RUN, QueuedMessage
from chorister.messages.phrases import exact_message, listing, message_on, written
from chorister.runtime.replay.ordering import Ending, Ordering
from chorister.runtime.replay.readings import Logged, Misstep
from chorister.runtime.states import LinkedState
from chorister.runtime.wording import deed, duty, expected_branches, expected_site, refusal

_MOST_OTHERS = 8
MAY_BE_RUNNING = "if sessions were still running when the log ended, use `--ignore log-incomplete`"

Mark = tuple[int, str]
"""An offset in the logs, and its label."""


class LogFault(Fault):
    participant: str
    site: int = NO_SITE
    """In the participant's machine."""
    expected: str = ""
    """The label of that site."""
    message: str
    marks: list[Mark]
    """The diagnostic stands at the first."""
    help: str = ""
    """Empty where it depends on how the logs were read."""
    likeness: Hashable = None
    """Equal for the same slip in another session, where its message or site may differ."""
    move: Move | None = None
    """The event that cannot be played."""
    state: LinkedState | None = None
    """The state that does not allow it."""


class Mismatch(LogFault):
    code = "log-mismatch"


class Refused(Mismatch):
    """A move that its own participant may not make. A long report folds these by themselves."""


class Incomplete(LogFault):
    code = "log-incomplete"


class Undecided(LogFault):
    code = "limit"


def first_fault(
    ordering: Ordering, refused: list[Misstep], recorded: frozenset[str]
) -> tuple[LogFault | None, Ordering]:
    """The fault of a session that has ended, and the order that shows it. Others that follow from
    it are left out. Those who are `recorded` have events in some session, if not in this."""
    present = recorded.intersection((*ordering.waiting, *(m.move.participant for m in refused)))
    if refused or present == recorded:
        return _fault(ordering, refused, present), ordering
    strict = ordering.copy()
    if (missing := _fault(strict, [], recorded)) is None:
        return None, strict
    if fault := _fault(ordering, [], present):
        return fault, ordering
    return missing if isinstance(missing, Undecided) else _absent(strict), strict


def _fault(ordering: Ordering, refused: list[Misstep], recorded: frozenset[str]) -> LogFault | None:
    if not ordering.finish(recorded, search=not refused):
        step, offset = ordering.heads()[0]
        return undecided(step.move.participant, step.move.site, offset)
    if refused or ordering.backlog:
        return _mismatch(ordering, refused)
    ending = ordering.ending()
    if not ending.stopped and not ending.unread:
        return None
    return _unfinished(ordering, ending) or _never_read(ordering, ending) or _absent(ordering)


def undecided(name: str, site: int, offset: int) -> LogFault:
    message = "no order of the events was found, but there are too many orders to try them all"
    marks = [(offset, "the best order that was found stops here")]
    expected = f"{name} is here"
    return Undecided(participant=name, site=site, expected=expected, message=message, marks=marks)


def _mismatch(ordering: Ordering, refused: list[Misstep]) -> LogFault:
    """The earliest event that is wrong in itself, or else a receive that can never happen."""
    blocked, crowded = ordering.heads(), {step.move.channel for step in ordering.model.contested}
    wrong = [
        _wrong_message((step, offset), message)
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
    if first := min(reached if wrong or reached else refused, default=None):
        wrong.append(_refusal(first))
    if wrong:
        return min(wrong, key=lambda fault: fault.marks[0][0])
    waiting = (step.move for events in ordering.waiting.values() for step, _ in events)
    loose = ordering.queues.loose
    to_come = {(m.channel, m.channel in loose and m.sort) for m in waiting if m.send}
    for step, offset in blocked:
        if (step.move.channel, step.move.channel in loose and step.move.sort) not in to_come:
            senders = ordering.model.channels.senders(step.move.channel)
            who = listing((each for each in senders if each in ordering.last), "or")
            lost = f"the log of {who} has lost a send, or " if who else ""
            help = f"see whether {lost}the message was delivered twice"
            return _impossible((step, offset), ", but nobody has sent it", help, [])
    others = [
        (offset, f"{step.move.participant} cannot have received this yet either")
        for step, offset in blocked[1 : _MOST_OTHERS + 1]
    ]
    why = " before it can have been sent, so no order of the events is possible"
    help = "each participant must log its events in the order in which it does them"
    return _impossible(blocked[0], why, help, others)


def _impossible(receive: Logged, why: str, help: str, others: list[Mark]) -> LogFault:
    step, offset = receive
    return Mismatch(
        participant=step.move.participant,
        site=step.move.site,
        expected=f"{step.move.participant} expects it here",
        message=deed(step.move) + why,
        marks=[(offset, ""), *others],
        help=help,
        move=step.move,
    )


def _wrong_message(receive: Logged, first: QueuedMessage) -> LogFault:
    move, sent = receive[0].move, exact_message(first.sort)
    marks = _sent_at(first, f"{sent} is sent here")
    why = f", but what {'was sent' if marks else 'is queued'} there is {sent}"
    help = f"see whether `{move.channel}` can lose, repeat or reorder messages"
    expected = f"{move.participant} takes this branch, but the next message is {sent}"
    return _impossible(receive, why, help, marks).replace(expected=expected)


def _refusal(refused: Misstep) -> LogFault:
    offset, move, state = refused
    name, marks = move.participant, [(offset, "")]
    if state is None:
        message = f"{deed(move)}, but there is no participant called {name}"
        return Refused(participant=name, message=message, marks=marks, likeness=name, move=move)
    likeness = expected_site(state), name, move.send, move.channel, written_label(move.sort)
    fault = _in_state(Refused, state, refusal(move, state), marks, "")
    return fault.replace(likeness=likeness, move=move, state=state)


def _unfinished(ordering: Ordering, ending: Ending) -> LogFault | None:
    """One who could have gone on is blamed before those who are left waiting."""

    def blame(event: Logged) -> tuple[bool, int]:
        (step, offset), held = event, ordering.queues.held
        return not any(each.send or held[each.channel] for each in step.target.branches), offset

    if not (stopped := [ordering.last[each] for each in ending.stopped if each in ordering.last]):
        return None
    step, offset = min(stopped, key=blame)
    name, state = step.move.participant, step.target
    message = f"{name} stops, but the protocol expects it to {duty(state)}"
    return _in_state(Incomplete, state, message, [(offset, f"the last event of {name}")])


def _never_read(ordering: Ordering, ending: Ending) -> LogFault | None:
    for channel, unread in ending.unread:
        for name in filter(ordering.last.get, ordering.model.channels.receivers(channel)):
            step, offset = ordering.last[name]
            message = f"{name} never reads {message_on(channel, unread.sort)}"
            marks = [*_sent_at(unread, "it is sent here"), (offset, f"the last event of {name}")]
            fault = _in_state(Incomplete, step.target, message, marks)
            return fault.replace(expected=f"{name} stops here", likeness=(channel, unread.sort))
    return None


def _absent(ordering: Ordering) -> LogFault | None:
    """Those who are recorded in other sessions have no event in this one, and ought to. It stands
    at a message whose other half is missing, if there is one."""
    model, ending = ordering.model, ordering.ending()

    def fault(names: list[str], before: str, after: str, mark: Mark) -> LogFault:
        who, have = listing(names), "have" if names[1:] else "has"
        message = f"{before}{who} {have} no event in this session, {after}"
        help = f"other sessions record {who}, so see whether a message or part of the log was lost"
        help += f"\n{MAY_BE_RUNNING}"
        return _in_state(Incomplete, model.starts[names[0]], message, [mark], help)

    absent = ordering.queues.trust.recorded.difference(ordering.last)
    unread = {id(message) for _, message in ending.unread}
    sends = [each[:2] for each in ordering.played if id(each[2]) in unread]
    for step, offset in (*ordering.heads(), *sends):
        peers = model.channels.ends.get((step.move.channel, not step.move.send), {})
        if names := [each for each in peers if each in absent]:
            never = f"so it is never {'read' if step.move.send else 'sent'}"
            return fault(names, f"{deed(step.move)}, but ", never, (offset, ""))
    if not ordering.last:
        return None
    awaited = {name for channel, _ in ending.unread for name in model.channels.receivers(channel)}
    names = sorted(absent & awaited.union(ending.stopped) or absent)
    last = max(offset for _, offset in ordering.last.values())
    return fault(names, "", "but is needed", (last, "the last event of the session"))


def _in_state(
    kind: type[LogFault],
    state: LinkedState,
    message: str,
    marks: list[Mark],
    help: str = MAY_BE_RUNNING,
) -> LogFault:
    """A fault that points at what is due in a state."""
    name, site = state.machine.name, expected_site(state)
    due = listing((written(*each.action) for each in expected_branches(state)), "or")
    label = f"expected {due}" if due else f"{name} has finished after this"
    return kind(
        participant=name, site=site, expected=label, message=message, marks=marks, help=help
    )


def _sent_at(message: QueuedMessage, label: str) -> list[Mark]:
    return [] if message.time == BEFORE_THE_RUN else [(message.time, label)]
