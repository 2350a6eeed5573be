"""Times `chorister diagram` on 1,000 interactions: python -m tests.bench.diagrams

Each run is a whole process, and `check` of the same file is its baseline. Prints Markdown.
"""

import tempfile

from tests.bench.scale import CHORISTER, measure, written

SIZES = {"chain": 1_000, "choices": 250, "forkjoin": 500}
JOBS = {
    "`check`": ["check"],
    "SVG": ["diagram"],
    "Mermaid": ["diagram", "--format", "mermaid"],
    "DOT": ["diagram", "--format", "dot"],
    "SVG of one role": ["diagram", "--role", "A"],
}


def main():
    print(f"| seconds | {' | '.join(JOBS)} |\n|---|{'--:|' * len(JOBS)}")
    with tempfile.TemporaryDirectory() as folder:
        for family, size in SIZES.items():
            for language in ("lt", "gt"):
                path = written(folder, family, size, language)
                costs = (measure([CHORISTER, *job, path], 3) for job in JOBS.values())
                cells = " | ".join(f"{cost.seconds:.2f}" for cost in costs)
                print(f"| `{family} {size}` .{language} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
