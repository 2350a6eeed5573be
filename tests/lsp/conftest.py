import pytest

from tests.support.lsp import CLIENT_COMMANDS, Editor


@pytest.fixture(scope="session")
def shared_editor():
    with Editor(options={"clientCommands": CLIENT_COMMANDS}) as editor:
        yield editor


@pytest.fixture
def editor(shared_editor):
    """An editor like VS Code, with no file open. Its server must log no failure."""
    logged = len(shared_editor.log)
    yield shared_editor
    shared_editor.close_all()
    assert "Traceback" not in shared_editor.log[logged:]
