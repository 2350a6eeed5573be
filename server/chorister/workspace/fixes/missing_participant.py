"""Adds a participant that the specification has and the system lacks, from its projection."""

from collections.abc import Iterator

from chorister.calculus.model.local import System
from chorister.syntax.printer import print_items
from chorister.unparse.local_types import system_items
from chorister.workspace.fixes.edits import appended, fix
from chorister.workspace.fixes.evidence import Attempts
from chorister.workspace.model import Analysis

_MOST_SINGLY = 4


def missing_participants(analysis: Analysis) -> Iterator[Attempts]:
    """Each comes with the queues that it reads, and all the others if the system is then whole."""
    info, program = analysis.system, analysis.program
    if not (info and info.kind != "broken" and info.specification and info.specification.projected):
        return
    projected, missing = info.specification.projected, set(info.missing)
    ways: dict[str, set[str]] = {}
    if len(missing) > 1:
        ways[f"{len(missing):,} missing participants from their projections"] = missing
    for name in info.missing[:_MOST_SINGLY]:
        ways[f"missing participant {name} from its projection"] = {name}
    present = {queue.item.name.text for queue in program.of_kind("queue")}
    absent = [queue for queue in projected.queues if queue.channel not in present]
    for what, names in ways.items():
        machines = tuple(machine for machine in projected.machines if machine.name in names)
        used = {move.channel for machine in machines for state in machine.states for move in state}
        queues = tuple(queue for queue in absent if names == missing or queue.channel in used)
        taken = {definition.item.name.text for definition in program.definitions}
        items = print_items(system_items(System(machines, queues), taken))
        yield [fix(f"Add the {what}", appended(program.main, items))]
