"""Imports, through the command line."""

import os

import pytest

from chorister.base import limits
from tests.support.cli import chorister, codes, diagnostics

PROTOCOL = "protocol P = A -> B : a<x>\n"


def line_of(place):
    return place["range"]["start"]["line"]


def test_an_import_is_relative_to_the_file_that_holds_it(write):
    write("spec/p.gt", 'import "parts/q.gt"\nprotocol P = Q')
    write("spec/parts/q.gt", "global Q = A -> B : a<x>")
    assert codes(write("src/a.lt", 'import "../spec/p.gt"\nA[ a!x ]')) == []


def test_a_file_counts_once_by_whatever_name(write):
    write("d/p.gt", PROTOCOL)
    os.symlink("d/p.gt", "link.gt"), os.symlink("d", "folder"), os.link("d/p.gt", "hard.gt")
    names = ["d/p.gt", "./d/../d/p.gt", "link.gt", "folder/p.gt", "hard.gt"]
    names.append(os.path.abspath("d/p.gt"))
    assert codes(write("a.lt", "".join(f'import "{name}"\n' for name in names) + "A[ a!x ]")) == []


def test_a_linked_file_imports_from_where_it_really_is(write):
    write("real/p.gt", PROTOCOL), write("real/deep/a.lt", 'import "../p.gt"\nA[ a!x ]')
    os.symlink("real/deep/a.lt", "link.lt"), os.symlink("real/deep", "folder")
    assert codes("link.lt") == codes("folder/a.lt") == []


@pytest.mark.parametrize(("saved", "written"), [("th\xe9", "the\u0301"), ("the\u0301", "th\xe9")])
def test_an_accent_matches_whether_or_not_it_is_decomposed(write, saved, written):
    write(f"{saved}.gt", PROTOCOL)
    assert codes(write("a.lt", f'import "{written}.gt"\nA[ a!y ]')) == ["protocol-mismatch"]


def test_each_file_keeps_its_own_parts(write):
    write("a.lt", "A[ Loop ]\nlocal Loop = a!x . Loop")
    write("b.lt", "B[ Loop ]\nlocal Loop = a?x . Loop")
    outcome = chorister("synth", write("all.lt", 'import "a.lt"\nimport "b.lt"'))
    assert (outcome.status, outcome.err) == (0, "")
    assert "A -> B : a<x>" in outcome.out


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("absent.gt", "there is no such file"),
        ("shoop.gt", "did you mean `shop.gt`?"),
        ("shop", "did you mean `shop.gt`?"),
        ("folder.gt\\..\\shop.gt", "write `/` between folders"),
        ("system.lt", "a `.gt` file imports only `.gt` files"),
        ("notes.txt", "not a `.lt` or `.gt` file"),
        ("folder.gt", "it is a folder"),
        ("pipe.gt", "a device or a pipe"),
        (os.devnull, "a device or a pipe"),
        ("loop.gt", "there is no such file"),
        ("main.gt", "`main.gt` imports itself"),
        ("x" * 5000 + ".gt", "there is no such file"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_import_says_why(write, written, said):
    write("shop.gt", PROTOCOL), write("system.lt", ""), write("notes.txt", "")
    os.mkdir("folder.gt"), os.mkfifo("pipe.gt"), os.symlink("loop.gt", "loop.gt")
    (found,) = diagnostics(write("main.gt", f'\nimport "{written}"'))
    assert (found["code"], line_of(found)) == ("import", 1)
    assert said in f"{found['message']} {found['help']}"


def test_a_cycle_is_spelt_out_at_the_import_that_enters_it(write):
    write("b.gt", 'import "c.gt"'), write("c.gt", 'import "a.gt"')
    (found,) = diagnostics(write("a.gt", '\nimport "b.gt"'))
    assert (found["code"], line_of(found)) == ("import", 1)
    assert "`a.gt` imports `b.gt`, which imports `c.gt`, which imports `a.gt`" in found["message"]
    assert sorted(place["path"] for place in found["related"]) == ["b.gt", "c.gt"]


def test_imports_may_go_only_so_deep(write):
    for depth in range(limits.IMPORT_DEPTH + 1):
        write(f"{depth}.gt", f'import "{depth + 1}.gt"')
    write(f"{limits.IMPORT_DEPTH + 1}.gt", PROTOCOL)
    assert codes("1.gt") == []
    assert codes("0.gt") == ["limit"]


def test_an_error_in_an_imported_file_shows_at_the_import(write):
    write("d/inner.gt", "\n\nprotocol P = A -> A : a"), write("d/outer.gt", 'import "inner.gt"')
    (found,) = diagnostics(write("main.gt", '\nimport "d/outer.gt"'))
    assert (found["code"], line_of(found)) == ("self-message", 1)
    assert found["message"].startswith("in `inner.gt`: ")
    assert (found["related"][0]["path"], line_of(found["related"][0])) == ("d/inner.gt", 2)
    assert "::: d/inner.gt:3:14\n3 | protocol P = A -> A : a" in chorister("check", "main.gt").out


def test_a_fault_is_marked_at_the_party_in_the_main_file(write):
    write("a.lt", "A[ a!int ]"), write("b.lt", "B[ a?bool ]")
    for other, own in (("a.lt", "B[ a?bool ]"), ("b.lt", "A[ a!int ]")):
        (found,) = diagnostics(write("main.lt", f'import "{other}"\n{own}'))
        assert (found["code"], line_of(found)) == ("sort-mismatch", 1)
        assert other in [place["path"] for place in found["related"]]


def test_a_fault_between_imported_files_keeps_both_places_and_its_trace(write):
    write("a.lt", "A[ a!int ]"), write("b.lt", "B[ a?bool ]")
    (found,) = diagnostics(write("main.lt", 'import "a.lt"\nimport "b.lt"'))
    assert {place["path"] for place in found["related"]} == {"a.lt", "b.lt"}
    assert found["trace"]


def test_an_unused_branch_in_another_file_does_not_grey_out_its_import(write):
    write("b.lt", "B[ a?x + a?y ]")
    assert codes(write("main.lt", 'import "b.lt"\nA[ a!x ]')) == []


@pytest.mark.parametrize("failed", ['import "absent.lt"', 'import "absent.lt', 'import "via.lt"'])
def test_a_failed_import_causes_no_other_alarm(write, failed):
    write("via.lt", 'import "absent.lt"')
    assert len(codes(write("a.lt", f"{failed}\nA[ a!x . Rest ]\nB[ a?x ]"))) == 1
    assert len(codes(write("a.lt", f"{failed}\nA[ a!x . c? ]\nB[ a?x ]"))) == 1


def test_a_failed_import_gives_no_choreography(write):
    write("a.lt", 'import "absent.lt"\nA[ a!x ]\nB[ a?x ]')
    assert chorister("synth", "a.lt")[:2] == (1, "")
