"""Chooses the quick fixes to offer. Each has been tried on a copy of the program."""

from collections.abc import Callable, Iterable, Iterator

from chorister.base.diagnostics import Diagnostic, Fix
from chorister.calculus.faults.runs import RunFault
from chorister.workspace.fixes.crossing import forgotten_crossing
from chorister.workspace.fixes.declarations import pipelined_process, services, shared_channel
from chorister.workspace.fixes.endings import (
    going_on,
    message_for_end,
    process_as_loop,
    resting_state,
    sent_to_each,
)
from chorister.workspace.fixes.evidence import Attempts, Evidence
from chorister.workspace.fixes.fresh_channel import channels_for_peers, fresh_channels
from chorister.workspace.fixes.missing_branch import late_messages, missing_branches
from chorister.workspace.fixes.one_channel import one_channel
from chorister.workspace.fixes.parentheses import closed_sooner, parentheses
from chorister.workspace.fixes.recheck import MISWRITTEN, Outcome, Rechecker
from chorister.workspace.fixes.selecting import select_choice, timeout
from chorister.workspace.fixes.slips import slips_against_protocol, slips_in_protocol
from chorister.workspace.fixes.steps import missing_steps, moved_steps
from chorister.workspace.fixes.telling import tell_participant
from chorister.workspace.fixes.threads import one_thread
from chorister.workspace.fixes.typos import wrong_actions

_MOST_FIXES = 6
_MOST_MISSES = 3
"""How many proposals may fail after one that is flawless, as the likeliest come first."""
_Family = Callable[[Evidence], Iterable[Attempts]]


def _reported(evidence: Evidence) -> Iterator[Attempts]:
    return ([fix] for fix in evidence.diagnostic.fixes)


_LONG_SHOTS = (wrong_actions, moved_steps, missing_steps, select_choice)
"""For a choice that cannot run, these count only if they leave no error and no dead branch."""
_IN_RUNS = (channels_for_peers, wrong_actions, parentheses, going_on, moved_steps)
_IN_PROTOCOLS = (slips_in_protocol, parentheses)
_IN_RACES = (slips_in_protocol, forgotten_crossing)
_WAITS = (*_IN_RUNS, sent_to_each, resting_state, missing_steps, missing_branches)
_FAMILIES: dict[str, tuple[_Family | tuple[_Family, ...], ...]] = {
    "syntax": (closed_sooner,),
    "ambiguous-rec": (parentheses,),
    "undefined-name": (parentheses, process_as_loop),
    "unguarded-recursion": (missing_steps,),
    "mixed-choice": (parentheses, timeout, *_LONG_SHOTS),
    "choice-guard": (parentheses, *_LONG_SHOTS, message_for_end),
    "choice-sender": (*_IN_PROTOCOLS, timeout),
    "non-tail-recursion": (parentheses,),
    "parallel-recursion": (parentheses,),
    "endless-sequence": (parentheses,),
    "parallel-channel": (parentheses, (fresh_channels,)),
    "parallel-participant": (*_IN_PROTOCOLS, (one_thread,)),
    "queue-order": (*_IN_PROTOCOLS, moved_steps),
    "linearity": (*_IN_PROTOCOLS, (fresh_channels,)),
    "not-projectable": (*_IN_PROTOCOLS, going_on, (services, tell_participant)),
    "choice-race": (parentheses, (one_channel, select_choice), (fresh_channels,)),
    "race": (channels_for_peers, wrong_actions, parentheses, (fresh_channels, shared_channel)),
    "sort-mismatch": (late_messages, *_IN_RUNS, missing_steps, missing_branches),
    "protocol-mismatch": (
        (pipelined_process, moved_steps),
        (slips_against_protocol,),
        parentheses,
        going_on,
        missing_steps,
        missing_branches,
        resting_state,
    ),
    "deadlock": _WAITS,
    "starvation": _WAITS,
    "orphan-message": (*_IN_RUNS, missing_steps, missing_branches),
}
"""For each code, the families in order: those that change the least come first. Those in brackets
are alternatives that only the user can choose between, such as ending a race or allowing it."""


def best_fixes(diagnostic: Diagnostic, rechecker: Rechecker) -> dict[Fix, Outcome]:
    """The fixes of the first family that leaves the least wrong."""
    evidence, best = Evidence(rechecker.before, diagnostic), dict[Fix, Outcome]()
    is_racing = isinstance(diagnostic.fault, RunFault) and evidence.protocols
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
            if entry is wrong_actions and _is_a_toss_up(best, evidence):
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
            if rechecker.exhausted or any(
                fix.title == f.title or fix.edits == f.edits for f in found
            ):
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
