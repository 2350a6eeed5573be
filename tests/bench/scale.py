"""Times `check`, `synth` and `project` as whole processes: python -m tests.bench.scale

Each family runs at size n, and with ten times the input. The baseline is a fresh process in which
stock lark builds an LALR parser from our grammar, and parses the same file to a tree with
positions. Prints Markdown, and exits 1 if a target is missed. It needs Linux or macOS.

With `--against PATH`, it compares this checkout with another instead, by CPU time at size n.
"""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tests.bench.families import FAMILIES, SYSTEMS

ROOT = Path(__file__).resolve().parents[2]
CHORISTER = str(Path(sys.executable).with_name("chorister"))
BASELINE = """
import sys, lark
grammar, path = (open(name, encoding="utf-8").read() for name in sys.argv[1:])
lark.Lark(grammar, parser="lalr", start=sys.argv[2][-2:], propagate_positions=True).parse(path)
"""
SIZES = dict.fromkeys(FAMILIES, 2_000) | {"chain": 10_000, "workers": 200}
SIZES |= dict.fromkeys(SYSTEMS, 100) | {"gossip": 20, "clients": 6}
LARGER = {"gossip": 3.1, "clients": 2}
"""The large size over n, where it is not 10. Of `gossip`, 3.1n is ten times the input."""
JOBS = [("check", "lt"), ("synth", "lt"), ("check", "gt"), ("project", "gt")]
SYSTEM_JOBS = [("synth", "lt"), ("project", "gt")]
RACING_JOBS = [("check", "lt")]
MOST_GROWTH = 12
MOST_MEGABYTES = 1_000
MOST_START_UP = 1.5
MOST_SLOWING = 1.1
TWO_BUYERS = str(ROOT / "examples" / "two-buyers.lt")


class Failed(Exception):
    """A command gave no result."""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: int
    cpu_seconds: float


def run_once(command, env=None):
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL, env=env)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise Failed(f"{command} exited {process.returncode}")
        peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return Cost(seconds, peak, output.tell(), usage.ru_utime + usage.ru_stime)


def measure(command, repeats):
    """The cost of the quickest run."""
    return min(run_once(command) for _ in range(repeats))


def written(folder, family, size, language):
    """Another process writes the input, as a child's peak memory starts from its parent's."""
    path = Path(folder, f"{family}.{language}")
    command = [sys.executable, "-m", "tests.bench.families", family, str(size), language]
    if family in SYSTEMS and language == "gt":
        command = [CHORISTER, "synth", written(folder, family, size, "lt")]
    with path.open("wb") as file:
        done = subprocess.run(command, stdout=file, stderr=subprocess.DEVNULL, cwd=ROOT)
    if done.returncode:
        raise Failed(f"{family} {size} has no .{language} file")
    return str(path)


def inputs(folder, family, size):
    """Each job of the family, with the file that it runs on."""
    jobs = JOBS if family in FAMILIES else RACING_JOBS if family == "clients" else SYSTEM_JOBS
    paths = {lang: written(folder, family, size, lang) for lang in {lang for _, lang in jobs}}
    return [(job, paths[language]) for job, language in jobs]


def measure_family(folder, family, size, repeats):
    """For each job, its name, its cost and the baseline's."""
    jobs = inputs(folder, family, size)
    grammar = str(ROOT / "grammar" / "session.lark")
    baselines = {
        path: measure([sys.executable, "-c", BASELINE, grammar, path], repeats)
        for path in {path for _, path in jobs}
    }
    return [
        (f"`{job}` {Path(path).suffix}", measure([CHORISTER, job, path], repeats), baselines[path])
        for job, path in jobs
    ]


