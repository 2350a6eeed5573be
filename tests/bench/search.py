"""Times the search for faults beside another checkout: python -m tests.bench.search PATH

Times are the CPU time of whole processes, run in turn, and the quickest of three counts. Prints
Markdown, and exits 1 if a target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

from chorister.calculus.exploration.budget import Budget
from chorister.calculus.exploration.network import Network
from chorister.calculus.exploration.search import Search
from tests.bench.families import clients
from tests.bench.scale import ROOT, checkout
from tests.exploration.systems import system_of

CANDIDATES = Path(__file__).with_name("four-candidates.lt").read_text()
COUNTING = """
A[ rec X . (a!x . b!x . X (+) a!stop . go!) ] B[ go? . rec X . (a?x . b?x . X + a?stop) ]
"""
LARGE = ["--budget", "1000000"]
ROWS = [
    # The name, the text, the flags, whether it is proved, and the most time against the other's.
    ("`clients 13`", clients(13), LARGE, True, 1 / 5),
    ("`clients 16`", clients(16), [], True, None),
    ("`four-candidates.lt`", CANDIDATES, LARGE, True, None),
    ("`clients 20`, which runs out", clients(20), [], False, 3),
    ("`four-candidates.lt`, which runs out", CANDIDATES, [], False, 3),
    ("two queues that count, which runs out", COUNTING, [], False, 3),
]
MOST_SECONDS = 60
MOST_BYTES = 200


def check(root, folder, flags):
    """The CPU seconds of `check`, and whether it passed."""
    env = os.environ | {"PYTHONPATH": str(root / "server"), "PYTHONPYCACHEPREFIX": folder}
    command = [sys.executable, "-m", "chorister", "check", f"{folder}/input.lt", *flags]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(command, env=env, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_utime + usage.ru_stime, not process.returncode


def bytes_a_state():
    """The peak of all that the search allocates, over the configurations that it stores."""
    network = Network(system_of(clients(13)))
    tracemalloc.start()
    search = Search(network, Budget(1_000_000))
    search.run()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / len(search.parents)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=checkout, metavar="PATH", help="another checkout")
    other, misses = parser.parse_args().other, []
    print(f"| input | CPU s here | CPU s in {other.name} | ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name, text, flags, proved, most in ROWS:
            Path(folder, "input.lt").write_text(text)
            roots = [ROOT, other] if most else [ROOT]
            turns = [[check(root, folder, flags) for root in roots] for _ in range(3)]
            (ours, passed), *others = map(min, zip(*turns, strict=True))
            beside = f"{others[0][0]:.2f} | {ours / others[0][0]:.2f}" if most else " | "
            print(f"| {name} | {ours:.2f} | {beside} |", flush=True)
            if passed != proved or ours > (most * others[0][0] if most else MOST_SECONDS):
                misses.append(name)
    size = bytes_a_state()
    print(f"\n`clients 13` takes {size:.0f} bytes a stored configuration.")
    misses += ["memory"] * (size >= MOST_BYTES)
    print("\nMissed: " + "; ".join(misses) if misses else "\nEvery target is met.")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
