"""Times `check`, `synth` and `project` as whole processes: python -m tests.bench.scale

Each family runs at sizes n and 10n. The baseline is a fresh process in which stock lark builds an
LALR parser from our grammar, and parses the same file to a tree with positions. Prints Markdown,
and exits 1 if a target is missed. It needs Linux or macOS.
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

from tests.bench.families import FAMILIES

ROOT = Path(__file__).resolve().parents[2]
CHORISTER = str(Path(sys.executable).with_name("chorister"))
BASELINE = """
import sys, lark
grammar, path = (open(name, encoding="utf-8").read() for name in sys.argv[1:])
lark.Lark(grammar, parser="lalr", start=sys.argv[2][-2:], propagate_positions=True).parse(path)
"""
SIZES = dict.fromkeys(FAMILIES, 2_000) | {"chain": 10_000, "workers": 200}
JOBS = [("check", "lt"), ("synth", "lt"), ("check", "gt"), ("project", "gt")]
MOST_GROWTH = 12
MOST_MEGABYTES = 1_000
MOST_START_UP = 1.5


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: int


def measure(command, repeats):
    """The cost of the quickest run."""
    costs = []
    for _ in range(repeats):
        with tempfile.TemporaryFile() as output:
            began = time.perf_counter()
            process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - began
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                sys.exit(f"{command} exited {process.returncode}")
            peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
            costs.append(Cost(seconds, peak, output.tell()))
    return min(costs)


def written(folder, family, size, language):
    """Another process writes the input, as a child's peak memory starts from its parent's."""
    path = Path(folder, f"{family}.{language}")
    with path.open("wb") as file:
        command = [sys.executable, "-m", "tests.bench.families", family, str(size), language]
        subprocess.run(command, stdout=file, cwd=ROOT, check=True)
    return str(path)


def measure_family(folder, family, size, repeats):
    """For each job, its cost and the baseline's."""
    paths = {language: written(folder, family, size, language) for language in ("lt", "gt")}
    grammar = str(ROOT / "grammar" / "session.lark")
    baselines = {
        language: measure([sys.executable, "-c", BASELINE, grammar, path], repeats)
        for language, path in paths.items()
    }
    return [
        (measure([CHORISTER, job, paths[lang]], repeats), baselines[lang]) for job, lang in JOBS
    ]


def report_family(folder, family, repeats):
    """Print a family's rows. Returns the targets that it misses."""
    size = SIZES[family]
    small, large = (measure_family(folder, family, n, repeats) for n in (size, 10 * size))
    misses = []
    for (job, language), (one, base), (ten, base_ten) in zip(JOBS, small, large, strict=True):
        growth = [b / a if a else 0 for a, b in zip(one, ten, strict=True)]
        cells = [f"`{family} {size}`", f"`{job}` .{language}"]
        for cost, baseline in ((one, base), (ten, base_ten)):
            cells.append(f"{cost.seconds:.2f} ({cost.seconds / baseline.seconds:.2f}×)")
            cells += [f"{cost.megabytes:.0f}", f"{cost.output / 1e3:.0f}"]
        cells.append(" / ".join(f"{ratio:.1f}" if ratio else "–" for ratio in growth))
        print(f"| {' | '.join(cells)} |", flush=True)
        if job != "check" and one.seconds > (5 if family == "workers" else 2) * base.seconds:
            misses.append(f"{job} {family}: time against the baseline")
        if max(growth) > MOST_GROWTH:
            misses.append(f"{job} {family}.{language}: growth")
        if family == "chain" and ten.megabytes > MOST_MEGABYTES:
            misses.append(f"{job} {family}.{language}: memory")
    return misses


def report_start_up(repeats):
    ours = measure([CHORISTER, "synth", str(ROOT / "examples" / "two-buyers.lt")], repeats).seconds
    lark = measure([sys.executable, "-c", "import lark"], repeats).seconds
    print(
        f"\nThe two buyers: {ours * 1e3:.0f} ms, which is {ours / lark:.2f}× "
        f'`python -c "import lark"` ({lark * 1e3:.0f} ms).'
    )
    return ["start-up"] if ours > MOST_START_UP * lark else []


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", action="append", choices=FAMILIES, help="default: all")
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    arguments = parser.parse_args()
    # An installed package has its bytecode, as lark does; a checkout may not.
    compileall.compile_dir(ROOT / "server", quiet=1)
    print(
        "| family and n | command | s at n (of baseline) | MB | kB out "
        "| s at 10n (of baseline) | MB | kB out | growth in time / memory / output |"
    )
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    misses = []
    with tempfile.TemporaryDirectory() as folder:
        for family in arguments.family or FAMILIES:
            misses += report_family(folder, family, arguments.repeats)
    misses += report_start_up(7 * arguments.repeats)
    print("\nMissed: " + "; ".join(misses) if misses else "\nEvery target is met.")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
