"""Chooses the quick fixes to offer. Each has been tried on a copy of the program."""

from collections.abc import Callable, Iterable, Iterator

from chorister.base.diagnostics import Diagnostic, Fix
from chorister.calculus.faults.runs import RunFault
from chorister.workspace.fixes import declarations, missing_branch, names, steps
from chorister.workspace.fixes.channels import fresh_channels, one_channel
from chorister.workspace.fixes.evidence import Attempts, Evidence
from chorister.workspace.fixes.parentheses import closed_sooner, one_thread, parentheses
from chorister.workspace.fixes.recheck import MISWRITTEN, Outcome, Rechecker
from chorister.workspace.fixes.telling import tell_or_declare

_MOST_FIXES = 6
_MOST_MISSES = 3
"""How many proposals may fail after one that is flawless, as the likeliest come first."""
_Family = Callable[[Evidence], Iterable[Attempts]]


def _reported(evidence: Evidence) -> Iterator[Attempts]:
    return ([fix] for fix in evidence.diagnostic.fixes)


_LONG_SHOTS = (
    names.wrong_actions,
    steps.moved_steps,
    steps.missing_steps,
    declarations.select_choice,
)
"""For a choice that cannot run, these count only if they leave no error and no dead branch."""
_SLIPS = names.peers_as_channels, names.wrong_actions, parentheses
_IN_RUNS = *_SLIPS, steps.going_on, steps.moved_steps
_ADDITIONS = steps.missing_steps, missing_branch.missing_branches
_WAITS = *_IN_RUNS, steps.sent_to_each, declarations.resting_state, *_ADDITIONS
_IN_PROTOCOLS = names.slips_in_protocol, parentheses
_IN_RACES = names.slips_in_protocol, missing_branch.forgotten_crossing
_FAMILIES: dict[str, tuple[_Family | tuple[_Family, ...], ...]] = {
    "syntax": (closed_sooner,),
    "ambiguous-rec": (parentheses,),
    "undefined-name": (parentheses, steps.process_as_loop),
    "unguarded-recursion": (steps.missing_steps,),
    "mixed-choice": (parentheses, declarations.timeout, *_LONG_SHOTS),
    "choice-guard": (parentheses, *_LONG_SHOTS, steps.message_for_end),
    "choice-sender": (*_IN_PROTOCOLS, declarations.timeout),
    "non-tail-recursion": (parentheses,),
    "parallel-recursion": (parentheses,),
    "endless-sequence": (parentheses,),
    "parallel-channel": (parentheses, (fresh_channels,)),
    "parallel-participant": (*_IN_PROTOCOLS, (one_thread,)),
    "queue-order": (*_IN_PROTOCOLS, steps.moved_steps),
    "linearity": (*_IN_PROTOCOLS, (fresh_channels,)),
    "not-projectable": (*_IN_PROTOCOLS, steps.going_on, (tell_or_declare,)),
    "choice-race": (parentheses, (one_channel, declarations.select_choice), (fresh_channels,)),
    "race": (*_SLIPS, (fresh_channels, declarations.shared_channel)),
    "sort-mismatch": (missing_branch.late_messages, *_IN_RUNS, *_ADDITIONS),
    "protocol-mismatch": (
        (declarations.pipelined_process, steps.moved_steps),
        (names.slips_against_protocol,),
        parentheses,
        steps.going_on,
        steps.missing_steps,
        missing_branch.branches_of_protocol,
        declarations.resting_state,
    ),
    "deadlock": _WAITS,
    "starvation": _WAITS,
    "orphan-message": (*_IN_RUNS, *_ADDITIONS),
}
"""For each code, the families in order: those that change the least come first. Those in brackets
are alternatives that only the user can choose between, such as ending a race or allowing it."""


def best_fixes(diagnostic: Diagnostic, rechecker: Rechecker) -> dict[Fix, Outcome]:
    """The fixes of the first family that leaves the least wrong."""
    rechecker.spent.clear()
    if not diagnostic.fixes and (diagnostic.code == "syntax" or diagnostic.code not in _FAMILIES):
        return {}  # No family has anything to go on, so spare the walk for evidence.
    evidence, best = Evidence(rechecker.before, diagnostic), dict[Fix, Outcome]()
    is_racing = isinstance(diagnostic.fault, RunFault) and evidence.protocol
    for entry in (_reported, *(_IN_RACES if is_racing else _FAMILIES.get(diagnostic.code, ()))):
        families = entry if isinstance(entry, tuple) else (entry,)
        found = working((way for each in families for way in each(evidence)), diagnostic, rechecker)
        if diagnostic.code == "ambiguous-rec":
            # Only the user knows which reading was meant, so behaviour does not decide.
            found = {fix: Outcome(outcome.in_writing) for fix, outcome in found.items()}
        elif diagnostic.code in MISWRITTEN and entry in _LONG_SHOTS:
            found = {f: each for f, each in found.items() if not (each.uncovered or each.unused)}
        least = min(found.values(), default=None)
        if least is not None and (not best or least.flaws < min(best.values()).flaws):
            told_apart = Outcome._fields.index("lost") if isinstance(entry, tuple) else None
            best = {f: each for f, each in found.items() if each[:told_apart] == least[:told_apart]}
            if entry is names.wrong_actions and _is_a_toss_up(best, evidence):
                return {}
        if rechecker.exhausted or (best and not any(min(best.values()).flaws)):
            break
    return best


def _is_a_toss_up(fixes: Iterable[Fix], evidence: Evidence) -> bool:
    """Whether one correction does as well in either of two places. Only one can be the slip."""
    changes = [[(evidence.text(span), text) for span, text in fix.edits] for fix in fixes]
    return any(changes.count(each) > 1 for each in changes)


def working(
    proposals: Iterable[Attempts], target: Diagnostic | None, rechecker: Rechecker
) -> dict[Fix, Outcome]:
    """Of each proposal, the first of the attempts that leave the least wrong."""
    found: dict[Fix, Outcome] = {}
    misses = 0
    for attempts in proposals:
        outcomes: dict[Fix, Outcome] = {}
        for fix in attempts:
            is_known = any(fix.title == each.title or fix.edits == each.edits for each in found)
            if is_known or rechecker.exhausted:
                break
            if fix.edits and (outcome := rechecker.outcome(fix, target)) is not None:
                outcomes[fix] = outcome
                if not any(outcome.flaws):
                    break
        found.update(sorted(outcomes.items(), key=lambda item: item[1])[:1])
        misses += not outcomes and any(not any(each.flaws) for each in found.values())
        if rechecker.exhausted or len(found) == _MOST_FIXES or misses == _MOST_MISSES:
            break
    return found
