"""The validation rules, applied forwards and without backtracking.

One ready sender gives a prefix or a choice: rules [.], [⊕], [+] and [ρ]. A configuration that
comes again closes a loop, rules [μ] and [x], or rejoins a branch. Several ready senders fork,
rule [|], and their strands are joined in stages, rule [;]. Nothing here has to be trusted: the
result is certified afterwards.
"""

from collections.abc import Iterable
from typing import NamedTuple

from chorister.base import limits
from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import Choreography
from chorister.calculus.synthesis.cut import Run
from chorister.calculus.synthesis.draft import Point, finish
from chorister.calculus.synthesis.policy import Policy, Round
from chorister.calculus.synthesis.split import Splitter
from chorister.calculus.synthesis.state import Board, Change, Exchange, Offers, parties


class DeadEnd(Exception):
    """No rule applies to the board as it stands, under any policy."""

    def __init__(self, rivals: tuple[Exchange, Exchange] | None = None) -> None:
        self.rivals = rivals
        """Two ready senders' messages for one receiver, if that is the reason."""


class OverBudget(Exception):
    """The draft has grown too large or too deep."""


class _Arrival(NamedTuple):
    """An edge still to be followed, with what it takes to get back to where it starts."""

    source: Point | None
    changes: tuple[Change, ...]
    waiting: tuple[int, ...]
    trail: int
    round: Round
    parked: int
    held: int


class Builder:
    """Builds one draft under one policy."""

    def __init__(self, board: Board, policy: Policy, budget: int) -> None:
        self.board = board
        self.policy = policy
        self.budget = budget
        self.foreign: set[int] = set()
        """The players that belong to other strands than the one that is running."""
        self._depth = 0

    @property
    def in_strand(self) -> bool:
        return self._depth > 1

    def build(self) -> Choreography:
        self.board.undo(0)
        run = self.run(range(len(self.board.names)))
        return finish(run.points[0], self.board.names)

    def run(self, senders: Iterable[int]) -> Run:
        """Explore all that can happen without a foreign player, depth first."""
        self._depth += 1
        if self._depth > limits.SYNTHESISED_NESTING:
            raise OverBudget
        board = self.board
        known: dict[tuple[int, int], Point] = {}
        is_line = True
        stack = [_Arrival(None, (), tuple(senders), len(board.trail), Round(), 0, 0)]
        while stack:
            source, changes, waiting, trail, round_, parked, held = stack.pop()
            self.spend(1 + len(waiting))
            board.undo(trail)
            round_.rewind(parked, held)
            board.play(changes)
            round_.park(changes, board.codes)
            offers = self._ready(changes, waiting, round_) if self.policy.fair else None
            key = (board.key, round_.key if offers else 0)
            seen = known.get(key)
            parent = source.number if source else 0
            point = known[key] = seen or Point(len(known), parent, changes, board.unfinished)
            if source:
                source.targets.append(point)
            if seen:
                is_line = False
                continue
            if offers is None:
                offers = self._ready(changes, waiting, round_)
            if not offers and round_.held:
                point.new_round = True
                waiting, round_ = tuple(round_.held), Round()
                offers = self._ready((), waiting, round_)
            if offers:
                edges, waiting = self._apply_rule(point, offers, round_)
                is_line = is_line and len(edges) < 2
                mark = (len(board.trail), round_, len(round_.parked), len(round_.held))
                stack += [_Arrival(point, edge, waiting, *mark) for edge in reversed(edges)]
            elif board.unfinished and not self.in_strand:
                raise DeadEnd
        self._depth -= 1
        return Run(list(known.values()), is_line)

    def _ready(
        self, changes: tuple[Change, ...], waiting: tuple[int, ...], round_: Round
    ) -> Offers:
        stirred = self.board.stirred([change[0] for change in changes])
        return self.offers(stirred.union(waiting), round_)

    def offers(self, candidates: set[int], round_: Round) -> Offers:
        """The candidates that can go now. Those that only parking stops are noted in the round."""
        offers: Offers = {}
        hold, parked, foreign = self.policy.hold, round_.parked, self.foreign
        for sender in sorted(candidates):
            exchanges = self.board.offer(sender)
            if not exchanges:
                continue
            if parked or foreign:
                players = parties(exchanges)
                if not foreign.isdisjoint(players):
                    continue
                count = sum(map(parked.__contains__, players))
                if count and (hold == "any" or (hold == "all" and count == len(players))):
                    round_.held.append(sender)
                    continue
            offers[sender] = exchanges
        return offers

    def _apply_rule(
        self, point: Point, offers: Offers, round_: Round
    ) -> tuple[list[tuple[Change, ...]], tuple[int, ...]]:
        """Decide what happens at a point. Returns its edges, and the senders left waiting."""
        if len(offers) == 1:
            (point.exchanges,) = offers.values()
            return [exchange[1:] for exchange in point.exchanges], ()
        _refuse_rivals(offers)
        if self.policy.forks:
            splitter = Splitter(self)
            strands = splitter.split(offers, round_)
            if any(strand.endless for strand in strands):
                point.strands = splitter.beside_the_rest(strands, round_)
                return [], ()
            if moving := [strand for strand in strands if strand.start]:
                point.strands = moving
                changes = tuple([c for strand in moving for c in strand.changes.values()])
                return [changes], tuple(offers)
        point.exchanges = offers.pop(self._goes_first(offers))
        return [exchange[1:] for exchange in point.exchanges], tuple(offers)

    def _goes_first(self, offers: Offers) -> int:
        """Whatever is left waiting is repeated in every branch, so short business goes first.

        A choice that nobody is waiting for yet has to be remembered until somebody is, which
        doubles all in between. With no threads to try them out, the most awaited one goes first.
        """
        awaited: dict[int, int] = {}
        if not self.policy.forks and all(len(offer) > 1 for offer in offers.values()):
            awaited = self.board.held_up_by(offers)
            self.spend(sum(awaited.values()) // 4)
        left = self.board.states_left
        return min(offers, key=lambda s: (len(offers[s]) > 1, -awaited.get(s, 0), left(s)))

    def spend(self, steps: int) -> None:
        self.budget -= steps
        if self.budget < 0:
            raise OverBudget
        checkpoint()


def _refuse_rivals(offers: Offers) -> None:
    """Two ready senders with one receiver are in a race."""
    awaited: dict[int, Exchange] = {}
    for sender, exchanges in offers.items():
        for exchange in exchanges:
            other = awaited.setdefault(exchange.receiver[0], exchange)
            if other.sender[0] != sender:
                raise DeadEnd((other, exchange))
