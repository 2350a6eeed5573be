"""The validation rules, applied forwards and without backtracking.

One ready sender gives a prefix or a choice: rules [.], [⊕], [+] and [ρ]. A configuration that
comes again closes a loop, rules [μ] and [x], or rejoins a branch. Several ready senders fork,
rule [|], and their strands are joined in stages, rule [;]. Nothing here has to be trusted: the
result is certified afterwards.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from chorister import limits
from chorister.calculus.choreography import Choreography
from chorister.calculus.synthesis.board import Board, Change, Exchange
from chorister.calculus.synthesis.cut import Run, cut
from chorister.calculus.synthesis.draft import Point, Strand, finish
from chorister.work import checkpoint

Offers = dict[int, list[Exchange]]
"""Ready senders, in order, with their branches."""


class Policy(NamedTuple):
    """The choices that the rules leave open. They affect the shape of the result, not its runs."""

    hold: Literal["any", "all", "none"] = "any"
    """A player that takes a back edge is parked until nobody else can move, which keeps a pipeline
    to one round. This says how many parties to an exchange must be parked to hold it back."""
    fair: bool = False
    """Close a loop only if the same players are parked, so that no held sender is forgotten."""
    whole_rounds: bool = True
    """Cut a strand where a round of a surrounding loop ends."""
    stages: int = 8
    """If joining takes more stages than this, join all the strands at once instead."""
    forks: bool = True


class DeadEnd(Exception):
    """No rule applies to the board as it stands, under any policy."""

    def __init__(self, rivals: tuple[Exchange, Exchange] | None = None) -> None:
        self.rivals = rivals
        """Two ready senders' messages for one receiver, if that is the reason."""


class OverBudget(Exception):
    """The draft has grown too large or too deep."""


class _Round:
    """Who is parked, and the ready senders that this holds back. Both only ever grow."""

    __slots__ = ("held", "key", "parked")

    def __init__(self) -> None:
        self.parked: dict[int, int] = {}
        self.held: list[int] = []
        self.key = 0

    def park(self, changes: Iterable[Change], codes: list[int]) -> None:
        for player, _, back in changes:
            if back and player not in self.parked:
                self.parked[player] = self.key
                self.key ^= codes[player]

    def rewind(self, parked: int, held: int) -> None:
        del self.held[held:]
        while len(self.parked) > parked:
            _, self.key = self.parked.popitem()


class _Arrival(NamedTuple):
    """An edge still to be followed, with what it takes to get back to where it starts."""

    source: Point | None
    changes: tuple[Change, ...]
    waiting: tuple[int, ...]
    trail: int
    round: _Round
    parked: int
    held: int


