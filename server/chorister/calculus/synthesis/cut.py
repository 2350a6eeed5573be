"""Where an ensemble stops: the paper's separator ε."""

from typing import NamedTuple

from chorister.base.graphs import components
from chorister.calculus.synthesis.draft import DraftNode, Ensemble
from chorister.calculus.synthesis.state import Change, SyncState


class SoloRun(NamedTuple):
    """All that an ensemble can do by itself. The first point is where it starts."""

    points: list[DraftNode]
    is_line: bool


def cut(run: SoloRun, ensemble: Ensemble, sync: SyncState) -> None:
    """Give the ensemble as much of the run as a thread can hold.

    That is all of it, if it leaves none of its actors waiting. Otherwise it ends at the last
    post-dominator of its start that no loop returns past, and not beyond the end of a round of some
    loop that it is only a part of. `sync` is as it was before the run.
    """
    points = run.points
    if run.is_line:
        groups = [[point] for point in points]
    else:
        successors = [[target.number for target in point.targets] for point in points]
        groups = [[points[number] for number in group] for group in components(successors, 0)]
    actors = [set().union(*[point.actors() for point in group]) for group in groups]
    place = {point: index for index, group in enumerate(groups) for point in group}
    exits = [
        [target for point in group for target in point.targets if place[target] != index]
        for index, group in enumerate(groups)
    ]

    everybody = ensemble.actors.union(*actors)
    changed = everybody
    if sync.resting:  # A service that is finished off changes its state without acting.
        changed = everybody.union(actor for point in points for actor, _, _ in point.changes)
    others = points[0].unfinished - sum([1 for actor in changed if sync.state(actor)])
    last = [index for index, targets in enumerate(exits) if not targets]
    self_contained = all(
        groups[i][0].unfinished - others == _unfinished(actors[i], groups[i][0], points, sync)
        for i in last
    )
    if self_contained and any(actors[index] for index in last):
        ensemble.start, ensemble.actors, ensemble.endless = points[0], everybody, True
        return

    end = points[0]
    ahead: set[DraftNode] = set()
    for group, targets in zip(groups, exits, strict=True):
        if not targets:
            break
        ahead.difference_update(group)
        ahead.update(targets)
        if len(ahead) == 1:
            (end,) = ahead
            if end.new_round and not self_contained:
                break
    if end is not points[0]:
        ensemble.actors = ensemble.actors.union(*actors[: place[end]])
        ensemble.start, ensemble.exit = points[0], end
        ensemble.changes = _changes_to(end, points)
        end.exchanges, end.ensembles, end.targets = [], [], []


def _unfinished(
    actors: set[int], point: DraftNode, points: list[DraftNode], sync: SyncState
) -> int:
    """How many of those who go on acting have something to do at a point. A queue may not."""
    changes = _changes_to(point, points) if actors and sync.queues else None
    if changes is None:
        return len(actors)
    return sum(1 for a in actors if sync.states[changes[a][1] if a in changes else sync.at[a]])


def _changes_to(point: DraftNode, points: list[DraftNode]) -> dict[int, Change]:
    """The last change of each actor on the way from the start of the run."""
    changes: dict[int, Change] = {}
    while point.number:
        for actor, state, back in reversed(point.changes):
            changes.setdefault(actor, (actor, state, back))
        point = points[point.parent]
    return changes
