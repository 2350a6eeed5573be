"""Words for a system that differs from its specification."""

from collections.abc import Sequence
from functools import singledispatch

from chorister.base.guessing import near_names, nearest
from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.runs import ChoiceRace, EndlessWait
from chorister.calculus.model.local import Queue, Transition
from chorister.messages.description import Description, wording
from chorister.messages.outcomes import ran_out, what_to_try
from chorister.messages.phrases import listing, messages

_MOST_QUEUED = 8
_SAME_MESSAGES = (
    "a pipelined process may send earlier, but on every path the messages must be the same"
)


@wording.register
def _process(fault: faults.ProcessMismatch) -> Description:
    words = _mismatch(fault)
    if fault.curable:
        name = fault.participant
        cure = f"If {name} is meant to send earlier than that, declare `{name} : pipelined`"
        words = words._replace(help=f"{words.help}. {cure}")
    return words._replace(trace=fault.trace)


@singledispatch
def _mismatch(fault: faults.ProcessMismatch) -> Description:
    raise NotImplementedError(f"no wording for {type(fault).__name__}")


@_mismatch.register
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


@_mismatch.register
def _ends_early(fault: faults.EndsEarly) -> Description:
    stops = "stops here" if fault.started else "does nothing"
    return Description(
        f"{fault.participant} {stops}, but the protocol expects it {_to_do(fault.expected)}",
        f"expected {_actions(fault.expected)} {'after this' if fault.started else 'first'}",
        help=f"{'go on' if fault.started else 'start'} with {_required(fault.expected)}",
    )


@_mismatch.register
def _goes_on(fault: faults.GoesOn) -> Description:
    name = fault.participant
    rest = "" if any(branch.send for branch in fault.state) else "let it rest here with `+ end`, "
    return Description(
        f"{name} {_does(fault.state)}, but its part in the protocol is over",
        "expected `end`",
        help=f"end {name} before this action, {rest}or add the interaction to the protocol",
    )


@_mismatch.register
def _wrong_direction(fault: faults.WrongDirection) -> Description:
    first = fault.state[0]
    flipped = [branch for branch in fault.expected if branch.guard == first.guard]
    advice = f"put {_required(fault.expected)} first"
    if flipped:
        advice = f"write {_actions(flipped)}: `!` sends and `?` receives"
    elif fault.trace is not None and not first.send:
        advice += ": a pipelined process may send earlier than the protocol says, but never later"
    return Description(
        _contrast(fault.participant, fault.state, fault.expected),
        f"expected {_actions(fault.expected)}",
        help=advice,
    )


@_mismatch.register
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


@_mismatch.register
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


@_mismatch.register
def _selects_both_ways(fault: faults.SelectsBothWays) -> Description:
    branch = fault.branch
    return Description(
        f"{fault.participant} may choose {_to_do([branch])} here, "
        f"but the protocol expects it {_to_do(fault.expected)}",
        f"expected {_actions(fault.expected)}",
        help="remove this branch, or give the protocol a `select` that has it",
    )


@_mismatch.register
def _must_rest(fault: faults.MustRest) -> Description:
    name = fault.participant
    return Description(
        f"{name} {_does(fault.state)}, but the protocol may leave it waiting here for ever",
        "expected a branch `+ end` here",
        help=f"add `+ end` to let {name} rest, or have the protocol tell it when its part is over",
    )


@_mismatch.register
def _must_select(fault: faults.MustSelect) -> Description:
    sends = [branch for branch in fault.expected if branch.send]
    return Description(
        f"{fault.participant} only waits here, but the protocol expects it to be able "
        f"{_to_do(sends)} too",
        "the others may wait for it",
        help=f"write the choice as `select (…)`, with a branch for {_actions(sends)}",
    )


@_mismatch.register
def _unsafe_among_peers(fault: faults.UnsafeAmongPeers) -> Description:
    cause = wording(fault.cause)
    return cause._replace(
        message=f"{fault.participant} needs `select` to follow the protocol: {cause.message}",
        help="write the choice as `select (…)`",
    )


@_mismatch.register
def _out_of_step(fault: faults.OutOfStep) -> Description:
    name, branch = fault.participant, fault.branch
    what = messages([branch])
    if fault.cause is ChoiceRace:
        text = f"{name} listens for {what} and on another channel, and both can hold a message"
        advice = f"have {name} make this choice before it sends what brings the other message"
    elif not issubclass(fault.cause, EndlessWait):
        text = (
            f"{name} sends {what}, which the protocol may never take"
            if branch.send
            else f"{name} may never receive {what}, which the protocol can send it"
        )
        advice = _SAME_MESSAGES
    else:
        text = (
            f"{name} may never send {what}, which the protocol expects of it"
            if branch.send
            else f"{name} waits for {what}, which the protocol may never send it"
        )
        advice = _SAME_MESSAGES
    return Description(text, "pipelined, but out of step with the protocol", help=advice)


@_mismatch.register
def _too_early(fault: faults.TooEarly) -> Description:
    name, cause = fault.participant, wording(fault.cause)
    marked = (fault.cause.site, cause.label)
    return Description(
        f"{name} is pipelined, but is not safe among the protocol's other participants: "
        f"{cause.message}",
        "the protocol does not have this yet",
        tuple((site, label) for site, label in (marked, *cause.related) if site != fault.site),
        help=f"keep to the protocol's order here: the others rely on when {name} acts",
    )


@_mismatch.register
def _takes_extra(fault: faults.TakesExtra) -> Description:
    name, expected = fault.participant, fault.expected
    instead = f"expects it {_to_do(expected)}" if expected else "has no such step for it here"
    return Description(
        f"{name} can receive {messages([fault.branch])}, but the protocol {instead}",
        "a run takes this branch, which the protocol lacks",
        help="remove this branch, or add it to the protocol",
    )


@_mismatch.register
def _undecided(fault: faults.Undecided) -> Description:
    return Description(
        f"{fault.participant} is not proved to follow the protocol: "
        f"{ran_out(fault.search, fault.budget, 'mismatch')}",
        "this differs from the protocol, so it is checked by a search",
        help=what_to_try(fault.search),
    )


@wording.register
def _wrong_queue(fault: faults.WrongQueue) -> Description:
    channel = fault.queue.channel
    return Description(
        f"the queue of `{channel}` holds {_contents(fault.queue)}, "
        f"but the protocol starts with {_contents(fault.expected)} there",
        "it differs here",
        help="change the queue, or change the protocol: its queue item if it has one, and the "
        f"messages that it takes as `* -> receiver : {channel}<sort>`",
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
    ways = {send: [each for each in state if each.send == send] for send in (True, False)}
    verbs = {True: "to send", False: "to receive"}
    return ", or ".join(f"{verbs[way]} {messages(own, exact)}" for way, own in ways.items() if own)


def _actions(branches: Sequence[Transition], conjunction: str = "or") -> str:
    return listing((f"`{branch}`" for branch in branches), conjunction)


def _required(state: Sequence[Transition]) -> str:
    """What a process must write: any of the sends, or all of the receives."""
    return _actions(state, "or" if state[0].send else "and")


def _closest(branch: Transition, others: Sequence[Transition]) -> Transition | None:
    spellings = {str(other): other for other in others}
    return spellings.get(nearest(str(branch), spellings) or "")
