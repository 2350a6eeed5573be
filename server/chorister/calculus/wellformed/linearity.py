"""Linearity (definitions 1 and 2), and the races that a choice between channels adds to it.

The paper's tree of channel uses is exponential, so it is never built. After a use of a channel,
K is the set of participants who know that it is over: its receiver, and whoever hears from
somebody in K. Each next use must be by participants in K. To listen on a channel while receiving
on another counts as a use of it too.

On a graph of points the rule is finer, as a send and its receive are two uses. Each send on a
channel must know of the send before it, and each listener of the receive before it. To listen while
acting elsewhere is a use of both ends, and the channel must then be empty.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Literal, NamedTuple

from chorister.base import limits
from chorister.base.diagnostics import Fault
from chorister.base.work import checkpoint
from chorister.calculus.faults import protocols as faults
from chorister.calculus.model.choreography import END, QUEUE, Interaction
from chorister.calculus.model.local import Queue
from chorister.calculus.wellformed.projection import Listeners, Listening
from chorister.calculus.wellformed.queues import queues_at_points
from chorister.calculus.wellformed.threads import Branch, Thread, ThreadTree
from chorister.calculus.wellformed.tracking import Lengths, Tracker

_WIDE = 8
"""More channels than this that are listened on together are tried as one, and this many of them
at most are reported."""

_Rule = Literal["interactions", "guards", "sends", "listeners"]
"""Which uses are compared. The first two are the paper's rule, and the others the finer one."""


class _Use(NamedTuple):
    interaction: Interaction
    participant: str
    guard: int | None = None
    """If the participant only listens on the channel here, the site of that guard."""


_Uses = dict[str, dict[Branch, _Use]]


def check_linearity(tree: ThreadTree, listening: Listening) -> Iterator[Fault]:
    """`linearity` and `choice-race`, once for each channel and each place at fault."""
    routes = dict.fromkeys([(b.channel, b.sender, b.receiver) for step in tree.steps for b in step])
    counts = Counter([channel for channel, _, _ in routes if channel])
    shared = [channel for channel, count in counts.items() if count > 1]
    overheard: _Uses = {}
    for place, channel, use in _overheard(tree, _narrowed(tree, listening), {}):
        overheard.setdefault(channel, {})[place] = use
    uses: _Uses = {channel: {} for channel in (*shared, *overheard)}
    for place, branch in tree.branches() if uses else ():
        if branch.channel in uses:
            uses[branch.channel][place] = _Use(branch, branch.receiver)
    for channel in shared:
        yield from _races(tree, channel, uses[channel], "interactions")
    overheard = {channel: uses[channel] | listens for channel, listens in overheard.items()}
    for channel, both in overheard.items():
        yield from _races(tree, channel, both, "guards")
    yield from _in_two_threads(tree, overheard)


def check_fine_linearity(
    tree: ThreadTree, listeners: Listeners, queues: tuple[Queue, ...], most: Mapping[str, int]
) -> Iterator[Fault]:
    """For points. The channels start with `queues`, and never hold more than `most`."""
    if sum(map(len, listeners.receiving.values())) > limits.OVERHEARD:
        raise limits.LimitError(
            "the choices listen on too many channels for a type that sends ahead"
        )
    sends: _Uses = {}
    listens: _Uses = {}
    for place, branch in tree.branches():
        for side, name in ((sends, branch.sender), (listens, branch.receiver)):
            if name != QUEUE and not branch.silent:
                side.setdefault(branch.channel, {})[place] = _Use(branch, name)
    overheard: dict[int, list[tuple[str, _Use]]] = {}
    for place, channel, use in _overheard(tree, listeners.receiving, listeners.sending):
        overheard.setdefault(place[0], []).append((channel, use))
        sends.setdefault(channel, {}).setdefault(place, use)
        other = listens.setdefault(channel, {}).setdefault(place, use)
        if other is not use:
            yield _guard_race(channel, use, other.interaction, "listening")
    contested = [
        (channel, uses, side is sends)
        for side in (sends, listens)
        for channel, uses in side.items()
        if len({use.participant for use in uses.values()}) > 1
    ]
    if not contested and not overheard:
        return

    before = {}
    for number, held in queues_at_points(tree, queues):
        for branch in tree.step(number):
            before[branch] = len(held.get(branch.channel, ()))
        for channel, use in overheard.get(number, ()):
            if channel in held:
                sort, site = held[channel][0].queued
                rival = Interaction(QUEUE, QUEUE, channel, sort, END, site)
                yield _guard_race(channel, use, rival, "in flight")
    lengths = Lengths(before, most)
    for channel, uses, are_sends in contested:
        yield from _races(tree, channel, uses, "sends" if are_sends else "listeners", lengths)
    channels = dict.fromkeys(channel for found in overheard.values() for channel, _ in found)
    yield from _in_two_threads(tree, {c: sends[c] | listens[c] for c in channels})


