"""Chooses the quick fixes to offer. Each has been tried on a copy of the program."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from chorister.base.diagnostics import Diagnostic, Fix
from chorister.ide.fixes.declarations import pipelined_process, services, shared_channel
from chorister.ide.fixes.evidence import Attempts, Evidence
from chorister.ide.fixes.fresh_channel import channels_for_peers, fresh_channels
from chorister.ide.fixes.loops import going_back, process_as_loop
from chorister.ide.fixes.missing_branch import missing_branches
from chorister.ide.fixes.missing_participant import missing_participants
from chorister.ide.fixes.missing_step import message_for_end, missing_steps, resting_state
from chorister.ide.fixes.one_channel import one_channel
from chorister.ide.fixes.selecting import select_choice
from chorister.ide.fixes.send_first import send_first
from chorister.ide.fixes.slips import slips_against_protocol, slips_in_protocol
from chorister.ide.fixes.telling import tell_participant
from chorister.ide.fixes.threads import one_thread
from chorister.ide.fixes.typos import wrong_channels, wrong_sorts
from chorister.workspace.model import Analysis
from chorister.workspace.parentheses import guesses
from chorister.workspace.recheck import MISWRITTEN, Outcome, Rechecker
from chorister.workspace.workspace import DEFAULTS, Options, reanalyser

_MOST_FIXES = 6
_STRAYS = (channels_for_peers, wrong_channels, going_back)
_WAITS = (*_STRAYS, resting_state, missing_branches, send_first, missing_steps)
_FAMILIES: dict[str, tuple[Callable[[Evidence], Iterable[Attempts]], ...]] = {
    "choice-race": (one_channel, tell_participant, fresh_channels, select_choice),
    "undefined-name": (process_as_loop,),
    "choice-guard": (message_for_end,),
    "queue-order": (slips_in_protocol,),
    "mixed-choice": (select_choice,),
    "race": (channels_for_peers, fresh_channels, wrong_channels, shared_channel),
    "linearity": (slips_in_protocol, fresh_channels),
    "parallel-channel": (fresh_channels,),
    "parallel-participant": (slips_in_protocol, one_thread),
    "not-projectable": (slips_in_protocol, services, tell_participant),
    "choice-sender": (slips_in_protocol,),
    "sort-mismatch": (channels_for_peers, wrong_sorts, missing_branches, wrong_channels),
    "protocol-mismatch": (
        pipelined_process,
        slips_against_protocol,
        missing_branches,
        missing_steps,
        resting_state,
    ),
    "deadlock": _WAITS,
    "starvation": _WAITS,
    "orphan-message": (*_STRAYS, missing_branches, missing_steps),
}
"""For each code, the families in order. One that removes a race goes before one that permits it."""


class _Trial(NamedTuple):
    fix: Fix
    outcome: Outcome


def quick_fixes(
    analysis: Analysis, diagnostic: Diagnostic, options: Options = DEFAULTS
) -> list[Fix]:
    """The fixes that remove a diagnostic of the analysis and bring no error, likeliest first.

    Mending the text or a name lets further checks run, which may show errors that were there all
    along. Then only the fixes that show the fewest are offered.
    """
    rechecker = Rechecker(analysis, diagnostic, reanalyser(analysis, options))
    working = _working(_proposals(Evidence(analysis, diagnostic)), rechecker)
    if diagnostic.code not in MISWRITTEN:
        return [fix for fix, _ in working]
    if diagnostic.code == "ambiguous-rec":
        # Only the user knows which reading was meant, so behaviour does not decide between them.
        working = [_Trial(fix, outcome._replace(in_behaviour=0)) for fix, outcome in working]
    best = min((outcome for _, outcome in working), default=None)
    return [fix for fix, outcome in working if outcome == best]


def completing_fixes(analysis: Analysis, options: Options = DEFAULTS) -> list[Fix]:
    """Fixes that add the participants that a system lacks. No diagnostic goes with these."""
    rechecker = Rechecker(analysis, None, reanalyser(analysis, options))
    return [fix for fix, _ in _working(missing_participants(analysis), rechecker)]


def _proposals(evidence: Evidence) -> Iterator[Attempts]:
    """Parentheses are a likely cure for what is miswritten, and a long shot for the rest."""
    yield from ([fix] for fix in evidence.diagnostic.fixes)
    families = _FAMILIES.get(evidence.code, ())
    early = evidence.code in MISWRITTEN
    for family in (_parentheses, *families) if early else (*families, _parentheses):
        yield from family(evidence)


def _parentheses(evidence: Evidence) -> Iterator[Attempts]:
    """The parentheses that the help has not tried, as the program is too long or slow to check."""
    found = guesses(evidence.analysis.program, evidence.diagnostic)
    if found.keys().isdisjoint(evidence.diagnostic.fixes):
        yield found


def _working(proposals: Iterable[Attempts], rechecker: Rechecker) -> list[_Trial]:
    """The first attempt of each proposal that uncovers no error, or else its first that works."""
    working: dict[str, _Trial] = {}
    for attempts in proposals:
        best: _Trial | None = None
        for fix in attempts:
            if fix.title in working or any(fix.edits == old.edits for old, _ in working.values()):
                break
            if rechecker.exhausted or (best and not best.outcome.in_behaviour):
                break
            if fix.edits and not rechecker.has_tried(fix) and (outcome := rechecker.outcome(fix)):
                best = _Trial(fix, outcome) if not best or not outcome.in_behaviour else best
        if best:
            working[best.fix.title] = best
        if rechecker.exhausted or len(working) == _MOST_FIXES:
            break
    return list(working.values())
