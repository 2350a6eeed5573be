"""Checks the system of a `.lt` file: against its specification, and by itself if it is whole."""

from functools import partial

from chorister.base import work
from chorister.base.diagnostics import Diagnostic, Span
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import NO_SITE, SILENT, System
from chorister.lower.declarations import unknown_peers
from chorister.lower.expanded import expanded
from chorister.lower.program import Program
from chorister.lower.sites import Sites
from chorister.lower.systems import FAILURE_TRAITS, lower_system
from chorister.workspace.cascades import may_have_lost_items
from chorister.workspace.imports import Loaded
from chorister.workspace.model import ProtocolInfo, SystemInfo, SystemKind
from chorister.workspace.queries import QueryCache
from chorister.workspace.reporting import within_limits


def analyse_system(
    loaded: Loaded,
    protocols: list[ProtocolInfo],
    queries: QueryCache,
    budget: int,
    ignored: frozenset[str],
    diagnostics: list[Diagnostic],
) -> SystemInfo:
    """The system of the program. What is wrong with it is added to `diagnostics`."""
    program = expanded(loaded.program)
    anchor = _anchor(program)
    specification = protocols[0] if len(protocols) == 1 else None
    missing = _missing(program, specification)
    info = SystemInfo(System(()), Sites(), "broken", None, specification, missing)
    with within_limits(diagnostics, anchor):
        lowered = lower_system(program)
        diagnostics.extend(lowered.diagnostics)
        info = info._replace(system=lowered.system, sites=lowered.sites)
        if lowered.complete and not may_have_lost_items(loaded):
            info = info._replace(kind=_kind(lowered.system, protocols, missing))
    if info.kind == "whole" and program is not loaded.program:
        names = dict.fromkeys(machine.name for machine in info.system.machines)
        if strangers := unknown_peers(info.sites, names):
            diagnostics += strangers if all(each.complete for each in protocols) else ()
            info = info._replace(kind="broken")
    if specification and specification.ok:
        from chorister.workspace.specification import mismatches

        work.stage("Comparing with the specification")
        with within_limits(diagnostics, anchor):
            diagnostics.extend(mismatches(program, info, specification, queries, budget))
    if specification and info.kind not in ("whole", "broken") and any(info.system.failures):
        from chorister.calculus.faults.assertions import FailureUnchecked

        unchecked = FailureUnchecked(site=NO_SITE, missing=missing)
        declared = (each for trait in FAILURE_TRAITS for each in loaded.program.of_kind(trait))
        diagnostics += (info.sites.locate(unchecked, each.name_span) for each in declared)
    clauses = {}
    if program.of_kind("assert") and info.kind != "broken":
        from chorister.workspace import assertions

        clauses = assertions.on_system(loaded.program, info, lowered.places, diagnostics)
        info = info._replace(system=info.system._replace(assertions=tuple(clauses)))
    if info.kind == "whole":
        work.stage("Synthesising")
        with within_limits(diagnostics, anchor):
            verdict = queries.judge(info.system, budget, ignored)
            if clauses:
                findings = assertions.explained(verdict.findings, info.system, clauses)
                verdict = verdict._replace(findings=findings)
            if verdict.findings:
                from chorister.workspace.hints import advised_on_system

                services = program.declared("service")
                diagnostics += advised_on_system(
                    verdict.findings, info.system, services, info.sites, anchor
                )
            racing = partial(queries.synthesise_racing, info.system.flawless(), budget)
            info = info._replace(verdict=verdict, racing=racing if verdict.race else None)
    return info


def _anchor(program: Program) -> Span:
    """Where to report what concerns the system as a whole."""
    first = program.of_kind("process") or program.definitions
    return first[0].name_span if first else Span(program.main.path, 0, 0)


def _missing(program: Program, specification: ProtocolInfo | None) -> tuple[str, ...]:
    if specification is None or specification.checked is None:
        return ()
    present = {definition.item.name.text for definition in program.of_kind("process")}
    return tuple(name for name in specification.checked.participants if name not in present)


def _kind(system: System, protocols: list[ProtocolInfo], missing: tuple[str, ...]) -> SystemKind:
    if len(system.machines) < 2 and not any(queue.messages for queue in system.queues):
        channels = {b.channel for each in system.machines for state in each.states for b in state}
        if missing or channels != {SILENT}:
            return "endpoint" if system.machines else "empty"
    if missing:
        return "partial"
    # A broken specification may not tell us all its participants. A channel with nobody at its
    # other end could then be meant for one of them, and is no ground for an alarm.
    in_doubt = len(protocols) > 1 or not all(protocol.complete for protocol in protocols)
    return "broken" if in_doubt and ChannelIndex(system).has_loose_end() else "whole"
