"""Whether navigation keeps the editor quick on a large file, measured over standard streams.

python -m tests.bench.navigation [--quick]

It prints a Markdown table, and exits with 1 if a target is missed.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from tests.bench.editor import latency_row
from tests.bench.families import FAMILIES
from tests.support.lsp import Editor

AFTER_AN_EDIT = ["semanticTokens/full", "documentSymbol", "foldingRange", "documentLink"]
IN_VIEW = ["semanticTokens/range", "inlayHint"]


def timed(file, method, position):
    start = time.perf_counter()
    answer = file.request(f"textDocument/{method}", position=position)
    assert answer, method
    return time.perf_counter() - start


def hovers(folder, size, edits):
    """The check alone is the baseline."""
    yield from hovers_during(folder, size, edits, ["codeLens"], [], "is checked")
    asked = ["codeLens", *AFTER_AN_EDIT]
    yield from hovers_during(folder, size, edits, asked, IN_VIEW, "is checked and decorated")


def hovers_during(folder, size, edits, of_all, of_view, what):
    """From each edit until all that is then asked for has been answered."""
    with Editor() as editor:
        small = editor.open(folder / "small.lt", FAMILIES["chain"](20)[0])
        large = editor.open(folder / "large.lt", FAMILIES["chain"](size)[0])
        large.diagnostics()
        places = {file: file.find("‸ab!") for file in (small, large)}
        seconds = {file: [] for file in places}
        about = {"textDocument": {"uri": large.uri}}
        in_view = {**about, "range": large.range(0, 600)}
        for number in range(edits):
            large.replace("ab!ping", f"ab!ping{number}")
            large.replace("ab?ping", f"ab?ping{number}")
            since = len(editor.messages)
            asked = {editor.start(f"textDocument/{method}", about) for method in of_all}
            asked |= {editor.start(f"textDocument/{method}", in_view) for method in of_view}
            while asked - {m.get("id") for m in editor.messages[since:] if "method" not in m}:
                for file, position in places.items():
                    seconds[file].append(timed(file, "hover", position))
                    time.sleep(0.02)
            for request in asked:
                editor.result(request, since)
    during = f"while `chain {size} lt` {what}"
    yield latency_row(f"Hover in another file {during}", seconds[small], 50)
    yield latency_row(f"Hover in that file {during}", seconds[large], 50)


def completions(folder, size, edits):
    """Each straight after a keystroke in the middle of the file."""
    for length in (200, size):
        with Editor() as editor:
            file = editor.open(folder / "typing.lt", FAMILIES["chain"](length)[0])
            file.diagnostics()
            offset = file.text.index("ping", len(file.text) // 4)
            position, seconds = file.position(offset), []
            for _ in range(10 * edits):
                file.edit(offset, offset, "p")
                seconds.append(timed(file, "completion", position))
                time.sleep(0.1)
        yield latency_row(f"Completion after a keystroke, `chain {length} lt`", seconds, 150)


def main():
    parser = argparse.ArgumentParser(description="Measure navigation and completion.")
    parser.add_argument("--quick", action="store_true", help="use fewer edits and smaller files")
    scale = (20_000, 2) if parser.parse_args().quick else (50_000, 3)
    print("| Measure | Result | Target | Met |\n|---|---|---|---|")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for benchmark in (hovers, completions):
            for *cells, met in benchmark(Path(folder), *scale):
                print("|", " | ".join([*cells, "yes" if met else "no"]), "|", flush=True)
                missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
