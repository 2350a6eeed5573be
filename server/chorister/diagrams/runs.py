"""A run of a system as a sequence diagram, with where it leaves each participant."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from chorister.calculus.faults.runs import RunFault
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.independence import independent_parts
from chorister.calculus.model.local import Move, System
from chorister.calculus.model.semantics import Configuration, Run, possible_run
from chorister.diagrams.model import (
    Arrow,
    HalfArrow,
    Heading,
    Mark,
    Remark,
    Row,
    SequenceDiagram,
    Standing,
    implied_channels,
    messages_in,
)
from chorister.diagrams.schedule import Schedule
from chorister.ide.stepping import blamed_sites, statuses
from chorister.lower.sites import Sites
from chorister.messages.phrases import counted, listing
from chorister.syntax.phrases import action_text

_MOST_MESSAGES = 100
_MOST_ACTIVE = 16
"""Of a long run, only the end is drawn: this many participants' last messages."""
_SMALL_SYSTEM = 8
"""With no more participants than this, the idle ones are drawn too."""


class Win(NamedTuple):
    """A move of a run that wins a race or, with no losers, takes an ordinary branch."""

    position: int
    losers: Sequence[Move]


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
    wins: Sequence[Win] = (),
) -> SequenceDiagram:
    """A run that ends in `faults`.

    If the system is part of a larger one, that has `everyone` participants.
    """
    blamed, channels = blamed_sites(faults), ChannelIndex(system)
    marks: dict[int, Mark] = {win.position: "race" for win in wins}
    losing = {send for win in wins for send in _losing_messages(run, *win)}
    for index, move in enumerate(run.moves):
        if move.send and index not in run.partners and move.site in blamed:
            marks[index] = "fault"
    arrows = [
        arrow._replace(peer=["", *channels.ends.get((arrow.channel, not arrow.send), ())][-1])
        if isinstance(arrow, HalfArrow) and (arrow.send or arrow.fate) and not arrow.flight
        else arrow
        for arrow in Schedule(run, lambda move: sites.span(move.site), marks, losing).arrows()
    ]
    standings = _standings(system, sites, run.end, faults)
    culprits = _culprits(system, run.end, faults)
    ends = ((name, *end) for end, users in channels.ends.items() for name in users)
    diagram = run_diagram(heading, arrows, standings, culprits, everyone, ends)
    start = [Remark("Right at the start")] if faults and not arrows else []
    return diagram._replace(rows=(*diagram.rows, *start, *_in_flight(run.end)))


def run_diagram(
    heading: Heading,
    arrows: Iterable[Arrow | HalfArrow],
    standings: Sequence[Standing],
    culprits: Iterable[str] = (),
    everyone: int = 0,
    ends: Iterable[tuple[str, str, bool]] = (),
) -> SequenceDiagram:
    """The end of what a `Schedule` gives, above the standing of each participant that it names.

    Of many participants, only the `culprits` and those in the messages that are shown are drawn.
    `ends` are those of the channels that the run might have used too.
    """
    arrows = list(arrows)
    implied = implied_channels([*ends, *(end for arrow in arrows for end in _ends(arrow))])
    arrows = [arrow._replace(implied=arrow.channel in implied) for arrow in arrows]
    shown, everyone = _last(arrows), everyone or len(standings)
    if len(standings) > _SMALL_SYSTEM:
        involved = {*culprits, *(name for arrow in shown for name, _, _ in _ends(arrow))}
        kept = [each for each in standings if each.participant in involved]
        standings = kept or standings[:_SMALL_SYSTEM]
    remarks = []
    if others := everyone - len(standings):
        remarks.append(Remark(f"Not shown: {counted(others, 'other participant')}"))
    if earlier := len(arrows) - len(shown):
        remarks.append(Remark(f"Not shown: {counted(earlier, 'earlier message')}"))
    names = tuple(standing.participant for standing in standings)
    return SequenceDiagram(heading, names, (*remarks, *_unpaired(shown)), tuple(standings))


def _losing_messages(run: Run, winner: int, losers: Sequence[Move]) -> Collection[int]:
    """The positions of the sends whose messages were there for the losers to take."""
    channels = {move.channel for move in losers if not move.send} - {run.moves[winner].channel}
    oldest: dict[str, int] = {}
    for index, move in enumerate(run.moves[:winner]):
        if move.send and move.channel in channels and run.partners.get(index, winner) >= winner:
            oldest.setdefault(move.channel, index)
    return oldest.values()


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
    held = messages_in(end.queues)
    return [Remark(f"{counted(len(held), 'message')} in flight: {listing(held)}")] if held else []


def _ends(arrow: Arrow | HalfArrow) -> list[tuple[str, str, bool]]:
    if isinstance(arrow, Arrow):
        return [(arrow.sender, arrow.channel, True), (arrow.receiver, arrow.channel, False)]
    return [(arrow.participant, arrow.channel, arrow.send)]


def _last(arrows: list[Arrow | HalfArrow]) -> list[Arrow | HalfArrow]:
    active: set[str] = set()
    for count, arrow in enumerate(reversed(arrows)):
        active.update(name for name, _, _ in _ends(arrow))
        if count == _MOST_MESSAGES or len(active) > _MOST_ACTIVE:
            return arrows[-count:]
    return arrows


def _unpaired(arrows: list[Arrow | HalfArrow]) -> Iterator[Row]:
    """The arrows, in which a receive whose send has been cut off comes from the queue."""
    sent = {arrow.flight for arrow in arrows if isinstance(arrow, HalfArrow) and arrow.send}
    for arrow in arrows:
        if isinstance(arrow, HalfArrow) and arrow.flight not in sent:
            arrow = arrow._replace(flight=0, joined=False)
        yield arrow
