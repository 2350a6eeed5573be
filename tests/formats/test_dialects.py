"""What the real kmc and nuScr trip over, and the dialects of Scribble."""

import re
from pathlib import Path

import pytest

from tests.support.cli import chorister
from tests.support.formats import flat, marked, scribble

FOLDER = Path(__file__).with_name("dialects")


def converted(name, to):
    status, out, err = chorister("convert", FOLDER / name, "--to", to)
    assert status == 0, err
    return out


def notes(text):
    return " ".join(line[3:] for line in text.splitlines() if line.startswith(("//", "--")))


@pytest.mark.parametrize("name", ["kmc-loop-called-rec.lt", "kmc-loop-starts-with-r.lt"])
def test_no_loop_variable_starts_like_a_keyword_of_kmc(name):
    out = converted(name, "kmc")
    variables = re.findall(r"rec (\w+) \.", out)
    assert len(variables) == 2 and not any(each[0] in "re" for each in variables)
    assert all(f" as {each}" in notes(out) for each in variables)


@pytest.mark.parametrize("to", ["kmc", "fsm"])
def test_a_mixed_state_needs_kmcs_reduction_off(to):
    assert "--noreduce" in notes(converted("kmc-mixed-says-safe.lt", to))
    assert "--noreduce" not in converted("kmc-loop-starts-with-r.lt", to)


def test_a_role_that_waits_for_a_loops_exit_is_noted_for_nuscr(convert):
    name = "nuscr-waits-for-loop-exit.gt"
    assert "refuse to project P on C," in notes(converted(name, "nuscr"))
    assert "nuScr" not in converted(name, "scribble")
    told = (FOLDER / name).read_text("utf-8").replace("<more>", "<more> . A -> C : c<wait>")
    assert "nuScr" not in convert(told, "nuscr")
    sometimes = told.replace("(A", "(A -> B : a<idle> . X + A")
    assert "refuse to project P on C," in notes(convert(sometimes, "nuscr"))


def test_a_long_number_is_no_label_for_nuscr():
    assert f"m{'9' * 20}() from A" in converted("nuscr-long-number.gt", "nuscr")


@pytest.mark.parametrize("path", ["input.txt", "input.scr"])
@pytest.mark.parametrize(
    ("name", "place", "dialect"),
    [
        ("crash-as-message.nuscr", "crash", "ErrorHandlingCrashBranch"),
        ("indexed.scr", "from A[1]", "Scribble-Go"),
        ("foreach.scr", "foreach", "Scribble-Go"),
        ("reliable.nuscr", "reliable", "Teatrino"),
        ("timed.nuscr", "timed", "timed nuScr"),
    ],
)
def test_a_dialect_is_refused_by_name(name, place, dialect, path, refusal):
    text = (FOLDER / name).read_text("utf-8")
    assert marked(text, path=path) == [("unsupported", place)]
    assert dialect in refusal(text, "gt")


def test_the_words_of_a_dialect_mean_nothing_elsewhere(convert):
    assert "A_B<crash>" in convert(scribble("crash() from A to B;"), "gt")
    slip = scribble('m() from A to B; @"to B[1]" // reliable role\nn() form A to B;')
    assert marked(slip) == [("syntax", "form")]


@pytest.mark.parametrize(
    "body",
    [
        'rec X { m(x: int) from A to B; @"x > 0\n && (*x) // {" continue X; }',
        "rec X { m(x: int) from A to B; @'x > 0' continue X; }",
        "rec X { m(x: int{x>0}) from A to B; continue X; }",
        "rec X [n<B>: int = 0] { m(x: int) from A to B; continue X [n+1]; }",
        'rec X @"n := 0" { m(x: int) from A to B; continue X @"n + 1"; }',
    ],
)
def test_refinements_are_dropped_with_a_warning(body, write):
    status, out, err = chorister("convert", write("p.scr", scribble(body)), "--to", "gt")
    assert (status, flat(out)) == (0, "protocol P = rec X . A -> B : A_B<m(x: int)> . X")
    assert "refinements" in notes(out) and err.count("warning[unsupported]: dropped") == 1


def test_an_annotation_of_two_lines():
    assert "A_B<m(x: int)>" in converted("two-line-annotation.scr", "gt")
