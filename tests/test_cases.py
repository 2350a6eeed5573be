"""Every file in tests/cases gives the answer that it is marked with. See the README there."""

import re
from pathlib import Path

import pytest

from chorister.base.diagnostics import SEVERITIES
from tests.support.cli import chorister, diagnostics
from tests.support.shapes import assert_same_protocol, assert_same_system

CASES = sorted((Path(__file__).parent / "cases").glob("*/*.[lg]t"))


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case.name)


def marks(case):
    """Each marked code with its line, which is None where any line will do."""
    return [
        (code, None if anywhere else number)
        for number, line in enumerate(case.read_text("utf-8").split("\n"))
        for anywhere, code in re.findall(r"//~(\??) ([a-z-]+)", line)
    ]


def answer(case):
    return "\n".join(re.findall(r"^//=(.*)", case.read_text("utf-8"), re.MULTILINE))


def is_safe(case):
    return "//! safe" in case.read_text("utf-8")


def has_no_type(case):
    return "//! safe with intended races, and no choreography" in case.read_text("utf-8")


def covers(diagnostic, line):
    ranges = [place["range"] for place in (diagnostic, *diagnostic["related"])]
    return line is None or any(r["start"]["line"] <= line <= r["end"]["line"] for r in ranges)


def result_of(case):
    return chorister("synth" if case.suffix == ".lt" else "project", case)


def test_every_case_claims_something():
    assert len(CASES) >= 65
    assert [case.name for case in CASES if not (marks(case) or answer(case) or is_safe(case))] == []


@each(CASES)
def test_diagnostics(case):
    found = diagnostics(case)
    for code, line in marks(case):
        assert any(each["code"] == code and covers(each, line) for each in found), (code, found)
    errors = [each for each in found if each["severity"] == "error"]
    for each in errors or [each for each in found if each["severity"] == "warning"]:
        assert any(each["code"] == code and covers(each, line) for code, line in marks(case)), each


@each(CASES)
def test_exit_status(case):
    # In these cases, a system with `no-choreography` is proved safe, which makes it a warning.
    marked = {code for code, _ in marks(case)}
    severities = {"warning" if code == "no-choreography" else SEVERITIES[code] for code in marked}
    assert chorister("check", case).status == int("error" in severities)
    assert chorister("check", "--strict", case).status == int(bool(severities - {"hint"}))
    outcome = result_of(case)
    if "error" in severities or "no-choreography" in marked:
        assert (outcome.status, outcome.out) == (1, "")
        assert all(f"[{code}]" in outcome.err for code in marked)
    elif has_no_type(case):
        assert (outcome.status, outcome.out) == (1, "")
        assert "safe with intended races" in outcome.err
    else:
        assert outcome.status == 0
        assert outcome.out


@each([case for case in CASES if answer(case)])
def test_answer(case):
    assert_same = assert_same_protocol if case.suffix == ".lt" else assert_same_system
    assert_same(result_of(case).out, answer(case))


@pytest.mark.parametrize(
    ("actual", "expected", "complaint"),
    [
        ("A -> B : a<x>", "A -> B : a<y>", "behaves differently"),
        ("A -> B : a . C -> D : c", "A -> B : a | C -> D : c", "behaves differently"),
        ("A -> B : a . rec X . A -> B : a . X", "rec X . A -> B : a . X", "unrolled"),
        ("rec X . A -> B : a . A -> B : a . X", "rec X . A -> B : a . X", "unrolled"),
        ("A -> * : a . * -> B : a", "A -> B : a", "behaves differently"),
        ("a : [x]\n* -> B : a<x> . A -> B : b", "* -> B : a<x> . A -> B : b", "other queues"),
    ],
)
def test_the_comparison_tells_answers_apart(actual, expected, complaint):
    with pytest.raises(AssertionError, match=complaint):
        assert_same_protocol(actual, expected)
