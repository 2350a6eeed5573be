"""The sessions in the manual's pages on the command line show what it really prints."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support.cli import chorister

ROOT = Path(__file__).parents[2]


PAGES = ["command-line.md", "endpoints.md", "traces.md", "tutorial.md", "../README.md"]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def blocks(page):
    """Each block's language, the name of the file that it stands for if any, and its text."""
    for language, name, text in BLOCK.findall((ROOT / "docs" / page).read_text("utf-8")):
        heading = re.match(r"// (\S+)\n", text)
        yield language, heading[1] if heading else name, text


@pytest.mark.parametrize("page", PAGES)
def test_the_sessions_are_true(page, write, monkeypatch):
    if not any(name for _, name, _ in blocks(page)):
        monkeypatch.chdir(ROOT)
    sessions = 0
    for language, name, text in blocks(page):
        if name:
            write(name, text)
        elif language == "console":
            command, _, shown = text.removeprefix("$ chorister ").partition("\n")
            assert chorister(*shlex.split(command)).out.strip() == shown.strip()
            sessions += 1
    assert sessions


def test_the_tutorial_passes_where_it_says_and_ends_with_the_example(write):
    versions = [text for _, name, text in blocks("tutorial.md") if name == "payment.lt"]
    statuses = [chorister("check", "--strict", write("a.lt", text)).status for text in versions]
    assert statuses == [0, 1, 0, 1, 0]
    example = re.sub(r"(?m)^//.*\n", "", (ROOT / "examples" / "payment.lt").read_text("utf-8"))
    assert versions[-1].partition("\n")[2] == example == next(blocks("../README.md"))[2]
