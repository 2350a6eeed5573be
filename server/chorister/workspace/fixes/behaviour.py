"""What the processes of a program can do, so that a fix can be seen to take none of it away."""

from collections.abc import Callable
from typing import NamedTuple

from chorister.base.diagnostics import Span
from chorister.calculus.exploration.coverage import Coverage, coverage
from chorister.calculus.model.local import Move
from chorister.workspace.model import Analysis

_BUDGET = 2_500

Place = tuple[str, str, int]
"""A participant, and the file and offset at which an action of its is written."""


class Behaviour(NamedTuple):
    taken: set[Place]
    dead: set[Place]
    """The actions that no run was seen to take."""
    races: set[frozenset[Place]]
    """Those that a `select` or a shared channel allows."""

    def is_kept_by(self, after: "Behaviour", moved: Callable[[Span], Span]) -> bool:
        def place(old: Place) -> Place:
            name, path, start = old
            return name, path, moved(Span(path, start, start + 1)).start

        races = (frozenset(map(place, race)) for race in self.races)
        still_written = after.taken | after.dead
        return after.dead.isdisjoint(map(place, self.taken)) and all(
            race in after.races for race in races if race <= still_written
        )


def behaviour_of(analysis: Analysis) -> Behaviour:
    """Runs go on through a race that is a fault, as either side of it was written to happen."""
    info = analysis.system
    if info is None or info.verdict is None:
        return Behaviour(set(), set(), set())
    system, sites = info.system, info.sites
    selects = {
        Move(machine.name, *each.action, each.site): number in machine.selecting
        for machine in system.machines
        for number, state in enumerate(machine.states)
        for each in state
    }
    if info.verdict.synthesis and not any(selects.values()):
        unused = {each.site for each in info.verdict.findings if each.code == "unused-branch"}
        seen = Coverage({move for move in selects if move.site not in unused}, set())
    else:
        seen = coverage(system, _BUDGET)

    def place(move: Move) -> Place:
        path, start, _ = sites[move.site].span
        return move.participant, path, start

    def is_meant(one: Move, other: Move) -> bool:
        return (
            selects.get(one, False)
            if one.participant == other.participant
            else one.channel in system.shared
        )

    taken = {place(move) for move in seen.taken if move.site >= 0}
    races = {frozenset(map(place, race)) for race in seen.rivals if is_meant(*race)}
    return Behaviour(taken, set(map(place, selects)) - taken, races)
