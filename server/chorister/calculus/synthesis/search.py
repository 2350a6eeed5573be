"""Synthesis from end to end: build a draft, certify it, and try another policy if that helps."""

from contextlib import suppress

from chorister.base.limits import LimitError
from chorister.base.names import natural
from chorister.calculus.findings import Finding
from chorister.calculus.model.choreography import END, Choreography, Fork, Interaction, Node
from chorister.calculus.model.local import System
from chorister.calculus.model.minimise import minimal_choreography
from chorister.calculus.synthesis.builder import Builder, DeadEnd, OverBudget
from chorister.calculus.synthesis.certificate import Coverage
from chorister.calculus.synthesis.outcome import Stuck, Synthesis
from chorister.calculus.synthesis.policy import Policy
from chorister.calculus.synthesis.state import Board, players_of
from chorister.calculus.wellformed.checked import Checked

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

    def __init__(self, finding: Finding, final: bool) -> None:
        self.finding = finding
        self.final = final


def synthesise(system: System) -> Synthesis | Stuck:
    """The choreography of a system. A system that gets one is safe, and behaves as it says."""
    board = Board(system)
    try:
        first = _attempt(system, Builder(board, _POLICIES[0], _budget(board)))
        if not first.checked.findings:
            return first
    except (_Refused, OverBudget):
        pass
    from chorister.calculus.model.independence import independent_parts

    parts = independent_parts(system)
    if len(parts) == 1:
        return _search(system, board)
    parts.sort(key=lambda part: min(natural(player.name) for player in players_of(part)))
    outcomes = [_search(part, Board(part)) for part in parts]
    solved = [outcome for outcome in outcomes if isinstance(outcome, Synthesis)]
    for outcome in outcomes:
        if isinstance(outcome, Stuck):
            settled = frozenset(m.name for part in solved for m in part.system.machines)
            return Stuck(outcome.finding, settled)
    return _certify(system, _in_parallel([part.choreography for part in solved]))


def _budget(board: Board) -> int:
    return _SPARE_STEPS + _STEPS_PER_STATE * (len(board.states) + sum(map(len, board.states)))


def _search(system: System, board: Board) -> Synthesis | Stuck:
    """Try each policy in turn. The order is fixed, so the result depends on the system alone."""
    found: list[Synthesis] = []
    spent = 0
    for policy in _POLICIES:
        builder = Builder(board, policy, _budget(board))
        try:
            found.append(_attempt(system, builder))
        except _Refused as refusal:
            if refusal.final and not found:
                return Stuck(refusal.finding)
        except OverBudget:
            pass
        spent += _budget(board) - builder.budget
        if spent > _POLISHING_STEPS or (found and not found[-1].checked.findings):
            break
    if not found:
        return _last_resort(system, board)
    if found[-1].checked.findings and spent <= _POLISHING_STEPS:
        found += _without_unused_branches(found[0])
    return min(found, key=lambda s: (bool(s.checked.findings), len(s.choreography.nodes)))


def _without_unused_branches(weak: Synthesis) -> list[Synthesis]:
    """A branch that never fires can keep two states apart, and so keep a thread from ending."""
    with suppress(_Refused, OverBudget, LimitError):
        if projections := weak.checked.system:
            board = Board(projections)
            return [_attempt(weak.system, Builder(board, _POLICIES[0], _budget(board)))]
    return []


def _last_resort(system: System, board: Board) -> Synthesis | Stuck:
    with suppress(_Refused, OverBudget):
        return _attempt(system, Builder(board, _ONE_LOOP_AT_A_TIME, _LAST_RESORT_STEPS // 3))
    try:
        return _attempt(system, Builder(board, _LAST_RESORT, _budget(board) + _LAST_RESORT_STEPS))
    except _Refused as refusal:
        return Stuck(refusal.finding)
    except OverBudget:
        from chorister.calculus.synthesis.reasons import too_large

        return Stuck(too_large(board))


def _attempt(system: System, builder: Builder) -> Synthesis:
    try:
        draft = builder.build()
    except DeadEnd as stop:
        from chorister.calculus.synthesis.reasons import dead_end, rivalry

        board = builder.board
        reason = rivalry(board, stop.rivals) if stop.rivals else dead_end(board)
        raise _Refused(reason, final=True) from None
    smallest = minimal_choreography(draft)
    if smallest is not draft:
        try:
            return _certify(system, smallest)
        except _Refused:
            pass  # A merged node listens on the channels of both, which can look like a race.
    return _certify(system, draft)


def _certify(system: System, choreography: Choreography) -> Synthesis:
    checked = Checked(choreography)
    coverage = Coverage(system, checked)
    if not coverage.straggler:
        checked.findings = checked.findings_given(coverage.listening)
        if checked.ok:
            return Synthesis(system, checked, coverage)
    from chorister.calculus.synthesis.reasons import ill_formed, left_out

    if coverage.straggler:
        raise _Refused(left_out(coverage.straggler), final=False)
    error = next(finding for finding in checked.findings if finding.severity == "error")
    raise _Refused(ill_formed(error), final=True)


def _in_parallel(choreographies: list[Choreography]) -> Choreography:
    """Rule [|], for parts that share nothing."""
    nodes: list[Node] = [()]
    threads: list[int] = []
    for part in choreographies:
        first = part.nodes[part.start]
        is_fork = isinstance(first, Fork) and first.target == END
        kept = [n for n in range(1, len(part.nodes)) if not (is_fork and n == part.start)]
        number = {END: END} | {old: new for new, old in enumerate(kept, len(nodes))}
        for node in map(part.nodes.__getitem__, kept):
            if isinstance(node, Fork):
                nodes.append(Fork(tuple(number[t] for t in node.threads), number[node.target]))
            else:
                nodes.append(tuple(Interaction(*b[:4], number[b.target], b.site) for b in node))
        starts = first.threads if is_fork and isinstance(first, Fork) else (part.start,)
        threads += [number[start] for start in starts if start != END]
    if len(threads) < 2:
        return Choreography(tuple(nodes), threads[0] if threads else END)
    return Choreography((*nodes, Fork(tuple(threads), END)), len(nodes))
