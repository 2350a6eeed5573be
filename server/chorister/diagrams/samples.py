"""Sample runs of a system that has no choreography to draw."""

from collections.abc import Collection, Sequence

from chorister.calculus.exploration.samples import Sample, Samples
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import CRASH, Move, System
from chorister.calculus.model.semantics import Run, possible_run
from chorister.diagrams.model import Frame, Heading, Jump, Remark, Row, SequenceDiagram
from chorister.diagrams.runs import draw_run
from chorister.lower.sites import Sites
from chorister.messages.phrases import counted, listing
from chorister.syntax.phrases import spell_sort


def outcome(sample: Sample) -> str:
    """The branch, or the winner of each race, that the sample was chosen for, in words."""
    return ", or ".join(dict.fromkeys(map(_featured, (sample, *sample.twins))))


def _featured(sample: Sample) -> str:
    winner, losers = sample.moves[sample.featured], sample.wins.get(sample.featured, ())
    # A participant's own sends do not race: it chooses among them.
    mine = [m for m in losers if m.participant == winner.participant]
    mine = [m for m in mine if not (m.send and winner.send)]
    verb, what = _deed(sample.system, winner)
    if winner.failure:
        kind = winner.failure.kind
        fate = "overtakes another message" if kind == "overtakes" else f"is {kind}"
        deed = "crashes" if kind == "crash" else f"sends {what}, which {fate}"
        return f"{winner.participant} {deed}"
    if not winner.send and winner.sort == CRASH and sample.system.failures.crashes:
        return f"{winner.participant} learns of a crash"
    if not losers and winner.send:
        return f"{winner.participant} chooses to {verb} {what}"
    words = f"{winner.participant} {'does' if verb == 'do' else f'{verb}s'} {what}"
    own: dict[str, list[str]] = {}
    for verb, what in (_deed(sample.system, move) for move in mine):
        own.setdefault(verb, []).append(what)
    if own:
        deeds = (f"{verb} {listing(sorts, 'or')}" for verb, sorts in own.items())
        words += f" before it can {', or '.join(deeds)}"
    if rivals := [m.participant for m in losers if m.participant != winner.participant]:
        words += f"{',' if own else ''} ahead of {listing(rivals)}"
    return words


def _deed(system: System, move: Move) -> tuple[str, str]:
    """A verb and its object. Between two participants, the other end goes without saying."""
    what = f"‘{spell_sort(move.sort) or move.channel}’"
    if not move.channel:
        return "do", what
    peers = ChannelIndex(system).ends.get((move.channel, not move.send), ())
    if len(peers) == 1 and len(system.machines) > 2:
        what += f" {'to' if move.send else 'from'} {min(peers)}"
    return "send" if move.send else "receive", what


def draw_sample(system: System, sites: Sites, sample: Sample, title: str) -> SequenceDiagram:
    run = possible_run(sample.system, sample.moves)
    heading = Heading(title, f"{outcome(sample)}.")
    if not sample.ends:
        heading = heading.explained("The run goes on in the same way.")
    winning, losing = [], set[int]()
    for twin in (sample, *sample.twins):
        # A twin has the same moves in another order, so its winner is as many repeats in.
        winner = twin.moves[twin.featured]
        positions = [time for time, move in enumerate(sample.moves) if move == winner]
        winning.append(positions[twin.moves[: twin.featured].count(winner)])
        losing.update(_losing_messages(run, winning[-1], twin.wins.get(twin.featured, ())))
    return draw_run(sample.system, sites, run, (), heading, len(system.machines), winning, losing)


def _losing_messages(run: Run, winner: int, losers: Sequence[Move]) -> Collection[int]:
    """The positions of the sends whose messages were there for the losers to take."""
    channels = {move.channel for move in losers if not move.send} - {run.moves[winner].channel}
    oldest: dict[str, int] = {}
    for index, move in enumerate(run.moves[:winner]):
        if move.send and move.channel in channels and run.partners.get(index, winner) >= winner:
            oldest.setdefault(move.channel, index)
    return oldest.values()


def draw_samples(
    system: System, sites: Sites, samples: Samples, heading: Heading
) -> SequenceDiagram:
    """All the runs on one set of lifelines, each in a frame of its own."""
    frames, shown = [], set[str]()
    for number, sample in enumerate(samples.runs, 1):
        diagram = draw_sample(system, sites, sample, "")
        shown.update(diagram.participants)
        rows: list[Row] = [row for row in diagram.rows if not isinstance(row, Remark)]
        if not sample.ends:
            rows.append(Jump("and so on"))
        frames.append(Frame("run", f"{number}: {outcome(sample)}", (tuple(rows),)))
    names = tuple(machine.name for machine in system.machines if machine.name in shown)
    heading = heading.explained(
        "Between them, these runs show each branch, and each outcome of each race."
        if samples.complete
        else "These are sample runs, and some branches and outcomes may be missing.",
        "What a caption names is amber, or red if it fails.",
    )
    if others := len(system.machines) - len(names):
        heading = heading.explained(f"Not shown: {counted(others, 'other participant')}.")
    return SequenceDiagram(heading, names, tuple(frames))
