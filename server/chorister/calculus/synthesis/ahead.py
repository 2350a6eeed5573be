"""The builder that sends ahead: where participants jam, one of them leaves its message in flight.

A *jam* is a set of participants that wait only for each other. The builder looks only at local
states and the lengths of queues, so configurations that differ only in what is in flight go on
alike, and can be made one node afterwards.
"""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from chorister.base.graphs import components, reaching
from chorister.calculus.faults.synthesis import PilesUp
from chorister.calculus.model.choreography import QUEUE, Choreography, Fork, Interaction, Node
from chorister.calculus.model.folding import Folding
from chorister.calculus.model.local import Guard
from chorister.calculus.model.minimise import quotient
from chorister.calculus.synthesis.buffers import BufferedState
from chorister.calculus.synthesis.builder import Builder, OverBudget, Policy, Round
from chorister.calculus.synthesis.certificate import Uncertified
from chorister.calculus.synthesis.draft import DraftNode
from chorister.calculus.synthesis.state import Change, Offers, parties

_ENDLESS = 1 << 30

_NEARBY = 12
"""How many waits to follow from each participant that has moved, while others can still go on."""

_MOST_GROWTH = 6
"""How often a run may come back to the same local states with more in flight."""

_MOST_STORED = 50_000_000
"""Bounds memory, which steps do not. It is enough for a queue of 7,000 messages."""


class _Visit(NamedTuple):
    locals_key: int
    in_flight: int
    growth: int
    trail: int
    previous: "_Visit | None"


