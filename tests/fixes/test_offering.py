"""What holds of every fix: it is rechecked, bounded and cancellable, and may edit other files."""

import random
import re
from pathlib import Path

import pytest

from chorister.base import work
from chorister.base.diagnostics import Edit, Fix, Span
from chorister.ide import fixes as ide_fixes
from chorister.ide.fixes import quick_fixes
from chorister.syntax.printer import print_items
from chorister.unparse.local_types import system_items
from chorister.workspace.fixes.recheck import applied
from chorister.workspace.workspace import Options, Workspace, analyse_text
from tests.support.generators import mutant, random_protocol, runs, sound_protocols
from tests.support.oracle import explore

MISMATCH = "A[ a!int ] B[ a?bool ]"


def test_a_reporters_candidates_are_rechecked():
    analysis = analyse_text(MISMATCH, "lt")

    def candidate(title, old, new):
        start = MISMATCH.index(old)
        return Fix(title, (Edit(Span("", start, start + len(old)), new),))

    candidates = (
        candidate("still wrong", "bool", "char"),
        candidate("brings a deadlock", "bool", "int . b?"),
        candidate("breaks the syntax", "bool", "int . ."),
        candidate("only stops the check", "B[ a?bool ]", ""),
        candidate("works", "bool", "int /* now */"),
    )
    fixes = quick_fixes(analysis, analysis.diagnostics[0]._replace(fixes=candidates))
    assert [fix for fix in fixes if fix in candidates] == [candidates[-1]]


def test_an_error_elsewhere_does_not_stand_in_the_way():
    text = "C[ c?x . d!y ] D[ d?y . c!x ]\n" + MISMATCH + "\nE[ e!p ] F[ e?q ]"
    analysis = analyse_text(text, "lt")
    fix = quick_fixes(analysis, analysis.diagnostics[1])[0]
    after = analyse_text(applied(text, fix.edits), "lt")
    assert [error.code for error in after.errors] == ["deadlock", "sort-mismatch"]


def test_options_do_not_change_what_counts_as_an_error():
    text = "A[ a!l + a!r ] B[ a?l + a?r ]"
    options = Options(strict=True)
    analysis = analyse_text(text, "lt", options=options)
    assert [fix.title for fix in quick_fixes(analysis, *analysis.diagnostics, options)] == [
        "Change to `(+)`"
    ]
    options = Options(ignore=frozenset(["race"]))
    analysis = analyse_text("s1[ a! ] s2[ b! ] r[ a? . b? + b? . a? ]", "lt", options=options)
    fixes = quick_fixes(analysis, *analysis.diagnostics, options)
    assert [fix.title for fix in fixes] == ["Mark the choice as `select`, if either may come first"]


def test_a_fix_edits_imported_files_as_the_editor_has_them(write):
    sender = str(write("sender.lt", "s[ end ]"))
    receiver = str(write("receiver.lt", "r[ rec X . (data? . X + stop?) ]"))
    main = str(write("main.lt", 'import "sender.lt"\nimport "receiver.lt"'))
    unsaved = {sender: "s[ rec X . (data! . X (+) stop!) ]"}
    analysis = Workspace(unsaved.get).analyse_file(main, "lt")
    (fix,) = quick_fixes(analysis, *analysis.diagnostics)
    edited = {
        path: applied(text, [edit for edit in fix.edits if edit.span.path == path])
        for path, text in analysis.texts.items()
    }
    assert edited[sender] == "s[ rec X . (data!data . X (+) data!stop) ]"
    assert edited[receiver] == "r[ rec X . (data?data . X + data?stop) ]"
    assert not Workspace(edited.get).analyse_file(main, "lt").diagnostics


def test_the_search_can_be_cancelled():
    class Impatient(work.Supervisor):
        def checkpoint(self):
            raise work.Cancelled

    analysis = analyse_text(MISMATCH, "lt")
    with pytest.raises(work.Cancelled), work.supervised(Impatient()):
        quick_fixes(analysis, *analysis.diagnostics)


def test_the_likeliest_fixes_are_still_found_when_the_work_runs_out(monkeypatch):
    analysis = analyse_text("A -> B : a . B -> C : a", "gt")
    every = quick_fixes(analysis, *analysis.diagnostics)
    monkeypatch.setattr(ide_fixes, "_EFFORT", -1)
    assert quick_fixes(analysis, *analysis.diagnostics) == every


def test_fixes_of_random_systems_hold_up_against_brute_force():
    rng, mended = random.Random(1), 0
    for _, checked in sound_protocols(1, runs(40)):
        text = print_items(system_items(mutant(rng, checked.system)))
        analysis = analyse_text(text, "lt", options=Options(2000))
        for error in analysis.errors[:1]:
            for fix in quick_fixes(analysis, error, Options(2000)):
                after = analyse_text(applied(text, fix.edits), "lt", options=Options(2000))
                assert after.system.verdict, (text, fix)
                if not after.errors:
                    mended += 1
                    assert not explore(after.system.system, max_states=2000).faults, (text, fix)
    assert mended > 10


def test_fixes_of_random_protocols_leave_fewer_errors():
    rng, mended = random.Random(2), 0
    for _ in range(runs(60)):
        text = random_protocol(rng)
        analysis = analyse_text(text, "gt")
        for error in analysis.errors[:1]:
            for fix in quick_fixes(analysis, error):
                mended += 1
                after = analyse_text(applied(text, fix.edits), "gt")
                assert len(after.errors) < len(analysis.errors), (text, fix)
    assert mended > 10


CASES = sorted((Path(__file__).parents[1] / "cases").rglob("*.[lg]t"))
TOKEN = re.compile(r"\w+|\(\+\)|->|\S")


def test_no_fix_of_a_mangled_case_crashes_or_breaks_the_text():
    """The cases have every form of the language. A token is dropped, or put in place of another."""
    rng, offered = random.Random(5), 0
    for path in rng.choices(CASES, k=runs(120)):
        text = re.sub("//.*", "", path.read_text("utf-8"))
        if not 1 < len(tokens := list(TOKEN.finditer(text))) < 200:
            continue
        old, new = rng.sample(tokens, 2)
        text = text[: old.start()] + rng.choice(["", new[0]]) + text[old.end() :]
        analysis = analyse_text(text, path.suffix[1:], options=Options(500))
        for error in [each for each in analysis.errors if each.code != "syntax"][:1]:
            for fix in quick_fixes(analysis, error, Options(500)):
                offered += 1
                after = analyse_text(
                    applied(text, fix.edits), path.suffix[1:], options=Options(500)
                )
                assert count_of("syntax", after) <= count_of("syntax", analysis), (text, fix)
    assert offered > 10


def count_of(code, analysis):
    return sum(error.code == code for error in analysis.errors)
