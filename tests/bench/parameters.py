"""Two-phase commit with `--set N=…`, beside the same written out: python -m tests.bench.parameters

It takes the CPU time of `check` as a whole process. Prints Markdown, and exits 1 on a miss.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from tests.bench.scale import CHORISTER, MOST_GROWTH, ROOT, run_once

COMMIT = str(ROOT / "tests" / "cases" / "parameters" / "commit.lt")
MOST_OVER_WRITTEN_OUT = 1.5


def written_out(n):
    """In the language without parameters, with a channel for each direction."""
    voters = range(1, n + 1)
    lines = [f"Coordinator[ {' . '.join(f'to{i}!prepare' for i in voters)} ; commit1 ]"]
    for verdict in ("commit", "abort"):
        for i in voters[verdict == "abort" :]:
            yes, no = f"from{i}?yes . {verdict}{i + 1}", f"from{i}?no . abort{i + 1}"
            lines.append(f"local {verdict}{i} = {yes} + {no}")
        lines.append(f"local {verdict}{n + 1} = {' . '.join(f'to{i}!{verdict}' for i in voters)}")
    for i in voters:
        yes, no = f"from{i}!yes . (to{i}?commit + to{i}?abort)", f"from{i}!no . to{i}?abort"
        lines.append(f"Voter{i}[ to{i}?prepare . ({yes} (+) {no}) ]")
    return "\n".join(lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=1_000, help="the larger N")
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    arguments = parser.parse_args()
    print("| N | CPU s with `--set` | CPU s written out | ratio |\n|--:|--:|--:|--:|")
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        for n in (arguments.size // 10, arguments.size):
            plain = Path(folder, "commit.lt")
            plain.write_text(written_out(n))
            commands = [[CHORISTER, "check", *rest] for rest in ([COMMIT, f"--set=N={n}"], [plain])]
            turns = [list(map(run_once, commands)) for _ in range(arguments.repeats)]
            ours, theirs = (min(c.cpu_seconds for c in side) for side in zip(*turns, strict=True))
            print(f"| {n:,} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} |", flush=True)
            costs.append(ours)
    growth = costs[1] / costs[0]
    is_met = ours <= MOST_OVER_WRITTEN_OUT * theirs and growth <= MOST_GROWTH
    print(f"\nTen times N costs {growth:.1f} times the time. Targets met: {is_met}.")
    return not is_met


if __name__ == "__main__":
    sys.exit(main())
