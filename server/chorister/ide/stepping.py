"""Stepping through a system: where a run leads, and the choreography that remains there."""

from collections.abc import KeysView, Sequence
from typing import NamedTuple

from chorister.calculus.faults.runs import RunFault, SortMismatch
from chorister.calculus.model.local import State, System
from chorister.calculus.model.semantics import Configuration, Run, enabled, remaining
from chorister.calculus.verdict import Verdict, judge
from chorister.lower.sites import Sites
from chorister.messages.describe import describe
from chorister.messages.phrases import counted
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
    """All the names, in the order that the picture has them."""
    faults: tuple[RunFault, ...] = ()


class Status(NamedTuple):
    """What one participant is about to do."""

    participant: str
    state: str
    """In words that its actions can follow: "can send", "waits for", and so on."""
    actions: State
    at_fault: bool


class Moment(NamedTuple):
    verdict: Verdict
    """The verdict on the runtime system. Its traces start from this moment."""
    faults: tuple[RunFault, ...]
    """The faults that the run has reached."""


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


def can_step(analysis: Analysis, protocol: str | None = None) -> bool:
    try:
        subject_of(analysis, protocol)
    except NoResult:
        return False
    return True


def _whole(name: str, info: SystemInfo) -> Subject:
    verdict = info.verdict or Verdict(None, (), False)
    active = verdict.synthesis.checked.participants if verdict.synthesis else ()
    everyone = dict.fromkeys((*active, *(machine.name for machine in info.system.machines)))
    return Subject(name, info.system, info.sites, tuple(everyone), verdict.faults)


def moment_after(subject: Subject, run: Run, budget: int) -> Moment:
    verdict = judge(remaining(subject.system, run.end), min(budget, _BUDGET))
    # The check's own faults count too: it may have searched further than a step does.
    known = [fault for fault in subject.faults if tuple(run.moves) == fault.trace]
    found = [fault for fault in verdict.faults if not fault.trace]
    return Moment(verdict, tuple(known or found))


def why_nothing_remains(moment: Moment) -> str:
    """Why the runtime system has no choreography."""
    if moment.faults:
        return "no choreography remains, as the run has reached a fault"
    if ahead := next(iter(moment.verdict.faults), None):
        steps, what = counted(len(ahead.trace), "step"), describe(ahead).message
        return f"no choreography remains, as `{ahead.code}` can follow in {steps}: {what}"
    if race := moment.verdict.race:
        return f"no choreography remains while a race lies ahead: {describe(race).message}"
    return describe(moment.verdict.findings[0]).message


def statuses(
    system: System, configuration: Configuration, faults: Sequence[RunFault]
) -> list[Status]:
    """What each participant is about to do, in a configuration that has these faults."""
    able = {move.participant for move in enabled(system, configuration)}
    blamed = blamed_sites(faults)
    blocked = blamed_sites([fault for fault in faults if fault.code in _BLOCKING])
    misled = {fault.participant for fault in faults if isinstance(fault, SortMismatch)}
    found = []
    for machine, state in zip(system.machines, configuration.states, strict=True):
        name, actions = machine.name, machine.states[state]
        sites = [action.site for action in actions]
        if not actions:
            found.append(Status(name, "finished", actions, False))
        elif name in able:
            at_fault = not (blamed - blocked).isdisjoint(sites)
            verb = "send" if actions[0].send else "receive"
            verb = "select" if state in machine.selecting else verb
            found.append(Status(name, f"can {verb}", actions, at_fault))
        elif not blocked.isdisjoint(sites) and (state not in machine.resting or name in misled):
            found.append(Status(name, "stuck at", actions, True))
        elif state in machine.resting:
            found.append(Status(name, "rests at", actions, False))
        else:
            found.append(Status(name, "waits for" if able else "stuck at", actions, not able))
    return found


def blamed_sites(faults: Sequence[RunFault]) -> KeysView[int]:
    """The sites that the faults' diagnostics mark, the chief one first."""
    sites = (site for fault in faults for site in (fault.site, *dict(describe(fault).related)))
    return dict.fromkeys(site for site in sites if site >= 0).keys()
