"""Words for the faults of a global type, those of its messages in flight among them."""

from chorister.calculus.faults import protocols as faults
from chorister.calculus.model.choreography import END, QUEUE, Interaction
from chorister.messages.description import Description, wording
from chorister.messages.phrases import counted, exact_message, listing, message, message_on


@wording.register
def _self_message(fault: faults.SelfMessage) -> Description:
    return Description(
        f"{fault.participant} sends a message to itself",
        "the sender is also the receiver",
        help="what a participant does alone is a silent step, which names no channel: "
        f"`{fault.participant} -> {fault.participant} : <…>`",
    )


@wording.register
def _participant_in_two_threads(fault: faults.ParticipantInTwoThreads) -> Description:
    name = fault.participant
    return Description(
        f"{name} takes part in two threads at once",
        f"{name} acts in this thread too",
        ((fault.other_site, f"{name} acts in this thread"),),
        "a participant does one thing at a time, so it belongs to one thread",
    )


@wording.register
def _channel_in_two_threads(fault: faults.ChannelInTwoThreads) -> Description:
    channel, first = fault.channel, fault.first
    return Description(
        f"two threads use `{channel}` at once, so their messages can get mixed up",
        f"{_uses(fault.second)} here",
        ((first.site, f"in another thread, {_uses(first)}"),),
        "a channel is one queue, and nothing orders two threads",
    )


@wording.register
def _not_linear(fault: faults.NotLinear) -> Description:
    channel, unaware, earlier = fault.channel, fault.participant, fault.earlier
    is_send = isinstance(fault, faults.SendsUnordered)
    first, verb = (earlier.sender, "send") if is_send else (earlier.receiver, "receive")
    done = "has sent" if is_send else "is done with the channel"
    order = f"no message tells {unaware} that {first} {done}"
    if unaware == fault.later.receiver and not is_send:
        text = f"{unaware} can take the message on `{channel}` that is meant for {earlier.receiver}"
        label = f"{unaware} may already be listening on `{channel}` here"
    elif unaware == QUEUE:
        text = f"a message that is already in `{channel}` cannot come after one that "
        text += f"{earlier.sender} has yet to send"
        label, order = "this message is ahead in the queue", "a channel keeps its order"
    else:
        text = f"{unaware} and {earlier.sender} race to send on `{channel}`"
        label = f"{unaware} may send this first"
    note = f"{first} should {verb} {message_on(channel, earlier.sort)} before that"
    return Description(text, label, ((earlier.site, note),), order)


@wording.register
def _service_still_listens(fault: faults.ServiceStillListens) -> Description:
    service, name, channel = fault.service, fault.participant, fault.channel
    return Description(
        f"{service} may be left waiting on `{channel}`, and can then take a message that is "
        f"meant for {name}",
        f"{name} listens on `{channel}` here",
        ((fault.guard_site, f"{service} is not told if this will never come"),),
        "a service that is not told that its part is over goes on listening",
    )


@wording.register
def _guard_race(fault: faults.GuardRace) -> Description:
    channel, listener, rival = fault.channel, fault.participant, fault.rival
    if fault.rival_is == "listening":
        text = f"{listener} and {rival.receiver} may both be listening on `{channel}` at once"
        note = f"{rival.receiver} listens on `{channel}` while it waits for this"
    elif fault.rival_is == "earlier":
        text = f"{listener} can take the message on `{channel}` that is meant for {rival.receiver}"
        note = f"this may still be in `{channel}`"
    elif fault.rival_is == "in flight":
        text = f"{listener} can take the wrong branch: {message_on(*rival.guard)} is already in "
        text += f"flight while it should receive on `{fault.chosen.channel}`"
        note = "this is in flight by then"
    else:
        text = f"{listener} can take the wrong branch: a message on `{channel}` may arrive "
        text += f"while it should receive on `{fault.chosen.channel}`"
        note = "this may arrive too early"
    related = [(rival.site, note)]
    if fault.guard_site not in (rival.site, fault.site):
        because = f"{listener} listens on `{channel}` because of this branch"
        related.append((fault.guard_site, because))
    rule = "messages keep their order only within one channel"
    if fault.unaware:
        rule += f", and nothing makes {fault.unaware} wait for {fault.informer}"
    label = f"while it waits for this, {listener} also listens on `{channel}`"
    return Description(text, label, tuple(related), rule)


