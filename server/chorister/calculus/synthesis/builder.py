"""The validation rules, applied forwards and without backtracking.

Each rule is labelled where it is applied. Nothing here has to be trusted: the result is certified
afterwards.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from chorister.base import limits
from chorister.base.work import checkpoint
from chorister.calculus.faults.synthesis import Stalled
from chorister.calculus.model.choreography import Choreography
from chorister.calculus.model.local import Transition
from chorister.calculus.synthesis.certificate import Uncertified
from chorister.calculus.synthesis.cut import SoloRun
from chorister.calculus.synthesis.draft import DraftNode, finish
from chorister.calculus.synthesis.policy import Policy, Round
from chorister.calculus.synthesis.split import Splitter
from chorister.calculus.synthesis.state import Change, Offers, SyncState, parties


class OverBudget(Exception):
    """The draft has grown too large or too deep."""


class _Arrival(NamedTuple):
    """An edge still to be followed, with what it takes to get back to where it starts."""

    source: DraftNode | None
    changes: tuple[Change, ...]
    waiting: tuple[int, ...]
    trail: int
    round: Round
    suspended: int
    held: int


class Builder:
    """Builds one draft under one policy."""

    def __init__(self, sync: SyncState, policy: Policy, budget: int) -> None:
        self.sync = sync
        self.policy = policy
        self.budget = budget
        self.foreign: set[int] = set()
        """The actors that belong to other ensembles than the one that is running."""
        self.prospects = None
        if sync.resting:
            from chorister.calculus.synthesis.prospects import Prospects

            self.prospects = Prospects(sync)
        self._depth = 0

    @property
    def in_ensemble(self) -> bool:
        return self._depth > 1

    def drafts(self) -> list[Choreography]:
        """The forms of the draft, smallest first."""
        return [finish(self.start(), self.sync.names)[0]]

    def start(self) -> DraftNode:
        self.sync.undo(0)
        return self.run(range(len(self.sync.names))).points[0]

    def run(self, senders: Iterable[int]) -> SoloRun:
        """Explore all that can happen without a foreign actor, depth first."""
        self._depth += 1
        if self._depth > limits.SYNTHESISED_NESTING:
            raise OverBudget
        sync = self.sync
        known: dict[tuple[int, int], DraftNode] = {}
        is_line = True
        stack = [_Arrival(None, (), tuple(senders), len(sync.trail), Round(), 0, 0)]
        while stack:
            source, changes, waiting, trail, round_, suspended, held = stack.pop()
            self.spend(1 + len(waiting))
            sync.undo(trail)
            round_.rewind(suspended, held)
            sync.play(changes)
            if self.prospects and (ended := self.prospects.endings(trail, self.foreign)):
                sync.play(ended)
                changes += ended
            round_.suspend(changes, sync.codes)
            offers = self._ready(changes, waiting, round_) if self.policy.fair else None
            key = (sync.key, round_.key if offers else 0)
            seen = known.get(key)
            parent = source.number if source else 0
            point = known[key] = seen or DraftNode(len(known), parent, changes, sync.unfinished)
            if source:
                source.targets.append(point)
            if seen:  # Rules [μ] and [x] close a loop here, or else two branches rejoin.
                is_line = False
                continue
            self.reached(point, source)
            if offers is None:
                offers = self._ready(changes, waiting, round_)
            offers = offers or self.last_offers(round_)
            if not offers and round_.held:
                point.new_round = True
                waiting, round_ = tuple(round_.held), Round()
                offers = self._ready((), waiting, round_) or self.last_offers(round_)
            if offers:
                edges, waiting = self.apply_rule(point, offers, round_)
                is_line = is_line and len(edges) < 2
                mark = (len(sync.trail), round_, len(round_.suspended), len(round_.held))
                stack += [_Arrival(point, edge, waiting, *mark) for edge in reversed(edges)]
            elif not self.in_ensemble and not sync.may_stop():
                raise self._dead_end()
        self._depth -= 1
        return SoloRun(list(known.values()), is_line)

    def reached(self, point: DraftNode, source: DraftNode | None) -> None:
        """Called for each new configuration."""

    def last_offers(self, round_: Round) -> Offers:
        """What can still be done in this round when no sender is ready."""
        return {}

    def _ready(
        self, changes: tuple[Change, ...], waiting: tuple[int, ...], round_: Round
    ) -> Offers:
        candidates = self.sync.newly_enabled([actor for actor, _, _ in changes])
        return self.offers(candidates.union(waiting), round_)

    def offers(self, candidates: set[int], round_: Round) -> Offers:
        """The candidates that can go now. The round notes those that are only suspended."""
        offers: Offers = {}
        suspended, foreign = round_.suspended, self.foreign
        for sender in sorted(candidates):
            exchanges = self.sync.offer(sender)
            if not exchanges:
                continue
            if suspended or foreign:
                actors = parties(exchanges)
                if not foreign.isdisjoint(actors):
                    continue
                if self.is_held(actors, round_):
                    round_.held.append(sender)
                    continue
            offers[sender] = exchanges
        return offers

    def is_held(self, actors: Collection[int], round_: Round) -> bool:
        """Whether one of these is suspended, so that their business waits for the next round."""
        return self.policy.rounds and not round_.suspended.keys().isdisjoint(actors)

    def apply_rule(
        self, point: DraftNode, offers: Offers, round_: Round
    ) -> tuple[list[tuple[Change, ...]], tuple[int, ...]]:
        """Decide what happens at a point. Returns its edges, and the senders left waiting."""
        if len(offers) == 1:
            # Rule [.] for one branch, [⊕] for several, and [ρ] if the sender is a queue.
            (point.exchanges,) = offers.values()
            return [exchange.changes for exchange in point.exchanges], ()
        self._refuse_rivals(offers)
        if self.policy.forks:
            splitter = Splitter(self, self.sync, self.foreign)
            ensembles = splitter.split(offers, round_)
            if any(ensemble.endless for ensemble in ensembles):
                # Rule [|]: the threads never meet again.
                point.ensembles = splitter.beside_the_rest(ensembles, round_)
                return [], ()
            if moving := [ensemble for ensemble in ensembles if ensemble.start]:
                # Rule [;]: the threads run to their exits, and the rest follows them all.
                point.ensembles = moving
                changes = tuple([c for ensemble in moving for c in ensemble.changes.values()])
                return [changes], tuple(offers)
        # Rule [.] or [⊕] without its premise that nobody else is ready, so the result is weak.
        point.exchanges = offers.pop(self._goes_first(offers))
        return [exchange.changes for exchange in point.exchanges], tuple(offers)

    def _goes_first(self, offers: Offers) -> int:
        """The sender to take first. What waits is repeated in every branch, so a short one is best.

        A choice that nobody is waiting for yet has to be remembered until somebody is, which
        doubles all in between. With no threads to try them out, the most awaited one goes first.
        """
        awaited: dict[int, int] = {}
        if not self.policy.forks and all(len(offer) > 1 for offer in offers.values()):
            awaited = self.sync.held_up_by(offers)
            self.spend(sum(awaited.values()) // 4)
        left = self.sync.states_left
        return min(offers, key=lambda s: (len(offers[s]) > 1, -awaited.get(s, 0), left(s)))

    def spend(self, steps: int) -> None:
        self.budget -= steps
        if self.budget < 0:
            raise OverBudget
        checkpoint()

    def _refuse_rivals(self, offers: Offers) -> None:
        """Two ready senders with one receiver are in a race."""
        awaited: dict[int, int] = {}
        for sender, exchanges in offers.items():
            for exchange in exchanges:
                if awaited.setdefault(exchange.receiver, sender) != sender:
                    raise self._stalled(sender, exchange.send)

    def _dead_end(self) -> Uncertified:
        """Nobody can move. A send that nobody takes tells most, and a resting wait least."""
        sync = self.sync
        stuck = (
            (not a.send or bool(sync.exchange(actor, a)), sync.at[actor] in sync.resting, actor, a)
            for actor in range(len(sync.names))
            for a in sync.state(actor)
        )
        return self._stalled(*min(stuck)[2:])

    def _stalled(self, actor: int, action: Transition) -> Uncertified:
        return Uncertified(Stalled(site=action.site, actor=self.sync.names[actor], action=action))
