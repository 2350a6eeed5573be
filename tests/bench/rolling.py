"""What it costs to roll up the choreography of `commit.lt`, in CPU time.

python -m tests.bench.rolling

It prints a Markdown table, and exits with 1 if ten times the voters cost over twelve times as much.
"""

import gc
import sys
import time
from pathlib import Path

from chorister.base import limits
from chorister.syntax.printer import print_items
from chorister.unparse.global_types import protocol_items
from chorister.workspace.workspace import Options, analyse_text

COMMIT = Path(__file__).parents[1] / "cases" / "parameters" / "commit.lt"


def seconds(choreography, rolled):
    start = time.process_time()
    print_items(protocol_items("Commit", choreography, rolled=rolled))
    return time.process_time() - start


def main():
    limits.allow_nesting()
    gc.disable()
    print("| voters | written out | rolled up |\n|--:|--:|--:|")
    times = []
    for voters in (100, 1000):
        options = Options(constants=(("N", voters),))
        graph = analyse_text(
            COMMIT.read_text("utf-8"), "lt", options=options
        ).synthesis.choreography
        plain, rolled = (min(seconds(graph, each) for _ in range(3)) for each in (False, True))
        print(f"| {voters:,} | {plain:.2f} s | {rolled:.2f} s |")
        times.append(rolled)
    return int(times[1] > 12 * times[0])


if __name__ == "__main__":
    sys.exit(main())