def report_family(folder, family, size, repeats):
    """Print a family's rows. Returns the targets that it misses."""
    sizes = (size, round(size * LARGER.get(family, 10)))
    small, large = (measure_family(folder, family, n, repeats) for n in sizes)
    misses = []
    for (job, one, base), (_, ten, base_ten) in zip(small, large, strict=True):
        growth = [ten.seconds / one.seconds, ten.megabytes / one.megabytes]
        output_growth = ten.output / one.output if one.output else 0
        cells = [f"`{family}` {sizes[0]}, {sizes[1]}", job]
        for cost, baseline in ((one, base), (ten, base_ten)):
            cells.append(f"{cost.seconds:.2f} ({cost.seconds / baseline.seconds:.2f}×)")
            cells += [f"{cost.megabytes:.0f}", f"{cost.output / 1e3:.0f}"]
        cells.append(" / ".join(f"{r:.1f}" if r else "–" for r in (*growth, output_growth)))
        print(f"| {' | '.join(cells)} |", flush=True)
        if family == "clients":
            continue  # Its one target is to be proved safe, without which `check` fails.
        if family in SYSTEMS:
            is_slow = ten.seconds > 3 * base_ten.seconds
        else:
            most = 5 if family == "workers" else 2
            is_slow = "check" not in job and one.seconds > most * base.seconds
            growth.append(output_growth)
        if is_slow:
            misses.append(f"{job} {family}: time against the baseline")
        if max(growth) > MOST_GROWTH:
            misses.append(f"{job} {family}: growth")
        if family == "chain" and ten.megabytes > MOST_MEGABYTES:
            misses.append(f"{job} {family}: memory")
    return misses


def report_start_up(repeats):
    ours = measure([CHORISTER, "synth", TWO_BUYERS], repeats).seconds
    lark = measure([sys.executable, "-c", "import lark"], repeats).seconds
    print(
        f"\nThe two buyers: {ours * 1e3:.0f} ms, which is {ours / lark:.2f}× "
        f'`python -c "import lark"` ({lark * 1e3:.0f} ms).'
    )
    return ["start-up"] if ours > MOST_START_UP * lark else []


def report_targets(folder, sizes, repeats):
    # An installed package has its bytecode, as lark does; a checkout may not.
    compileall.compile_dir(ROOT / "server", quiet=1)
    print(
        "| family and sizes | command | s, small (of baseline) | MB | kB out "
        "| s, large (of baseline) | MB | kB out | growth in time / memory / output |"
    )
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    misses = []
    for family, size in sizes.items():
        try:
            misses += report_family(folder, family, size, repeats)
        except Failed as failure:
            misses.append(str(failure))
    return misses + report_start_up(7 * repeats)


def report_against(folder, sizes, repeats, other):
    """Run the two checkouts in turn, so that a change in the machine's load falls on both."""
    # The bytecode of both goes to the temporary folder, so nothing is written to either.
    shared = os.environ | {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
    environments = [shared | {"PYTHONPATH": str(root / "server")} for root in (ROOT, other)]
    rows = [("start-up", "synth", TWO_BUYERS, 7 * repeats)]
    for family, size in sizes.items():
        rows += [(f"`{family} {size}`", *job, repeats) for job in inputs(folder, family, size)]
    print(f"| input | command | CPU s here | CPU s in {other.name} | ratio |")
    print("|---|---|--:|--:|--:|")
    misses = []
    for name, job, path, count in rows:
        command = [sys.executable, "-m", "chorister", job, path]
        # A first run may have modules to compile, so there is one more than was asked for.
        try:
            turns = [[run_once(command, env) for env in environments] for _ in range(count + 1)]
        except Failed:
            run_once(command, environments[0])  # Only the other checkout may lack a result.
            print(f"| {name} | `{job}` {Path(path).suffix} | | no result | |", flush=True)
            continue
        ours, theirs = (min(c.cpu_seconds for c in side) for side in zip(*turns, strict=True))
        cells = [name, f"`{job}` {Path(path).suffix}", f"{ours:.3f}", f"{theirs:.3f}"]
        print(f"| {' | '.join(cells)} | {ours / theirs:.2f} |", flush=True)
        if ours > MOST_SLOWING * theirs:
            misses.append(f"{job} {Path(path).name}: slower by more than a tenth")
    return misses


def checkout(path):
    if not Path(path, "server", "chorister").is_dir():
        raise argparse.ArgumentTypeError(f"{path} is no checkout: it has no server/chorister")
    return Path(path).resolve()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", action="append", choices=SIZES, help="default: all")
    parser.add_argument("--size", type=int, help="n; by default each family has its own")
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    parser.add_argument("--against", type=checkout, metavar="PATH", help="another checkout")
    arguments = parser.parse_args()
    sizes = {family: arguments.size or SIZES[family] for family in arguments.family or SIZES}
    with tempfile.TemporaryDirectory() as folder:
        if arguments.against:
            misses = report_against(folder, sizes, arguments.repeats, arguments.against)
        else:
            misses = report_targets(folder, sizes, arguments.repeats)
    print("\nMissed: " + "; ".join(misses) if misses else "\nEvery target is met.")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
