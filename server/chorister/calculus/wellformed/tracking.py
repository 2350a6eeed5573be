"""Follows K, the set of those who know of an event, until the next use of a channel.

K grows by whoever hears from somebody in it. It is a set of bits: one for each participant, and
one for each place in a queue, which is set if the message there was sent by somebody in K.
"""

from collections.abc import Collection, Mapping
from heapq import heappop, heappush
from typing import NamedTuple

from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import END, QUEUE, Fork, Interaction
from chorister.calculus.wellformed.threads import Branch, ThreadTree

_MOST_CASES = 64
"""Past this many incomparable K at one node, only what they all know is kept. That can raise a
false alarm, but never hides a race."""


class Lengths(NamedTuple):
    """How long the queues of a protocol that sends ahead are."""

    before: Mapping[Interaction, int]
    """How many messages each send finds ahead of it."""
    most: Mapping[str, int]


class Tracker:
    """`stops` are the uses of the channel, and `parties` those whose knowledge will be asked."""

    def __init__(
        self,
        tree: ThreadTree,
        stops: Collection[Branch],
        parties: Collection[str],
        lengths: Lengths | None = None,
    ) -> None:
        self._tree = tree
        self._stops = stops
        self._stop_nodes = {node for node, _ in stops}
        self._last_rank = max(tree.rank[node] for node in self._stop_nodes)
        # With few parties, the search can stop as soon as they all know.
        self._few = (
            {name: 1 << bit for bit, name in enumerate(parties)} if len(parties) <= 8 else {}
        )
        self._everybody = sum(self._few.values()) or -1
        self._lengths = lengths
        self._bits: dict[str, int] = {}
        self._queue_bits: dict[str, int] = {}
        """The position of the bit for the head of each queue. The others follow it."""
        self._width = 0
        self._met: list[tuple[Branch, int]] = []

    def follow(self, origin: Branch, knower: str) -> list[tuple[Branch, int]]:
        """The next stops after a party's action, each with a least K that can get there."""
        self._met, self._bits, self._queue_bits = [], self._few.copy(), {}
        self._width = len(self._few)
        start, known = self._along(self._tree.interaction(origin), self._bit(knower))
        thread, cases = self._tree.thread_of[origin[0]], [known]
        while (cases := self._through(start, cases)) and thread.parent:
            start, thread = self._tree.successors[thread.fork][0], thread.parent
        return self._met

    def knows(self, known: int, name: str) -> bool:
        """Whether a participant is in a K that the last `follow` gave."""
        return bool(known & self._bits.get(name, 0))

    def _bit(self, name: str) -> int:
        if name not in self._bits:
            self._bits[name] = 1 << self._width
            self._width += 1
        return self._bits[name]

    def _through(self, start: int, cases: list[int]) -> list[int]:
        """Run to the end of the thread. Returns the K that get there without meeting a stop."""
        tree, everybody = self._tree, self._everybody
        seen: dict[int, list[int]] = {END: []}
        queue: list[tuple[int, int, int]] = []

        def arrive(node: int, known: int) -> None:
            if known & everybody == everybody or (node and tree.rank[node] > self._last_rank):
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
                if (number, index) in self._stops:
                    self._met.append(((number, index), known))
                else:
                    arrive(*self._along(branch, known))
        return seen[END]

    def _along(self, branch: Interaction, known: int) -> tuple[int, int]:
        """Pass an interaction, and the straight run after it. Returns the node reached, and K."""
        bits, straight, rank = self._bits, self._tree.straight, self._tree.rank
        lengths, everybody = self._lengths, self._everybody
        while True:
            if lengths and QUEUE in (branch.sender, branch.receiver):
                known = self._half(branch, known, lengths)
            elif known & bits.get(branch.sender, 0):
                known |= bits.get(branch.receiver) or self._bit(branch.receiver)
            node = branch.target
            following = straight[node]
            if following is None or node in self._stop_nodes:
                return node, known
            if known & everybody == everybody or rank[node] > self._last_rank:
                return node, known
            branch = following

    def _half(self, branch: Interaction, known: int, lengths: Lengths) -> int:
        """K after a send ahead, or a take.

        A send marks its place in the queue and all behind it. By linearity, whoever sends there
        later knows of this send, and so is in K too.
        """
        head, most = self._queue_bits.get(branch.channel), lengths.most[branch.channel]
        if branch.receiver == QUEUE:
            if not self.knows(known, branch.sender):
                return known
            if head is None:
                head = self._queue_bits[branch.channel] = self._width
                self._width += most
            return known | ((1 << most) - (1 << lengths.before[branch])) << head
        if head is None:
            return known
        marks = known >> head & (1 << most) - 1
        return known | marks >> 1 << head | (self._bit(branch.receiver) if marks & 1 else 0)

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