class Builder:
    """Builds one draft under one policy."""

    def __init__(self, board: Board, policy: Policy, budget: int) -> None:
        self.board = board
        self.policy = policy
        self.budget = budget
        self._foreign: set[int] = set()
        """The players that belong to other strands."""
        self._depth = 0

    def build(self) -> Choreography:
        self.board.undo(0)
        run = self._run(range(len(self.board.names)))
        return finish(run.points[0], self.board.names)

    def _run(self, senders: Iterable[int]) -> Run:
        """Explore all that can happen without a foreign player, depth first."""
        board, policy = self.board, self.policy
        points: list[Point] = []
        new_rounds = []
        is_line = True
        known: dict[tuple[int, int], Point] = {}
        stack = [_Arrival(None, (), tuple(senders), len(board.trail), _Round(), 0, 0)]
        while stack:
            source, changes, waiting, trail, round_, parked, held = stack.pop()
            self._spend(1 + len(waiting))
            board.undo(trail)
            round_.rewind(parked, held)
            board.play(changes)
            round_.park(changes, board.codes)
            candidates = board.stirred([change[0] for change in changes]).union(waiting)
            offers = self._offers(candidates, round_)
            released = not offers and bool(round_.held)
            key = (board.key, round_.key if policy.fair and offers else 0)
            point = known.get(key)
            fresh = point is None
            if point is None:
                point = known[key] = Point(len(points), source, changes, board.unfinished)
                points.append(point)
            if source:
                source.targets.append(point)
                if released:
                    new_rounds.append((source.number, point.number))
            if not fresh:
                is_line = False
                continue
            if released:
                candidates, round_ = set(round_.held), _Round()
                offers = self._offers(candidates, round_)
            if not offers:
                if board.unfinished and not self._depth:
                    raise DeadEnd
                continue
            edges, waiting = self._apply_rule(point, offers, round_)
            is_line = is_line and len(edges) < 2
            mark = (len(board.trail), round_, len(round_.parked), len(round_.held))
            stack += [_Arrival(point, edge, waiting, *mark) for edge in reversed(edges)]
        return Run(points, new_rounds, is_line)

    def _offers(self, candidates: set[int], round_: _Round) -> Offers:
        """The candidates that can go now. Those that only parking stops are noted in the round."""
        offers: Offers = {}
        hold, parked = self.policy.hold, round_.parked
        for sender in sorted(candidates):
            exchanges = self.board.offer(sender)
            if not exchanges:
                continue
            if parked or self._foreign:
                parties = _parties(exchanges)
                if not self._foreign.isdisjoint(parties):
                    continue
                count = sum(map(parked.__contains__, parties))
                if count and (hold == "any" or (hold == "all" and count == len(parties))):
                    round_.held.append(sender)
                    continue
            offers[sender] = exchanges
        return offers

    def _apply_rule(
        self, point: Point, offers: Offers, round_: _Round
    ) -> tuple[list[tuple[Change, ...]], tuple[int, ...]]:
        """Decide what happens at a point. Returns its edges, and the senders left waiting."""
        first, *others = offers
        if others:
            _refuse_rivals(offers)
        if others and self.policy.forks:
            strands = self._split(offers, round_)
            if any(strand.endless for strand in strands):
                point.strands = self._beside_the_rest(strands, round_)
                return [], ()
            if moving := [strand for strand in strands if strand.start]:
                point.strands = moving
                changes = tuple([c for strand in moving for c in strand.changes.values()])
                return [changes], tuple(offers)
        point.exchanges = offers[first]
        return [(sender, receiver) for _, sender, receiver in point.exchanges], tuple(others)

    def _split(self, offers: Offers, round_: _Round) -> list[Strand]:
        """Start a strand for each ready sender, and join those that need no other to go on."""
        board = self.board
        trail = len(board.trail)
        strands = [Strand([sender], _parties(offer)) for sender, offer in offers.items()]
        for strand in strands:
            self._foreign |= strand.players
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
            self._foreign -= strand.players

    def _advance(self, strand: Strand, senders: list[int]) -> None:
        """Run a strand as far as it goes alone, and leave the board at its exit."""
        board = self.board
        trail = len(board.trail)
        finished = sum(1 for player in strand.players if not board.state(player))
        self._foreign -= strand.players
        self._depth += 1
        if self._depth > limits.NESTING // 4:
            raise OverBudget
        cut(self._run(senders), strand, finished, self.policy.whole_rounds)
        self._depth -= 1
        self._foreign |= strand.players
        board.undo(trail)
        board.play(strand.changes.values())

    def _join_linked(self, strands: list[Strand], round_: _Round) -> list[Strand]:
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
                fork = Point(0, None, (), 0)
                fork.strands, fork.targets = moving, [whole.start]
                whole.start = fork
                for strand in moving:
                    whole.changes = strand.changes | whole.changes
            joined.append(whole)
        return sorted(joined, key=lambda strand: strand.senders[0])

    def _linked(self, strands: list[Strand], outer: _Round) -> list[tuple[list[Strand], list[int]]]:
        """The strands in groups, each with the ready senders that link it."""
        owner = {player: strand for strand in strands for player in strand.players}
        self._spend(len(owner) // 8)
        round_ = _Round()
        round_.parked = {player: 0 for player in owner if player in outer.parked}
        for strand in strands:
            round_.park(strand.changes.values(), self.board.codes)
        self._foreign -= owner.keys()
        offers = self._offers(self.board.stirred(owner), round_)
        self._foreign |= owner.keys()

        touched = {
            sender: [owner[player] for player in _parties(exchanges) if player in owner]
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

    def _beside_the_rest(self, strands: list[Strand], round_: _Round) -> list[Strand]:
        """Nothing may follow a strand that may never end, so all the rest runs parallel to it."""
        endless = [strand for strand in strands if strand.endless]
        senders = [s for strand in strands if not strand.endless for s in strand.senders]
        rest = Strand(senders + round_.held, set())
        trail = len(self.board.trail)
        for strand in endless:
            self._foreign |= strand.players
        self._advance(rest, rest.senders)
        done = rest.endless or not any(map(self.board.state, rest.players))
        self._release([*endless, rest])
        self.board.undo(trail)
        if self._depth and (not done or (senders and not rest.start)):
            return []
        if not rest.start:
            return endless
        return sorted([*endless, rest], key=lambda strand: min(strand.senders))

    def _spend(self, steps: int) -> None:
        self.budget -= steps
        if self.budget < 0:
            raise OverBudget
        checkpoint()


def _parties(exchanges: list[Exchange]) -> set[int]:
    return {exchanges[0].sender[0], *[exchange.receiver[0] for exchange in exchanges]}


def _refuse_rivals(offers: Offers) -> None:
    """Two ready senders with one receiver are in a race."""
    awaited: dict[int, Exchange] = {}
    for sender, exchanges in offers.items():
        for exchange in exchanges:
            other = awaited.setdefault(exchange.receiver[0], exchange)
            if other.sender[0] != sender:
                raise DeadEnd((other, exchange))
