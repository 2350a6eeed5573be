"""Words for the fault of a session."""

from functools import singledispatch
from typing import NamedTuple

from chorister.calculus.model.semantics import BEFORE_THE_RUN
from chorister.messages.phrases import counted, exact_message, listing, message_on
from chorister.runtime.contract import Contract, naming_advice
from chorister.runtime.replay import faults
from chorister.runtime.replay.sessions import LikeFaults
from chorister.runtime.states import LinkedState
from chorister.runtime.wording import deed, duty, refusal

_MOST_OTHERS = 8
_LONGEST_NAME = 64
_MAY_BE_RUNNING = "if sessions were still running when the log ended, use `--ignore log-incomplete`"


class Words(NamedTuple):
    message: str
    marks: list[tuple[int, str]]
    """Offsets in the logs, with their labels. The diagnostic stands at the first."""
    expected: str
    """The label of the fault's place in the protocol."""
    help: str


def describe(failure: LikeFaults, contract: Contract) -> Words:
    words = _wording(failure.fault, failure, contract)
    if (name := failure.session) is None:
        where = counted(failure.count, "session") if failure.count > 1 else ""
    else:
        shown = name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…"
        others = f" and {counted(failure.count - 1, 'other')}" if failure.count > 1 else ""
        where = f"session `{shown}`{others}"
    return words._replace(message=f"{words.message} (in {where})") if where else words


@singledispatch
def _wording(fault: faults.LogFault, failure: LikeFaults, contract: Contract) -> Words:
    raise NotImplementedError(f"no wording for {type(fault).__name__}")


@_wording.register
def _unknown_participant(
    fault: faults.UnknownParticipant, failure: LikeFaults, contract: Contract
) -> Words:
    name = fault.move.participant
    return Words(
        f"{deed(fault.move)}, but there is no participant called {name}",
        [(fault.offset, "")],
        "",
        f"{naming_advice(name, contract.sites)}\n"
        "if the name is in another field, say which with `--map participant=PATH`",
    )


@_wording.register
def _forbidden(fault: faults.Forbidden, failure: LikeFaults, contract: Contract) -> Words:
    move, state = fault.move, fault.state
    help = f"mend {move.participant} or the protocol, unless the log has lost or repeated an event"
    if not move.sort and move.channel in (state.sends if move.send else state.receives):
        help = "log the sort of each message, or say where it is with `--map sort=PATH`"
    elif not state.steps and failure.session is None:
        help = "if the log has several runs, give the events of each a `session` of its own"
    return Words(refusal(move, state), [(fault.offset, "")], _expected(state), help)


@_wording.register
def _wrong_message(fault: faults.WrongMessage, failure: LikeFaults, contract: Contract) -> Words:
    move, sent = fault.move, exact_message(fault.message.sort)
    queued = fault.message.time == BEFORE_THE_RUN
    return Words(
        f"{deed(move)}, but what {'is queued' if queued else 'was sent'} there is {sent}",
        [(fault.offset, ""), *([] if queued else [(fault.message.time, f"{sent} is sent here")])],
        f"{move.participant} takes this branch, but the next message is {sent}",
        f"see whether `{move.channel}` can lose, repeat or reorder messages",
    )


@_wording.register
def _never_sent(fault: faults.NeverSent, failure: LikeFaults, contract: Contract) -> Words:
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
def _circular(fault: faults.Circular, failure: LikeFaults, contract: Contract) -> Words:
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
def _too_many_orders(fault: faults.TooManyOrders, failure: LikeFaults, contract: Contract) -> Words:
    return Words(
        "no order of the events was found, but there are too many orders to try them all",
        [(fault.offset, "the best order that was found stops here")],
        f"{fault.move.participant} is here",
        "merge the logs by time, or give each user of a shared channel sorts of its own",
    )


@_wording.register
def _unfinished(fault: faults.Unfinished, failure: LikeFaults, contract: Contract) -> Words:
    name = fault.move.participant
    return Words(
        f"{name} stops, but the protocol expects it to {duty(fault.state)}",
        [(fault.offset, f"the last event of {name}")],
        _expected(fault.state),
        _MAY_BE_RUNNING,
    )


@_wording.register
def _never_read(fault: faults.NeverRead, failure: LikeFaults, contract: Contract) -> Words:
    name, message = fault.move.participant, fault.message
    sent = [] if message.time == BEFORE_THE_RUN else [(message.time, "it is sent here")]
    return Words(
        f"{name} never reads {message_on(fault.channel, message.sort)}",
        [*sent, (fault.offset, f"the last event of {name}")],
        f"{name} stops here",
        _MAY_BE_RUNNING,
    )


def _expected(state: LinkedState) -> str:
    if not state.steps:
        return f"{state.machine.name} has finished after this"
    return f"expected {listing((f'`{branch}`' for branch in state.branches), 'or')}"
