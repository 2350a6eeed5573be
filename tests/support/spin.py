"""Runs the real SPIN on a model."""

import re
import subprocess
import tempfile
from pathlib import Path


def spin(model, *defines):
    """The first fault that SPIN finds, as our code for it, or None. A deadlock comes last."""
    with tempfile.TemporaryDirectory() as folder:

        def run(*command):
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
            assert done.returncode == 0, done.stdout + done.stderr + model
            return done.stdout + done.stderr

        Path(folder, "model.pml").write_text(model, "utf-8")
        assert run("spin", *defines, "-a", "model.pml") == "", model
        run("gcc", "-O0", "-w", "-DSAFETY", "-DVECTORSZ=4096", "-o", "pan", "pan.c")
        for flags in (["-E"], []):
            out = run("./pan", "-b", "-n", "-m300000", "-w18", *flags)
            if error := re.search(r"(?m)^pan:1: (assertion violated( 0)?|invalid end state) ", out):
                return "sort-mismatch" if error[2] else "assertion" if flags else "deadlock"
            assert "errors: 0" in out and "not completed" not in out, out + model
    return None
