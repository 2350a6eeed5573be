"""Stepping through a system: where a run leads, and the choreography that remains there."""

from collections.abc import KeysView, Sequence
from contextlib import suppress
from itertools import starmap
from typing import NamedTuple

from chorister.calculus.faults.runs import Race, RunFault, SortMismatch
from chorister.calculus.model.choreography import END, QUEUE, Choreography
from chorister.calculus.model.local import Move, Queue, State, System
from chorister.calculus.model.rules import CRASHED, Held
from chorister.calculus.model.semantics import Configuration, Run, enabled, remaining
from chorister.calculus.racing.synthesis import synthesise_racing
from chorister.calculus.synthesis import Synthesis
from chorister.calculus.verdict import Verdict, judge
from chorister.ide.remainder import Unwritable, remainder
from chorister.lower.program import Definition, Program
from chorister.lower.sites import Sites
from chorister.messages.describe import describe
from chorister.messages.phrases import counted
from chorister.syntax import tree
from chorister.syntax.phrases import action_text
from chorister.syntax.printer import print_items
from chorister.syntax.walk import leaves
from chorister.unparse.global_types import protocol_items
from chorister.unparse.writing import declarations, queue_item
from chorister.workspace.model import Analysis, ProtocolInfo
from chorister.workspace.results import (
    NoResult,
    checked_protocol,
    choreography_name,
    pick_protocol,
    synthesis_if_any,
    synthesis_of,
)
from chorister.workspace.workspace import analyse_text

_BUDGET = 20_000
"""A step is answered at once, so it searches less far for faults than a check does."""
_PATIENCE = 1_000
"""Likewise for the choreography of a race. To give up in earnest takes seconds."""
_BLOCKING = ("deadlock", "starvation", "sort-mismatch")
_AT_A_FAULT = "no choreography remains, as the run has reached a fault"


class Subject(NamedTuple):
    """What is stepped through: the processes of a file, or the projections of a protocol."""

    name: str
    system: System
    sites: Sites
    choreography: Choreography | None
    written: tuple[Program, Definition] | None = None
    """Where the user wrote the choreography, once expanded, unless it was synthesised."""
    faults: tuple[RunFault, ...] = ()


class Status(NamedTuple):
    """What one participant is about to do."""

    participant: str
    state: str
    """In words that its actions can follow: "can send", "waits for", and so on."""
    actions: State
    at_fault: bool


class Moment(NamedTuple):
    faults: tuple[RunFault, ...]
    """The faults that the run has reached."""
    remains: list[tree.Item]
    """The choreography that remains. It is empty if there is none."""
    reason: str = ""
    """Why there is none."""


def subject_of(analysis: Analysis, protocol: str | None = None) -> Subject:
    """A whole system is stepped itself. Anything less is stepped by its specification."""
    info = analysis.system
    if info is not None and protocol is None:
        if info.kind == "whole":
            synthesis, name = synthesis_if_any(analysis), choreography_name(analysis)
            choreography = synthesis.choreography if synthesis else None
            faults = info.verdict.faults if info.verdict else ()
            return Subject(name, info.system, info.sites, choreography, faults=faults)
        if info.kind == "broken" or info.specification is None:
            synthesis_of(analysis)  # Raises the reason.
    chosen = pick_protocol(analysis, protocol)
    if faulty := faulty_projections(analysis, chosen):
        return faulty
    system = checked_protocol(chosen).system
    if system is None or not system.machines:
        raise NoResult(f"`{chosen.name}` has no participants, so there is nothing to step through")
    return _projected(analysis, chosen, system)


def _projected(analysis: Analysis, protocol: ProtocolInfo, system: System) -> Subject:
    written = analysis.expanded, analysis.expanded.instances_of(protocol.definition)[0]
    return Subject(protocol.name, system, protocol.sites, protocol.choreography, written)


def faulty_projections(analysis: Analysis, protocol: ProtocolInfo) -> Subject | None:
    """The projections of a protocol, if a search of them has found faults."""
    if (checked := protocol.checked) is None or not protocol.complete:
        return None
    faults = tuple(f for f in (*checked.findings, *protocol.unmet) if isinstance(f, RunFault))
    if not faults:
        return None
    machines, shared = tuple(checked.projections.values()), checked.choreography.shared
    system = System(machines, checked.projected.queues, shared)
    return _projected(analysis, protocol, system)._replace(faults=faults)


def can_step(analysis: Analysis, protocol: str | None = None) -> bool:
    try:
        subject_of(analysis, protocol)
    except NoResult:
        return False
    return True


