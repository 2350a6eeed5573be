"""Adds to a racing protocol the run that it forgot, in which messages cross."""

from collections.abc import Iterator, Sequence
from itertools import product

from chorister.base.diagnostics import Fix
from chorister.calculus.faults.runs import RunFault
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import Move
from chorister.messages.phrases import listing
from chorister.syntax import tree
from chorister.syntax.phrases import message_text
from chorister.syntax.walk import terms_round
from chorister.workspace.fixes.branching import Branching
from chorister.workspace.fixes.declarations import declaration
from chorister.workspace.fixes.edits import fix
from chorister.workspace.fixes.evidence import Attempts, Evidence
from chorister.workspace.model import ProtocolInfo

_MOST_RACES = 3


def forgotten_crossing(evidence: Evidence) -> Iterator[Attempts]:
    """The run becomes a branch of the `select` at which it left the protocol: the last, or not."""
    fault, protocol = evidence.fault, evidence.protocols[0]
    assert isinstance(fault, RunFault)
    starts = [time for time, move in enumerate(fault.trace) if _opens_race(protocol, move)]
    runs = (fault.trace[time:] for time in starts[::-1][:_MOST_RACES])
    yield (each for run in runs for each in _attempts(evidence, protocol, run))


def _opens_race(protocol: ProtocolInfo, move: Move) -> bool:
    definition, node = protocol.sites[move.site]
    match list(terms_round(definition.item.body, node.start)):
        case [*_, tree.Select(), tree.Group(), tree.Choice(), tree.Chain() as branch]:
            return move.send and branch.start == node.start
    return False


def _attempts(evidence: Evidence, protocol: ProtocolInfo, run: Sequence[Move]) -> Iterator[Fix]:
    """Whoever may or may not get a late message has to be a service."""
    machines = protocol.checked.projections.values() if protocol.checked else ()
    listeners = {t.channel: m.name for m in machines for s in m.states for t in s if not t.send}
    steps = _interactions(run, listeners)
    if not steps or steps[0][1] != QUEUE:
        return
    site, names = protocol.sites[run[0].site], list(dict.fromkeys(m.participant for m in run))
    place, file = Branching(evidence, site), evidence.program.files[protocol.definition.path]
    text = " . ".join(message_text(*step) for step in steps)
    endings = dict.fromkeys(["", *place.usual_endings()])
    for services, ending in product([[], *([name] for name in names), names], endings):
        edits = [*place.add_text([text], ending)]
        title = "Add a branch in which the messages cross"
        if services:
            edits.append(declaration(file, "service", services))
            title += (
                f", and declare {listing(services)} {'services' if services[1:] else 'a service'}"
            )
        yield fix(title, edits)


def _interactions(run: Sequence[Move], listeners: dict[str, str]) -> list[list[str]]:
    """The run as halves, or whole where nothing comes between. What is left in flight is taken."""
    steps: list[list[str]] = []
    flying: list[tuple[str, str]] = []

    def take(receiver: str, channel: str, sort: str) -> None:
        if steps[-1][1:] == [QUEUE, channel, sort] and [c for c, _ in flying].count(channel) == 1:
            steps[-1][1] = receiver
        else:
            steps.append([QUEUE, receiver, channel, sort])
        flying.remove((channel, sort))

    for move in run:
        if move.send and move.channel:
            steps.append([move.participant, QUEUE, move.channel, move.sort])
            flying.append((move.channel, move.sort))
        elif (move.channel, move.sort) in flying:  # Any other was sent before the race.
            take(move.participant, move.channel, move.sort)
    last = steps[-1][2] if steps else ""
    for channel, sort in sorted(flying, key=lambda each: each[0] != last):
        take(listeners.get(channel, QUEUE), channel, sort)
    return steps