def check_services(tree: ThreadTree, listeners: Listeners) -> Iterator[Fault]:
    """A participant that is left waiting still listens, so its channels can be nobody else's."""
    at_rest = [(name, *guard) for name, own in listeners.at_rest.items() for guard in own.items()]
    resting = {channel: (name, site) for name, channel, site in reversed(at_rest)}
    receives = ((b.receiver, b.channel, b.site) for _, b in tree.branches() if b.receiver != QUEUE)
    overheard = _overheard(tree, listeners.receiving, listeners.sending)
    guards = ((use.participant, c, use.guard) for _, c, use in overheard if use.guard is not None)
    for name, channel, site in chain(receives, guards, at_rest):
        if channel in resting and resting[channel][0] != name:
            service, guard_site = resting.pop(channel)
            yield faults.ServiceStillListens(
                site=site, channel=channel, service=service, guard_site=guard_site, participant=name
            )


def _overheard(
    tree: ThreadTree, listening: Listening, while_sending: Listening
) -> Iterator[tuple[Branch, str, _Use]]:
    for table, is_sender in ((listening, False), (while_sending, True)):
        for place, channels in table.items():
            checkpoint()
            branch = tree.interaction(place)
            name = branch.sender if is_sender else branch.receiver
            for channel, guard in channels.items():
                if is_sender or channel != branch.channel:
                    yield place, channel, _Use(branch, name, guard)


def _races(
    tree: ThreadTree,
    channel: str,
    uses: dict[Branch, _Use],
    rule: _Rule,
    lengths: Lengths | None = None,
) -> Iterator[Fault]:
    """A fault for each use with a party that must know of the use before it, and may not."""
    parties = {use.participant for use in uses.values()}
    parties.update(() if lengths else [use.interaction.sender for use in uses.values()])
    tracker = Tracker(tree, uses, parties, lengths)
    reported: set[int] = set()
    followed = set()
    for place, earlier in uses.items():
        # Branches that rejoin at once, as those of a wide choice do, meet the same later uses.
        first = earlier.interaction
        outset = (tree.thread_of[place[0]], first.target, first.parties, earlier.guard is None)
        if outset in followed and not lengths:
            continue
        followed.add(outset)
        checkpoint()
        for stop, known in tracker.follow(place, earlier.participant):
            later = uses[stop]
            for name in _must_know(rule, earlier, later):
                if not tracker.knows(known, name) and later.interaction.site not in reported:
                    reported.add(later.interaction.site)
                    yield _fault(channel, earlier, later, name, rule)


def _must_know(rule: _Rule, earlier: _Use, later: _Use) -> tuple[str, ...]:
    """The parties to a use who have to know that the one before it is over."""
    sender, name = later.interaction.sender, later.participant
    if later.guard is not None:
        # A listener need not know of the last send: the test at the other end is stronger.
        return () if rule == "sends" else (name,)
    if rule in ("sends", "listeners"):
        return (name,)
    if earlier.guard is not None:
        return name, sender
    if rule == "guards":
        return ()
    return (name,) if earlier.interaction.sender in (sender, QUEUE) else (name, sender)


