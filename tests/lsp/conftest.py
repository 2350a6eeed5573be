import time

import pytest

from tests.lsp.samples import GATED
from tests.support.lsp import CLIENT_COMMANDS, TIMEOUT, Editor, server_with

LAZY = {
    "workspace": {
        "configuration": True,
        "didChangeConfiguration": {"dynamicRegistration": True},
    },
    "textDocument": {
        "codeAction": {"resolveSupport": {"properties": ["edit"]}},
        "hover": {"contentFormat": ["plaintext"]},
    },
}


class GatedEditor(Editor):
    def until(self, **expected):
        """Wait for the gate to be in that state."""
        deadline = time.monotonic() + TIMEOUT
        while not expected.items() <= (state := self.command("gate")).items():
            assert time.monotonic() < deadline, state
            time.sleep(0.01)


def _lend(editor):
    """With no file open. The server must log no failure."""
    logged = len(editor.log)
    yield editor
    editor.close_all()
    assert "Traceback" not in editor.log[logged:]


@pytest.fixture(scope="session")
def shared_editor():
    with Editor(options={"clientCommands": CLIENT_COMMANDS}) as editor:
        yield editor


@pytest.fixture
def editor(shared_editor):
    """An editor like VS Code."""
    yield from _lend(shared_editor)


@pytest.fixture(scope="session")
def shared_other_editor():
    with Editor(LAZY, encoding="utf-8") as editor:
        yield editor


@pytest.fixture
def other_editor(shared_other_editor):
    """It counts in UTF-8, resolves actions lazily, is asked for its settings, and has no Markdown,
    no commands, no watching and no creating of files."""
    yield from _lend(shared_other_editor)


@pytest.fixture(scope="session")
def shared_gated_editor():
    with GatedEditor(command=server_with(GATED), encoding="utf-32") as editor:
        yield editor


@pytest.fixture
def gated(shared_gated_editor):
    """It counts in UTF-32, and its server has the feature `GATED`."""
    shared_gated_editor.command("gate", open=False, cancelled=0, runs=0)
    yield shared_gated_editor
    shared_gated_editor.close_all()
    shared_gated_editor.until(held=0)
