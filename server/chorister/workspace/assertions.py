"""Which assertions speak of a system and which of a protocol, and why one is broken."""

from collections.abc import Iterable, Mapping

from chorister.base.diagnostics import Diagnostic, Fault
from chorister.calculus.faults import assertions as faults
from chorister.calculus.faults.runs import BrokenAssertion
from chorister.calculus.model.assertions import Assertion, At, Did, evaluate
from chorister.calculus.model.local import NO_SITE, System
from chorister.calculus.model.semantics import possible_run
from chorister.lower.assertions import Assertions, Clause
from chorister.lower.places import Places
from chorister.lower.program import Definition, Program
from chorister.lower.sites import Sites
from chorister.workspace.model import ProtocolInfo, SystemInfo
from chorister.workspace.queries import QueryCache
from chorister.workspace.reporting import within_limits

_ALONE = faults.AssertionUnchecked(site=NO_SITE, missing=())


def _of_system(program: Program) -> list[Definition]:
    """Those of the `.lt` files, unless there is nothing but a protocol for them to speak of."""
    if program.of_kind("protocol") and not program.of_kind("process"):
        return []
    return [each for each in program.of_kind("assert") if program.files[each.path].language == "lt"]


def on_system(
    program: Program, info: SystemInfo, places: Places, diagnostics: list[Diagnostic]
) -> dict[Assertion, Clause]:
    """The assertions that can be judged. The others are reported."""
    lowered = Assertions(program, info.system.machines, places, info.sites)
    unchecked = faults.AssertionUnchecked(site=NO_SITE, missing=info.missing)
    for each in _of_system(program):
        if info.kind != "whole":
            diagnostics.append(info.sites.locate(unchecked, each.name_span))
        else:
            diagnostics += lowered.add(each)
    # What a protocol rules out, its processes may yet do if they send early or something fails.
    protocol = info.specification
    if (
        protocol
        and info.kind == "whole"
        and (any(info.system.failures) or program.declared("pipelined"))
    ):
        carried = Assertions(program, info.system.machines, protocol.definition, info.sites)
        broken = {fault.site for fault in protocol.unmet if fault.code == "assertion"}
        for mode, _, site in protocol.assertions:
            if mode in ("always", "never") and site not in broken:
                diagnostics += carried.add(protocol.sites[site].definition, is_named=True)
        return lowered.clauses | carried.clauses
    return lowered.clauses


def judged_on_projections(
    program: Program,
    protocols: list[ProtocolInfo],
    queries: QueryCache,
    budget: int,
    diagnostics: list[Diagnostic],
) -> list[ProtocolInfo]:
    """The protocols, each with its assertions. One speaks of every protocol that has its
    participants and one of its steps, among those of its own file or else of its imports, but not
    of one that another builds on."""
    lowered = [
        Assertions(program, system.machines, each.definition, each.sites)
        if (system := _projections(each))
        else None
        for each in protocols
    ]
    used, others = program.built_on(), {each.key for each in _of_system(program)}
    for assertion in (each for each in program.of_kind("assert") if each.key not in others):
        places = [(each.definition, found) for each, found in zip(protocols, lowered, strict=True)]
        places = [each for each in places if each[0].path in program.visible_from(assertion.path)]
        places = [each for each in places if each[0].path == assertion.path] or places
        places = [each for each in places if each[0].key not in used] or places
        errors = [found.add(assertion) if found else [] for _, found in places]
        if all(errors):
            errors.sort(key=lambda own: own[0].severity == "error")  # A warning means it applies.
            diagnostics += errors[0] if errors else [Sites().locate(_ALONE, assertion.name_span)]
    judged = list(protocols)
    for index, (protocol, found) in enumerate(zip(protocols, lowered, strict=True)):
        if found and found.clauses and (system := _projections(protocol)):
            with within_limits(diagnostics, anchor := protocol.definition.name_span):
                system = system._replace(assertions=tuple(found.clauses))
                findings = queries.judge(system, budget, frozenset()).findings
                amiss = [
                    f
                    for f in findings
                    if isinstance(f, BrokenAssertion | faults.AssertionUndecided)
                ]
                unmet = explained(amiss, system, found.clauses)
                diagnostics += [protocol.sites.locate(fault, anchor) for fault in unmet]
                judged[index] = protocol._replace(assertions=system.assertions, unmet=unmet)
    return judged


def _projections(protocol: ProtocolInfo) -> System | None:
    return protocol.checked.system if protocol.ok and protocol.checked else None


def explained(
    findings: Iterable[Fault], system: System, clauses: Mapping[Assertion, Clause]
) -> tuple[Fault, ...]:
    """The findings, with each broken assertion in the terms in which it was written."""
    return tuple(
        _breach(each, system, clauses[each.assertion])
        if isinstance(each, BrokenAssertion)
        else each
        for each in findings
    )


def _breach(fault: BrokenAssertion, system: System, clause: Clause) -> Fault:
    if fault.trace is None:
        return faults.NeverHolds(site=fault.site)
    ends = zip(system.machines, possible_run(system, fault.trace).end.states, strict=True)
    standing = {machine.name: machine.states[state] for machine, state in ends}
    last = {(move.participant, move.action): move.site for move in fault.trace}

    def witness(reason: Clause) -> faults.Witness:
        atom, holds = reason.condition, bool(evaluate(reason.condition, fault.facts))
        sites: Iterable[int] = ()
        if isinstance(atom, At):
            sites = (branch.site for branch in standing[atom.participant])
        elif isinstance(atom, Did):
            sites = (last.get((atom.participant, action), NO_SITE) for _, action in atom.branches)
        return faults.Witness(reason.text, holds, next(iter(sites), NO_SITE))

    reasons = list(clause.reasons(fault.facts))
    return faults.Breach(
        site=fault.site,
        trace=fault.trace,
        participant="",
        channel="",
        mode=fault.assertion.mode,
        bound=tuple(value for each in reasons for value in each.bound),
        witnesses=tuple(dict.fromkeys(witness(each) for each in reasons if each.text)),
    )
