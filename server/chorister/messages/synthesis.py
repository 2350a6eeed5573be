"""Words for the outcome of synthesis. The reason why it stopped is a clause, to follow a colon."""

from chorister.calculus.faults import synthesis as faults
from chorister.calculus.model.choreography import Actor, QueueOf
from chorister.calculus.model.local import Transition
from chorister.messages.description import Description, wording
from chorister.messages.phrases import listing, message_on

_STOPPED = "synthesis stopped here"


@wording.register
def _stalled(fault: faults.Stalled) -> Description:
    text = f"synthesis cannot get past the point where {_doing(fault.actor, fault.action)}"
    advice = "make sure that each message has one receiver, and that no two race to it"
    return Description(text, _STOPPED, help=advice)


@wording.register
def _piles_up(fault: faults.PilesUp) -> Description:
    channels = listing((f"`{channel}`" for channel in fault.channels), "or")
    return Description(
        f"messages can pile up in {channels}, and a choreography must count those in flight",
        "a loop can send this more often than it is received",
        help="have the loop receive as many messages as it sends, or make the sender wait for an "
        "acknowledgement",
    )


@wording.register
def _left_out(fault: faults.LeftOut) -> Description:
    if fault.action is None:
        return Description(f"{who(fault.actor)} has finished before its part is over")
    doing = _doing(fault.actor, fault.action)
    return Description(
        f"{doing}, but the others can go on without ever getting to that",
        _STOPPED,
        help="make sure that the other end gets to this in every branch and loop",
    )


@wording.register
def _ill_formed(fault: faults.IllFormed) -> Description:
    return wording(fault.error)


@wording.register
def _too_large(fault: faults.Oversized) -> Description:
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


def _doing(actor: Actor, action: Transition) -> str:
    verb = "holds" if isinstance(actor, QueueOf) else "sends" if action.send else "waits for"
    return f"{who(actor)} {verb} {message_on(*action.guard)}"
