"""The workspace as an editor uses it: buffers, options, caches, threads and cancellation."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from chorister.base import limits, work
from chorister.base.cache import Cache
from chorister.base.diagnostics import SEVERITIES
from chorister.workspace.results import NoResult, choreography_text, projection_text
from chorister.workspace.workspace import Options, Workspace, analyse_text

SYSTEM = "protocol P = A -> B : a<x>\nA[ a!x ]\nB[ a?x + a?y ]\n"
IGNORE_ALL = Options(ignore=frozenset(SEVERITIES))


def codes(analysis):
    return [diagnostic.code for diagnostic in analysis.diagnostics]


def test_a_change_of_layout_repeats_no_work_and_moves_the_marks():
    workspace = Workspace()
    before = workspace.analyse("a.lt", SYSTEM, "lt")
    text = "// a comment\n" + SYSTEM.replace(" ", "  ")
    after = workspace.analyse("a.lt", text, "lt")
    assert after.system.verdict is before.system.verdict
    assert after.protocols[0].checked is before.protocols[0].checked
    (unused,) = after.diagnostics
    assert text[unused.span.start : unused.span.end].startswith("a?y")


def test_another_budget_is_another_search():
    workspace, text = Workspace(), "A[ a!x ] B[ b!y ] C[ select (a?x . b?y + b?y . a?x) ]"
    assert workspace.analyse("a.lt", text, "lt").system.verdict.safe
    assert not workspace.analyse("a.lt", text, "lt", Options(budget=1)).system.verdict.safe


def test_an_import_is_read_from_the_editor_first_and_then_afresh_from_disk(write):
    buffers = {}
    workspace = Workspace(buffers.get)
    main, imported = os.path.abspath("a.lt"), os.path.abspath("p.gt")

    def analyse():
        return workspace.analyse(main, 'import "p.gt"\nA[ a!x ]', "lt")

    assert codes(analyse()) == ["import"]
    assert imported in analyse().dependencies
    write("p.gt", "A -> B : a<x>")
    assert codes(analyse()) == []
    buffers[imported] = "A -> B : a<y>"
    assert codes(analyse()) == ["protocol-mismatch"]
    buffers.clear()
    write("p.gt", "A -> A : a<x>")
    assert codes(analyse()) == ["self-message"]


@pytest.mark.parametrize("path", ["", "untitled:Untitled-1", "untitled:draft.lt"])
def test_an_untitled_buffer_can_import_only_by_an_absolute_path(write, path):
    absolute = os.path.abspath(write("p.gt", "A -> B : a"))
    (refusal,) = analyse_text('import "p.gt"', "lt", path).diagnostics
    assert "save the file" in refusal.help
    assert codes(analyse_text(f'import "{absolute}"', "lt", path)) == []


def test_strict_shows_warnings_as_errors_but_withholds_no_result():
    analysis = analyse_text("A[ a!x + a!y ] B[ a?x + a?y ]", "lt", options=Options(strict=True))
    assert [each.severity for each in analysis.diagnostics] == ["error"]
    assert "A -> B" in choreography_text(analysis)


@pytest.mark.parametrize(
    ("text", "language", "result"),
    [
        ("A[ a! ] B[ b! ] C[ a? . b? + b? . a? ]", "lt", choreography_text),
        ("A[ a! ] B[ a? ] C[ a? . . ]", "lt", choreography_text),
        ('import "absent.lt"\nA[ a! ] B[ a? ]', "lt", choreography_text),
        ("A -> C : a . B -> C : a", "gt", projection_text),
        ("A -> B : a . Nowhere", "gt", projection_text),
        ("A -> B : a . . B -> A : b", "gt", projection_text),
    ],
)
def test_ignoring_an_error_gives_no_result(text, language, result):
    analysis = analyse_text(text, language, options=IGNORE_ALL)
    assert analysis.diagnostics == ()
    assert analysis.errors
    with pytest.raises(NoResult):
        result(analysis)


@pytest.mark.parametrize("error", [limits.LimitError("too big"), RecursionError(), MemoryError()])
@pytest.mark.parametrize(
    ("stage", "marked"),
    [
        ("chorister.workspace.workspace.parse", ""),
        ("chorister.lower.protocols.lower_protocols", "P"),
        ("chorister.calculus.wellformed.checked.check", "P"),
        ("chorister.workspace.systems.lower_system", "A"),
        ("chorister.calculus.conformance.conform", "A"),
        ("chorister.calculus.verdict.judge", "A"),
    ],
)
def test_running_out_at_any_stage_is_a_located_limit_error(monkeypatch, error, stage, marked):
    def run_out(*_):
        raise error

    analyse_text(SYSTEM, "lt")  # Imports every stage before one is replaced.
    monkeypatch.setattr(stage, run_out)
    (found,) = analyse_text(SYSTEM, "lt").errors
    assert (found.code, SYSTEM[found.span.start : found.span.end]) == ("limit", marked)


def test_an_oversized_buffer_is_a_limit_error():
    assert codes(analyse_text(" " * (limits.FILE_BYTES + 1), "lt")) == ["limit"]


class CancelAfter(work.Supervisor):
    def __init__(self, checkpoints):
        self.left = checkpoints

    def checkpoint(self):
        self.left -= 1
        if self.left < 0:
            raise work.Cancelled


def test_cancelling_at_any_point_leaves_the_workspace_sound():
    expected = analyse_text(SYSTEM, "lt", "a.lt").diagnostics
    for checkpoints in range(1000):
        workspace, supervisor = Workspace(), CancelAfter(checkpoints)
        try:
            with work.supervised(supervisor):
                workspace.analyse("a.lt", SYSTEM, "lt")
            break
        except work.Cancelled:
            assert workspace.analyse("a.lt", SYSTEM, "lt").diagnostics == expected
    assert checkpoints > 1


def test_threads_may_analyse_different_versions_of_one_file():
    texts = [SYSTEM.replace("a!x", f"a!x{' ' * n}. b{n % 5}!") for n in range(100)]
    workspace = Workspace()
    with ThreadPoolExecutor(4) as pool:
        found = list(
            pool.map(lambda text: workspace.analyse("a.lt", text, "lt").diagnostics, texts)
        )
    assert found == [analyse_text(text, "lt", "a.lt").diagnostics for text in texts]


def test_a_cache_forgets_the_least_recently_used():
    cache = Cache(entries=3, weight=10)
    for key in "abc":
        cache.put(key, key, 1)
    cache.get("a")
    cache.put("d", "d", 1)
    assert [cache.get(key) for key in "abcd"] == ["a", None, "c", "d"]
    cache.put("heavy", "heavy", 50)
    assert [cache.get(key) for key in ("a", "c", "d", "heavy")] == [None, None, "d", "heavy"]
