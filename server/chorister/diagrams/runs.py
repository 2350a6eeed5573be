"""A run of a system as a sequence diagram, with where it leaves each participant."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from chorister.calculus.faults.runs import RunFault
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.independence import independent_parts
from chorister.calculus.model.local import System
from chorister.calculus.model.semantics import Configuration, Run, possible_run
from chorister.diagrams.model import (
    Arrow,
    Heading,
    Mark,
    Remark,
    SequenceDiagram,
    Standing,
    implied_channels,
    messages_in,
)
from chorister.diagrams.schedule import schedule
from chorister.ide.stepping import blamed_sites, statuses
from chorister.lower.sites import Sites
from chorister.messages.describe import describe
from chorister.messages.phrases import counted, listing
from chorister.syntax.phrases import action_text

_MOST_MESSAGES = 100
_MOST_ACTIVE = 16
"""Of a long run, only the end is drawn: this many participants' last messages."""
_SMALL_SYSTEM = 8
"""With no more participants than this, the idle ones are drawn too."""


def fault_heading(code: str, message: str) -> Heading:
    detail = re.sub(r"`([^`]*)`", r"‘\1’", message)
    return Heading(code.replace("-", " ").capitalize(), detail, fault=True)


def draw_counterexample(system: System, sites: Sites, fault: RunFault) -> SequenceDiagram:
    """The trace of a fault. Of a large system, only the part that has a bearing on it."""
    heading, everyone = fault_heading(fault.code, describe(fault).message), len(system.machines)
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
    winning: Collection[int] = (),
    losing: Collection[int] = (),
) -> SequenceDiagram:
    """A run that ends in `faults`. The moves that win and lose races are given by their positions.

    If the system is part of a larger one, that has `everyone` participants.
    """
    blamed, users = blamed_sites(faults), ChannelIndex(system).ends
    marks: dict[int, Mark] = dict.fromkeys(winning, "race")
    for index, move in enumerate(run.moves):
        if move.send and index not in run.partners and move.site in blamed:
            marks[index] = "fault"
    arrows = []
    for arrow in schedule(run, lambda move: sites.span(move.site), marks, losing):
        if arrow.receiver == QUEUE:  # It points to whoever could take it.
            arrow = arrow._replace(receiver=[QUEUE, *users.get((arrow.channel, False), ())][-1])
        elif arrow.sender == QUEUE and arrow.fate:
            arrow = arrow._replace(sender=[QUEUE, *users.get((arrow.channel, True), ())][-1])
        arrows.append(arrow)
    standings = [
        Standing(
            status.participant,
            status.state,
            tuple(action_text(*each.action) for each in status.actions),
            status.at_fault,
            sites.span(status.actions[0].site if status.actions else machine.site),
        )
        for machine, status in zip(system.machines, statuses(system, run.end, faults), strict=True)
    ]
    culprits = _culprits(system, run.end, blamed)
    ends = ((name, *end) for end, names in users.items() for name in names)
    diagram = run_diagram(heading, arrows, standings, culprits, everyone, ends)
    remarks = ["Right at the start"] if faults and not arrows else []
    if held := messages_in(run.end.queues):
        remarks.append(f"{counted(len(held), 'message')} in flight: {listing(held)}")
    return diagram._replace(rows=(*diagram.rows, *map(Remark, remarks)))


def run_diagram(
    heading: Heading,
    arrows: Iterable[Arrow],
    standings: Sequence[Standing],
    culprits: Iterable[str] = (),
    everyone: int = 0,
    ends: Iterable[tuple[str, str, bool]] = (),
) -> SequenceDiagram:
    """The end of what `schedule` gives, above the standing of each participant that it names.

    Of many participants, only the `culprits` and those in the messages that are shown are drawn.
    `ends` are those of the channels that the run might have used too.
    """
    arrows = list(arrows)
    implied = implied_channels(arrows, ends)
    shown, everyone = _last(arrows), everyone or len(standings)
    if len(standings) > _SMALL_SYSTEM:
        involved = {*culprits, *(name for arrow in shown for name in arrow.actors)}
        kept = [each for each in standings if each.participant in involved]
        standings = kept or standings[:_SMALL_SYSTEM]
    rows: list[Remark | Arrow] = []
    if others := everyone - len(standings):
        rows.append(Remark(f"Not shown: {counted(others, 'other participant')}"))
    if earlier := len(arrows) - len(shown):
        rows.append(Remark(f"Not shown: {counted(earlier, 'earlier message')}"))
    rows += (arrow._replace(implied=arrow.channel in implied) for arrow in shown)
    names = tuple(standing.participant for standing in standings)
    return SequenceDiagram(heading, names, tuple(rows), tuple(standings))


def _sites(system: System) -> Iterator[int]:
    for machine in system.machines:
        yield from (action.site for state in machine.states for action in state)
    yield from (message.site for queue in system.queues for message in queue.messages)


def _culprits(system: System, end: Configuration, blamed: Iterable[int]) -> list[str]:
    """Those whom the faults name, the chief one first. Many more may be stuck behind them."""
    at = {
        action.site: machine.name
        for machine, state in zip(system.machines, end.states, strict=True)
        for action in machine.states[state]
    }
    return list(dict.fromkeys(at[site] for site in blamed if site in at))[:_MOST_ACTIVE]


def _last(arrows: list[Arrow]) -> list[Arrow]:
    """As many as are drawn. A receive whose send is cut off comes from the queue."""
    active: set[str] = set()
    for count, arrow in enumerate(reversed(arrows)):
        active.update([arrow.participant] if arrow.half else arrow.actors)
        if count == _MOST_MESSAGES or len(active) > _MOST_ACTIVE:
            arrows = arrows[-count:]
            break
    sent = {arrow.flight for arrow in arrows if arrow.half == "send"}
    return [a if a.flight in sent else a._replace(flight=0, joined=False) for a in arrows]
