"""docs/recipes.md shows the files of examples/recipes, which tests/cli/test_examples.py checks."""

import re
from pathlib import Path

import pytest

from tests.support.cli import chorister, codes

ROOT = Path(__file__).parents[2]
RECIPES = ROOT / "examples" / "recipes"
SHOWN = re.findall(
    r"^```[lg]t\n([^`]*)^```\n\n\[The naive form\]\(\S+/faulty/(\S+)\) gets `(\S+)`",
    (ROOT / "docs" / "recipes.md").read_text("utf-8"),
    re.M | re.S,
)


def test_every_recipe_is_on_the_page():
    assert {name for _, name, _ in SHOWN} == {path.name for path in RECIPES.glob("*.[lg]t")}


@pytest.mark.parametrize(("text", "name", "code"), SHOWN, ids=[name for _, name, _ in SHOWN])
def test_the_page_shows_the_recipe_and_the_fault_of_its_naive_form(text, name, code):
    assert text == re.sub(r"^//.*\n", "", (RECIPES / name).read_text("utf-8"), flags=re.M)
    assert set(codes(RECIPES / "faulty" / name)) == {code}


PLAIN = [
    path
    for path in sorted(RECIPES.glob("*.lt"))
    if not re.search(r"^assert |: (lossy|holds|crashes)", path.read_text("utf-8"), re.M)
]


@pytest.mark.parametrize("path", PLAIN, ids=lambda path: path.name)
def test_the_page_shows_the_choreography_of_each_plain_system(path):
    status, out, _ = chorister("synth", path)
    assert status == 0 and f"```gt\n{out}```" in (ROOT / "docs" / "recipes.md").read_text("utf-8")
