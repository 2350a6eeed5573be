"""Words for the outcome of synthesis. The reason why it stopped is a clause, to follow a colon."""

from chorister.calculus.faults import synthesis as faults
from chorister.calculus.model.choreography import Actor, QueueOf
from chorister.messages.description import Description, wording
from chorister.messages.phrases import listing, message_on

_ONE_AT_A_TIME = "a choreography shows each message being received straight after it is sent"
_STOPPED = "synthesis stopped here"


@wording.register
def _rival_senders(fault: faults.RivalSenders) -> Description:
    return Description(
        f"{fault.receiver} is ready for a message from both {who(fault.first.actor)} and "
        f"{who(fault.second.actor)}, and nothing decides which comes first",
        _doing(fault.second),
        _marks(fault.first),
        "let one participant make the choice, and have it tell the others",
    )


@wording.register
def _all_waiting(fault: faults.AllWaiting) -> Description:
    first, *others = fault.waiting
    text = f"{_doing(first)}, but nobody can go on from there"
    advice = "make sure that somebody sends what is awaited, in every branch that leads here"
    return Description(text, _STOPPED, _marks(*others), advice)


@wording.register
def _unheard(fault: faults.Unheard) -> Description:
    doing, name, peers = _doing(fault.send), fault.send.actor, fault.peers
    match fault:
        case faults.SeveralListeners():
            text = f"{doing} while {listing(who(peer.actor) for peer in peers)} are listening there"
            advice = "give each receiver a channel of its own"
        case faults.SortNotAccepted():
            text = f"{doing}, which {peers[0].actor} does not accept here"
            advice = f"add a branch for it to {peers[0].actor}, or change the sort"
        case faults.NobodyLeft():
            text, advice = f"{doing}, but nobody is left to receive it", "add the receive"
        case faults.SentToItself():
            text = f"{doing}, which only {name} itself receives"
            advice = "what a participant does alone is no part of a protocol: "
            advice += "leave out both actions"
        case faults.BothSendFirst():
            text = f"{name} and {peers[0].actor} both send before they receive"
            advice = f"{_ONE_AT_A_TIME}, so let one of them receive first"
        case _:
            text = f"{doing}, but first {_doing(peers[0])}"
            advice = f"{_ONE_AT_A_TIME}, so have {peers[0].actor} receive on "
            advice += f"`{fault.send.action.channel}` first, or send it later"
    return Description(text, _STOPPED, _marks(*peers[:3]), advice)


@wording.register
def _left_out(fault: faults.LeftOut) -> Description:
    if fault.action is None:
        return Description(f"{who(fault.actor)} has finished before its part is over")
    doing = _doing(faults.Doing(fault.actor, fault.action))
    return Description(
        f"{doing}, but the others can go on without ever getting to that",
        _STOPPED,
        help=f"{_ONE_AT_A_TIME}, so make sure that the other end gets to this in every branch "
        "and loop",
    )


@wording.register
def _ill_formed(fault: faults.IllFormed) -> Description:
    return wording(fault.error)


@wording.register
def _too_large(fault: faults.TooLarge) -> Description:
    return Description(
        "it would be too large to write down",
        "synthesis started here",
        help="the participants can be in too many combinations of states: have each choice "
        "announced sooner, so that its branches rejoin, and give loops that run together the "
        "same length",
    )


@wording.register
def _weak(fault: faults.WeakChoreography) -> Description:
    warning = wording(fault.warning)
    return Description(
        f"the system is safe, but in its choreography {warning.message}",
        "this can happen sooner than the choreography shows",
        tuple((site, "the choreography shows this first") for site, _ in warning.related),
        "nothing needs to change if these may happen in either order; if the order "
        "matters, make the later sender wait for a message from the earlier receiver",
    )


@wording.register
def _unused_branch(fault: faults.UnusedBranch) -> Description:
    return Description(
        f"{fault.participant} never receives {message_on(fault.channel, fault.sort)} here",
        "this branch is never taken",
        help="remove the branch, unless it is meant for other partners",
    )


def who(actor: Actor) -> str:
    return f"the queue of `{actor.channel}`" if isinstance(actor, QueueOf) else actor


def _doing(doing: faults.Doing) -> str:
    actor, action = doing
    verb = "holds" if isinstance(actor, QueueOf) else "sends" if action.send else "waits for"
    return f"{who(actor)} {verb} {message_on(*action.guard)}"


def _marks(*doings: faults.Doing) -> tuple[tuple[int, str], ...]:
    return tuple((doing.action.site, _doing(doing)) for doing in doings)
