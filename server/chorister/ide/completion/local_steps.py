"""What a process is expected to do at the cursor: by its specification, or else by its peers."""

from collections.abc import Iterator
from itertools import count

from chorister.base.graphs import reachable
from chorister.base.limits import LimitError
from chorister.calculus.model.local import Machine
from chorister.calculus.wellformed.checked import check
from chorister.ide.completion.simulation import Simulation
from chorister.ide.completion.stepper import EFFORT, Continuation, Expected, Operation, Stepper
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
    written = [operation for operation, _ in stepper.operations(expected.at)]
    new, ahead = expected.operation, stepper.ahead(expected.at)
    if new is None or ahead.rests:  # Only a choice of receives may have an `end`, and only one.
        receives = not any(each and each.send for each in (*written, new))
        return receives and new not in written and not (new is None and ahead.rests)
    return new not in written and (ahead.selects or all(each.send == new.send for each in written))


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
    def allowed(state: int) -> dict[Operation, int]:
        return {Operation(*move.action): move.target for move in projection.states[state]}

    def onward(pair: tuple[Continuation | None, int]) -> list[tuple[Continuation | None, int]]:
        point, state = pair
        targets = allowed(state) if next(visits) < EFFORT else {}
        return [(then, targets[op]) for op, then in stepper.operations(point) if op in targets]

    visits = count()
    for point, state in reachable([(stepper.start(process), 0)], onward):
        if point and stepper.ahead(point).gap:
            for operation in (*allowed(state), *[None] * projection.may_stop(state)):
                yield Expected(operation, f"expected by {protocol}", point)
