"""Quick fixes: the same as the help proposes, with more work allowed for trying them."""

from chorister.base.diagnostics import Diagnostic, Fix
from chorister.workspace.fixes.missing_participant import missing_participants
from chorister.workspace.fixes.offer import best_fixes, working
from chorister.workspace.fixes.recheck import Rechecker
from chorister.workspace.model import Analysis
from chorister.workspace.workspace import DEFAULTS, Options, reanalyser

_EFFORT = 100_000


def quick_fixes(
    analysis: Analysis, diagnostic: Diagnostic | None, options: Options = DEFAULTS
) -> list[Fix]:
    """With no diagnostic, the fixes that add the participants that a system lacks."""
    rechecker = Rechecker(analysis, reanalyser(analysis, options), _EFFORT)
    if diagnostic is None:
        return list(working(missing_participants(analysis), None, rechecker))
    return list(best_fixes(diagnostic, rechecker))
