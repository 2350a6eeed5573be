"""A proof of safety for parts whose queues have no bound.

With summaries for queues the reduced graph is finite, and covers the real one. None of its nodes
may have a clash. That a wait can end is then a game: we choose the moves, and an opponent chooses
what the vague part of a queue turns out to hold.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from chorister.base.graphs import reaching
from chorister.calculus.exploration.budget import GLANCE, Budget, Exhausted
from chorister.calculus.exploration.cursor import Cursor
from chorister.calculus.exploration.goals import Goals
from chorister.calculus.exploration.graph import Graph
from chorister.calculus.exploration.keys import Key
from chorister.calculus.exploration.network import LocalState, Network, receiving, sending
from chorister.calculus.exploration.space import Precision, Space
from chorister.calculus.exploration.summaries import Blocks, Doubt, Mixture, Pattern

_PRECISIONS = (
    Precision(Mixture(""), 0),
    Precision(Blocks(""), 1),
    Precision(Mixture(""), 1),
    Precision(Pattern(""), 1),
    Precision(Mixture(""), 2),
    Precision(Pattern(""), 2),
    Precision(Mixture(""), 3),
)
"""The summaries to try, cheapest first."""


def prove(
    network: Network, goals: Goals, wanted: int, ignored: Collection[str], budget: Budget
) -> int | None:
    """None, unless no run has a fault that is not `ignored`, however long the queues get. Then
    those of the `wanted` goals that a run might meet: the others are never met."""
    proved = False
    for precision in _PRECISIONS:
        share = Budget(budget.left * 2 / 3, budget)
        try:
            graph = _Summarised(Space(network, goals, share, precision), wanted, ignored)
            wanted, proved = graph.goals_left(), True
        except (Doubt, Exhausted):
            continue
        finally:
            share.close()
        if not wanted:
            break
    return wanted if proved else None


class _Node(NamedTuple):
    states: list[LocalState]
    queues: list[str]
    able: frozenset[int]
    met: int


class _Summarised(Graph):
    def __init__(self, space: Space, wanted: int, ignored: Collection[str]) -> None:
        super().__init__(Cursor(space, ignored), keeps_edges=True)
        self.current.goals = wanted
        self._ignored = ignored
        self._nodes: dict[Key, _Node] = {}

    def inspect(self, key: Key) -> bool:
        current = self.current
        if current.halted:
            raise Doubt
        met = current.met() if current.goals else 0
        self._nodes[key] = _Node(
            current.states.copy(), current.queues(), frozenset(current.options), met
        )
        return True

    def goals_left(self) -> int:
        """Raises `Doubt` unless the game is won. A loss may be the fault of the reduction."""
        self.walk(self.bound)
        while lost := next(filter(None, map((game := self._game()).lost, self._aims())), None):
            keys = list(self._nodes)
            if not [node for node in lost if self.widen(keys[node])]:
                raise Doubt
            self.walk(self.bound)
        left = 0
        for _, bits in self.space.goals.bits:
            meeting = [
                number for number, node in enumerate(self._nodes.values()) if node.met & bits
            ]
            if meeting and (not bits & self.space.goals.lasting or game.lost(game.beyond(meeting))):
                left |= bits
        return left

    def _aims(self) -> Iterator[set[int]]:
        """The sets of nodes that we must be able to get to, from anywhere."""
        assert self.edges is not None
        nodes = [
            (number, node, [option.step for option in self.edges[key]])
            for number, (key, node) in enumerate(self._nodes.items())
        ]
        real = [{step.source.owner for step in steps if not step.failure} for *_, steps in nodes]
        moving = [{step.source.owner for step in steps} for *_, steps in nodes]
        may_wait = "deadlock" in self._ignored and "starvation" in self._ignored
        for one in range(len(self.network.states)):
            # Nobody may be ignored for ever, or the reduction would not hold.
            attended = {n for n, node, _ in nodes if one in moving[n] or one not in node.able}
            going = {n for n, node, _ in nodes if one in real[n] or node.states[one].may_stop}
            yield from (
                [attended] if may_wait else [going] if going <= attended else [attended, going]
            )
        for channel in (
            range(len(self.network.channels)) if "orphan-message" not in self._ignored else ()
        ):
            port = receiving(channel)
            yield {
                number
                for number, node, steps in nodes
                if not node.queues[channel] or any(step.port == port for step in steps)
            }

    def _game(self) -> "_Game":
        assert self.edges is not None
        numbers = {key: number for number, key in enumerate(self._nodes)}
        moves = []
        for key, source in numbers.items():
            # We choose among sends, but what a receive finds is not up to us.
            outcomes: dict[tuple[int, int, str], set[int]] = {}
            for option, target in self.edges[key].items():
                if not (step := option.step).failure:
                    choice = step.port, step.source.owner, step.symbol * step.send
                    outcomes.setdefault(choice, set()).add(numbers[target])
            queues = self._nodes[key].queues
            for (port, *_), targets in outcomes.items():
                is_closed = not port & 1 and not queues[port // 2]
                moves.append(_Move(source, -1 if is_closed else port, tuple(targets)))
        return _Game(len(numbers), moves, self.budget)


class _Move(NamedTuple):
    source: int
    port: int
    """-1 for a receive that takes no message."""
    outcomes: tuple[int, ...]


class _Game:
    def __init__(self, size: int, moves: list[_Move], budget: Budget) -> None:
        self._nodes = set(range(size))
        self._moves = moves
        self._budget = budget
        self._moves_into: list[list[int]] = [[] for _ in range(size)]
        for number, move in enumerate(moves):
            for outcome in move.outcomes:
                self._moves_into[outcome].append(number)
        # Only a read that can leave the summary as it was needs the argument by draining.
        self._vague = sorted({move.port // 2 for move in moves if len(move.outcomes) > 1})

    def beyond(self, nodes: list[int]) -> set[int]:
        """The nodes from which none of these can be reached."""
        successors: list[list[int]] = [[] for _ in self._nodes]
        for move in self._moves:
            successors[move.source] += move.outcomes
        return self._nodes.difference(reaching(successors, nodes))

    def lost(self, aim: set[int]) -> list[int]:
        """The nodes from which the opponent can keep us away from the aim."""
        won, before = self._attractor(aim), -1
        while before < len(won) < len(self._nodes):
            before = len(won)
            for channel in self._vague:
                if len(won) < len(self._nodes):
                    won = self._attractor(self._by_draining(won, channel))
        return sorted(self._nodes - won)

    def _by_draining(self, won: set[int], channel: int) -> set[int]:
        """Where we can keep reading the channel, and never send on it, until we are in `won`.

        A real queue is finite, so the opponent cannot keep that going for ever.
        """
        reads = [move for move in self._moves if move.port == receiving(channel)]
        kept = self._nodes
        while True:
            reading = {move.source for move in reads if kept.issuperset(move.outcomes)}
            within = self._attractor(won | reading, sending(channel))
            if len(within) == len(kept):
                return kept
            kept = within

    def _attractor(self, aim: set[int], barred_port: int | None = None) -> set[int]:
        """Where we can force a visit to the aim in a bounded number of moves."""
        if len(aim) == len(self._nodes):
            return aim
        self._budget.spend(1 + len(self._moves) * GLANCE / 2)
        moves, unsettled = self._moves, [len(move.outcomes) for move in self._moves]
        found, pending = set(aim), list(aim)
        while pending:
            for number in self._moves_into[pending.pop()]:
                unsettled[number] -= 1
                source, port, _ = moves[number]
                if not unsettled[number] and port != barred_port and source not in found:
                    found.add(source)
                    pending.append(source)
        return found
