"""Which assertions speak of a system and which of a protocol, and why one is broken."""

from collections.abc import Iterable

from chorister.base.diagnostics import Diagnostic, Fault, Span
from chorister.base.names import family_of
from chorister.calculus.faults import assertions as faults
from chorister.calculus.faults.runs import BrokenAssertion
from chorister.calculus.model.assertions import Assertion, At, Atom, Did, evaluate
from chorister.calculus.model.local import NO_SITE, Machine, System
from chorister.calculus.model.semantics import possible_run
from chorister.lower.assertions import Assertions, Clause
from chorister.lower.places import Places
from chorister.lower.program import Definition, Program
from chorister.lower.sites import Sites
from chorister.messages.phrases import LARGER_BUDGET, quoted
from chorister.syntax.walk import atoms_of
from chorister.workspace.model import ProtocolInfo, SystemInfo
from chorister.workspace.queries import Queries, size
from chorister.workspace.reporting import within_limits
from chorister.workspace.vacuity import named_condition, never_true

_ALONE = faults.AssertionUnchecked(site=NO_SITE, missing=())
_SKIPPED = "if it is not meant for that protocol, keep the two in different files"
_VACUOUS = "make those steps possible or, if they must not happen, assert just that with `never`"

Clauses = dict[Assertion, Clause]


def _of_system(program: Program) -> list[Definition]:
    """Those of the `.lt` files, unless there is nothing but a protocol for them to speak of."""
    if program.of_kind("protocol") and not program.of_kind("process"):
        return []
    return [each for each in program.of_kind("assert") if program.files[each.path].language == "lt"]


def on_system(
    program: Program, info: SystemInfo, places: Places, found: list[Diagnostic]
) -> Clauses:
    """The assertions that can be judged. The others are reported."""
    lowered = Assertions(program, info.system.machines, places, info.sites)
    unchecked = faults.AssertionUnchecked(site=NO_SITE, missing=info.missing)
    for each in _of_system(program):
        if info.kind != "whole":
            found.append(info.sites.locate(unchecked, each.name_span))
        else:
            found += lowered.add(each)
    # What a protocol rules out, its processes may yet do if they send early or something fails.
    protocol = info.specification
    may_stray = any(info.system.failures) or program.declared("pipelined")
    if protocol and info.kind == "whole" and may_stray:
        carried = Assertions(program, info.system.machines, protocol.definition, info.sites)
        broken = {fault.site for fault in protocol.unmet if fault.code == "assertion"}
        for mode, _, site in protocol.assertions:
            if mode in ("always", "never") and site not in broken:
                found += carried.add(protocol.sites[site].definition, is_named=True)
        return lowered.clauses | carried.clauses
    return lowered.clauses


def judged_on_projections(
    program: Program, protocols: list[ProtocolInfo], queries: Queries, found: list[Diagnostic]
) -> list[ProtocolInfo]:
    """The protocols, each with its assertions. One speaks of the protocols of its own file or else
    of its imports, but not of one that another builds on."""
    lowered = {
        each.definition.key: Assertions(program, system.machines, each.definition, each.sites)
        for each in protocols
        if (system := each.projected)
    }
    used, others = program.built_on(), {each.key for each in _of_system(program)}
    for assertion in (each for each in program.of_kind("assert") if each.key not in others):
        own = [p for p in protocols if p.definition.path in program.visible_from(assertion.path)]
        own = [p for p in own if p.definition.path == assertion.path] or own
        own = [p for p in own if p.definition.key not in used] or own
        errors = [lowered[p.definition.key].add(assertion) if p.projected else [] for p in own]
        if all(errors):
            errors.sort(key=lambda each: each[0].severity == "error")  # A warning means it applies.
            found += errors[0] if errors else [Sites().locate(_ALONE, assertion.name_span)]
            continue
        for protocol, amiss in zip(own, errors, strict=True):
            if amiss and amiss[0].severity == "error" and _has_a_party_to(assertion, protocol):
                clauses = _despite_gaps(program, assertion, protocol, protocols)
                lowered[protocol.definition.key].clauses |= clauses
                if not clauses:
                    text = f"this is not checked for `{protocol.name}`: {amiss[0].message}"
                    found.append(_doubt(assertion.span(0, assertion.item.length), text, _SKIPPED))
    judged, queries = list(protocols), queries._replace(ignored=frozenset())
    for index, protocol in enumerate(protocols):
        if (system := protocol.projected) and (clauses := lowered[protocol.definition.key].clauses):
            with within_limits(found, anchor := protocol.definition.name_span):
                system = system._replace(assertions=tuple(clauses))
                kinds = BrokenAssertion, faults.AssertionUndecided
                faulty = (f for f in queries.judge(system).findings if isinstance(f, kinds))
                unmet = explained(faulty, system, clauses)
                found += [protocol.sites.locate(fault, anchor) for fault in unmet]
                judged[index] = protocol._replace(assertions=system.assertions, unmet=unmet)
                scope = f" of `{protocol.name}`" if protocols[1:] else ""
                found += vacuous(system, clauses, protocol.sites, queries, found, scope)
    return judged


