"""Stepping through a system: where a run leads, and the choreography that remains there."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from chorister.calculus.findings import Finding
from chorister.calculus.model.local import Move, State, System
from chorister.calculus.model.semantics import Configuration, enabled, remaining, replay
from chorister.calculus.verdict import Verdict, judge
from chorister.lower.sites import Sites
from chorister.workspace.model import Analysis, SystemInfo
from chorister.workspace.results import (
    NoResult,
    checked_protocol,
    choreography_name,
    pick_protocol,
    synthesis_of,
)

_BUDGET = 20_000
"""A step is answered at once, so it searches less far for faults than a check does."""
_BLOCKING = ("deadlock", "starvation", "sort-mismatch")


class Subject(NamedTuple):
    """What is stepped through: the processes of a file, or the projections of a protocol."""

    name: str
    system: System
    sites: Sites
    participants: tuple[str, ...]
    """In the order that its picture has them."""
    findings: tuple[Finding, ...] = ()


class Place(NamedTuple):
    participant: str
    state: str
    """In words that its actions can follow: "can send", "waits for", and so on."""
    actions: State
    at_fault: bool


class Moment(NamedTuple):
    configuration: Configuration
    moves: list[Move]
    """Those that are enabled."""
    verdict: Verdict
    """Of the runtime system. Its traces start from this moment."""
    faults: tuple[Finding, ...]
    """Those that have been reached."""


def subject_of(analysis: Analysis, protocol: str | None = None) -> Subject:
    """A whole system is stepped itself. Anything less is stepped by its specification."""
    info = analysis.system
    if info is not None and protocol is None:
        if info.kind == "whole":
            return _whole(choreography_name(analysis), info)
        if info.kind == "broken" or info.specification is None:
            synthesis_of(analysis)  # Raises the reason.
    chosen = pick_protocol(analysis, protocol)
    checked = checked_protocol(chosen)
    system = checked.system
    if system is None or not system.machines:
        raise NoResult(f"`{chosen.name}` has no participants, so there is nothing to step through")
    return Subject(chosen.name, system, chosen.sites, checked.participants)


def _whole(name: str, info: SystemInfo) -> Subject:
    synthesis, findings, _ = info.verdict or Verdict(None, (), False)
    active = synthesis.checked.participants if synthesis else ()
    everyone = dict.fromkeys((*active, *(machine.name for machine in info.system.machines)))
    return Subject(name, info.system, info.sites, tuple(everyone), findings)


def possible_part(system: System, wanted: Sequence[Move]) -> list[Move]:
    """As much of a run as the system can make, with the sites of its moves."""
    moves = list(_followed(system, wanted))
    if _is_run(system, moves):
        return moves
    failing = bisect_left(range(len(moves)), True, key=lambda n: not _is_run(system, moves[:n]))
    return moves[: failing - 1]


def moment_after(subject: Subject, run: Sequence[Move], budget: int) -> Moment:
    configuration = replay(subject.system, run)
    verdict = judge(remaining(subject.system, configuration), min(budget, _BUDGET))
    # The check's own faults count too: it may have searched further than a step does.
    path = [move[:4] for move in run]
    known = [f for f in subject.findings if is_fault(f) and [m[:4] for m in f.trace or ()] == path]
    found = [finding for finding in verdict.findings if is_fault(finding) and not finding.trace]
    faults = tuple(known or found)
    return Moment(configuration, enabled(subject.system, configuration), verdict, faults)


def why_nothing_remains(moment: Moment) -> str:
    """Why the runtime system has no choreography."""
    if moment.faults:
        return "no choreography remains, as the run has reached a fault"
    if ahead := next(filter(is_fault, moment.verdict.findings), None):
        count = len(ahead.trace or ())
        steps = "1 step" if count == 1 else f"{count:,} steps"
        return f"no choreography remains, as `{ahead.code}` can follow in {steps}: {ahead.message}"
    return moment.verdict.findings[0].message


def places(system: System, configuration: Configuration, faults: Sequence[Finding]) -> list[Place]:
    """What each participant is about to do, in a configuration that has these faults."""
    able = {move.participant for move in enabled(system, configuration)}
    blamed = blamed_sites(faults)
    blocked = blamed_sites([fault for fault in faults if fault.code in _BLOCKING])
    found = []
    for machine, state in zip(system.machines, configuration.states, strict=True):
        name, actions = machine.name, machine.states[state]
        sites = [action.site for action in actions]
        if not actions:
            found.append(Place(name, "finished", actions, False))
        elif name in able:
            at_fault = not (blamed - blocked).isdisjoint(sites)
            verb = "can send" if actions[0].send else "can receive"
            found.append(Place(name, verb, actions, at_fault))
        elif not able or not blocked.isdisjoint(sites):
            found.append(Place(name, "stuck at", actions, True))
        else:
            found.append(Place(name, "waits for", actions, False))
    return found


def is_fault(finding: Finding) -> bool:
    return finding.trace is not None and finding.code != "no-choreography"


def blamed_sites(faults: Sequence[Finding]) -> set[int]:
    return {site for fault in faults for site in (fault.site, *dict(fault.related)) if site >= 0}


def _followed(system: System, moves: Sequence[Move]) -> Iterator[Move]:
    """The moves, for as long as each is written at its participant's place."""
    machines = {machine.name: machine for machine in system.machines}
    states = dict.fromkeys(machines, 0)
    for move in moves:
        name = move.participant
        actions = machines[name].states[states[name]] if name in machines else ()
        action = next((each for each in actions if each[:3] == move[1:4]), None)
        if action is None:
            return
        states[name] = action.target
        yield move._replace(site=action.site)


def _is_run(system: System, moves: Sequence[Move]) -> bool:
    try:
        replay(system, moves)
    except ValueError:
        return False
    return True