@wording.register
def _not_told(fault: faults.NotTold) -> Description:
    name, chooser = fault.participant, fault.chooser
    related = [(fault.there.interaction.site, _does(name, fault.there))]
    if fault.choice_site is not None:
        related.append((fault.choice_site, f"{chooser} chooses here"))
    return Description(
        f"{name} cannot tell {_which_branch(chooser)}",
        _does(name, fault.here),
        tuple(related),
        f"{name} may act differently in two branches only after it receives different messages",
    )


@wording.register
def _queue_depends_on_choice(fault: faults.QueueDependsOnChoice) -> Description:
    there, finished = fault.there
    return Description(
        f"what is already in the queue of `{fault.channel}` cannot depend on "
        + _which_branch(fault.chooser),
        _holds(fault.here),
        ((there.site, "in this branch it does not" if finished else _holds(there)),),
        "every branch must take the same queued messages",
    )


@wording.register
def _queued_in_loop(fault: faults.QueuedInLoop) -> Description:
    return Description(
        f"a message that is already in the queue of `{fault.channel}` cannot be received in "
        "every round of a loop",
        "this is inside a loop",
        help="a queued message is there only once",
    )


@wording.register
def _unordered_prefix(fault: faults.UnorderedPrefix) -> Description:
    first, second = fault.first, fault.second
    return Description(
        f"nothing makes `{second}` wait for `{first}`",
        "this can happen first",
        ((first.site, "it shares no participant with this"),),
        "only a participant in both keeps two steps in order; otherwise they are threads",
    )


@wording.register
def _unlinked_sequence(fault: faults.UnlinkedSequence) -> Description:
    return Description(
        f"nothing makes `{fault.first}` wait for all the threads before the `;`",
        "its sender and receiver do not come from the ends of two different threads",
        tuple((site, "this thread may still be running") for site in fault.running_sites[:3]),
        "a `;` is enforced by a message from the end of one thread to the end of another",
    )


@wording.register
def _thread_left_behind(fault: faults.ThreadLeftBehind) -> Description:
    return Description(
        f"nothing after the `;` waits for the thread of {listing(fault.participants)}",
        "this can happen before that thread is over",
        ((fault.thread_site, "nobody in this thread acts again"),),
        "a `;` waits only for a thread that has somebody who acts after it",
    )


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
    oldest, take = exact_message(head.sort), _take(name, channel, head.sort)
    return Description(
        f"{name} takes {listing(map(exact_message, fault.sorts), 'or')} from `{channel}`, "
        f"but the oldest message in flight there is {oldest}",
        f"{name} would find {oldest} here",
        ((head.site, "this is at the head of the queue"),),
        f"a queue keeps its order: take {take} first, or add a branch for it",
    )


@wording.register
def _overtakes(fault: faults.Overtakes) -> Description:
    whole, head = fault.interaction, fault.head
    take = _take(whole.receiver, whole.channel, head.sort)
    return Description(
        f"`{whole}` would overtake {exact_message(head.sort)}, which is still in flight on "
        f"`{whole.channel}`",
        "this is received as soon as it is sent",
        ((head.site, "this is ahead of it in the queue"),),
        f"put {take} before it, or send this one ahead too, "
        f"with `{whole._replace(receiver=QUEUE)}`, and take it later",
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
    after = "nothing takes it after this"
    if fault.is_endless:
        after = "this loop goes on for ever without it"
    return Description(
        f"{message_on(fault.channel, fault.sort)} can be left in flight for ever",
        "this may never be received",
        () if fault.last_site == fault.site else ((fault.last_site, after),),
        f"take it on every path, with {_take('receiver', fault.channel, fault.sort)}",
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


def _take(receiver: str, channel: str, sort: str) -> str:
    return f"`{Interaction(QUEUE, receiver, channel, sort, END)}`"


def _uses(interaction: Interaction) -> str:
    sender, receiver = interaction.parties
    does = f"{sender} sends" if receiver == QUEUE else f"{receiver} receives"
    return f"{does} on `{interaction.channel}`"


def _which_branch(chooser: str) -> str:
    return f"which branch {chooser} chose" if chooser else "which branch was chosen"


def _holds(interaction: Interaction) -> str:
    return f"here the queue holds {message_on(*interaction.guard)}"


def _does(name: str, outlook: faults.Outlook) -> str:
    if outlook.finished:
        return f"after this, {name} has nothing more to do"
    verb = "waits for" if outlook.interaction.is_received_by(name) else "sends"
    return f"here {name} {verb} {message_on(*outlook.interaction.guard)}"
