"""Linearity (definitions 1 and 2), and the races that a choice between channels adds to it.

The paper's tree of channel uses is exponential, so it is never built. After a use of a channel,
K is the set of participants who know that it is over: its receiver, and whoever hears from
somebody in K. Each next use must be by participants in K. To listen on a channel while receiving
on another counts as a use of it too.
"""

from collections.abc import Iterator
from heapq import heappop, heappush
from typing import Literal, NamedTuple

from chorister.base.diagnostics import Fault
from chorister.base.work import checkpoint
from chorister.calculus.faults.protocols import GuardRace, NotLinear
from chorister.calculus.model.choreography import END, QUEUE, Fork, Interaction
from chorister.calculus.wellformed.projection import Listening
from chorister.calculus.wellformed.threads import Branch, Thread, ThreadTree

_MOST_CASES = 64
"""Past this many incomparable K at one node, only what they all know is kept. That can raise a
false alarm, but never hides a race."""
_WIDE = 8
"""More channels than this that are listened on together are tried as one, and this many of them
at most are reported."""


class ChannelUse(NamedTuple):
    interaction: Interaction
    guard: int | None = None
    """If the receiver only listens on the channel here, the site of the guard by which it does."""


def check_linearity(tree: ThreadTree, listening: Listening) -> Iterator[Fault]:
    """`linearity` and `choice-race`, once for each channel and each place at fault."""
    uses: dict[str, dict[Branch, ChannelUse]] = {}
    ends: dict[str, tuple[str, ...]] = {}
    shared = {}
    for _, branch in tree.branches():
        if ends.setdefault(branch.channel, parties := branch.parties) != parties:
            shared[branch.channel] = uses.setdefault(branch.channel, {})
    overheard: dict[str, dict[Branch, ChannelUse]] = {}
    for receive, channels in _narrowed(tree, listening).items():
        interaction = tree.interaction(receive)
        for channel, guard in channels.items():
            if channel != interaction.channel:
                uses.setdefault(channel, {})
                overheard.setdefault(channel, {})[receive] = ChannelUse(interaction, guard)
    if not uses:
        return
    for place, branch in tree.branches():
        if branch.channel in uses:
            uses[branch.channel][place] = ChannelUse(branch)

    for channel, real in shared.items():
        for earlier, later, unaware in _Tracker(tree, real).races():
            yield NotLinear(
                site=later.interaction.site,
                channel=channel,
                participant=unaware,
                earlier=earlier.interaction.to(END),
                later=later.interaction.to(END),
            )
    for channel, listens in overheard.items():
        uses[channel] |= listens
        for earlier, later, unaware in _Tracker(tree, uses[channel]).races(listeners_only=True):
            yield _guard_race(channel, earlier, later, unaware)
    if overheard and tree.forked:
        yield from _listeners_in_two_threads(tree, {c: uses[c] for c in overheard})


def _guard_race(channel: str, earlier: ChannelUse, later: ChannelUse, unaware: str) -> GuardRace:
    listens, other = (later, earlier) if earlier.guard is None else (earlier, later)
    assert listens.guard is not None
    order: Literal["earlier", "later"] = "earlier" if other is earlier else "later"
    return GuardRace(
        site=listens.interaction.site,
        channel=channel,
        participant=listens.interaction.receiver,
        chosen=listens.interaction.to(END),
        guard_site=listens.guard,
        rival=other.interaction.to(END),
        rival_is=order if other.guard is None else "listening",
        unaware="" if unaware == QUEUE else unaware,
        informer=earlier.interaction.receiver,
    )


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
            uses = {
                b: ChannelUse(tree.interaction(b)) for state in together for b in receives[state]
            }
            # The first stands for them all in the test of sibling threads.
            spared |= set(group[1:]) - _Tracker(tree, uses).suspects(group)
    kept = {
        state: {channel: site for channel, site in channels.items() if channel not in spared}
        for state, channels in states.items()
    }
    return {receive: kept[id(channels)] for receive, channels in listening.items()}


