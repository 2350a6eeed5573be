"""Synthesis from end to end: build a draft, certify it, and try another policy if that helps."""

from contextlib import suppress

from chorister.base.limits import LimitError
from chorister.calculus.faults.synthesis import IllFormed, Stopped, TooLarge
from chorister.calculus.model.choreography import END, Choreography, Fork, Node
from chorister.calculus.model.local import System
from chorister.calculus.model.minimise import minimal_choreography, quotient
from chorister.calculus.synthesis.builder import Builder, DeadEnd, OverBudget
from chorister.calculus.synthesis.certificate import Coverage
from chorister.calculus.synthesis.outcome import Stuck, Synthesis
from chorister.calculus.synthesis.policy import Policy
from chorister.calculus.synthesis.state import SyncState, actors_of, by_name
from chorister.calculus.wellformed.checked import check_given
from chorister.calculus.wellformed.projected import Projected

_POLICIES = (
    Policy(),
    Policy(hold="all"),
    Policy(whole_rounds=False),
    Policy(hold="none"),
    Policy(stages=0),
    Policy(stages=200),
    Policy(fair=True),
)
"""The first nearly always gives a well-formed choreography if there is one."""
_ONE_LOOP_AT_A_TIME = Policy(hold="none", forks=False)
"""Where loops come one after another, a fair run starts them all, and their states multiply."""
_LAST_RESORT = Policy(fair=True, forks=False)
"""Without threads, a fair run finds a choreography whenever there is one, though a weak one."""

_STEPS_PER_STATE = 12
_SPARE_STEPS = 3_000
_LAST_RESORT_STEPS = 300_000
_POLISHING_STEPS = 50_000
"""No further policy is tried after this much work, but for the last resort."""


class _Refused(Exception):
    """A draft failed. Unless that is `final`, another policy may still succeed."""

    def __init__(self, finding: Stopped, final: bool) -> None:
        self.finding = finding
        self.final = final


def synthesise(system: System) -> Synthesis | Stuck:
    """The choreography of a system. A system that gets one is safe, and behaves as it says."""
    sync = SyncState(system)
    try:
        first = _attempt(system, Builder(sync, _POLICIES[0], _budget(sync)))
        if not first.checked.findings:
            return first
    except (_Refused, OverBudget):
        pass
    from chorister.calculus.model.independence import independent_parts

    parts = independent_parts(system)
    if len(parts) == 1:
        return _search(system, sync)
    parts.sort(key=lambda part: min(map(by_name, actors_of(part))))
    outcomes = [_search(part, SyncState(part)) for part in parts]
    solved = [outcome for outcome in outcomes if isinstance(outcome, Synthesis)]
    for outcome in outcomes:
        if isinstance(outcome, Stuck):
            settled = frozenset(m.name for part in solved for m in part.system.machines)
            return Stuck(outcome.finding, settled)
    return _certify(system, _in_parallel([part.choreography for part in solved]))


def _budget(sync: SyncState) -> int:
    return _SPARE_STEPS + _STEPS_PER_STATE * (len(sync.states) + sum(map(len, sync.states)))


def _search(system: System, sync: SyncState) -> Synthesis | Stuck:
    """Try each policy in turn. The order is fixed, so the result depends on the system alone."""
    found: list[Synthesis] = []
    spent = 0
    for policy in _POLICIES:
        builder = Builder(sync, policy, _budget(sync))
        try:
            found.append(_attempt(system, builder))
        except _Refused as refusal:
            if refusal.final and not found:
                return Stuck(refusal.finding)
        except OverBudget:
            pass
        spent += _budget(sync) - builder.budget
        if spent > _POLISHING_STEPS or (found and not found[-1].checked.findings):
            break
    if not found:
        return _last_resort(system, sync)
    if found[-1].checked.findings and spent <= _POLISHING_STEPS:
        found += _without_unused_branches(found[0])
    return min(found, key=lambda s: (bool(s.checked.findings), len(s.choreography.nodes)))


def _without_unused_branches(weak: Synthesis) -> list[Synthesis]:
    """A branch that never fires can keep two states apart, and so keep a thread from ending."""
    with suppress(_Refused, OverBudget, LimitError):
        if projections := weak.checked.system:
            sync = SyncState(projections)
            return [_attempt(weak.system, Builder(sync, _POLICIES[0], _budget(sync)))]
    return []


def _last_resort(system: System, sync: SyncState) -> Synthesis | Stuck:
    with suppress(_Refused, OverBudget):
        return _attempt(system, Builder(sync, _ONE_LOOP_AT_A_TIME, _LAST_RESORT_STEPS // 3))
    try:
        return _attempt(system, Builder(sync, _LAST_RESORT, _budget(sync) + _LAST_RESORT_STEPS))
    except _Refused as refusal:
        return Stuck(refusal.finding)
    except OverBudget:
        return Stuck(TooLarge(site=next(state[0].site for state in sync.states if state)))


def _attempt(system: System, builder: Builder) -> Synthesis:
    try:
        draft = builder.build()
    except DeadEnd as stop:
        from chorister.calculus.synthesis.reasons import dead_end, rivalry

        sync = builder.sync
        reason = rivalry(sync, stop.rivals) if stop.rivals else dead_end(sync)
        raise _Refused(reason, final=True) from None
    smallest = minimal_choreography(draft)
    if smallest is not draft:
        try:
            return _certify(system, smallest)
        except _Refused:
            pass  # A merged node listens on the channels of both, which can look like a race.
    return _certify(system, draft)


def _certify(system: System, choreography: Choreography) -> Synthesis:
    projected = Projected(choreography)
    coverage = Coverage(system, projected)
    if coverage.left_out:
        raise _Refused(coverage.left_out, final=False)
    checked = check_given(projected, coverage.listening)
    for fault in checked.findings:
        if fault.severity == "error":
            raise _Refused(IllFormed(site=fault.site, error=fault), final=True)
    return Synthesis(system, checked, coverage)


def _in_parallel(choreographies: list[Choreography]) -> Choreography:
    """Rule [|], for parts that share nothing."""
    nodes: list[Node] = [()]
    threads: list[int] = []
    for part in choreographies:
        number = [END, *range(len(nodes), len(nodes) + len(part.nodes) - 1)]
        for node in part.nodes[1:]:
            if isinstance(node, Fork):
                nodes.append(Fork(tuple(number[t] for t in node.threads), number[node.target]))
            else:
                nodes.append(tuple(b.to(number[b.target]) for b in node))
        first = nodes[start := number[part.start]]
        threads += first.threads if isinstance(first, Fork) and not first.target else [start]
    threads = [start for start in threads if start != END]
    start = len(nodes) if len(threads) > 1 else max(threads, default=END)
    whole = Choreography((*nodes, Fork(tuple(threads), END)), start)
    return quotient(whole, range(len(whole.nodes)))