class AheadBuilder(Builder):
    sync: BufferedState

    def __init__(self, sync: BufferedState, policy: Policy, budget: int) -> None:
        super().__init__(sync, policy, budget)
        self._visits: dict[DraftNode, _Visit] = {}
        self._fewest: dict[int, int] = {}
        self._bursts: dict[int, int] = {}

    def drafts(self) -> list[Choreography]:
        (draft,) = super().drafts()
        smaller = _folded(draft)
        return [draft] if smaller is draft else [smaller, draft]

    def offers(self, candidates: set[int], round_: Round) -> Offers:
        offers = super().offers(candidates, round_)
        sources = self._sources(candidates.difference(*map(parties, offers.values())))
        if round_.suspended and self.policy.rounds:
            round_.held += [source for source in sources if source in round_.suspended]
            sources = [source for source in sources if source not in round_.suspended]
        if ahead := self._ahead(sources, round_, _NEARBY * len(sources)):
            return dict(sorted((offers | ahead).items()))
        return offers

    def last_offers(self, round_: Round) -> Offers:
        """Follow the waits as far as they go: first those that were left undecided, then all."""
        everybody, is_held = len(self.sync.names), self.policy.rounds
        sources = self._sources(
            {a for a in round_.held if not is_held or a not in round_.suspended}
        )
        offers = self._ahead(sources, round_, everybody)
        if offers or self.depth > 1 or (round_.suspended and not self.policy.fair):
            return offers
        return self._ahead(self._sources(range(everybody)), round_, everybody)

    def _sources(self, actors: Iterable[int]) -> list[int]:
        sync, foreign = self.sync, self.foreign
        return sorted(
            a for a in actors if not sync.is_queue(a) and a not in foreign and sync.state(a)
        )

    def _ahead(self, sources: list[int], round_: Round, reach: int) -> Offers:
        """An offer for each jam with a source in it, unless a member of it is suspended."""
        offers: Offers = {}
        for jam in self._jams(sources, round_, reach) if sources else ():
            sender = min(self._senders(jam), key=self._rank)
            if self.is_held(jam, round_):
                round_.held.append(sender)
            elif self.foreign.isdisjoint(parties(exchanges := self.sync.offer_ahead(sender))):
                offers[sender] = exchanges
        return dict(sorted(offers.items()))

    def _jams(self, sources: list[int], round_: Round, reach: int) -> list[list[int]]:
        """The jams that have a source in them, looking at `reach` participants at most. The round
        notes the sources whose waits lead further."""
        actors = list(sources)
        numbers = {actor: number for number, actor in enumerate(actors)}
        waits: list[list[int]] = []
        moving = []
        for number, actor in enumerate(actors):
            awaited = None if number >= reach or actor in self.foreign else self._awaited(actor)
            if awaited is None:
                moving.append(number)
            for other in awaited or ():
                if numbers.setdefault(other, len(actors)) == len(actors):
                    actors.append(other)
            waits.append([numbers[other] for other in awaited or ()])
        self.spend(len(actors) // 8)
        hopeful = reaching(waits, moving)
        stuck = [number for number in range(len(sources)) if number not in hopeful]
        round_.held += [source for n, source in enumerate(sources) if hopeful.get(n, 0) >= reach]
        jams = []
        behind_a_jam: set[int] = set()
        for members in components([*waits, stuck], len(waits))[:0:-1] if stuck else ():
            if any(other in behind_a_jam for member in members for other in waits[member]):
                behind_a_jam.update(members)
            elif self._senders(jam := [actors[member] for member in members]):
                behind_a_jam.update(members)
                if min(members) < len(sources):
                    jams.append(jam)
        return jams

    def _rank(self, sender: int) -> tuple[int, int, int, int]:
        """The least sends ahead: it has the shortest queue, or fewest sends before it receives."""
        state = self.sync.state(sender)
        queue = max(self.sync.length(send.channel) for send in state) if self.policy.by_queue else 0
        return queue, self._burst(sender), len(state), sender

    def _senders(self, actors: list[int]) -> list[int]:
        return [actor for actor in actors if (state := self.sync.state(actor)) and state[0].send]

    def _awaited(self, actor: int) -> list[int] | None:
        """Whom a participant waits for. None if it can move, or is at a fault."""
        sync, may_yet = self.sync, self.prospects.may_yet
        state = sync.state(actor)
        awaited: list[int] = []
        for channel in dict.fromkeys([move.channel for move in state if move.channel]):
            if not state[0].send:
                if sync.length(channel):
                    return None
                awaited += may_yet(channel, True)
            elif not sync.listening[channel]:
                if not (listeners := may_yet(channel, False)):
                    return None
                awaited += listeners
            elif sync.length(channel):
                return None
        return None if state and state[0].send and not awaited else awaited

    def _burst(self, sender: int) -> int:
        """The most sends that it can make from where it stands, before it receives or ends."""
        sync, bursts = self.sync, self._bursts
        if sync.at[sender] not in bursts:
            first = sync.first[sender]
            states = sync.machines[sender].states
            sends = [[move.target for move in state if move.send] for state in states]
            for members in components([*sends, range(len(sends))], len(sends))[:0:-1]:
                onward = [bursts.get(first + t, _ENDLESS) for m in members for t in sends[m]]
                burst = min(1 + max(onward, default=-1), _ENDLESS)
                bursts.update((first + member, burst) for member in members)
        return bursts[sync.at[sender]]

    def apply_rule(
        self, point: DraftNode, offers: Offers, round_: Round
    ) -> tuple[list[tuple[Change, ...]], tuple[int, ...]]:
        first = next(iter(offers))
        if not self.sync.is_queue(first):
            return super().apply_rule(point, offers, round_)
        point.exchanges = offers.pop(first)  # Rule [ρ] comes first, which keeps the queues short.
        return [point.exchanges[0].changes], tuple(offers)

    def reached(self, point: DraftNode, source: DraftNode | None) -> None:
        """Note the configuration, and give up if the queues keep growing."""
        sync = self.sync
        if sync.stored > _MOST_STORED:
            raise OverBudget
        key, count, growth = sync.locals_key, sync.in_flight, 0
        previous = self._visits[source] if source else None
        fewest = self._fewest[key] = min(count, self._fewest.get(key, count))
        earlier, distance = previous if count > fewest else None, 0
        while earlier and (earlier.locals_key != key or earlier.in_flight >= count):
            earlier, distance = earlier.previous, distance + 1
        self.spend(distance // 32)
        if earlier and (growth := earlier.growth + 1) > _MOST_GROWTH:
            grown = sync.grown_since(earlier.trail)
            channels = tuple(channel for channel, _ in grown)
            raise Uncertified(PilesUp(site=grown[0][1].site, channels=channels))
        self._visits[point] = _Visit(key, count, growth, len(sync.trail), previous)


def _folded(draft: Choreography) -> Choreography:
    """The draft with nodes that differ only in what is in flight made one, or itself if none do.

    A choice that was sent ahead then rejoins at once, and comes back as a choice of takes.
    """
    nodes = draft.nodes
    choices = (node for node in nodes if isinstance(node, tuple) and len(node) > 1)
    ahead = [[branch.target for branch in node if branch.receiver == QUEUE] for node in choices]
    if not any(ahead):
        return draft
    folding = Folding([_label(node) for node in nodes], [_edges(node) for node in nodes])
    for targets in ahead:
        for target in targets[1:]:
            folding.unite(targets[0], target)
    classes = folding.classes()
    if len(set(classes)) == len(nodes):
        return draft
    steps: dict[int, dict[Guard, Interaction]] = {}
    for leader, node in zip(classes, nodes, strict=True):
        for branch in node if isinstance(node, tuple) else ():
            steps.setdefault(leader, {}).setdefault(branch.guard, branch)
    united = {leader: tuple(step.values()) for leader, step in steps.items()}
    whole = tuple(united.get(leader, node) for leader, node in zip(classes, nodes, strict=True))
    return quotient(draft._replace(nodes=whole), classes)


def _label(node: Node) -> Hashable:
    """Takes by one receiver can be united. Other nodes must have the same interactions."""
    if isinstance(node, Fork):
        return len(node.threads)
    if node and node[0].sender == QUEUE:
        return node[0].receiver
    return tuple((branch.parties, branch.guard) for branch in node)


def _edges(node: Node) -> dict[Hashable, int]:
    if isinstance(node, Fork):
        return dict(enumerate((*node.threads, node.target)))
    return {branch.guard: branch.target for branch in node}
