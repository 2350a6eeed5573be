"""Sample runs of a system that races, which has no choreography to draw."""

from chorister.calculus.exploration.samples import Sample, Samples
from chorister.calculus.model.local import System
from chorister.calculus.model.semantics import possible_run
from chorister.diagrams.model import Frame, Heading, Jump, Remark, Row, SequenceDiagram
from chorister.diagrams.runs import Win, draw_run
from chorister.lower.sites import Sites
from chorister.messages.phrases import counted, listing
from chorister.syntax.boxes import action_text


def outcome(sample: Sample) -> str:
    """Who wins each race that the sample was chosen for, in words."""
    return ", or ".join(map(_featured, (sample, *sample.twins)))


def _featured(sample: Sample) -> str:
    winner, losers = sample.moves[sample.featured], sample.wins[sample.featured]
    words = f"{winner.participant} does {action_text(*winner.action)}"
    if own := [action_text(*m.action) for m in losers if m.participant == winner.participant]:
        words += f" rather than {listing(own, 'or')}"
    if rivals := [m.participant for m in losers if m.participant != winner.participant]:
        words += f"{',' if own else ''} ahead of {listing(dict.fromkeys(rivals))}"
    return words


def draw_sample(system: System, sites: Sites, sample: Sample, title: str) -> SequenceDiagram:
    run = possible_run(sample.system, sample.moves)
    heading = Heading(title, f"{outcome(sample)}.")
    if not sample.ends:
        heading = heading.explained("The run goes on in the same way.")
    wins = [_win_in(sample, each) for each in (sample, *sample.twins)]
    return draw_run(sample.system, sites, run, (), heading, len(system.machines), wins)


def _win_in(sample: Sample, twin: Sample) -> Win:
    """A twin has the same moves in another order, so its winner is as many repeats in."""
    winner = twin.moves[twin.featured]
    positions = [time for time, move in enumerate(sample.moves) if move == winner]
    return Win(positions[twin.moves[: twin.featured].count(winner)], twin.wins[twin.featured])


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
        "Between them, these runs show each outcome of each race."
        if samples.complete
        else "These are sample runs, and some outcomes may be missing.",
        "A marked arrow wins.",
    )
    if others := len(system.machines) - len(names):
        heading = heading.explained(f"Not shown: {counted(others, 'other participant')}.")
    return SequenceDiagram(heading, names, tuple(frames))
