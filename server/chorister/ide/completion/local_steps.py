"""What a process is expected to do at the cursor: by its specification, or else by its peers."""

from collections.abc import Iterator

from chorister.base import work
from chorister.base.limits import LimitError
from chorister.calculus.model.local import Machine
from chorister.calculus.wellformed.checked import check
from chorister.ide.completion.guards import EFFORT, FINISH, End, Expected, guards_at
from chorister.ide.completion.points import Stepper
from chorister.ide.completion.rehearsal import Cast, Rehearsal
from chorister.lower.program import Definition, Program
from chorister.lower.protocols import lower_part

_MOST_OWNERS = 8


def expected_actions(stepper: Stepper, typed: Definition, end: End | None) -> list[Expected]:
    """Best first, without the branches that are written already. `end` is what has been typed."""
    program = stepper.program
    cast = Cast(stepper, typed)
    projections, protocol = _specification(program)
    found: list[Expected] = []
    for number in cast.owners[:_MOST_OWNERS]:
        process = cast.processes[number]
        if projection := projections.get(process.item.name.text):
            found += _specified(stepper, process, projection, protocol)
        else:
            found += Rehearsal(stepper, cast, number, end).expected()
    return [each for each in found if _fits_choice(stepper, each)]


def _fits_choice(stepper: Stepper, expected: Expected) -> bool:
    written = [guard for guard, _ in guards_at(stepper, expected.at)]
    return expected.guard not in written and all(g[1] == expected.guard[1] for g in written)


def _specification(program: Program) -> tuple[dict[str, Machine], str]:
    protocols = program.of_kind("protocol")
    try:
        graph = lower_part(program, protocols[0]).choreography if len(protocols) == 1 else None
        return (check(graph).projections, protocols[0].item.name.text) if graph else ({}, "")
    except LimitError:
        return {}, ""


def _specified(
    stepper: Stepper, process: Definition, projection: Machine, protocol: str
) -> Iterator[Expected]:
    pending = [(stepper.start(process), 0)]
    seen = set(pending)
    for count, (point, state) in enumerate(pending):
        if count > EFFORT:
            return
        if not count & 255:
            work.checkpoint()
        allowed = {
            (move.channel, "!" if move.send else "?", move.sort): move.target
            for move in projection.states[state]
        }
        if point and stepper.ahead(point).gap:
            for guard in allowed or [FINISH]:
                yield Expected(guard, f"expected by {protocol}", point)
        for guard, target in guards_at(stepper, point):
            if guard in allowed and (target, allowed[guard]) not in seen:
                seen.add((target, allowed[guard]))
                pending.append((target, allowed[guard]))
