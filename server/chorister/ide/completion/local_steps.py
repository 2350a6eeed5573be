"""What a process is expected to do at the cursor: by its specification, or else by its peers."""

from collections.abc import Iterator

from chorister.base import work
from chorister.base.limits import LimitError
from chorister.calculus.model.local import Machine
from chorister.calculus.wellformed.checked import check
from chorister.ide.completion.operations import EFFORT, Expected, Operation, operations_at
from chorister.ide.completion.simulation import Simulation
from chorister.ide.completion.stepper import Stepper
from chorister.ide.traffic import ChannelEnd, Traffic
from chorister.lower.program import Definition, Program
from chorister.lower.protocols import lower_part

_MOST_OWNERS = 8


def expected_actions(stepper: Stepper, typed: Definition, end: ChannelEnd | None) -> list[Expected]:
    """The likely actions that are not written yet, best first. `end` is what has been typed."""
    program = stepper.program
    traffic = Traffic(program, ignores=stepper.holds_gap)
    projections, protocol = _specification(program)
    found: list[Expected] = []
    for number in traffic.owners[typed.key][:_MOST_OWNERS]:
        process = traffic.processes[number]
        if projection := projections.get(process.item.name.text):
            found += _specified(stepper, process, projection, protocol)
        else:
            found += Simulation(stepper, traffic, number, end).expected()
    return [each for each in found if _fits_choice(stepper, each)]


def _fits_choice(stepper: Stepper, expected: Expected) -> bool:
    written = [operation for operation, _ in operations_at(stepper, expected.at)]
    new = expected.operation
    return new not in written and all(new and each.send == new.send for each in written)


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
        allowed = {Operation(*move.action): move.target for move in projection.states[state]}
        if point and stepper.ahead(point).gap:
            yield from (Expected(op, f"expected by {protocol}", point) for op in allowed or (None,))
        for operation, target in operations_at(stepper, point):
            if operation in allowed and (target, allowed[operation]) not in seen:
                seen.add((target, allowed[operation]))
                pending.append((target, allowed[operation]))
