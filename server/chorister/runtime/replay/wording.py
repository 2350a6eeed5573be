"""Words for the fault of a session."""

import glob
import shlex
from collections.abc import Iterable
from functools import singledispatch
from typing import NamedTuple

from chorister.base.guessing import nearest
from chorister.base.sorts import Sort
from chorister.calculus.model.semantics import BEFORE_THE_RUN
from chorister.messages.phrases import counted, exact_message, listing, message_on, written
from chorister.runtime.logs.events import Events
from chorister.runtime.replay import faults
from chorister.runtime.replay.sessions import LikeFaults
from chorister.runtime.states import LinkedState
from chorister.runtime.wording import deed, duty, expected_branches, refusal

_MOST_OTHERS = 8
_LONGEST_NAME = 64
_LONGEST_PATTERN = 200
_MAY_BE_RUNNING = "if sessions were still running when the log ended, use `--ignore log-incomplete`"


class Words(NamedTuple):
    message: str
    marks: list[tuple[int, str]]
    """Offsets in the logs, with their labels. The diagnostic stands at the first."""
    expected: str
    """The label of the fault's place in the protocol."""
    help: str


def describe(failure: LikeFaults, events: Events) -> Words:
    words = _wording(failure.fault, failure, events)
    if (name := failure.session) is None:
        where = counted(failure.count, "session") if failure.count > 1 else ""
    else:
        shown = name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…"
        others = f" and {counted(failure.count - 1, 'other')}" if failure.count > 1 else ""
        where = f"session `{shown}`{others}"
    return words._replace(message=f"{words.message} (in {where})") if where else words


@singledispatch
def _wording(fault: faults.LogFault, failure: LikeFaults, events: Events) -> Words:
    raise NotImplementedError(f"no wording for {type(fault).__name__}")


@_wording.register
def _unknown_participant(
    fault: faults.UnknownParticipant, failure: LikeFaults, events: Events
) -> Words:
    name, recorded = fault.move.participant, failure.ordering.queues.trust.recorded
    absent = (each for each in failure.ordering.model.starts if each not in recorded)
    return Words(
        f"{deed(fault.move)}, but there is no participant called {name}",
        [(fault.offset, "")],
        "",
        f"{_alias_help('participant', name, absent)}\n"
        "if the name is in another field, say which with `--map participant=PATH`",
    )


@_wording.register
def _forbidden(fault: faults.Forbidden, failure: LikeFaults, events: Events) -> Words:
    move, state = fault.move, fault.state
    help = f"mend {move.participant} or the protocol, unless the log has lost or repeated an event"
    own = [branch for branch in state.branches if branch.send == move.send and branch.channel]
    sorts = [Sort.of(branch.sort).label for branch in own if branch.channel == move.channel]
    span = events.from_spans.by_offset.get(fault.offset)
    is_call = span is not None and not span.operation
    if move.channel not in events.names.channels.names and move.channel and not is_call:
        help = _alias_help("channel", move.channel, (branch.channel for branch in own))
    elif move.sort and Sort.of(move.sort).label not in events.names.sorts.names and any(sorts):
        help = _alias_help("sort", move.sort, filter(None, sorts))
    elif not move.sort and sorts:
        help = "log the sort of each message, or say where it is with `--map sort=PATH`"
        if span and span.name:
            help += f"\nor let the span's name stand for it, with {_alias(span.name, sorts)}"
    elif not state.steps and failure.session is None:
        help = "if the log has several runs, give the events of each a `session` of its own"
    return Words(refusal(move, state), [(fault.offset, "")], _expected(state), help)


def _alias_help(kind: str, logged: str, candidates: Iterable[str]) -> str:
    logged = logged[:_LONGEST_PATTERN]
    flag = _alias(logged, candidates)
    return f"the file has no {kind} `{logged}`: if that is just another name, use {flag}"


def _alias(logged: str, candidates: Iterable[str]) -> str:
    """The flag to write. Its name is left to the user, unless there is little doubt."""
    names = list(dict.fromkeys(candidates))
    within = [each for each in names if each.lower() in logged.lower()]
    sole = next((each[0] for each in (names, within) if len(each) == 1), None)
    name = nearest(logged, names) or sole
    flag = "`--alias " + shlex.quote(f"{glob.escape(logged)}={name or 'NAME'}") + "`"
    return flag if name or not names else f"{flag}, where NAME is {listing(names, 'or')}"


