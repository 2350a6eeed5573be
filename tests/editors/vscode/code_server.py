"""Real VS Code without a desktop: code-server, installed from npm into the user's cache."""

import contextlib
import fcntl
import os
import platform
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

from tests.support.programs import CLIENT, run

VERSION = "4.139.1"
NODE_VERSION = "24.24.0"
PROCESSOR = {"x86_64": "x64", "aarch64": "arm64"}.get(platform.machine(), platform.machine())
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "chorister"
HOME = CACHE / f"code-server-{VERSION}-node-{NODE_VERSION}-{PROCESSOR}"
NODE = HOME / f"node_modules/node-linux-{PROCESSOR}/bin/node"
PACKAGE = HOME / "node_modules/code-server"

PATIENCE = int(os.environ.get("CHORISTER_TEST_PATIENCE", 120))
"""Seconds until any wait gives up: far more than a busy machine needs."""


@contextlib.contextmanager
def _alone(name):
    """Keep other test runs out of a step that writes to a shared folder."""
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / f"{name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def install():
    """Fetch code-server and the Node that it needs, unless the cache has them."""
    with _alone("code-server"):
        if (HOME / "complete").exists():
            return
        shutil.rmtree(HOME, ignore_errors=True)
        HOME.mkdir()
        (HOME / "package.json").write_text("{}")
        npm = ["npm", "install", "--omit=dev", "--ignore-scripts"]
        run(*npm, f"code-server@{VERSION}", f"node-linux-{PROCESSOR}@{NODE_VERSION}", cwd=HOME)
        environment = {**os.environ, "PATH": f"{NODE.parent}{os.pathsep}{os.environ['PATH']}"}
        run(*npm, cwd=PACKAGE / "lib/vscode", env=environment)
        run(*npm, cwd=PACKAGE / "lib/vscode/extensions", env=environment)
        (HOME / "complete").touch()


def build_vsix(target):
    """Build the extension with the command that the manual gives."""
    with _alone("vsix"):
        if not (CLIENT / "node_modules").exists():
            run("npm", "ci", cwd=CLIENT)
        run("npm", "run", "package", cwd=CLIENT)
        shutil.copy(CLIENT / "chorister.vsix", target)


class CodeServer:
    """One VS Code, with its configuration, its log and its user's data in `folder`."""

    def __init__(self, folder, extensions):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "config.yaml").write_text("auth: none\n")
        self.log = folder / "code-server.log"
        self.user_data = folder / "data"
        self._command = [
            *(NODE, PACKAGE / "out/node/entry.js"),
            *("--config", folder / "config.yaml"),
            *("--user-data-dir", self.user_data),
            *("--extensions-dir", extensions),
        ]
        self._environment = {
            **os.environ,
            "EXTENSIONS_GALLERY": "{}",
            "NODE_COMPILE_CACHE": str(HOME / "compiled"),
            "VSCODE_CLI": "1",  # or it would take its environment from a login shell
        }

    def install_extension(self, vsix):
        run(*self._command, "--install-extension", vsix, env=self._environment)

    @contextlib.contextmanager
    def serving(self, *, trusted, environment, cwd):
        """Serve on a free port of this machine, and yield the address."""
        flags = ["--bind-addr", "127.0.0.1:0", "--disable-telemetry", "--disable-update-check"]
        flags += ["--disable-proxy", "--disable-getting-started-override", "--ignore-last-opened"]
        flags += ["--disable-workspace-trust"] if trusted else []
        with open(self.log, "w") as log:
            process = subprocess.Popen(
                # It must not outlive a test run that is killed.
                [shutil.which("setpriv"), "--pdeathsig", "TERM", *self._command, *flags],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**self._environment, **environment},
                cwd=cwd,
                start_new_session=True,
            )
        try:
            yield self._address(process)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def _address(self, process):
        deadline = time.monotonic() + PATIENCE
        while process.poll() is None and time.monotonic() < deadline:
            if found := re.search(r"listening on (http://127\.0\.0\.1:\d+)/", self.log.read_text()):
                return found[1]
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(timeout=0.1)
        raise AssertionError(f"code-server did not start:\n{self.log.read_text()}")
