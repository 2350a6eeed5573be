"""The validation rules, applied forwards and without backtracking.

Each rule is labelled where it is applied. Nothing here has to be trusted: the result is certified
afterwards.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from chorister.base import limits
from chorister.base.graphs import reachable
from chorister.base.lazy import lazy
from chorister.base.work import checkpoint
from chorister.calculus.faults.synthesis import Stalled
from chorister.calculus.model.choreography import Choreography
from chorister.calculus.model.local import Transition
from chorister.calculus.synthesis.certificate import Uncertified
from chorister.calculus.synthesis.draft import DraftNode, Ensemble, cut, finish, members
from chorister.calculus.synthesis.prospects import Prospects
from chorister.calculus.synthesis.state import Change, Offers, SyncState, parties

_MOST_STAGES = 8
"""If joining takes more stages than this, all the ensembles join at once instead."""


class Policy(NamedTuple):
    """The choices that the rules leave open. They affect the shape of the result, not its runs."""

    rounds: bool = True
    """An actor that takes a back edge is suspended until nobody else can move, which keeps a
    pipeline to one round."""
    fair: bool = False
    """Close a loop only if the same actors are suspended, so that no held sender is forgotten."""
    forks: bool = True
    by_queue: bool = False
    """In a jam, the sender whose queue is shortest sends ahead, not the one with fewest sends."""


class Round:
    """Who is suspended, and who is to be looked at again when nobody else can move.

    Both only ever grow.
    """

    __slots__ = ("held", "key", "suspended")

    def __init__(self) -> None:
        self.suspended: dict[int, int] = {}
        self.held: list[int] = []
        self.key = 0

    def suspend(self, changes: Iterable[Change], codes: list[int]) -> None:
        for actor, _, back in changes:
            if back and actor not in self.suspended:
                self.suspended[actor] = self.key
                self.key ^= codes[actor]

    def rewind(self, suspended: int, held: int) -> None:
        del self.held[held:]
        while len(self.suspended) > suspended:
            _, self.key = self.suspended.popitem()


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
        self.depth = 0
        """How many runs are under way. All but the first are those of ensembles."""

    @lazy
    def prospects(self) -> Prospects:
        return Prospects(self.sync)

    def drafts(self) -> list[Choreography]:
        """The forms of the draft, smallest first."""
        self.sync.undo(0)
        return [finish(self._run(range(len(self.sync.names)))[0], self.sync)]

    def _run(self, senders: Iterable[int]) -> list[DraftNode]:
        """All that can happen without a foreign actor, depth first."""
        self.depth += 1
        if self.depth > limits.SYNTHESISED_NESTING:
            raise OverBudget
        sync = self.sync
        known: dict[tuple[int, int], DraftNode] = {}
        stack = [_Arrival(None, (), tuple(senders), len(sync.trail), Round(), 0, 0)]
        while stack:
            source, changes, waiting, trail, round_, suspended, held = stack.pop()
            self.spend(1 + len(waiting))
            sync.undo(trail)
            round_.rewind(suspended, held)
            sync.play(changes)
            if sync.resting and (ended := self.prospects.endings(trail, self.foreign)):
                sync.play(ended)
                changes += ended
            round_.suspend(changes, sync.codes)
            offers = self._ready(changes, waiting, round_) if self.policy.fair else None
            key = (sync.key, round_.key if offers else 0)
            seen = known.get(key)
            parent = source.number if source else 0
            point = known[key] = seen or DraftNode(len(known), parent, changes)
            if source:
                source.targets.append(point)
            if seen:  # Rules [μ] and [x] close a loop here, or else two branches rejoin.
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
                mark = (len(sync.trail), round_, len(round_.suspended), len(round_.held))
                stack += [_Arrival(point, edge, waiting, *mark) for edge in reversed(edges)]
            elif self.depth == 1 and not sync.may_stop():
                raise self._dead_end()
        self.depth -= 1
        return list(known.values())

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
            ensembles = self._split(offers, round_)
            if any(ensemble.endless for ensemble in ensembles):
                # Rule [|]: the threads never meet again.
                point.ensembles = self._beside_the_rest(ensembles, round_)
                return [], ()
            if moving := [ensemble for ensemble in ensembles if ensemble.start]:
                # Rule [;]: the threads run to their exits, and the rest follows them all.
                point.ensembles = moving
                changes = tuple([c for ensemble in moving for c in ensemble.changes.values()])
                return [changes], tuple(offers)
        # Rule [.] or [⊕] without its premise that nobody else is ready, so the result is weak.
        point.exchanges = offers.pop(self._goes_first(offers))
        return [exchange.changes for exchange in point.exchanges], tuple(offers)

    def _split(self, offers: Offers, round_: Round) -> list[Ensemble]:
        """The paper's split, found by running an ensemble for each ready sender, and joining those
        that need no other to go on. It leaves the system as it found it."""
        sync = self.sync
        trail = len(sync.trail)
        ensembles = [Ensemble([sender], parties(offer)) for sender, offer in offers.items()]
        self.foreign |= members(ensembles)
        for ensemble in ensembles:
            self._advance(ensemble, ensemble.senders)
        staged = ensembles
        for stage in range(_MOST_STAGES + 1):
            if len(staged) < 3 or any(ensemble.endless for ensemble in staged):
                break
            joined = self._join_linked(staged, round_)
            if len(joined) == len(staged):
                break
            staged = joined
            if stage == _MOST_STAGES:
                self.foreign -= members(staged)
                staged = ensembles
        self.foreign -= members(staged)
        sync.undo(trail)
        return staged

    def _advance(self, ensemble: Ensemble, senders: list[int]) -> None:
        """Run an ensemble as far as it goes alone, and leave the system at its exit."""
        sync = self.sync
        trail = len(sync.trail)
        self.foreign -= ensemble.actors
        run = self._run(senders)
        sync.undo(trail)
        cut(run, ensemble, sync)
        self.foreign |= ensemble.actors
        sync.play(ensemble.changes.values())

    def _join_linked(self, ensembles: list[Ensemble], round_: Round) -> list[Ensemble]:
        """One stage: join the ensembles that the next ready senders link (the paper's duos)."""
        joined = []
        for group, senders in self._linked(ensembles, round_):
            if not 1 < len(group) < len(ensembles):
                joined += group
                continue
            whole = Ensemble([s for each in group for s in each.senders], members(group))
            self._advance(whole, senders)
            if whole.start is None:
                joined += group
                continue
            if moving := [ensemble for ensemble in group if ensemble.start]:
                fork = DraftNode(0, 0, ())
                fork.ensembles, fork.targets = moving, [whole.start]
                whole.start = fork
                for ensemble in moving:
                    whole.changes = ensemble.changes | whole.changes
            joined.append(whole)
        return sorted(joined, key=lambda ensemble: ensemble.senders[0])

    def _linked(
        self, ensembles: list[Ensemble], outer: Round
    ) -> list[tuple[list[Ensemble], list[int]]]:
        """The ensembles in groups, each with the ready senders that link it."""
        owner = {actor: ensemble for ensemble in ensembles for actor in ensemble.actors}
        self.spend(len(owner) // 8)
        round_ = Round()
        round_.suspended = {actor: 0 for actor in owner if actor in outer.suspended}
        for ensemble in ensembles:
            round_.suspend(ensemble.changes.values(), self.sync.codes)
        self.foreign.difference_update(owner)
        offers = self.offers(self.sync.newly_enabled(owner), round_)
        self.foreign.update(owner)

        touched = {
            sender: [owner[actor] for actor in parties(exchanges) if actor in owner]
            for sender, exchanges in offers.items()
        }
        links: dict[Ensemble, list[int]] = {ensemble: [] for ensemble in ensembles}
        for sender, found in touched.items():
            for ensemble in found:
                links[ensemble].append(sender)

        def linked_to(ensemble: Ensemble) -> list[Ensemble]:
            return [other for sender in links[ensemble] for other in touched.pop(sender, ())]

        groups = []
        for first in ensembles:
            if first in links:
                group = sorted(reachable([first], linked_to), key=lambda each: each.senders[0])
                groups.append((group, [sender for each in group for sender in links.pop(each)]))
        return groups

    def _beside_the_rest(self, ensembles: list[Ensemble], round_: Round) -> list[Ensemble]:
        """The ensembles that may never end, and one for all the rest, which runs beside them."""
        endless = [ensemble for ensemble in ensembles if ensemble.endless]
        senders = [s for ensemble in ensembles if not ensemble.endless for s in ensemble.senders]
        rest = Ensemble(senders + round_.held, set())
        trail = len(self.sync.trail)
        self.foreign |= members(endless)
        self._advance(rest, rest.senders)
        done = rest.endless or not any(map(self.sync.state, rest.actors))
        self.foreign -= members([*endless, rest])
        self.sync.undo(trail)
        if self.depth > 1 and (not done or (senders and not rest.start)):
            return []
        if not rest.start:
            return endless
        return sorted([*endless, rest], key=lambda ensemble: min(ensemble.senders))

    def _goes_first(self, offers: Offers) -> int:
        """The sender to take first. What waits is repeated in every branch, so a short one is best.

        A choice that nobody is waiting for yet has to be remembered until somebody is, which
        doubles all in between. With no threads to try them out, the most awaited one goes first.
        """
        awaited: dict[int, int] = {}
        if not self.policy.forks and all(len(offer) > 1 for offer in offers.values()):
            awaited = self.prospects.held_up_by(offers)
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