def moment_after(subject: Subject, run: Run, budget: int) -> Moment:
    """What remains is the subject's own choreography, less the run, or else a synthesised one."""
    # The check's own faults come first: it may have searched further than a step does.
    if known := tuple(fault for fault in subject.faults if tuple(run.moves) == fault.trace):
        return Moment(known, [], _AT_A_FAULT)
    if subject.choreography and not any(move.failure for move in run.moves):
        with suppress(Unwritable):
            return Moment((), _struck_out(subject, subject.choreography, run))
    if run.end.stopped:  # A runtime system cannot say that somebody has crashed, or is held up.
        has_crashed = CRASHED in dict(run.end.stopped).values()
        when = "after a crash" if has_crashed else "while a sender waits for room"
        return Moment((), [], f"no choreography is synthesised {when}")
    system, budget = remaining(subject.system, run.end), min(budget, _BUDGET)
    verdict = judge(system, budget)
    if verdict.race and not enabled(subject.system, run.end):  # Those who would race all rest.
        return Moment((), protocol_items(subject.name, Choreography(((),), END)))
    # The whole has a choreography, so its rest is likely to.
    is_racing = verdict.race and subject.choreography
    racing = synthesise_racing(system, budget, _PATIENCE) if is_racing else None
    if synthesis := racing if isinstance(racing, Synthesis) else verdict.synthesis:
        return Moment((), protocol_items(subject.name, synthesis.choreography, resumed=True))
    if faults := tuple(fault for fault in verdict.faults if not fault.trace):
        return Moment(faults, [], _AT_A_FAULT)
    return Moment((), [], _why_nothing_remains(verdict))


def _struck_out(subject: Subject, choreography: Choreography, run: Run) -> list[tree.Item]:
    if choreography.races and not run.moves:
        return protocol_items(subject.name, choreography)
    if subject.written:
        sites = {site.span: number for number, site in enumerate(subject.sites)}
        items = remainder(*subject.written, run.moves, sites)
    else:
        placed = starmap(tree.Placed, enumerate(protocol_items(subject.name, choreography)))
        program = Program({"": tree.ParsedFile("", "gt", "", tuple(placed), ())})
        items = remainder(program, program.definitions[0], run.moves, {})
    steps = (step for item in items for step in leaves(item.body))
    messages = [step for step in steps if isinstance(step, tree.Message)]
    if sent := {m.channel.text for m in messages if m.receiver.text == QUEUE}:
        # Without an item, even an empty one, a queue that nobody sends ahead on is projected.
        taken = {m.channel.text for m in messages if m.sender.text == QUEUE}
        queues = {channel: Queue(channel, ()) for channel in sorted(taken - sent)}
        items += map(queue_item, (queues | {q.channel: q for q in run.end.queues}).values())
    items += declarations("service", choreography.services & {m.receiver.text for m in messages})
    # With its last send ahead, a protocol loses the finer linearity and the queue's choices.
    if not sent and choreography.sends_ahead() and analyse_text(print_items(items), "gt").errors:
        raise Unwritable
    return items


def _why_nothing_remains(verdict: Verdict) -> str:
    if ahead := next(iter(verdict.faults), None):
        steps, what = counted(len(ahead.trace), "step"), describe(ahead).message
        return f"no choreography remains, as `{ahead.code}` can follow in {steps}: {what}"
    if race := verdict.race:
        return f"no choreography was found for the race that lies ahead: {describe(race).message}"
    return describe(verdict.obstacle).message if verdict.obstacle else "no choreography remains"


def statuses(
    system: System, configuration: Configuration, faults: Sequence[RunFault]
) -> list[Status]:
    """What each participant is about to do, in a configuration that has these faults."""
    able = {move.participant for move in enabled(system, configuration) if not move.failure}
    stopped = dict(configuration.stopped)
    blamed = blamed_sites(faults)
    blocked = blamed_sites([fault for fault in faults if fault.code in _BLOCKING])
    misled = {fault.participant for fault in faults if isinstance(fault, SortMismatch)}
    racing = blamed_sites([fault for fault in faults if isinstance(fault, Race)])
    found = []
    for machine, state in zip(system.machines, configuration.states, strict=True):
        name, actions = machine.name, machine.states[state]
        sites = [action.site for action in actions]
        if isinstance(place := stopped.get(name), Held):
            at_fault = not able or not blocked.isdisjoint(sites)
            found.append(Status(name, "waits for room at", (place.branch,), at_fault))
        elif place == CRASHED:
            found.append(Status(name, "crashed", (), False))
        elif not actions:
            found.append(Status(name, "finished", actions, False))
        elif name in able:
            at_fault = name in misled or not (blamed - blocked).isdisjoint(sites)
            verb = "send" if actions[0].send else "receive"
            verb = verb if all(action.channel for action in actions) else "do"
            verb = "select" if state in machine.selecting else verb
            found.append(Status(name, f"can {verb}", actions, at_fault))
        elif not blocked.isdisjoint(sites) and (state not in machine.resting or name in misled):
            found.append(Status(name, "stuck at", actions, True))
        elif not racing.isdisjoint(sites):
            found.append(Status(name, "waits for", actions, True))
        elif state in machine.resting:
            found.append(Status(name, "rests at", actions, False))
        else:
            found.append(Status(name, "waits for" if able else "stuck at", actions, not able))
    return found


def move_text(move: Move) -> str:
    """A move as a button says it."""
    text = action_text(*move.action)
    if move.failure is None:
        return text
    kind, arrivals = move.failure
    passed = f"overtakes {' and '.join(map(str, arrivals))}"
    twice = f"arrives twice, and {passed}" if any(arrivals) else "arrives twice"
    what = {"lost": "is lost", "duplicated": twice, "overtakes": passed}
    return "crash" if kind == "crash" else f"{text} {what[kind]}"


def blamed_sites(faults: Sequence[RunFault]) -> KeysView[int]:
    """The sites that the faults' diagnostics mark, the chief one first."""
    sites = (site for fault in faults for site in (fault.site, *dict(describe(fault).related)))
    return dict.fromkeys(site for site in sites if site >= 0).keys()
