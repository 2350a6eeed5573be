"""The builder that sends ahead: where participants jam, one of them leaves its message in flight.

It looks only at local states and the lengths of queues. So configurations that differ only in what
is in flight go on alike, and are made one node afterwards.
"""

from collections.abc import Iterable
from typing import NamedTuple

from chorister.calculus.faults.synthesis import PilesUp
from chorister.calculus.model.choreography import Choreography
from chorister.calculus.synthesis.buffers import BufferedState
from chorister.calculus.synthesis.builder import Builder, OverBudget
from chorister.calculus.synthesis.draft import DraftNode, finish
from chorister.calculus.synthesis.halves import folded
from chorister.calculus.synthesis.jams import Jams
from chorister.calculus.synthesis.policy import Policy, Round
from chorister.calculus.synthesis.prospects import Prospects
from chorister.calculus.synthesis.state import Change, Offers, parties

_NEARBY = 12
"""How many waits to follow from each participant that has moved, while others can still go on."""

_MOST_GROWTH = 6
"""How often a run may come back to the same local states with more in flight."""

_MOST_STORED = 50_000_000
"""Bounds memory, which steps do not. It is enough for a queue of 7,000 messages."""


class Growing(OverBudget):
    """A queue gets longer on each round of a loop."""

    def __init__(self, fault: PilesUp) -> None:
        self.fault = fault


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
        self._jams = Jams(sync, self.prospects or Prospects(sync))
        self._visits: dict[DraftNode, _Visit] = {}
        self._outlines: dict[DraftNode, int] = {}
        self._fewest: dict[int, int] = {}

    def drafts(self) -> list[Choreography]:
        draft, points = finish(self.start(), self.sync.names)
        smaller = folded(draft, [0, *(self._outlines.get(point, 0) for point in points)])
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
        if offers or self.in_ensemble or not self.sync.unfinished:
            return offers
        if round_.suspended and not self.policy.fair:
            return offers
        return self._ahead(self._sources(range(everybody)), round_, everybody)

    def _sources(self, actors: Iterable[int]) -> list[int]:
        sync, foreign = self.sync, self.foreign
        return sorted(
            a for a in actors if not sync.is_queue(a) and a not in foreign and sync.state(a)
        )

    def _ahead(self, sources: list[int], round_: Round, reach: int) -> Offers:
        """An offer for each jam with a source in it, unless a member of it is suspended."""
        if not sources:
            return {}
        jams, undecided, effort = self._jams.around(sources, self.foreign, reach)
        self.spend(effort // 8)
        round_.held += undecided
        offers: Offers = {}
        for jam in jams:
            sender = self._jams.first_to_send(jam, self.policy.by_queue)
            if self.is_held(jam, round_):
                round_.held.append(sender)
            elif self.foreign.isdisjoint(parties(exchanges := self.sync.offer_ahead(sender))):
                offers[sender] = exchanges
        return dict(sorted(offers.items()))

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
        self._outlines[point] = sync.outline_key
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
            raise Growing(PilesUp(site=grown[0][1].site, channels=channels))
        self._visits[point] = _Visit(key, count, growth, len(sync.trail), previous)
