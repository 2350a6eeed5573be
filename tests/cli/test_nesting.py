"""Nesting up to the limit works on any Python, and with any stack.

A call of one Python function from another takes no room on the C stack, but one through a generator
or `map` does. Windows has 1 MB for it, and Python 3.12 allows about 750 such levels. The stack here
is so small that any recursion of that kind overflows it.
"""

import subprocess
import sys

import pytest

from chorister.base.limits import NESTING
from tests.support.lsp import Editor, server_with

STACK_BYTES = (192 if sys.version_info < (3, 13) else 1024) * 1024
"""From 3.13, Python itself takes much of the stack to free a deep tree, so it gets the 1 MB."""
DEPTH = NESTING - 2


def nested(opening, middle, closing, depth=DEPTH):
    return "".join(opening.format(n=n) for n in range(depth)) + middle + closing * depth


def pair(sender):
    receiver = sender.replace("!", "?").replace("(+)", "+")
    return f"A[ {sender} ]\nB[ {receiver} ]"


def scribble(*pieces):
    return f"global protocol P(role A, role B) {{ {nested(*pieces)} }}"


CHOICE = "choice at A {{ y() from A to B; }} or {{ x() from A to B; "
LOOP = "rec X{n} . (A -> B : a<y> . X{n} + A -> B : a<x> . "
FILES = {
    "choices.gt": nested("A -> B : a<x> . (A -> B : a<y> + ", "A -> B : a<z>", ")"),
    "chains.gt": nested("A -> B : a<x> . (", "A -> B : a<z>", ")"),
    "sequences.gt": nested("(", "A -> B : a<z>", " ; A -> B : a<x>)"),
    "loops.gt": nested(LOOP, "A -> B : a<z>", ")", DEPTH // 2),
    "threads.gt": nested("(end | A -> B : a . ", "end", ")"),
    "choices.lt": pair(nested("a!x . (a!y (+) ", "a!z", ")")),
    "selects.lt": pair(nested("select (a!y + a!x . ", "a!z", ")")),
    "loops.lt": pair(nested("rec X{n} . (a!y . X{n} (+) a!x . ", "a!z", ")", DEPTH // 2)),
    "choices.scr": scribble(CHOICE, "", "} w() from B to A;"),
    "loops.scr": scribble("rec X{n} {{ " + CHOICE, "continue X0;", "} }", DEPTH // 2),
    "choices.kmc": "\n".join(
        f"{role}: " + nested(f"{{{{{peer}y; end, {peer}x; ", "end", "}")
        for role, peer in (("A", "B!"), ("B", "A?"))
    ),
}
COMMANDS = {
    "gt": ["project", "fmt", "diagram", "convert --to scribble"],
    "lt": ["synth", "fmt", "diagram", "diagram --format dot", "convert --to kmc"],
    "scr": ["convert --to gt", "convert --to lt"],
    "kmc": ["convert --to gt"],
}
SCRIPT = f"""
import os, sys, threading
from chorister.cli.main import run

def run_all():
    for command in sys.argv[2:]:
        print("status", run([*command.split(), sys.argv[1]]), file=sys.stderr)

threading.stack_size({STACK_BYTES})
threading.Thread(target=run_all).start()
"""


@pytest.mark.parametrize("name", FILES)
def test_every_command_takes_the_deepest_nesting(write, name):
    commands = COMMANDS[name.partition(".")[2]]
    arguments = [sys.executable, "-X", "faulthandler", "-c", SCRIPT, write(name, FILES[name])]
    done = subprocess.run([*arguments, *commands], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0
    # A picture has a limit of its own, and says so.
    refusal = "error: the picture would be too large to read: it has more than 100 frames"
    said = [line for line in done.stderr.splitlines() if not line.startswith(refusal)]
    refused = len(done.stderr.splitlines()) - len(said)
    assert sorted(said) == ["status 0"] * (len(commands) - refused) + ["status 1"] * refused


SMALL_STACKS = f"""
def register(server):
    import chorister.lsp.workers
    chorister.lsp.workers._STACK_BYTES = {STACK_BYTES}
"""


@pytest.mark.parametrize("name", ["choices.gt", "loops.gt", "sequences.gt", "selects.lt"])
def test_so_does_every_feature_of_the_server(tmp_path, name):
    with Editor(command=server_with(SMALL_STACKS)) as editor:
        file = editor.open(tmp_path / name, FILES[name])
        assert file.codes() == []
        at = file.find("a<‸z" if name.endswith(".gt") else "a!‸z")
        whole = {"range": file.range(0, len(file.text)), "context": {"diagnostics": []}}
        for method in ("hover", "completion", "references", "documentHighlight", "rename"):
            assert file.request(f"textDocument/{method}", position=at, newName="w", context={})
        for method in ("semanticTokens/full", "documentSymbol", "codeAction", "formatting"):
            assert file.request(f"textDocument/{method}", **whole)
        for method in ("foldingRange", "inlayHint", "codeLens"):
            file.request(f"textDocument/{method}", **whole)  # It may be empty, but not an error.
        assert editor.command("chorister.server.step", uri=file.uri)["participants"]
        assert editor.log == ""
