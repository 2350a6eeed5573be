"""Where a strand stops: the paper's separator ε."""

from typing import NamedTuple

from chorister.base.graphs import components
from chorister.calculus.synthesis.draft import Point, Strand


class Run(NamedTuple):
    """All that a strand can do by itself. The first point is where it starts."""

    points: list[Point]
    is_line: bool


def cut(run: Run, strand: Strand, finished: int, whole_rounds: bool) -> None:
    """Give the strand as much of the run as a thread can hold.

    That is all of it, if it leaves none of its players waiting. Otherwise it ends at the last
    point that all paths pass and never come back before; with `whole_rounds`, not past the end of
    a round of some loop that it is only a part of. `finished` counts the strand's players that
    had finished before the run.
    """
    points = run.points
    if run.is_line:
        groups = [[point] for point in points]
    else:
        successors = [[target.number for target in point.targets] for point in points]
        groups = [[points[number] for number in group] for group in components(successors, 0)]
    players = [set().union(*[point.players() for point in group]) for group in groups]
    place = {point: index for index, group in enumerate(groups) for point in group}
    exits = [
        [target for point in group for target in point.targets if place[target] != index]
        for index, group in enumerate(groups)
    ]

    everybody = strand.players.union(*players)
    others = points[0].unfinished - len(everybody) + finished
    last = [index for index, targets in enumerate(exits) if not targets]
    self_contained = all(groups[i][0].unfinished - others == len(players[i]) for i in last)
    if self_contained and any(players[index] for index in last):
        strand.start, strand.players, strand.endless = points[0], everybody, True
        return

    end = points[0]
    ahead: set[Point] = set()
    for group, targets in zip(groups, exits, strict=True):
        if not targets:
            break
        ahead.difference_update(group)
        ahead.update(targets)
        if len(ahead) == 1:
            (end,) = ahead
            if end.new_round and whole_rounds and not self_contained:
                break
    if end is not points[0]:
        strand.players = strand.players.union(*players[: place[end]])
        _close(strand, points, end)


def _close(strand: Strand, points: list[Point], end: Point) -> None:
    strand.start, strand.exit = points[0], end
    end.exchanges, end.strands, end.targets = [], [], []
    point = end
    while point.number:
        for change in point.changes:
            strand.changes.setdefault(change[0], change)
        point = points[point.parent]
