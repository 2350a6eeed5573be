"""Words for a system that differs from its specification."""

from collections.abc import Sequence

from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.runs import ChoiceRace, EndlessWait
from chorister.calculus.model.local import Queue, Transition
from chorister.messages.description import Description, wording
from chorister.messages.outcomes import ran_out, what_to_try
from chorister.messages.phrases import messages, quoted

_MOST_QUEUED = 8


@wording.register
def _difference(fault: faults.Difference) -> Description:
    name, state, expected = fault.participant, fault.state, fault.expected
    label = f"expected {quoted(expected, 'or') or '`end`'}"
    rule = "a process may take only the protocol's branches"
    expects = f"but the protocol expects it {_to_do(expected)}"
    match fault:
        case faults.Stranger():
            text = f"{_does(state)}, but the protocol has no participant called {name}"
            rule = "a process has the name of its participant in the protocol"
        case faults.EndsEarly(started=started):
            text = f"{'stops here' if started else 'does nothing'}, {expects}"
            label += " after this" if started else " first"
            rule = "a process plays the whole of its part"
        case faults.GoesOn():
            text = f"{_does(state)}, but its part in the protocol is over"
            rule = "after its part, a process may only rest, with `+ end`"
        case faults.WrongDirection():
            text, rule = f"{_does(state)}, {expects}", "`!` sends and `?` receives"
            if all(branch.guard != state[0].guard for branch in expected):
                rule = "a `pipelined` process may send earlier than its protocol, but never later"
        case faults.WrongBranch():
            may = "sends" if fault.branch.send else "can receive"
            text = f"{may} {messages([fault.branch], exact=True)}, "
            text += expects if expected else "but the protocol has no such step for it here"
        case faults.MissingReceive():
            lacking = messages(expected, exact=True)
            text = f"has no branch for {lacking}, which the protocol can send it here"
            label = f"expected a branch for {quoted(expected)} here"
            rule = "a process needs a branch for every message that may come"
        case faults.MustRest():
            text = f"{_does(state)}, but the protocol may leave it waiting here for ever"
            label, rule = "expected a branch `+ end` here", "only `+ end` lets a process rest"
        case _:
            text = f"only waits here, {expects}"
            rule = "the others may wait for it, so its `select` must keep one of those sends"
    return Description(f"{name} {text}", label, help=rule, trace=fault.trace)


@wording.register
def _out_of_step(fault: faults.OutOfStep) -> Description:
    name, what = fault.participant, messages([fault.branch])
    rule = "a pipelined process may send earlier, but on every path the messages must be the same"
    if fault.cause is ChoiceRace:
        text = f"listens for {what} and on another channel, and both can hold a message"
        rule = "an early send can bring a message before the choice is made"
    elif issubclass(fault.cause, EndlessWait):
        text = f"waits for {what}, which the protocol may never send it"
        if fault.branch.send:
            text = f"may never send {what}, which the protocol expects of it"
    elif fault.branch.send:
        text = f"sends {what}, which the protocol may never take"
    else:
        text = f"may never receive {what}, which the protocol can send it"
    label = "pipelined, but out of step with the protocol"
    return Description(f"{name} {text}", label, help=rule, trace=fault.trace)


@wording.register
def _unsafe_among_peers(fault: faults.UnsafeAmongPeers) -> Description:
    name, cause = fault.participant, wording(fault.cause)
    if not fault.pipelined:
        text = f"{name} needs `select` to follow the protocol: {cause.message}"
        return cause._replace(message=text)
    notes = ((fault.cause.site, cause.label), *cause.related)
    return Description(
        f"{name} is pipelined, but is not safe among the protocol's other participants: "
        f"{cause.message}",
        "the protocol does not have this yet",
        tuple((site, label) for site, label in notes if site != fault.site),
        f"the others rely on when {name} acts",
        cause.trace,
    )


@wording.register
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


def _does(state: Sequence[Transition]) -> str:
    return f"{'sends' if state[0].send else 'waits for'} {messages(state)}"


def _to_do(state: Sequence[Transition]) -> str:
    ways = {"to send": [b for b in state if b.send], "to receive": [b for b in state if not b.send]}
    return ", or ".join(f"{verb} {messages(own)}" for verb, own in ways.items() if own)
