"""`chorister fmt` changes the layout of a file and nothing else about it."""

import codecs
import os
from pathlib import Path

import pytest

from tests.support.cli import chorister

UNTIDY = "// café\nA[a!x.b?y]\n"
TIDY = "// café\nA[ a!x . b?y ]\n"


def test_files_and_folders_are_formatted_silently(write):
    write("a.lt", UNTIDY), write("d/b.lt", UNTIDY)
    assert chorister("fmt", "a.lt", "d") == (0, "", "")
    assert Path("a.lt").read_text("utf-8") == Path("d/b.lt").read_text("utf-8") == TIDY
    assert sorted(os.listdir()) == ["a.lt", "d"]


def test_check_names_the_untidy_files_and_changes_none(write):
    outcome = chorister("fmt", "--check", write("a.lt", UNTIDY), write("b.lt", TIDY))
    assert outcome == (1, "", "`a.lt` needs formatting\n")
    assert Path("a.lt").read_text("utf-8") == UNTIDY


def test_a_tidy_file_is_not_written(write):
    os.utime(write("a.lt", TIDY), (0, 0))
    assert chorister("fmt", "a.lt").status == 0
    assert os.stat("a.lt").st_mtime == 0


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "cp1252"),
    ],
)
def test_the_encoding_and_line_ends_are_kept(write, mark, encoding, newline):
    write("a.lt", mark + UNTIDY.replace("\n", newline).encode(encoding))
    assert chorister("fmt", "a.lt").status == 0
    assert Path("a.lt").read_bytes() == mark + TIDY.replace("\n", newline).encode(encoding)


def test_a_broken_file_is_left_alone_and_the_rest_are_formatted(write):
    outcome = chorister("fmt", write("a.lt", "A[a!x . .]"), write("b.lt", UNTIDY))
    assert (outcome.status, outcome.out) == (1, "")
    assert "error[syntax]" in outcome.err
    assert "`a.lt` is left as it is" in outcome.err
    assert Path("a.lt").read_text("utf-8") == "A[a!x . .]"
    assert Path("b.lt").read_text("utf-8") == TIDY


def test_a_link_stays_a_link_and_permissions_are_kept(write):
    os.chmod(write("real.lt", UNTIDY), 0o640)
    os.symlink("real.lt", "link.lt")
    assert chorister("fmt", "link.lt").status == 0
    assert os.path.islink("link.lt")
    assert Path("real.lt").read_text("utf-8") == TIDY
    assert os.stat("real.lt").st_mode & 0o777 == 0o640


def test_a_failed_write_loses_nothing(write, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full_disk)
    outcome = chorister("fmt", write("a.lt", UNTIDY))
    assert outcome == (2, "", "error: cannot write `a.lt`: No space left on device\n")
    assert Path("a.lt").read_text("utf-8") == UNTIDY
    assert os.listdir() == ["a.lt"]
