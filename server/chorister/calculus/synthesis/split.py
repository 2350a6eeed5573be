"""Rules [|] and [;]: the paper's split, found by running each ensemble instead of by guessing."""

from __future__ import annotations

from typing import TYPE_CHECKING

from chorister.calculus.synthesis.cut import cut
from chorister.calculus.synthesis.draft import Point, Strand
from chorister.calculus.synthesis.policy import Round
from chorister.calculus.synthesis.state import Offers, parties

if TYPE_CHECKING:
    from chorister.calculus.synthesis.builder import Builder


class Splitter:
    """Turns several ready senders into strands. It leaves the board as it found it."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.board = builder.board
        self.policy = builder.policy
        self.foreign = builder.foreign

    def split(self, offers: Offers, round_: Round) -> list[Strand]:
        """Start a strand for each ready sender, and join those that need no other to go on."""
        board = self.board
        trail = len(board.trail)
        strands = [Strand([sender], parties(offer)) for sender, offer in offers.items()]
        for strand in strands:
            self.foreign |= strand.players
        for strand in strands:
            self._advance(strand, strand.senders)
        staged = strands
        for stage in range(self.policy.stages + 1):
            if len(staged) < 3 or any(strand.endless for strand in staged):
                break
            joined = self._join_linked(staged, round_)
            if len(joined) == len(staged):
                break
            staged = joined
            if stage == self.policy.stages:
                self._release(staged)
                staged = strands
        self._release(staged)
        board.undo(trail)
        return staged

    def _release(self, strands: list[Strand]) -> None:
        for strand in strands:
            self.foreign -= strand.players

    def _advance(self, strand: Strand, senders: list[int]) -> None:
        """Run a strand as far as it goes alone, and leave the board at its exit."""
        board = self.board
        trail = len(board.trail)
        finished = sum(1 for player in strand.players if not board.state(player))
        self.foreign -= strand.players
        cut(self.builder.run(senders), strand, finished, self.policy.whole_rounds)
        self.foreign |= strand.players
        board.undo(trail)
        board.play(strand.changes.values())

    def _join_linked(self, strands: list[Strand], round_: Round) -> list[Strand]:
        """One stage: join the strands that the next ready senders link (the paper's duos)."""
        joined = []
        for group, senders in self._linked(strands, round_):
            if not 1 < len(group) < len(strands):
                joined += group
                continue
            whole = Strand(
                [sender for strand in group for sender in strand.senders],
                set().union(*[strand.players for strand in group]),
            )
            self._advance(whole, senders)
            if whole.start is None:
                joined += group
                continue
            if moving := [strand for strand in group if strand.start]:
                fork = Point(0, 0, (), 0)
                fork.strands, fork.targets = moving, [whole.start]
                whole.start = fork
                for strand in moving:
                    whole.changes = strand.changes | whole.changes
            joined.append(whole)
        return sorted(joined, key=lambda strand: strand.senders[0])

    def _linked(self, strands: list[Strand], outer: Round) -> list[tuple[list[Strand], list[int]]]:
        """The strands in groups, each with the ready senders that link it."""
        owner = {player: strand for strand in strands for player in strand.players}
        self.builder.spend(len(owner) // 8)
        round_ = Round()
        round_.parked = {player: 0 for player in owner if player in outer.parked}
        for strand in strands:
            round_.park(strand.changes.values(), self.board.codes)
        self.foreign.difference_update(owner)
        offers = self.builder.offers(self.board.stirred(owner), round_)
        self.foreign.update(owner)

        touched = {
            sender: [owner[player] for player in parties(exchanges) if player in owner]
            for sender, exchanges in offers.items()
        }
        links: dict[Strand, list[int]] = {strand: [] for strand in strands}
        for sender, found in touched.items():
            for strand in found:
                links[strand].append(sender)
        groups = []
        placed: set[Strand] = set()
        for first in strands:
            if first in placed:
                continue
            placed.add(first)
            group, senders = [first], []
            for strand in group:
                for sender in links[strand]:
                    senders.append(sender)
                    fresh = set(touched.pop(sender, ())) - placed
                    placed |= fresh
                    group += fresh
            groups.append((sorted(group, key=lambda strand: strand.senders[0]), senders))
        return groups

    def beside_the_rest(self, strands: list[Strand], round_: Round) -> list[Strand]:
        """Nothing may follow a strand that may never end, so all the rest runs parallel to it."""
        endless = [strand for strand in strands if strand.endless]
        senders = [s for strand in strands if not strand.endless for s in strand.senders]
        rest = Strand(senders + round_.held, set())
        trail = len(self.board.trail)
        for strand in endless:
            self.foreign |= strand.players
        self._advance(rest, rest.senders)
        done = rest.endless or not any(map(self.board.state, rest.players))
        self._release([*endless, rest])
        self.board.undo(trail)
        if self.builder.in_strand and (not done or (senders and not rest.start)):
            return []
        if not rest.start:
            return endless
        return sorted([*endless, rest], key=lambda strand: min(strand.senders))