@_wording.register
def _wrong_message(fault: faults.WrongMessage, failure: LikeFaults, events: Events) -> Words:
    move, sent = fault.move, exact_message(fault.message.sort)
    queued = fault.message.time == BEFORE_THE_RUN
    return Words(
        f"{deed(move)}, but what {'is queued' if queued else 'was sent'} there is {sent}",
        [(fault.offset, ""), *([] if queued else [(fault.message.time, f"{sent} is sent here")])],
        f"{move.participant} takes this branch, but the next message is {sent}",
        f"see whether `{move.channel}` can lose, repeat or reorder messages",
    )


@_wording.register
def _never_sent(fault: faults.NeverSent, failure: LikeFaults, events: Events) -> Words:
    move = fault.move
    senders = failure.ordering.model.channels.senders(move.channel)
    who = listing((each for each in senders if each in failure.ordering.last), "or")
    return Words(
        f"{deed(move)}, but nobody has sent it",
        [(fault.offset, "")],
        f"{move.participant} expects it here",
        f"see whether the log of {who} has lost a send, or the message was delivered twice"
        if who
        else "see whether the message was delivered twice",
    )


@_wording.register
def _circular(fault: faults.Circular, failure: LikeFaults, events: Events) -> Words:
    others = [
        (offset, f"{step.move.participant} cannot have received this yet either")
        for step, offset in fault.others[:_MOST_OTHERS]
    ]
    return Words(
        f"{deed(fault.move)} before it can have been sent, so no order of the events is possible",
        [(fault.offset, ""), *others],
        f"{fault.move.participant} expects it here",
        "each participant must log its events in the order in which it does them",
    )


@_wording.register
def _too_many_orders(fault: faults.TooManyOrders, failure: LikeFaults, events: Events) -> Words:
    return Words(
        "no order of the events was found, but there are too many orders to try them all",
        [(fault.offset, "the best order that was found stops here")],
        f"{fault.move.participant} is here",
        "give each span its cause as its parent, or use a finer clock"
        if failure.session in events.traced
        else "merge the logs by time, or give each user of a shared channel sorts of its own",
    )


@_wording.register
def _unfinished(fault: faults.Unfinished, failure: LikeFaults, events: Events) -> Words:
    name = fault.move.participant
    return Words(
        f"{name} stops, but the protocol expects it to {duty(fault.state)}",
        [(fault.offset, f"the last event of {name}")],
        _expected(fault.state),
        _MAY_BE_RUNNING,
    )


@_wording.register
def _never_read(fault: faults.NeverRead, failure: LikeFaults, events: Events) -> Words:
    name, message = fault.move.participant, fault.message
    sent = [] if message.time == BEFORE_THE_RUN else [(message.time, "it is sent here")]
    return Words(
        f"{name} never reads {message_on(fault.channel, message.sort)}",
        [*sent, (fault.offset, f"the last event of {name}")],
        f"{name} stops here",
        _MAY_BE_RUNNING,
    )


@_wording.register
def _absent(fault: faults.Absent, failure: LikeFaults, events: Events) -> Words:
    move, who = fault.move, listing(fault.names)
    absence = f"{who} {'have' if fault.names[1:] else 'has'} no event in this session"
    never = "it is never read" if move.send else "it is never sent"
    return Words(
        f"{deed(move)}, but {absence}, so {never}"
        if fault.is_half
        else f"{absence}, but is needed",
        [(fault.offset, "" if fault.is_half else "the last event of the session")],
        _expected(failure.ordering.model.starts[fault.participant]),
        f"other sessions record {who}, so see whether a message or part of the log was lost\n"
        + _MAY_BE_RUNNING,
    )


def _expected(state: LinkedState) -> str:
    if not state.steps:
        return f"{state.machine.name} has finished after this"
    return f"expected {listing((written(*each.action) for each in expected_branches(state)), 'or')}"
