"""Rules [|] and [;]: the paper's split, found by running each ensemble instead of by guessing."""

from collections.abc import Iterable
from typing import Protocol

from chorister.base.graphs import reachable
from chorister.calculus.synthesis.cut import SoloRun, cut
from chorister.calculus.synthesis.draft import DraftNode, Ensemble
from chorister.calculus.synthesis.policy import Round
from chorister.calculus.synthesis.state import Offers, SyncState, parties

_MOST_STAGES = 8
"""If joining takes more stages than this, all the ensembles join at once instead."""


class Runner(Protocol):
    """What a split needs of the builder, which runs each ensemble for it."""

    @property
    def in_ensemble(self) -> bool: ...
    def run(self, senders: Iterable[int]) -> SoloRun: ...
    def offers(self, candidates: set[int], round_: Round) -> Offers: ...
    def spend(self, steps: int) -> None: ...


class Splitter:
    """Turns several ready senders into ensembles. It leaves the system as it found it."""

    def __init__(self, builder: Runner, sync: SyncState, foreign: set[int]) -> None:
        self.builder = builder
        self.sync = sync
        self.foreign = foreign

    def split(self, offers: Offers, round_: Round) -> list[Ensemble]:
        """Start an ensemble for each ready sender, and join those that need no other to go on."""
        sync = self.sync
        trail = len(sync.trail)
        ensembles = [Ensemble([sender], parties(offer)) for sender, offer in offers.items()]
        for ensemble in ensembles:
            self.foreign |= ensemble.actors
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
                self._release(staged)
                staged = ensembles
        self._release(staged)
        sync.undo(trail)
        return staged

    def _release(self, ensembles: list[Ensemble]) -> None:
        for ensemble in ensembles:
            self.foreign -= ensemble.actors

    def _advance(self, ensemble: Ensemble, senders: list[int]) -> None:
        """Run an ensemble as far as it goes alone, and leave the system at its exit."""
        sync = self.sync
        trail = len(sync.trail)
        self.foreign -= ensemble.actors
        run = self.builder.run(senders)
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
            whole = Ensemble(
                [sender for ensemble in group for sender in ensemble.senders],
                set().union(*[ensemble.actors for ensemble in group]),
            )
            self._advance(whole, senders)
            if whole.start is None:
                joined += group
                continue
            if moving := [ensemble for ensemble in group if ensemble.start]:
                fork = DraftNode(0, 0, (), 0)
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
        self.builder.spend(len(owner) // 8)
        round_ = Round()
        round_.suspended = {actor: 0 for actor in owner if actor in outer.suspended}
        for ensemble in ensembles:
            round_.suspend(ensemble.changes.values(), self.sync.codes)
        self.foreign.difference_update(owner)
        offers = self.builder.offers(self.sync.newly_enabled(owner), round_)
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

    def beside_the_rest(self, ensembles: list[Ensemble], round_: Round) -> list[Ensemble]:
        """The ensembles that may never end, and one for all the rest, which runs beside them."""
        endless = [ensemble for ensemble in ensembles if ensemble.endless]
        senders = [s for ensemble in ensembles if not ensemble.endless for s in ensemble.senders]
        rest = Ensemble(senders + round_.held, set())
        trail = len(self.sync.trail)
        for ensemble in endless:
            self.foreign |= ensemble.actors
        self._advance(rest, rest.senders)
        done = rest.endless or not any(map(self.sync.state, rest.actors))
        self._release([*endless, rest])
        self.sync.undo(trail)
        if self.builder.in_ensemble and (not done or (senders and not rest.start)):
            return []
        if not rest.start:
            return endless
        return sorted([*endless, rest], key=lambda ensemble: min(ensemble.senders))
