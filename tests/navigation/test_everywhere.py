"""Every request at the positions of the cases with races, parameters, failures and assertions."""

import random
import re
from itertools import pairwise

import pytest

from tests.navigation.test_decorations import AT_A_POSITION, SLIPS, assert_nested, tokens
from tests.support.generators import runs
from tests.support.lsp import ResponseError
from tests.support.programs import ROOT

FOLDERS = ("scenarios", "parameters", "failures", "assertions")
CASES = sorted(path for name in FOLDERS for path in (ROOT / "tests/cases" / name).glob("*.?t"))
CASES = [path for path in CASES if "//~ limit" not in path.read_text("utf-8")]
each_case = pytest.mark.parametrize("path", CASES, ids=[path.name for path in CASES])


def opened(project, path):
    return project(f"--- main{path.suffix}\n" + re.sub("//.*", "", path.read_text("utf-8")).strip())


def ask_everything(files):
    for method, params in {**AT_A_POSITION, "hover": {}, "declaration": {}}.items():
        try:
            files.ask(method, **params)
        except ResponseError as error:
            assert (method, error.code) == ("rename", -32803), (files.file.text, files.cursor)


@each_case
def test_every_request_is_answered(project, path):
    """`CHORISTER_RUNS=10000` tries every position, and as many slips as a tenth of them."""
    rng, files = random.Random(1), opened(project, path)
    file, text = files.file, files.file.text
    positions = rng.sample(range(len(text) + 1), min(runs(3), len(text) + 1))
    for files.cursor in positions:
        ask_everything(files)
    for start in positions[::10]:
        end = rng.choice([len(text), min(start + rng.randrange(4), len(text))])
        slip = rng.choice([*SLIPS, "@", "if (", "..", " in ", "*"])
        file.edit(0, len(file.text), text[:start] + slip + text[end:])
        files.cursor = start + len(slip)
        ask_everything(files)
        file.request("textDocument/inlayHint", range=file.range(0, len(file.text)))
        assert all(one[1] <= other[0] for one, other in pairwise(tokens(file))), file.text
        for symbol in file.request("textDocument/documentSymbol"):
            assert_nested(file, symbol)


@each_case
def test_a_rename_never_changes_the_diagnostics(project, path):
    """To a fresh name or to one in use. A fresh one is refused only where it is no name."""
    rng, files = random.Random(2), opened(project, path)

    def found():
        return sorted((d["code"], d["range"]["start"]["line"]) for d in files.file.diagnostics())

    before = found()
    for number in range(min(runs(2), 40)):
        names = [each for each in tokens(files.file) if not each[2].endswith(("keyword", "number"))]
        files.cursor = rng.choice(names)[0]
        name = rng.choice([rng.choice(names)[2].rpartition(":")[0], f"fresh{number}"])
        try:
            files.editor.apply(files.ask("rename", newName=name))
        except ResponseError as refusal:
            assert name != f"fresh{number}" or re.search("crashed|`Main`", refusal.message)
        assert found() == before, files.file.text
