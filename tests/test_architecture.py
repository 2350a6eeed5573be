"""The layers import one way, as docs/architecture.md says, and the manual has no dead link."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "server" / "chorister"
HEIGHT = {"base": 0, "syntax": 1, "calculus": 1, "messages": 2, "lower": 3, "unparse": 3}
HEIGHT |= {"workspace": 4, "ide": 5, "diagrams": 6, "formats": 6, "lsp": 7, "cli": 8}
LIBRARIES = {"lark": {"syntax", "formats"}, "pygls": {"lsp"}, "lsprotocol": {"lsp"}}
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", HEIGHT)
def test_a_layer_imports_only_those_below_it(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for top, *rest in imports(path):
            assert layer in LIBRARIES.get(top, {layer}), path
            if top == "chorister" and rest[0] != layer:
                assert HEIGHT.get(rest[0], -1) < HEIGHT[layer], (path, rest)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
