"""The choreography while it is being built, and its final form."""

from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import END, QUEUE, Choreography, Fork, Interaction, Node
from chorister.calculus.synthesis.state import Change, Exchange


class Point:
    """A configuration that a strand reaches, and what happens there.

    It has exchanges, each with a target; or strands, with one target unless one of them may never
    end; or neither, where nobody can move.
    """

    __slots__ = (
        "changes",
        "exchanges",
        "new_round",
        "number",
        "parent",
        "strands",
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
        """What took the board from the parent to here."""
        self.unfinished = unfinished
        self.new_round = False
        """Nobody could go on from here until the parked players were released."""
        self.exchanges: list[Exchange] = []
        self.strands: list[Strand] = []
        self.targets: list[Point] = []

    def players(self) -> set[int]:
        """Who acts here."""
        if self.strands:
            return set().union(*[strand.players for strand in self.strands])
        return {change[0] for exchange in self.exchanges for change in exchange[1:]}


class Strand:
    """A thread in the making: the paper's ensemble, with its part of the choreography."""

    __slots__ = ("changes", "endless", "exit", "players", "senders", "start")

    def __init__(self, senders: list[int], players: set[int]) -> None:
        self.senders = senders
        """Those that were ready when it began."""
        self.players = players
        self.start: Point | None = None
        """None if it got nowhere."""
        self.exit: Point | None = None
        self.endless = False
        """It may never end, and then none of its players is left waiting."""
        self.changes: dict[int, Change] = {}
        """Where its players are at its exit."""


def finish(start: Point, names: list[str]) -> Choreography:
    """The draft as a choreography. A lone strand is inlined, and nested forks are flattened."""
    senders = [QUEUE if name.startswith(QUEUE) else name for name in names]
    numbering = _Numbering()
    number = numbering.number
    root = number(start)
    nodes: list[Node] = [()]
    for point in numbering.points:
        if not len(nodes) & 1023:
            checkpoint()
        if point.strands:
            nodes.append(Fork(tuple(numbering.threads(point)), numbering.after(point)))
            continue
        branches = [
            Interaction(senders[s[0]], names[r[0]], t.channel, t.sort, number(target), t.site)
            for (t, s, r), target in zip(point.exchanges, point.targets, strict=True)
        ]
        nodes.append(tuple(branches))
    return Choreography(tuple(nodes), root)


class _Numbering:
    """Gives node numbers to the points that are kept, as they are asked for."""

    def __init__(self) -> None:
        self.points: list[Point] = []
        self._numbers: dict[Point, int] = {}
        self._onward: dict[Point, Point] = {}
        """What follows the exit of each strand that has been inlined."""

    def number(self, point: Point) -> int:
        point = self._settle(point)
        if not point.exchanges and not point.strands:
            return END
        if point not in self._numbers:
            self.points.append(point)
            self._numbers[point] = len(self.points)
        return self._numbers[point]

    def after(self, fork: Point) -> int:
        return self.number(fork.targets[0]) if fork.targets else END

    def threads(self, fork: Point) -> list[int]:
        starts = []
        for strand in fork.strands:
            assert strand.start
            first = self._settle(strand.start)
            is_nested = first.strands and self.after(first) == END
            starts += self.threads(first) if is_nested else [self.number(first)]
        return starts

    def _settle(self, point: Point) -> Point:
        while True:
            if len(point.strands) == 1:
                (strand,) = point.strands
                if strand.exit and point.targets:
                    self._onward[strand.exit] = point.targets[0]
                assert strand.start
                point = strand.start
            elif point in self._onward:
                point = self._onward[point]
            else:
                return point
