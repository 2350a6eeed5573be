"""What `import chorister` offers."""

import doctest
from pathlib import Path

import pytest

import chorister
from tests.support import cli

ROOT = Path(__file__).parents[2]


def test_every_exported_name_exists_and_no_other():
    assert all(getattr(chorister, name) for name in chorister.__all__)
    assert not hasattr(chorister, "Workspace")


def test_results_are_those_of_the_command_line():
    system, protocol = ROOT / "examples/two-buyers.lt", ROOT / "examples/two-buyers.gt"
    assert chorister.check(system) == []
    assert chorister.synthesise(system) == cli.chorister("synth", system).out
    assert chorister.project(protocol) == cli.chorister("project", protocol).out


def test_text_stands_for_a_file_and_imports_from_its_folder(write):
    write("d/p.gt", "A -> B : a<x>")
    (found,) = chorister.check("d/new.lt", text='import "p.gt"\n/*😀*/ A[ a!y ]')
    assert (found.code, found.severity) == ("protocol-mismatch", "error")
    assert found.location == chorister.Location(
        path="d/new.lt", line=2, column=10, end_line=2, end_column=13
    )
    assert str(found.related[0].location) == "d/p.gt:1:1"


def test_an_error_comes_with_its_diagnostics():
    with pytest.raises(chorister.ChoristerError, match=r"a\.lt:1:\d+: error\[sort-") as raised:
        chorister.synthesise("a.lt", text="A[ a!x ] B[ a?y ]")
    (found,) = raised.value.diagnostics
    assert found.trace == (chorister.Step(participant="A", action="send", channel="a", sort="x"),)


def test_no_result_is_an_error_with_the_reason():
    with pytest.raises(chorister.ChoristerError, match="single endpoint"):
        chorister.synthesise("a.lt", text="A[ a! ]")
    with pytest.raises(chorister.ChoristerError, match="no participant called C"):
        chorister.project("a.gt", text="A -> B : a", role="C")


def test_misuse_raises_the_usual_exceptions(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        chorister.check(tmp_path / "absent.lt")
    with pytest.raises(ValueError, match=r"\.lt or \.gt"):
        chorister.check("notes.txt", text="")
    with pytest.raises(TypeError, match="must be a str"):
        chorister.check("a.lt", text=b"A[ a! ]")
    with pytest.raises(ValueError, match="budget"):
        chorister.check("a.lt", text="", budget=0)


def test_the_manual_is_right(monkeypatch):
    monkeypatch.chdir(ROOT)
    outcome = doctest.testfile(
        str(ROOT / "docs/python.md"), module_relative=False, encoding="utf-8"
    )
    assert outcome.attempted > 0
    assert outcome.failed == 0
