"""A run of a system as a sequence diagram, with where it leaves each participant."""

from collections.abc import Iterator, Sequence

from chorister.calculus.faults.runs import RunFault
from chorister.calculus.model.independence import independent_parts
from chorister.calculus.model.local import System
from chorister.calculus.model.semantics import Configuration, Run, possible_run
from chorister.diagrams.model import (
    Arrow,
    HalfArrow,
    Heading,
    Remark,
    Row,
    SequenceDiagram,
    Standing,
    message_text,
)
from chorister.diagrams.schedule import Schedule
from chorister.ide.stepping import blamed_sites, statuses
from chorister.lower.sites import Sites
from chorister.messages.phrases import counted, listing
from chorister.syntax.boxes import action_text

_MOST_MESSAGES = 100
_MOST_ACTIVE = 16
"""Of a long run, only the end is drawn: this many participants' last messages."""
_SMALL_SYSTEM = 8
"""With no more participants than this, the idle ones are drawn too."""


def draw_counterexample(
    system: System, sites: Sites, fault: RunFault, heading: Heading
) -> SequenceDiagram:
    """The trace of a fault. Of a large system, only the part that has a bearing on it."""
    everyone = len(system.machines)
    if everyone > _SMALL_SYSTEM:
        blamed = blamed_sites([fault])
        parts = [part for part in independent_parts(system) if not blamed.isdisjoint(_sites(part))]
        system = parts[0] if len(parts) == 1 and parts[0].machines else system
    names = {machine.name for machine in system.machines}
    run = possible_run(system, (move for move in fault.trace if move.participant in names))
    return draw_run(system, sites, run, [fault], heading, everyone)


def draw_run(
    system: System,
    sites: Sites,
    run: Run,
    faults: Sequence[RunFault],
    heading: Heading,
    everyone: int = 0,
) -> SequenceDiagram:
    """A run that ends in `faults`. If the system is part of a larger one, that has `everyone`."""
    arrows = list(Schedule(system, sites, run, blamed_sites(faults)).arrows())
    shown = _last(arrows)
    standings = _standings(system, sites, run.end, faults)
    if len(standings) > _SMALL_SYSTEM:
        involved = {name for arrow in shown for name in _ends(arrow)}
        involved.update(_culprits(system, run.end, faults))
        kept = [each for each in standings if each.participant in involved]
        standings = kept or standings[:_SMALL_SYSTEM]
    remarks = []
    if others := (everyone or len(system.machines)) - len(standings):
        remarks.append(f"Not shown: {counted(others, 'other participant')}")
    if earlier := len(arrows) - len(shown):
        remarks.append(f"Not shown: {counted(earlier, 'earlier message')}")
    if faults and not arrows:
        remarks.append("Right at the start")
    rows = (*map(Remark, remarks), *_numbered(shown), *_in_flight(run.end))
    names = tuple(standing.participant for standing in standings)
    return SequenceDiagram(heading, names, rows, tuple(standings))


def _sites(system: System) -> Iterator[int]:
    for machine in system.machines:
        yield from (action.site for state in machine.states for action in state)
    yield from (message.site for queue in system.queues for message in queue.messages)


def _standings(
    system: System, sites: Sites, end: Configuration, faults: Sequence[RunFault]
) -> list[Standing]:
    return [
        Standing(
            status.participant,
            status.state,
            tuple(action_text(*each.action) for each in status.actions),
            status.at_fault,
            sites.span(status.actions[0].site if status.actions else machine.site),
        )
        for machine, status in zip(system.machines, statuses(system, end, faults), strict=True)
    ]


def _culprits(system: System, end: Configuration, faults: Sequence[RunFault]) -> list[str]:
    """Those whom the faults name, the chief one first. Many more may be stuck behind them."""
    at = {
        action.site: machine.name
        for machine, state in zip(system.machines, end.states, strict=True)
        for action in machine.states[state]
    }
    return list(dict.fromkeys(at[s] for s in blamed_sites(faults) if s in at))[:_MOST_ACTIVE]


def _in_flight(end: Configuration) -> list[Remark]:
    held = [message_text(q.channel, message.sort) for q in end.queues for message in q.messages]
    return [Remark(f"{counted(len(held), 'message')} in flight: {listing(held)}")] if held else []


def _ends(arrow: Arrow | HalfArrow) -> tuple[str, ...]:
    return (arrow.sender, arrow.receiver) if isinstance(arrow, Arrow) else (arrow.participant,)


def _last(arrows: list[Arrow | HalfArrow]) -> list[Arrow | HalfArrow]:
    active: set[str] = set()
    for count, arrow in enumerate(reversed(arrows)):
        active.update(_ends(arrow))
        if count == _MOST_MESSAGES or len(active) > _MOST_ACTIVE:
            return arrows[-count:]
    return arrows


def _numbered(arrows: list[Arrow | HalfArrow]) -> Iterator[Row]:
    """Number from 1 the messages whose two halves are both here."""
    numbers: dict[int, int] = {}
    for arrow in arrows:
        if isinstance(arrow, HalfArrow) and arrow.number:
            if arrow.send:
                numbers[arrow.number] = len(numbers) + 1
            arrow = arrow._replace(number=numbers.get(arrow.number, 0))
        yield arrow