def _has_a_party_to(assertion: Definition, protocol: ProtocolInfo) -> bool:
    names = set(map(family_of, protocol.checked.participants if protocol.checked else ()))
    return any(atom.participant.text in names for atom in atoms_of(assertion.item.value))


def _despite_gaps(
    program: Program, assertion: Definition, protocol: ProtocolInfo, others: list[ProtocolInfo]
) -> Clauses:
    """The assertion for a protocol that lacks its steps or participants, which so do nothing. There
    is none if it asks for something to happen, as it may be meant for another protocol."""
    idle = (Machine(m.name, ((),)) for p in others if p.projected for m in p.projected.machines)
    machines = [*idle, *(protocol.projected.machines if protocol.projected else ())]
    lowered = Assertions(program, machines, protocol.definition, protocol.sites)
    lowered.add(assertion, is_named=True)
    return {
        claim: clause
        for claim, clause in lowered.clauses.items()
        if claim.mode in ("always", "never") or evaluate(claim.condition, ())
    }


def vacuous(
    system: System,
    clauses: Clauses,
    sites: Sites,
    queries: Queries,
    found: list[Diagnostic],
    scope: str = "",
) -> list[Diagnostic]:
    """Warnings on the assertions that nothing was `found` wrong with, and that check nothing."""
    warnings, marks = [], [each.span for each in found]
    for claim, clause in clauses.items():
        path, start, end = span = sites[claim.site].span
        is_marked = any(mark.path == path and start <= mark.start < end for mark in marks)
        if is_marked or claim.mode == "sometimes":
            continue
        texts: dict[Atom, str] = {}
        breach = claim._replace(condition=named_condition(clause, texts)).sought
        atoms, is_sure = queries.cached(size(system), never_true, breach, system, queries.budget)
        names = quoted((texts[atom] for atom in atoms), "or")
        if atoms and is_sure:
            text = f"this assertion holds{scope} only because no run makes {names} true"
            warnings.append(_doubt(span, text, _VACUOUS))
        elif atoms:
            text = f"this assertion holds{scope}, but the search ran out before {names} came true"
            doubt = _doubt(span, text, LARGER_BUDGET)
            warnings.append(doubt._replace(label="this may check nothing"))
    return warnings


def _doubt(span: Span, message: str, advice: str) -> Diagnostic:
    return Diagnostic("not-proved", "warning", message, span, "this checks nothing", help=advice)


def explained(findings: Iterable[Fault], system: System, clauses: Clauses) -> tuple[Fault, ...]:
    """The findings, with each broken assertion in the terms in which it was written."""
    return tuple(
        _breach(f, system, clauses[f.assertion]) if isinstance(f, BrokenAssertion) else f
        for f in findings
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