class _Tracker:
    """Follows K from each use of one channel to the next. A K is a set of bits."""

    def __init__(self, tree: ThreadTree, uses: dict[Branch, ChannelUse]) -> None:
        self.tree = tree
        self.uses = uses
        self.stops = {node for node, _ in uses}
        self.last_rank = max(tree.rank[node] for node, _ in uses)
        self.parties = {name for use in uses.values() for name in use.interaction.parties}
        self.bits: dict[str, int] = {}
        self.met: list[tuple[ChannelUse, int]] = []
        self.everybody = 0

    def races(self, listeners_only: bool = False) -> Iterator[tuple[ChannelUse, ChannelUse, str]]:
        """Consecutive uses, each with a party to the later that may not know of the earlier."""
        reported: set[int] = set()
        followed = set()
        for (node, _), earlier in self.uses.items():
            # Branches that rejoin at once, as those of a wide choice do, meet the same later uses.
            first = earlier.interaction
            outset = (self.tree.thread_of[node], first.target, first.parties, earlier.guard is None)
            if outset in followed:
                continue
            followed.add(outset)
            checkpoint()
            self._follow(node, earlier.interaction)
            for later, known in self.met:
                if listeners_only and earlier.guard is None and later.guard is None:
                    continue
                unaware = self._unaware(earlier, later, known)
                if unaware and later.interaction.site not in reported:
                    reported.add(later.interaction.site)
                    yield earlier, later, unaware

    def suspects(self, channels: list[str]) -> set[str]:
        """Some of the channels that have a choice race, if all are listened on at every use."""
        found: set[str] = set()
        candidates = set(channels)
        for (node, _), earlier in self.uses.items():
            checkpoint()
            self._follow(node, earlier.interaction)
            for later, known in self.met:
                sender, receiver = later.interaction.parties
                channel = later.interaction.channel
                if not known & self.bits.get(receiver, 0):
                    return set(channels[:_WIDE])
                overheard = channel in candidates and channel != earlier.interaction.channel
                if overheard and not known & self.bits.get(sender, 0):
                    found.add(channel)
                if len(found) == _WIDE - 1:
                    return found
        return found

    def _unaware(self, earlier: ChannelUse, later: ChannelUse, known: int) -> str:
        sender, receiver = later.interaction.parties
        if not known & self.bits.get(receiver, 0):
            return receiver
        if later.guard is not None or known & self.bits.get(sender, 0):
            return ""
        in_order = earlier.guard is None and earlier.interaction.sender in (sender, QUEUE)
        return "" if in_order else sender

    def _follow(self, node: int, use: Interaction) -> None:
        self.met = []
        # With few parties, the search can stop as soon as they all know.
        few = self.parties if len(self.parties) <= 8 else ()
        self.bits = {name: 1 << bit for bit, name in enumerate(few)}
        self.everybody = sum(self.bits.values()) or -1
        cases = [self.bits.setdefault(use.receiver, 1)]
        thread, start = self.tree.thread_of[node], use.target
        while (cases := self._through(start, cases)) and thread.parent:
            start, thread = self.tree.successors[thread.fork][0], thread.parent

    def _through(self, start: int, cases: list[int]) -> list[int]:
        """Run to the end of the thread. Returns the K that get there without meeting a use."""
        tree = self.tree
        seen: dict[int, list[int]] = {END: []}
        queue: list[tuple[int, int, int]] = []

        def arrive(node: int, known: int) -> None:
            if known == self.everybody or (node and tree.rank[node] > self.last_rank):
                return
            fresh = _admit(seen.setdefault(node, []), known)
            if fresh and node != END:
                heappush(queue, (tree.position[node], node, fresh))

        for known in cases:
            arrive(start, known)
        while queue:
            _, number, known = heappop(queue)
            if known not in seen[number]:
                continue
            if not number & 1023:
                checkpoint()
            node = tree.nodes[number]
            if isinstance(node, Fork):
                for joined in self._across(node, known):
                    arrive(node.target, joined)
                continue
            for index, branch in enumerate(node):
                if use := self.uses.get((number, index)):
                    self.met.append((use, known))
                else:
                    arrive(*self._along(branch, known))
        return seen[END]

    def _along(self, branch: Interaction, known: int) -> tuple[int, int]:
        """Pass an interaction, and the straight run after it. Returns the node reached, and K."""
        bits, straight, rank = self.bits, self.tree.straight, self.tree.rank
        while True:
            if known & bits.get(branch.sender, 0):
                known |= bits.setdefault(branch.receiver, 1 << len(bits))
            node = branch.target
            following = straight[node]
            if following is None or node in self.stops:
                return node, known
            if known == self.everybody or rank[node] > self.last_rank:
                return node, known
            branch = following

    def _across(self, fork: Fork, known: int) -> list[int]:
        """Threads unite what they know when they join."""
        joined = [known]
        for start in fork.threads:
            outcomes = self._through(start, [known])
            before, joined = joined, []
            for left in before:
                for right in outcomes:
                    _admit(joined, left | right)
        return joined


def _admit(cases: list[int], known: int) -> int:
    """Add a K to the least ones. Returns what was added, or 0 if a smaller one is there."""
    for other in cases:
        if other & known == other:
            return 0
    cases[:] = [other for other in cases if other & known != known]
    if len(cases) >= _MOST_CASES:
        while cases:
            known &= cases.pop()
    cases.append(known)
    return known


def _listeners_in_two_threads(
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
