"""The choreography while it is being built, and its final form."""

from chorister.base.work import paced
from chorister.calculus.model.choreography import (
    END,
    QUEUE,
    Actor,
    Choreography,
    Fork,
    Interaction,
    Node,
)
from chorister.calculus.model.minimise import quotient
from chorister.calculus.synthesis.state import Change, Exchange


class DraftNode:
    """A configuration that an ensemble reaches, and what happens there.

    It has exchanges, each with a target; or ensembles, with one target unless one of them may never
    end; or neither, where nobody can move.
    """

    __slots__ = (
        "changes",
        "ensembles",
        "exchanges",
        "new_round",
        "number",
        "parent",
        "targets",
        "unfinished",
    )

    def __init__(
        self, number: int, parent: int, changes: tuple[Change, ...], unfinished: int
    ) -> None:
        self.number = number
        self.parent = parent
        """Where it was first reached from. A number, as a reference would make cyclic garbage."""
        self.changes = changes
        """What took the system from the parent to here."""
        self.unfinished = unfinished
        self.new_round = False
        """Nobody could go on from here until the suspended actors were released."""
        self.exchanges: list[Exchange] = []
        self.ensembles: list[Ensemble] = []
        self.targets: list[DraftNode] = []

    def actors(self) -> set[int]:
        """Who acts here."""
        if self.ensembles:
            return set().union(*[ensemble.actors for ensemble in self.ensembles])
        return {actor for each in self.exchanges for actor in (each.sender, each.receiver)}


class Ensemble:
    """A thread in the making: its actors, and their part of the draft."""

    __slots__ = ("actors", "changes", "endless", "exit", "senders", "start")

    def __init__(self, senders: list[int], actors: set[int]) -> None:
        self.senders = senders
        """The senders that were ready when it began."""
        self.actors = actors
        self.start: DraftNode | None = None
        """Its first node. None if it could do nothing without another ensemble."""
        self.exit: DraftNode | None = None
        self.endless = False
        """It may never end, and then none of its actors is left waiting."""
        self.changes: dict[int, Change] = {}
        """Where its actors are at its exit."""


def finish(start: DraftNode, actors: list[Actor]) -> tuple[Choreography, list[DraftNode]]:
    """The draft as a choreography, and what each of its nodes from 1 on was made from.

    A lone ensemble is inlined, and nested forks are flattened.
    """
    names = [actor if isinstance(actor, str) else QUEUE for actor in actors]
    numbering = _Numbering()
    number = numbering.number
    root = number(start)
    nodes: list[Node] = [()]
    for point in paced(numbering.points):
        if point.ensembles:
            nodes.append(Fork(tuple(numbering.threads(point)), numbering.after(point)))
            continue
        branches = [
            Interaction(names[s], names[r], t.channel, t.sort, number(target), t.site)
            for (t, s, r, _), target in zip(point.exchanges, point.targets, strict=True)
        ]
        nodes.append(tuple(branches))
    return Choreography(tuple(nodes), root), numbering.points


class _Numbering:
    """Gives node numbers to the points that are kept, as they are asked for."""

    def __init__(self) -> None:
        self.points: list[DraftNode] = []
        self._numbers: dict[DraftNode, int] = {}
        self._onward: dict[DraftNode, DraftNode] = {}
        """What follows the exit of each ensemble that has been inlined."""

    def number(self, point: DraftNode) -> int:
        point = self._settle(point)
        if not point.exchanges and not point.ensembles:
            return END
        if point not in self._numbers:
            self.points.append(point)
            self._numbers[point] = len(self.points)
        return self._numbers[point]

    def after(self, fork: DraftNode) -> int:
        return self.number(fork.targets[0]) if fork.targets else END

    def threads(self, fork: DraftNode) -> list[int]:
        starts = []
        for ensemble in fork.ensembles:
            assert ensemble.start
            first = self._settle(ensemble.start)
            is_nested = first.ensembles and self.after(first) == END
            starts += self.threads(first) if is_nested else [self.number(first)]
        return starts

    def _settle(self, point: DraftNode) -> DraftNode:
        while True:
            if len(point.ensembles) == 1:
                (ensemble,) = point.ensembles
                if ensemble.exit and point.targets:
                    self._onward[ensemble.exit] = point.targets[0]
                assert ensemble.start
                point = ensemble.start
            elif point in self._onward:
                point = self._onward[point]
            else:
                return point


def in_parallel(choreographies: list[Choreography]) -> Choreography:
    """Rule [|], for parts that share nothing."""
    nodes: list[Node] = [()]
    threads: list[int] = []
    names: list[tuple[int, str]] = []
    for part in choreographies:
        number = [END, *range(len(nodes), len(nodes) + len(part.nodes) - 1)]
        names += [(number[node], name) for node, name in part.names]
        for node in part.nodes[1:]:
            if isinstance(node, Fork):
                nodes.append(Fork(tuple(number[t] for t in node.threads), number[node.target]))
            else:
                nodes.append(tuple(b.to(number[b.target]) for b in node))
        first = nodes[start := number[part.start]]
        threads += first.threads if isinstance(first, Fork) and not first.target else [start]
    threads = [start for start in threads if start != END]
    start = len(nodes) if len(threads) > 1 else max(threads, default=END)
    whole = Choreography((*nodes, Fork(tuple(threads), END)), start, names=tuple(names))
    return quotient(whole, range(len(whole.nodes)))
