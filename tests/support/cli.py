"""Runs the command line for tests: in this process, which is quick, or as a real one."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from chorister.cli.main import run

COMMAND = [sys.executable, "-m", "chorister"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def chorister(*arguments):
    """Run `chorister ARGUMENTS` in this process."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = run([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())


def chorister_process(*arguments, env=None, **options):
    """Run `chorister ARGUMENTS` as a process, with `env` added to the environment."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        env={**os.environ, **(env or {})},
        timeout=120,
        **options,
    )
    return Outcome(done.returncode, done.stdout.decode("utf-8"), done.stderr.decode("utf-8"))


def diagnostics(path, *flags):
    """The diagnostics of one file, as `check --format json` gives them."""
    (report,) = json.loads(chorister("check", "--format", "json", *flags, path).out)["files"]
    return report["diagnostics"]


def codes(path, *flags):
    return [diagnostic["code"] for diagnostic in diagnostics(path, *flags)]
