"""The layers import one way, as docs/architecture.md says, and the manual has no dead link."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "server" / "chorister"
LAYERS = [
    {"base"},
    {"syntax", "calculus"},
    {"messages"},
    {"lower", "unparse"},
    {"workspace"},
    {"ide"},
    {"diagrams", "formats", "runtime"},
    {"lsp"},
    {"cli"},
]
"""From the bottom up. Those in one row know nothing of each other."""
HEIGHT = {layer: height for height, row in enumerate(LAYERS) for layer in row}
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
LIBRARIES = {"lark": {"syntax", "formats"}, "pygls": {"lsp"}, "lsprotocol": {"lsp"}}
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def imports(path):
    """The modules that a file imports anywhere: in functions and under `TYPE_CHECKING` too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


@pytest.fixture(scope="module")
def imported():
    return {name: set(imports(path)) for name, path in MODULES.items()}


def layer_of(module):
    top, *rest = module.split(".")
    return rest[0] if top == "chorister" and rest else None


def test_every_package_has_its_place():
    assert set(map(layer_of, MODULES)) - HEIGHT.keys() == {None, "_api", "__main__"}


@pytest.mark.parametrize("layer", sorted(HEIGHT))
def test_a_layer_imports_only_those_below_it(layer, imported):
    for module in (name for name in MODULES if layer_of(name) == layer):
        for other in imported[module]:
            assert layer in LIBRARIES.get(other.partition(".")[0], {layer}), (module, other)
            if layer_of(other) not in (None, layer):
                assert HEIGHT.get(layer_of(other), len(LAYERS)) < HEIGHT[layer], (module, other)


def test_the_calculus_knows_neither_text_nor_wording(imported):
    used = (other for name in MODULES if layer_of(name) == "calculus" for other in imported[name])
    assert set(map(layer_of, used)) == {None, "base", "calculus"}


def test_no_modules_import_each_other_in_a_circle(imported):
    others = {name: imported[name] - {name} for name in MODULES}
    graphlib.TopologicalSorter(others).prepare()  # Its `CycleError` names the circle.


def test_only_the_ways_in_set_the_recursion_limit():
    callers = {name for name, path in MODULES.items() if "allow_nesting" in path.read_text("utf-8")}
    assert callers == {"chorister.base.limits", "chorister.cli.main", "chorister._api"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
