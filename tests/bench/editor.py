"""How the language server feels, measured over its standard streams.

python -m tests.bench.editor [--quick]

It prints a Markdown table, and exits with 1 if a target is missed. Memory is read with `ps`.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tests.bench.families import FAMILIES
from tests.support.lsp import CLIENT_COMMANDS, Editor, server_with

PARSE_TIMER = """
import time

def register(server):
    '''Time the server's own parsing, which no message shows apart from the analysis.'''
    parse, seconds = server.files.parse, []

    def timed(*arguments):
        start = time.thread_time()
        parsed = parse(*arguments)
        seconds.append(time.thread_time() - start)
        return parsed

    server.files.parse = timed

    @server.command("parsing")
    async def parsing(arguments):
        total = sum(seconds)
        seconds.clear()
        return total
"""


class Row(NamedTuple):
    measure: str
    result: str
    target: str
    met: bool


def percentile_95(samples):
    return statistics.quantiles(samples, n=20, method="inclusive")[-1]


def latency_row(measure, seconds, target):
    slow, median = percentile_95(seconds) * 1000, statistics.median(seconds) * 1000
    result = f"{slow:.0f} ms (median {median:.0f}, worst {max(seconds) * 1000:.0f})"
    return Row(
        f"{measure}, 95th percentile of {len(seconds):,}", result, f"{target} ms", slow <= target
    )


def retype(file, number):
    """Give a sort in the middle a name that it never had, so that no cache has the answer."""
    start = file.text.index("ping", len(file.text) // 4)
    end = start + len(file.text[start:].split(None, 1)[0].rstrip(">"))
    file.edit(start, end, f"ping{number}")


def keystrokes(folder, count):
    """In the system each edit is a fault, so both synthesis and the search for a trace run."""
    with Editor(options={"clientCommands": CLIENT_COMMANDS}) as editor:
        for language, text in zip(("lt", "gt"), FAMILIES["chain"](200), strict=True):
            file = editor.open(folder / f"typing.{language}", text)
            file.diagnostics()
            seconds = []
            for number in range(count):
                start = time.perf_counter()
                retype(file, number)
                codes = file.codes()
                seconds.append(time.perf_counter() - start)
                assert codes == (["sort-mismatch"] if language == "lt" else []), codes
            yield latency_row(
                f"Keystroke to full diagnostics, `chain 200 {language}`", seconds, 150
            )


def reparsing(folder, count):
    text = FAMILIES["choices"](1000)[0]
    with Editor(command=server_with(PARSE_TIMER)) as editor:
        editor.open(folder / "warm.lt", "A[ a!x ] B[ a?x ]").diagnostics()
        editor.command("parsing")
        full, again = [], []
        for number in range(count):
            file = editor.open(folder / f"choices{number}.lt", text)
            file.diagnostics()
            full.append(editor.command("parsing"))
            item = 100 + 800 * number // count
            file.replace(f"local A{item} = ab!l", f"local A{item} = ab!left")
            file.diagnostics()
            again.append(editor.command("parsing"))
            file.close()
    whole, part = statistics.median(full), statistics.median(again)
    result = f"1/{whole / part:.0f} ({part * 1000:.1f} ms of {whole * 1000:.0f} ms)"
    measure = "Reparsing one item of `choices 1000 lt`, against a full parse"
    yield Row(measure, result, "1/20", part * 20 <= whole)


def hovers(folder, size):
    """From the moment the large file is opened until its diagnostics come."""
    with Editor() as editor:
        small = editor.open(folder / "small.lt", FAMILIES["chain"](20)[0])
        small.diagnostics()
        large = editor.open(folder / "large.lt", FAMILIES["chain"](size)[0])
        places = [(file, file.find(at)) for at in ("‸A[", "‸ab!") for file in (small, large)]
        seconds = {small: [], large: []}
        since = len(editor.messages)
        while not any(
            status["state"] == "idle" for status in editor.sent("chorister/status", since)
        ):
            for file, position in places:
                start = time.perf_counter()
                text = file.request("textDocument/hover", position=position)["contents"]["value"]
                seconds[file].append(time.perf_counter() - start)
                assert file is large or "ping" in text, text
                time.sleep(0.02)
        assert large.codes() == []
    during = f"while `chain {size} lt` is analysed"
    yield latency_row(f"Hover in another file {during}", seconds[small], 50)
    yield latency_row(f"Hover in that file {during}", seconds[large], 50)


def resident_megabytes(editor):
    command = ["ps", "-o", "rss=", "-p", str(editor.process.pid)]
    return int(subprocess.run(command, capture_output=True, check=True).stdout) / 1024


def memory(folder, count):
    """Each edit is analysed in full, and is followed by what an editor asks after an edit."""
    with Editor(options={"clientCommands": CLIENT_COMMANDS}) as editor:
        files = [
            editor.open(folder / f"memory.{language}", text)
            for language, text in zip(("lt", "gt"), FAMILIES["chain"](200), strict=True)
        ]
        sizes = []
        for number in range(1, count + 1):
            file = files[number % 2]
            retype(file, number)
            file.request("textDocument/codeLens")
            file.request("textDocument/hover", position=file.find("‸ab"))
            file.diagnostics()
            if number % (count // 5) == 0:
                sizes.append(resident_megabytes(editor))
    early, late = sizes[0], sizes[-1]
    measure = f"Memory after {count // 5:,} and after {count:,} edits of `chain 200`"
    yield Row(measure, f"{early:.1f} MB, {late:.1f} MB", "flat (within 5%)", late <= early * 1.05)


def main():
    benchmarks = {
        "keystrokes": (keystrokes, 200, 40),
        "reparsing": (reparsing, 9, 3),
        "hovers": (hovers, 50_000, 20_000),
        "memory": (memory, 5_000, 1_000),
    }
    parser = argparse.ArgumentParser(description="Measure the language server.")
    parser.add_argument("--quick", action="store_true", help="use fewer edits and smaller files")
    parser.add_argument("--only", choices=benchmarks, help="run one of the benchmarks")
    arguments = parser.parse_args()
    print("| Measure | Result | Target | Met |\n|---|---|---|---|")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for name in [arguments.only] if arguments.only else benchmarks:
            benchmark, full, quick = benchmarks[name]
            for *cells, met in benchmark(Path(folder), quick if arguments.quick else full):
                print("|", " | ".join([*cells, "yes" if met else "no"]), "|", flush=True)
                missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
