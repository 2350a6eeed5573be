import pytest

from tests.navigation.fixture import Project
from tests.support.lsp import MODERN, Editor

INSERTING = {
    **MODERN["textDocument"]["completion"],
    "completionItem": {"snippetSupport": True, "insertReplaceSupport": True},
}
RICH = {
    **MODERN,
    "workspace": {**MODERN["workspace"], "inlayHint": {"refreshSupport": True}},
    "textDocument": {**MODERN["textDocument"], "completion": INSERTING},
}
PLAIN = {"textDocument": {"foldingRange": {"rangeLimit": 2}}}


@pytest.fixture(scope="session")
def editors():
    """One for each encoding, started when first wanted. Only that for UTF-16 is like VS Code."""
    started = {}

    def editor_for(encoding):
        if encoding not in started:
            started[encoding] = Editor(RICH if encoding == "utf-16" else PLAIN, encoding=encoding)
        return started[encoding]

    yield editor_for
    for editor in started.values():
        editor.__exit__()


@pytest.fixture
def encoding():
    return "utf-16"


@pytest.fixture
def project(editors, encoding, tmp_path):
    """`project(fixture)` lays out files in the editor's only folder. The server must not fail."""
    editor = editors(encoding)
    logged = len(editor.log)

    def change_folders(added, removed):
        event = {"added": added, "removed": removed}
        editor.notify("workspace/didChangeWorkspaceFolders", {"event": event})

    folders = [{"uri": tmp_path.as_uri(), "name": "project"}]
    change_folders(folders, [])
    yield lambda fixture: Project(editor, tmp_path, fixture)
    editor.close_all()
    change_folders([], folders)
    assert "Traceback" not in editor.log[logged:]
