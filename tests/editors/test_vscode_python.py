"""How the extension finds Python and keeps its server, in real VS Code."""

import json
import os
import shlex
import signal
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.external

FAULTY = "A[ p!x . Rest ]\nB[ p?x ]\n"


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


class WatchedPython:
    """A real Python at `path`, which notes every time that it is run."""

    def __init__(self, path):
        self._log = Path(f"{path}.log")
        log, python = shlex.quote(str(self._log)), shlex.quote(sys.executable)
        self.path = str(script(path, f'echo "$$ $*" >> {log}\nexec {python} "$@"'))

    def runs(self):
        return self._log.read_text().splitlines() if self._log.exists() else []

    def servers(self):
        """The process ids of the servers that it has started, oldest first."""
        return [int(run.split()[0]) for run in self.runs() if run.endswith(" lsp")]

    def living_servers(self):
        return [pid for pid in self.servers() if Path(f"/proc/{pid}").exists()]


def expect_squiggle(vscode, name="faulty.lt"):
    vscode.open(name, FAULTY)
    vscode.expect(vscode.squiggles.first).to_be_attached()


def python_extension(folder, selected):
    """A .vsix that stands in for the Python extension, with `selected` as its interpreter."""
    manifest = {"publisher": "ms-python", "name": "python", "version": "1.0.0", "main": "main.js"}
    manifest |= {"engines": {"vscode": "^1.91.0"}, "activationEvents": []}
    main = f"""const {{ Uri }} = require("vscode");
        exports.activate = () => ({{ environments: {{
            getActiveEnvironmentPath: () => ({{ path: {json.dumps(selected)} }}),
            resolveEnvironment: async (it) => ({{ executable: {{ uri: Uri.file(it.path) }} }}),
        }} }});"""
    with zipfile.ZipFile(folder / "python.vsix", "w") as vsix:
        vsix.writestr("extension/package.json", json.dumps(manifest))
        vsix.writestr("extension/main.js", main)
    return folder / "python.vsix"


def test_missing_then_old_then_good_python(start_vscode, tmp_path):
    programs = tmp_path / "programs"
    vscode = start_vscode(environment={"PATH": str(programs)})
    vscode.open("faulty.lt", FAULTY)
    advice = vscode.notification("Chorister needs Python 3.11 or later. None was found on PATH.")
    vscode.expect(vscode.status).to_contain_text("stopped")
    vscode.screenshot("missing-python")

    script(programs / "python3", "echo 3.9.2")
    advice.get_by_role("button", name="Try Again").click()
    advice = vscode.notification("python3 is too old (Python 3.9.2)")

    WatchedPython(programs / "python3.11")
    advice.get_by_role("button", name="Try Again").click()
    vscode.expect(vscode.squiggles.first).to_be_attached()


def test_setting_comes_before_the_python_extension_and_that_before_path(start_vscode, tmp_path):
    configured, selected, on_path = (WatchedPython(tmp_path / it / "python3") for it in "abc")
    vscode = start_vscode(
        settings={"chorister.pythonPath": configured.path},
        environment={"PATH": str(tmp_path / "c")},
        extensions=[python_extension(tmp_path, selected.path)],
    )
    expect_squiggle(vscode)
    # User settings may reach the extension after it has started, and it then starts again.
    vscode.wait_for(lambda: configured.living_servers() and not selected.living_servers())
    servers, runs = configured.servers(), selected.runs()
    vscode.command("Chorister: Restart Server")
    vscode.wait_for(lambda: len(configured.servers()) > len(servers))
    assert selected.runs() == runs

    vscode.set_workspace_settings({"chorister.pythonPath": "gone/python"})
    vscode.notification(f"gone/python, which does not exist. Chorister uses {selected.path}")
    expect_squiggle(vscode, "other.lt")
    assert selected.living_servers()
    assert not on_path.runs()


def test_restricted_mode_runs_nothing_from_the_workspace(start_vscode, workspace, tmp_path):
    outside = WatchedPython(tmp_path / "outside/python3")
    own = WatchedPython(workspace / "python3")
    (workspace / ".vscode").mkdir()
    (workspace / ".vscode/settings.json").write_text(
        json.dumps({"chorister.pythonPath": outside.path})
    )
    path = os.pathsep.join([".", str(workspace), os.path.dirname(sys.executable)])
    vscode = start_vscode(trusted=False, environment={"PATH": path})
    expect_squiggle(vscode)
    vscode.expect(vscode.page.locator('[id="status.workspaceTrust"]')).to_be_visible()
    vscode.screenshot("restricted-mode")
    assert not outside.runs()
    assert not own.runs()

    vscode.command("Workspaces: Manage Workspace Trust")
    vscode.page.get_by_role("button", name="Trust", exact=True).click()
    vscode.wait_for(outside.servers)


def test_server_ignores_the_users_packages(start_vscode, workspace):
    for name in ("chorister", "lark", "pygls", "sitecustomize", "json"):
        (workspace / f"{name}.py").write_text("raise SystemExit('not the bundled module')")
    expect_squiggle(start_vscode(environment={"PYTHONPATH": str(workspace)}))


def test_restarts_and_a_crash_leave_one_working_server(start_vscode, tmp_path):
    python = WatchedPython(tmp_path / "python")
    vscode = start_vscode(settings={"chorister.pythonPath": python.path})
    expect_squiggle(vscode)

    vscode.wait_for(python.servers)
    vscode.expect_running()
    (first,) = python.servers()
    os.kill(first, signal.SIGKILL)
    vscode.wait_for(lambda: len(python.servers()) == 2)
    for _ in range(3):
        vscode.command("Chorister: Restart Server")
    # A command waits for the restarts that came before it.
    vscode.open("two-buyers.lt")
    vscode.command("Chorister: Synthesise Choreography")
    vscode.expect_text("protocol TwoBuyers =")
    assert len(python.servers()) > 2
    vscode.wait_for(lambda: python.living_servers() == python.servers()[-1:])

    vscode.command("Notifications: Show Notifications")
    vscode.expect(vscode.page.locator(".notifications-center")).to_contain_text("No new")


def test_status_item_gives_the_verdict_and_leads_to_the_log(vscode):
    vscode.open("two-buyers.gt")
    vscode.expect(vscode.status).to_contain_text("Safe")
    vscode.status.click()
    vscode.expect(vscode.page.locator(".part.panel select:visible")).to_have_value("Chorister")
    vscode.open("notes.txt", "Not a protocol")
    vscode.expect(vscode.status).to_be_hidden()
