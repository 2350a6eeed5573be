"""Adds a participant that the specification has and the system lacks, from its projection."""

from collections.abc import Iterator, Sequence

from chorister.base.diagnostics import Fix
from chorister.calculus.model.local import System
from chorister.unparse.local_types import system_items
from chorister.workspace.fixes.edits import appended, fix, item_names
from chorister.workspace.fixes.evidence import Attempts
from chorister.workspace.model import Analysis

_MOST_SINGLY = 4


def missing_participants(analysis: Analysis) -> Iterator[Attempts]:
    info = analysis.system
    if not (info and info.specification and info.specification.ok and info.kind != "broken"):
        return
    projected = info.specification.checked and info.specification.checked.system
    if not projected:
        return
    if len(info.missing) > 1:
        title = f"Add the {len(info.missing):,} missing participants from their projections"
        yield [_addition(analysis, projected, info.missing, title)]
    for name in info.missing[:_MOST_SINGLY]:
        title = f"Add the missing participant {name} from its projection"
        yield [_addition(analysis, projected, [name], title)]


def _addition(analysis: Analysis, projected: System, names: Sequence[str], title: str) -> Fix:
    """With the queues that they read, and all the others if the system is then whole."""
    program, wanted = analysis.program, set(names)
    machines = tuple(machine for machine in projected.machines if machine.name in wanted)
    used = {move.channel for machine in machines for state in machine.states for move in state}
    completes = analysis.system is not None and len(wanted) == len(analysis.system.missing)
    present = {queue.item.name.text for queue in program.of_kind("queue")}
    queues = tuple(
        queue
        for queue in projected.queues
        if queue.channel not in present and (completes or queue.channel in used)
    )
    items = system_items(System(machines, queues), item_names(program))
    return fix(title, [appended(program.main, items)])
