"""Words for the faults of a global type's messages in flight."""

from chorister.calculus.faults import protocols as faults
from chorister.calculus.model.choreography import END, QUEUE, Interaction
from chorister.calculus.model.local import Queued
from chorister.messages.description import Description, wording
from chorister.messages.phrases import counted, exact_message, listing, message, message_on


@wording.register
def _nothing_to_take(fault: faults.NothingToTake) -> Description:
    name, channel, head = fault.participant, fault.channel, fault.head
    if head is None:
        wanted = listing(map(message, fault.sorts), "or")
        return Description(
            f"{name} takes {wanted} from `{channel}`, but nothing is in flight there",
            f"`{channel}` can be empty here",
            help=f"send it ahead on every path that leads here, with `sender -> * : {channel}<…>`; "
            f"or name its sender in place of `*`; or start with it queued: `{channel} : […]`",
        )
    oldest = exact_message(head.sort)
    return Description(
        f"{name} takes {listing(map(exact_message, fault.sorts), 'or')} from `{channel}`, "
        f"but the oldest message in flight there is {oldest}",
        f"{name} would find {oldest} here",
        ((head.site, "this is at the head of the queue"),),
        f"a queue keeps its order: take {_take(name, channel, head)} first, or add a branch for it",
    )


@wording.register
def _overtakes(fault: faults.Overtakes) -> Description:
    whole, head = fault.interaction, fault.head
    halves = f"`{whole._replace(receiver=QUEUE)}`"
    return Description(
        f"`{whole}` would overtake {exact_message(head.sort)}, which is still in flight on "
        f"`{whole.channel}`",
        "this is received as soon as it is sent",
        ((head.site, "this is ahead of it in the queue"),),
        f"put {_take(whole.receiver, whole.channel, head)} before it, or send this one ahead too, "
        f"with {halves}, and take it later",
    )


@wording.register
def _queue_item_differs(fault: faults.QueueItemDiffers) -> Description:
    held, taken = (exact_message(m.sort) if m else "nothing" for m in (fault.held, fault.taken))
    related = ((fault.taken.site, "the protocol takes this"),) if fault.held and fault.taken else ()
    return Description(
        f"the queue of `{fault.channel}` holds {held} where the protocol takes {taken} from it",
        "it differs here",
        related,
        f"list just what the protocol takes with `* -> receiver : {fault.channel}<…>`, oldest "
        "first, or leave the queue out",
    )


@wording.register
def _left_in_flight(fault: faults.LeftInFlight) -> Description:
    after = (
        "this loop goes on for ever without it"
        if fault.is_endless
        else "nothing takes it after this"
    )
    take = _take("receiver", fault.channel, Queued(fault.sort))
    return Description(
        f"{message_on(fault.channel, fault.sort)} can be left in flight for ever",
        "this may never be received",
        () if fault.last_site == fault.site else ((fault.last_site, after),),
        f"take it on every path, with {take}",
    )


@wording.register
def _queue_grows(fault: faults.QueueGrows) -> Description:
    found = counted(fault.before, "message") if fault.before else "nothing"
    closes = "the loop comes round after this"
    return Description(
        f"{message_on(fault.channel, fault.sort)} piles up: a way round this loop finds {found} "
        f"in flight there, and leaves {fault.after:,}",
        "this is sent more often than it is taken",
        () if fault.last_site == fault.site else ((fault.last_site, closes),),
        f"take as many messages from `{fault.channel}` as are sent, on each way round the loop",
    )


@wording.register
def _exit_never_picked(fault: faults.ExitNeverPicked) -> Description:
    return Description(
        "what follows the `;` may never happen: the queue never picks a way out of this loop",
        "this goes round for ever",
        tuple((site, "this would wait for ever") for site in fault.waiting),
        "send the message that ends the loop, or run the loop beside the rest with `|`",
    )


@wording.register
def _never_picked(fault: faults.NeverPicked) -> Description:
    take = fault.interaction
    return Description(
        f"{take.receiver} never finds {message_on(*take.guard)} here",
        "the queue never picks this branch",
        help="remove the branch, or send that message ahead in some branch before it",
    )


def _take(receiver: str, channel: str, head: Queued) -> str:
    return f"`{Interaction(QUEUE, receiver, channel, head.sort, END)}`"
