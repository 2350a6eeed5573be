"""Words for a system that differs from its specification."""

from collections.abc import Sequence

from chorister.base.guessing import near_names, nearest
from chorister.calculus.faults import conformance as faults
from chorister.calculus.model.local import Queue, Transition
from chorister.messages.description import Description, wording
from chorister.messages.phrases import listing, messages

_MOST_QUEUED = 8


@wording.register
def _stranger(fault: faults.Stranger) -> Description:
    name = fault.participant
    return Description(
        f"{name} {_does(fault.state)}, but the protocol has no participant called {name}",
        "expected `end`",
        help=f"give {name} the name that it has in the protocol, or add it to the protocol",
    )


def renaming_help(fault: faults.Stranger, missing: Sequence[str]) -> str:
    """A process that the protocol does not name is likely to be one of those that have none."""
    names = listing(near_names(fault.participant, missing, 1) or missing, "or")
    return f"rename {fault.participant} to {names}, or add it to the protocol"


@wording.register
def _ends_early(fault: faults.EndsEarly) -> Description:
    stops = "stops here" if fault.started else "does nothing"
    return Description(
        f"{fault.participant} {stops}, but the protocol expects it {_to_do(fault.expected)}",
        f"expected {_actions(fault.expected)} {'after this' if fault.started else 'first'}",
        help=f"{'go on' if fault.started else 'start'} with {_required(fault.expected)}",
    )


@wording.register
def _goes_on(fault: faults.GoesOn) -> Description:
    return Description(
        f"{fault.participant} {_does(fault.state)}, but its part in the protocol is over",
        "expected `end`",
        help=f"end {fault.participant} before this action, or add the interaction to the protocol",
    )


@wording.register
def _wrong_direction(fault: faults.WrongDirection) -> Description:
    first = fault.state[0]
    flipped = [branch for branch in fault.expected if branch.guard == first.guard]
    return Description(
        _contrast(fault.participant, fault.state, fault.expected),
        f"expected {_actions(fault.expected)}",
        help=f"write {_actions(flipped)}: `!` sends and `?` receives"
        if flipped
        else f"put {_required(fault.expected)} first",
    )


@wording.register
def _wrong_send(fault: faults.WrongSend) -> Description:
    if unsent := fault.absent:
        meant = _closest(fault.send, unsent)
        advice = f"write {_actions([meant] if meant else unsent)}, or change the protocol"
    else:
        advice = "remove this branch, or add it to the protocol"
    return Description(
        _contrast(fault.participant, [fault.send], fault.expected, exact=True),
        f"expected {_actions(fault.expected)}",
        help=advice,
    )


@wording.register
def _missing_receive(fault: faults.MissingReceive) -> Description:
    name, missing, slip = fault.participant, fault.absent, likely_slip(fault)
    if len(fault.extra) == len(fault.state):
        text = _contrast(name, fault.state, missing, exact=True)
    else:
        what = messages(missing, exact=True)
        text = f"{name} has no branch for {what}, which the protocol can send it here"
    wanted = _required(missing)
    return Description(
        text,
        f"expected {_actions(missing)}" if slip else f"expected a branch for {wanted} here",
        help=f"write {wanted} for `{slip}`, or change the protocol"
        if slip and len(missing) == 1
        else f"add a branch with `+` for {wanted}",
    )


def likely_slip(fault: faults.MissingReceive) -> Transition | None:
    """The branch that seems to have been meant as the first that is missing."""
    missing, extra = fault.absent, fault.extra
    return extra[0] if len(extra) == len(missing) == 1 else _closest(missing[0], extra)


@wording.register
def _wrong_queue(fault: faults.WrongQueue) -> Description:
    channel = fault.queue.channel
    return Description(
        f"the queue of `{channel}` holds {_contents(fault.queue)}, "
        f"but the protocol starts with {_contents(fault.expected)} there",
        "it differs here",
        help="change the queue, or write each message in the protocol as "
        f"`* -> receiver : {channel}<sort>`",
    )


def _contents(queue: Queue) -> str:
    sorts = [message.sort or "_" for message in queue.messages]
    shown = sorts if len(sorts) <= _MOST_QUEUED else [*sorts[:_MOST_QUEUED], "…"]
    return f"`[{', '.join(shown)}]`" if sorts else "nothing"


def _contrast(
    name: str, state: Sequence[Transition], expected: Sequence[Transition], exact: bool = False
) -> str:
    return f"{name} {_does(state, exact)}, but the protocol expects it {_to_do(expected, exact)}"


def _does(state: Sequence[Transition], exact: bool = False) -> str:
    return f"{'sends' if state[0].send else 'waits for'} {messages(state, exact)}"


def _to_do(state: Sequence[Transition], exact: bool = False) -> str:
    return f"to {'send' if state[0].send else 'receive'} {messages(state, exact)}"


def _actions(branches: Sequence[Transition], conjunction: str = "or") -> str:
    return listing((f"`{branch}`" for branch in branches), conjunction)


def _required(state: Sequence[Transition]) -> str:
    """What a process must write: any of the sends, or all of the receives."""
    return _actions(state, "or" if state[0].send else "and")


def _closest(branch: Transition, others: Sequence[Transition]) -> Transition | None:
    spellings = {str(other): other for other in others}
    return spellings.get(nearest(str(branch), spellings) or "")
