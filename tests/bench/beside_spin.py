"""Times `check` beside SPIN on the same systems: python -m tests.bench.beside_spin

Times are CPU seconds of whole processes. SPIN's include writing and compiling its verifier, but not
our export. SPIN checks less: no starvation, unread message or `sometimes`. Prints Markdown.
"""

import argparse
import re
import resource
import subprocess
import tempfile
from pathlib import Path

from tests.bench.families import clients
from tests.bench.scale import CHORISTER, ROOT

ELECTION = ROOT / "tests" / "cases" / "assertions" / "election.lt"


def timed(folder, *command):
    """The CPU time of a command and its children, and what it prints."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done


def row(name, text, *flags):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "system.lt").write_text(text, "utf-8")
        ours, checked = timed(folder, CHORISTER, "check", "system.lt", *flags)
        _, exported = timed(folder, CHORISTER, "convert", "system.lt", "--to", "promela", *flags)
        Path(folder, "model.pml").write_text(exported.stdout, "utf-8")
        writing, _ = timed(folder, "spin", "-a", "model.pml")
        compiling, _ = timed(folder, "gcc", "-O2", "-w", "-DSAFETY", "-o", "pan", "pan.c")
        searching, found = timed(folder, "./pan", "-b", "-n", "-m100000")
    states = float(re.search(r"(\S+) states, stored", found.stdout)[1])
    is_proved = "errors: 0" in found.stdout and "not completed" not in found.stdout
    theirs = writing + compiling + searching
    return (
        f"| {name} | {ours:.1f}{' (not proved)' * bool(checked.returncode)} "
        f"| {theirs:.1f}{' (not proved)' * (not is_proved)} | {searching:.1f} | {states:,.0f} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, nargs="*", default=[10, 13, 16])
    parser.add_argument("--terms", type=int, nargs="*", default=[1, 2, 3])
    arguments = parser.parse_args()
    print("| Input | `check`, s | SPIN, s | its search, s | its states |\n|---|--:|--:|--:|--:|")
    for size in arguments.clients:
        print(row(f"`clients` {size}", clients(size)), flush=True)
    for terms in arguments.terms:
        text = ELECTION.read_text("utf-8")
        print(row(f"election, `Terms={terms}`", text, "--set", f"Terms={terms}"), flush=True)


if __name__ == "__main__":
    main()
