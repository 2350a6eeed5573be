"""Linearity and choice races on a graph of points, where a send and its receive are two events.

Each send on a channel must know of the send before it, and each listener of the receive before it.
To listen on a channel while acting on another is an event for both: the channel must be empty, and
the next to send or listen there must know that it is over.
"""

from collections.abc import Iterator

from chorister.base import limits
from chorister.base.diagnostics import Fault
from chorister.base.work import checkpoint
from chorister.calculus.faults.protocols import NotLinear, SendsUnordered
from chorister.calculus.model.choreography import END, QUEUE, Interaction
from chorister.calculus.wellformed.flight import Flight
from chorister.calculus.wellformed.linearity import ChannelUse, listeners_in_two_threads
from chorister.calculus.wellformed.projection import Listening
from chorister.calculus.wellformed.queues import queues_at_points
from chorister.calculus.wellformed.threads import Branch, ThreadTree
from chorister.calculus.wellformed.tracking import Lengths, Tracker

_Events = dict[str, dict[Branch, ChannelUse]]


def check_fine_linearity(
    tree: ThreadTree, flight: Flight, listening: Listening, while_sending: Listening
) -> Iterator[Fault]:
    """`while_sending` has the channels that a sender in a `select` listens on."""
    if sum(map(len, listening.values())) > limits.OVERHEARD:
        raise limits.LimitError(
            "the choices listen on too many channels for a type that sends ahead"
        )
    sends: _Events = {}
    listens: _Events = {}
    for place, branch in tree.branches():
        for side, name in ((sends, branch.sender), (listens, branch.receiver)):
            if name != QUEUE and not branch.silent:
                side.setdefault(branch.channel, {})[place] = ChannelUse(branch, name)
    overheard: dict[int, list[tuple[str, ChannelUse]]] = {}
    for place, channel, event in _overheard(tree, listening, while_sending):
        overheard.setdefault(place[0], []).append((channel, event))
        sends.setdefault(channel, {}).setdefault(place, event)
        other = listens.setdefault(channel, {}).setdefault(place, event)
        if other is not event:
            yield event.race(channel, other.interaction, "listening", "", "")
    contested = [
        (channel, events, side is sends)
        for side in (sends, listens)
        for channel, events in side.items()
        if len({event.participant for event in events.values()}) > 1
    ]
    if not contested and not overheard:
        return

    before = {}
    for number, held in queues_at_points(tree, flight.queues):
        for branch in tree.step(number):
            before[branch] = len(held.get(branch.channel, ()))
        for channel, event in overheard.get(number, ()):
            if channel in held:
                sort, site = held[channel][0].queued
                rival = Interaction(QUEUE, QUEUE, channel, sort, END, site)
                yield event.race(channel, rival, "in flight", "", "")
    for channel, events, are_sends in contested:
        tracker = Tracker(
            tree,
            events,
            dict.fromkeys(event.participant for event in events.values()),
            Lengths(before, flight.capacities),
        )
        yield from _unordered(channel, events, are_sends, tracker)
    if overheard and tree.forked:
        channels = (channel for found in overheard.values() for channel, _ in found)
        yield from listeners_in_two_threads(tree, {c: sends[c] | listens[c] for c in channels})


def _overheard(
    tree: ThreadTree, listening: Listening, while_sending: Listening
) -> Iterator[tuple[Branch, str, ChannelUse]]:
    for table, is_sender in ((listening, False), (while_sending, True)):
        for place, channels in table.items():
            checkpoint()
            branch = tree.interaction(place)
            name = branch.sender if is_sender else branch.receiver
            for channel, guard in channels.items():
                if is_sender or channel != branch.channel:
                    yield place, channel, ChannelUse(branch, name, guard)


def _unordered(
    channel: str, events: dict[Branch, ChannelUse], are_sends: bool, tracker: Tracker
) -> Iterator[Fault]:
    """The events at one end of a channel whose participant may not know of the one before."""
    reported: set[int] = set()
    for place, earlier in events.items():
        checkpoint()
        for stop, known in tracker.follow(place, earlier.participant):
            later = events[stop]
            # A listener need not know of the last send: the test at the other end is stronger.
            is_exempt = are_sends and later.guard is not None
            if not is_exempt and not tracker.knows(known, later.participant):
                if later.interaction.site not in reported:
                    yield _fault(channel, earlier, later, are_sends)
                reported.add(later.interaction.site)


def _fault(channel: str, earlier: ChannelUse, later: ChannelUse, are_sends: bool) -> Fault:
    order = later.participant, earlier.participant
    if earlier.guard is not None:
        return earlier.race(
            channel, later.interaction, "later" if are_sends else "listening", *order
        )
    if later.guard is not None:
        return later.race(channel, earlier.interaction, "earlier", *order)
    return (SendsUnordered if are_sends else NotLinear)(
        site=later.interaction.site,
        channel=channel,
        participant=later.participant,
        earlier=earlier.interaction.to(END),
        later=later.interaction.to(END),
    )
