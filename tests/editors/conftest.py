"""Fixtures that start real VS Code, with the built extension installed.

Playwright is imported inside them: a plain `pytest` collects these folders without it.
"""

import contextlib
import json
import shutil

import pytest

from tests.support.browser import chromium  # noqa: F401
from tests.support.programs import ROOT

# A still, bare window, in which the editors show nothing but the text of their files.
SETTINGS = {
    "chat.disableAIFeatures": True,
    "editor.inlayHints.enabled": "off",
    "editor.minimap.enabled": False,
    "editor.stickyScroll.enabled": False,
    "extensions.ignoreRecommendations": True,
    "files.autoSave": "off",
    "git.enabled": False,
    "remote.autoForwardPorts": False,
    "security.workspace.trust.startupPrompt": "never",
    "workbench.editor.enablePreview": False,
    "workbench.editor.useModal": "off",
    "workbench.reduceMotion": "on",
    "workbench.secondarySideBar.defaultVisibility": "hidden",
    "workbench.startupEditor": "none",
}


@pytest.fixture(scope="session")
def vsix(tmp_path_factory):
    from tests.editors.vscode.code_server import build_vsix

    path = tmp_path_factory.mktemp("vsix") / "chorister.vsix"
    build_vsix(path)
    return path


@pytest.fixture(scope="session")
def installed_extensions(vsix, tmp_path_factory):
    """A VS Code extensions folder with the .vsix installed in it."""
    from tests.editors.vscode import code_server

    code_server.install()
    folder = tmp_path_factory.mktemp("installed")
    code_server.CodeServer(folder, folder / "extensions").install_extension(vsix)
    return folder / "extensions"


@pytest.fixture
def workspace(tmp_path):
    """The folder that VS Code opens: a copy of examples/."""
    return shutil.copytree(ROOT / "examples", tmp_path / "protocols")


@pytest.fixture
def start_vscode(installed_extensions, chromium, workspace, tmp_path, request):  # noqa: F811
    """Starts a VS Code that shares nothing with other tests, and screenshots it at the end."""
    from tests.editors.vscode.code_server import PATIENCE, CodeServer
    from tests.editors.vscode.workbench import Workbench

    def start(*, settings=None, environment=None, trusted=True, extensions=(), defaults=False):
        """With `defaults`, it has the settings of a new user, and none of `SETTINGS`."""
        folder = shutil.copytree(installed_extensions, tmp_path / "extensions")
        server = CodeServer(tmp_path / "vscode", folder)
        for extension in extensions:
            server.install_extension(extension)
        (server.user_data / "User").mkdir(parents=True, exist_ok=True)
        (server.user_data / "User/settings.json").write_text(
            json.dumps(({} if defaults else SETTINGS) | (settings or {}))
        )
        address = cleanup.enter_context(
            server.serving(trusted=trusted, environment=environment or {}, cwd=workspace)
        )
        browser = chromium.new_context(
            viewport={"width": 1400, "height": 900},
            permissions=["clipboard-read", "clipboard-write"],
        )
        cleanup.callback(browser.close)
        browser.set_default_timeout(PATIENCE * 1000)
        workbench = Workbench(browser.new_page(), workspace)
        cleanup.callback(workbench.screenshot, request.node.name)
        workbench.page.goto(f"{address}/?folder={workspace}")
        workbench.page.locator(".explorer-folders-view .monaco-list-row").first.wait_for()
        workbench.expect_extension()
        return workbench

    with contextlib.ExitStack() as cleanup:
        yield start


@pytest.fixture
def vscode(start_vscode):
    return start_vscode()
