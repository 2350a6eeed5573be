"""Linearity (definitions 1 and 2), and the races that a choice between channels adds to it.

The paper's tree of channel uses is exponential, so it is never built. After a use of a channel,
K is the set of participants who know that it is over: its receiver, and whoever hears from
somebody in K. Each next use must be by participants in K. To listen on a channel while receiving
on another counts as a use of it too.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from chorister.base.diagnostics import Fault
from chorister.base.work import checkpoint
from chorister.calculus.faults.protocols import GuardRace, NotLinear, Rivalry
from chorister.calculus.model.choreography import END, QUEUE, Interaction
from chorister.calculus.wellformed.projection import Listening
from chorister.calculus.wellformed.threads import Branch, Thread, ThreadTree
from chorister.calculus.wellformed.tracking import Tracker

_WIDE = 8
"""More channels than this that are listened on together are tried as one, and this many of them
at most are reported."""


class ChannelUse(NamedTuple):
    interaction: Interaction
    participant: str
    guard: int | None = None
    """If the participant only listens on the channel here, the site of that guard."""

    def race(
        self, channel: str, rival: Interaction, rival_is: Rivalry, unaware: str, informer: str
    ) -> GuardRace:
        assert self.guard is not None
        return GuardRace(
            site=self.interaction.site,
            channel=channel,
            participant=self.participant,
            chosen=self.interaction.to(END),
            guard_site=self.guard,
            rival=rival.to(END),
            rival_is=rival_is,
            unaware=unaware,
            informer=informer,
        )


def _use(interaction: Interaction, guard: int | None = None) -> ChannelUse:
    return ChannelUse(interaction, interaction.receiver, guard)


def check_linearity(tree: ThreadTree, listening: Listening) -> Iterator[Fault]:
    """`linearity` and `choice-race`, once for each channel and each place at fault."""
    uses: dict[str, dict[Branch, ChannelUse]] = {}
    routes = dict.fromkeys([(b.channel, b.sender, b.receiver) for step in tree.steps for b in step])
    counts = Counter([channel for channel, _, _ in routes if channel])
    shared = {c: uses.setdefault(c, {}) for c, count in counts.items() if count > 1}
    overheard: dict[str, dict[Branch, ChannelUse]] = {}
    for receive, channels in _narrowed(tree, listening).items():
        interaction = tree.interaction(receive)
        for channel, guard in channels.items():
            if channel != interaction.channel:
                uses.setdefault(channel, {})
                overheard.setdefault(channel, {})[receive] = _use(interaction, guard)
    if not uses:
        return
    for place, branch in tree.branches():
        if branch.channel in uses:
            uses[branch.channel][place] = _use(branch)

    for channel, real in shared.items():
        for earlier, later, unaware in _races(tree, real):
            yield NotLinear(
                site=later.interaction.site,
                channel=channel,
                participant=unaware,
                earlier=earlier.interaction.to(END),
                later=later.interaction.to(END),
            )
    for channel, listens in overheard.items():
        uses[channel] |= listens
        for earlier, later, unaware in _races(tree, uses[channel], listeners_only=True):
            yield _guard_race(channel, earlier, later, unaware)
    if overheard and tree.forked:
        yield from listeners_in_two_threads(tree, {c: uses[c] for c in overheard})


def _guard_race(channel: str, earlier: ChannelUse, later: ChannelUse, unaware: str) -> GuardRace:
    listens, other = (later, earlier) if earlier.guard is None else (earlier, later)
    order: Rivalry = "earlier" if other is earlier else "later"
    rival_is = order if other.guard is None else "listening"
    unaware = "" if unaware == QUEUE else unaware
    return listens.race(channel, other.interaction, rival_is, unaware, earlier.interaction.receiver)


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
            uses = {b: _use(tree.interaction(b)) for state in together for b in receives[state]}
            # The first stands for them all in the test of sibling threads.
            spared |= set(group[1:]) - _suspects(tree, uses, group)
    kept = {
        state: {channel: site for channel, site in channels.items() if channel not in spared}
        for state, channels in states.items()
    }
    return {receive: kept[id(channels)] for receive, channels in listening.items()}


def _tracker(tree: ThreadTree, uses: dict[Branch, ChannelUse]) -> Tracker:
    return Tracker(tree, uses, {name for use in uses.values() for name in use.interaction.parties})


def _races(
    tree: ThreadTree, uses: dict[Branch, ChannelUse], listeners_only: bool = False
) -> Iterator[tuple[ChannelUse, ChannelUse, str]]:
    """Consecutive uses, each with a party to the later that may not know of the earlier."""
    tracker = _tracker(tree, uses)
    reported: set[int] = set()
    followed = set()
    for place, earlier in uses.items():
        # Branches that rejoin at once, as those of a wide choice do, meet the same later uses.
        first = earlier.interaction
        outset = (tree.thread_of[place[0]], first.target, first.parties, earlier.guard is None)
        if outset in followed:
            continue
        followed.add(outset)
        checkpoint()
        for stop, known in tracker.follow(place, first.receiver):
            later = uses[stop]
            if listeners_only and earlier.guard is None and later.guard is None:
                continue
            unaware = _unaware(tracker, earlier, later, known)
            if unaware and later.interaction.site not in reported:
                reported.add(later.interaction.site)
                yield earlier, later, unaware


def _unaware(tracker: Tracker, earlier: ChannelUse, later: ChannelUse, known: int) -> str:
    sender, receiver = later.interaction.parties
    if not tracker.knows(known, receiver):
        return receiver
    if later.guard is not None or tracker.knows(known, sender):
        return ""
    in_order = earlier.guard is None and earlier.interaction.sender in (sender, QUEUE)
    return "" if in_order else sender


def _suspects(tree: ThreadTree, uses: dict[Branch, ChannelUse], channels: list[str]) -> set[str]:
    """Some of the channels that have a choice race, if all are listened on at every use."""
    tracker, candidates = _tracker(tree, uses), set(channels)
    found: set[str] = set()
    for place, (earlier, _, _) in uses.items():
        checkpoint()
        for stop, known in tracker.follow(place, earlier.receiver):
            later = uses[stop].interaction
            if not tracker.knows(known, later.receiver):
                return set(channels[:_WIDE])
            overheard = later.channel in candidates and later.channel != earlier.channel
            if overheard and not tracker.knows(known, later.sender):
                found.add(later.channel)
            if len(found) == _WIDE - 1:
                return found
    return found


def listeners_in_two_threads(
    tree: ThreadTree, uses: dict[str, dict[Branch, ChannelUse]]
) -> Iterator[Fault]:
    by_thread: dict[Thread, dict[str, ChannelUse]] = {thread: {} for thread in tree.threads}
    for channel, of_channel in uses.items():
        for (node, _), use in of_channel.items():
            by_thread[tree.thread_of[node]].setdefault(channel, use)
    for channel, first, second in tree.clashes(by_thread):
        # Two real uses are `parallel-channel`.
        if second.guard is not None:
            yield _guard_race(channel, first, second, "")
        elif first.guard is not None:
            yield _guard_race(channel, second, first, "")
