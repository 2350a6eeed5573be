"""The sessions in the manual's pages on the command line show what it really prints."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support.cli import chorister

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["command-line.md", "endpoints.md", "traces.md", "../README.md"])
def test_the_sessions_are_true(page, write, monkeypatch):
    text = (ROOT / "docs" / page).read_text("utf-8")
    files = re.findall(r"```[lg]t\n(// (\S+)\n.*?)```", text, re.DOTALL)
    for content, name in files:
        write(name, content)
    if not files:
        monkeypatch.chdir(ROOT)
    sessions = re.findall(r"```console\n\$ chorister ([^\n]*)\n(.*?)```", text, re.DOTALL)
    assert sessions
    for command, shown in sessions:
        assert chorister(*shlex.split(command)).out.strip() == shown.strip()
