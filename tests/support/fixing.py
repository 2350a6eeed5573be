"""Asks for quick fixes, and applies them."""

import re

from chorister.ide.fixes import quick_fixes
from chorister.workspace.fixes.recheck import applied
from chorister.workspace.workspace import analyse_text


def language_of(text):
    return "lt" if re.search(r"\w\[", text) else "gt"


def offered(text, code):
    """For the first diagnostic with the code, or for none: each fix's title, and its result."""
    analysis = analyse_text(text, language_of(text))
    if code is None:
        fixes = quick_fixes(analysis, None)
    else:
        fixes = quick_fixes(analysis, next(d for d in analysis.diagnostics if d.code == code))
    return {fix.title: applied(text, fix.edits) for fix in fixes}


def check_fix(text, code, title, expected, remaining=()):
    """The fix gives the expected text, in which just the `remaining` errors are left."""
    results = offered(text, code)
    assert title in results, list(results)
    assert results[title] == expected, results[title]
    after = analyse_text(expected, language_of(expected))
    assert [error.code for error in after.errors] == list(remaining), after.errors
    if not remaining and after.system and after.system.kind == "whole":
        assert after.system.verdict.safe
