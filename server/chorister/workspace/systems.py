"""Checks the system of a `.lt` file: against its specification, and by itself if it is whole."""

from collections.abc import Iterator
from functools import partial

from chorister.base import work
from chorister.base.diagnostics import Diagnostic, Label, Span
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import NO_SITE, SILENT, System
from chorister.lower.declarations import unknown_peers
from chorister.lower.expanded import expanded
from chorister.lower.program import Program
from chorister.lower.sites import Sites
from chorister.lower.systems import FAILURE_TRAITS, lower_system
from chorister.workspace.imports import Loaded
from chorister.workspace.model import ProtocolInfo, SystemInfo, SystemKind
from chorister.workspace.queries import Queries, size
from chorister.workspace.reporting import within_limits

_MOST_PLACES = 8


def analyse_system(
    loaded: Loaded, protocols: list[ProtocolInfo], queries: Queries, found: list[Diagnostic]
) -> SystemInfo:
    """The system of the program. What is wrong with it is added to `found`."""
    program = expanded(loaded.program)
    anchor = _anchor(program)
    specification = protocols[0] if len(protocols) == 1 else None
    missing = _missing(program, specification)
    info = SystemInfo(System(()), Sites(), "broken", None, specification, missing)
    with within_limits(found, anchor):
        lowered = lower_system(program)
        found.extend(lowered.diagnostics)
        info = info._replace(system=lowered.system, sites=lowered.sites)
        if lowered.complete and not loaded.may_have_lost_items():
            info = info._replace(kind=_kind(lowered.system, protocols, missing))
    if info.kind == "whole" and program is not loaded.program:
        names = dict.fromkeys(machine.name for machine in info.system.machines)
        if strangers := unknown_peers(info.sites, names):
            found += strangers if all(each.complete for each in protocols) else ()
            info = info._replace(kind="broken")
    if specification and specification.ok:
        work.stage("Comparing with the specification")
        with within_limits(found, anchor):
            found += _mismatches(program, info, queries)
    if specification and info.kind not in ("whole", "broken") and any(info.system.failures):
        from chorister.calculus.faults.assertions import FailureUnchecked

        unchecked = FailureUnchecked(site=NO_SITE, missing=missing)
        declared = (each for trait in FAILURE_TRAITS for each in loaded.program.of_kind(trait))
        found += (info.sites.locate(unchecked, each.name_span) for each in declared)
    clauses = {}
    if program.of_kind("assert") and info.kind != "broken":
        from chorister.workspace import assertions

        clauses = assertions.on_system(loaded.program, info, lowered.places, found)
        info = info._replace(system=info.system._replace(assertions=tuple(clauses)))
    if info.kind == "whole":
        work.stage("Synthesising")
        with within_limits(found, anchor):
            verdict = queries.judge(info.system)
            if clauses:
                findings = assertions.explained(verdict.findings, info.system, clauses)
                verdict = verdict._replace(findings=findings)
            if verdict.findings:
                from chorister.workspace.hints import advised_on_system

                found += advised_on_system(verdict.findings, info, program, anchor)
            if clauses and verdict.safe:
                found += assertions.vacuous(info.system, clauses, info.sites, queries, found)
            racing = partial(queries.synthesise_racing, info.system.flawless())
            info = info._replace(verdict=verdict, racing=racing if verdict.race else None)
    return info


def _mismatches(program: Program, info: SystemInfo, queries: Queries) -> Iterator[Diagnostic]:
    """Where a system differs from a specification that has no error, with the places in that."""
    from chorister.calculus.conformance import conform
    from chorister.calculus.faults.conformance import WrongQueue

    protocol, pipelined = info.specification, program.declared("pipelined")
    assert protocol and protocol.choreography
    name, graph, anchor = protocol.name, protocol.choreography, protocol.definition.name_span
    arguments = info.system, protocol.projected, pipelined, queries.budget, graph.races
    stated = {queue.channel for queue in graph.queues}
    items = {each.item.name.text: each for each in program.queue_items("lt")}
    for fault in queries.cached(size(info.system) + len(graph.nodes), conform, *arguments):
        error = info.sites.locate(fault, anchor)
        if isinstance(fault, WrongQueue) and not fault.queue.messages:
            if fault.queue.channel not in stated or fault.queue.channel not in items:
                continue  # What the protocol merely takes may belong with a missing process.
            error = error._replace(span=items[fault.queue.channel].name_span)
        spans = sorted(set(filter(None, map(protocol.sites.span, fault.expected_sites))))
        verb = "expects" if len(spans) == 1 else "allows"
        labels = [Label(span, f"`{name}` {verb} this") for span in spans[:_MOST_PLACES]]
        labels = labels or [Label(anchor, f"the specification is `{name}`")]
        yield error._replace(related=(*labels, *error.related))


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
