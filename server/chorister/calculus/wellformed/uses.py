"""The uses of a channel in a choreography, and words for two that nothing puts in order."""

from typing import NamedTuple

from chorister.calculus.findings import Finding
from chorister.calculus.model.choreography import QUEUE, Interaction
from chorister.calculus.phrases import message_on


class Use(NamedTuple):
    interaction: Interaction
    guard: int | None = None
    """If the receiver only listens on the channel here, the site of the guard by which it does."""


def not_linear(channel: str, earlier: Interaction, later: Interaction, unaware: str) -> Finding:
    first = message_on(channel, earlier.sort)
    if unaware == later.receiver:
        message = f"{unaware} can take the message on `{channel}` that is meant for "
        message += earlier.receiver
        label = f"{unaware} may already be listening on `{channel}` here"
    elif unaware == QUEUE:
        message = f"a message that is already in `{channel}` cannot come after one that "
        message += f"{earlier.sender} has yet to send"
        label = "this message is ahead in the queue"
    else:
        message = f"{unaware} and {earlier.sender} race to send on `{channel}`"
        label = f"{unaware} may send this first"
    order = f"have {earlier.receiver} send {unaware} a message in between"
    if unaware == QUEUE:
        order = "receive the queued message first"
    return Finding(
        "linearity",
        message,
        later.site,
        label,
        ((earlier.site, f"{earlier.receiver} should receive {first} before that"),),
        f"use a different channel for one of the two, or {order}",
        participant=unaware,
        channel=channel,
    )


def choice_race(channel: str, earlier: Use, later: Use, unaware: str) -> Finding:
    listens, other = (later, earlier) if earlier.guard is None else (earlier, later)
    chosen, rival = listens.interaction, other.interaction
    listener = chosen.receiver
    if other.guard is not None:
        message = f"{listener} and {rival.receiver} may both be listening on `{channel}` at once"
        note = f"{rival.receiver} listens on `{channel}` while it waits for this"
    elif other is earlier:
        message = f"{listener} can take the message on `{channel}` that is meant for "
        message += rival.receiver
        note = f"this may still be in `{channel}`"
    else:
        message = f"{listener} can take the wrong branch: a message on `{channel}` may arrive "
        message += f"while it should receive on `{chosen.channel}`"
        note = "this may arrive too early"
    related = [(rival.site, note)]
    if listens.guard is not None and listens.guard not in (rival.site, chosen.site):
        related.append((listens.guard, f"{listener} listens on `{channel}` because of this branch"))
    cure = f"put all the branches of {listener}'s choice on one channel, with different sorts"
    if unaware and unaware != QUEUE:
        cure += f", or have {earlier.interaction.receiver} send {unaware} a message in between"
    return Finding(
        "choice-race",
        message,
        chosen.site,
        f"while it waits for this, {listener} also listens on `{channel}`",
        tuple(related),
        cure,
        participant=listener,
        channel=channel,
    )