def _fault(channel: str, earlier: _Use, later: _Use, unaware: str, rule: _Rule) -> Fault:
    order = "" if unaware == QUEUE else unaware, earlier.participant
    if earlier.guard is not None:
        listens = later.guard is not None or rule == "listeners"
        return _guard_race(
            channel, earlier, later.interaction, "listening" if listens else "later", *order
        )
    if later.guard is not None:
        return _guard_race(channel, later, earlier.interaction, "earlier", *order)
    return (faults.SendsUnordered if rule == "sends" else faults.NotLinear)(
        site=later.interaction.site,
        channel=channel,
        participant=unaware,
        earlier=earlier.interaction.to(END),
        later=later.interaction.to(END),
    )


def _guard_race(
    channel: str,
    use: _Use,
    rival: Interaction,
    rival_is: faults.Rivalry,
    unaware: str = "",
    informer: str = "",
) -> Fault:
    assert use.guard is not None
    return faults.GuardRace(
        site=use.interaction.site,
        channel=channel,
        participant=use.participant,
        chosen=use.interaction.to(END),
        guard_site=use.guard,
        rival=rival.to(END),
        rival_is=rival_is,
        unaware=unaware,
        informer=informer,
    )


def _in_two_threads(tree: ThreadTree, uses: _Uses) -> Iterator[Fault]:
    """Nobody may listen on a channel that a sibling thread uses."""
    if not uses or not tree.forked:
        return
    by_thread: dict[Thread, dict[str, _Use]] = {thread: {} for thread in tree.threads}
    for channel, of_channel in uses.items():
        for (node, _), use in of_channel.items():
            by_thread[tree.thread_of[node]].setdefault(channel, use)
    for channel, first, second in tree.clashes(by_thread):
        # Two real uses are `parallel-channel`.
        if second.guard is not None:
            yield _fault(channel, first, second, "", "guards")
        elif first.guard is not None:
            yield _fault(channel, second, first, "", "guards")


def _narrowed(tree: ThreadTree, listening: Listening) -> Listening:
    """Leaves out the channels of wide choices that need no tracking of their own.

    Tracking each would be quadratic. But channels that are used at just the same receives differ
    only in which of those uses are real, so one pass shows which of them can be in a race.
    """
    states = {id(channels): channels for channels in listening.values()}
    if all(len(channels) <= _WIDE for channels in states.values()):
        return listening
    receives: dict[int, list[Branch]] = {}
    for receive, channels in listening.items():
        receives.setdefault(id(channels), []).append(receive)
    heard_in: dict[str, list[int]] = {}
    for state, channels in states.items():
        for channel in channels:
            heard_in.setdefault(channel, []).append(state)
    for place, branch in tree.branches():
        if place not in listening:
            heard_in.pop(branch.channel, None)
    groups: dict[tuple[int, ...], list[str]] = {}
    for channel, found in heard_in.items():
        groups.setdefault(tuple(found), []).append(channel)

    spared: set[str] = set()
    for together, group in groups.items():
        if len(group) > _WIDE:
            uses = {b: tree.interaction(b) for state in together for b in receives[state]}
            # The first stands for them all in the test of sibling threads.
            spared |= set(group[1:]) - _suspects(tree, uses, group)
    kept = {
        state: {channel: site for channel, site in channels.items() if channel not in spared}
        for state, channels in states.items()
    }
    return {receive: kept[id(channels)] for receive, channels in listening.items()}


def _suspects(tree: ThreadTree, uses: dict[Branch, Interaction], channels: list[str]) -> set[str]:
    """Some of the channels that have a choice race, if all are listened on at every use."""
    tracker = Tracker(tree, uses, {name for use in uses.values() for name in use.parties})
    candidates, found = set(channels), set[str]()
    for place, earlier in uses.items():
        checkpoint()
        for stop, known in tracker.follow(place, earlier.receiver):
            later = uses[stop]
            if not tracker.knows(known, later.receiver):
                return set(channels[:_WIDE])
            overheard = later.channel in candidates and later.channel != earlier.channel
            if overheard and not tracker.knows(known, later.sender):
                found.add(later.channel)
            if len(found) == _WIDE - 1:
                return found
    return found
