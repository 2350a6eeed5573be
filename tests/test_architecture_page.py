"""Each path that the architecture page names exists, and defines the name given after it."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")


def exists(path, name):
    for place in (ROOT / "server" / "chorister" / path, ROOT / path):
        if place.exists():
            definition = rf"(?m)^ *(?:(?:async )?def|class) {name}\b|^{name}\b.*="
            return not name or re.search(definition, place.read_text("utf-8"))
    return False


def test_the_paths_and_names_exist():
    named = re.findall(r"`([\w-]+/[\w./-]*|\w+\.py)(?::(\w+))?`", PAGE)
    assert len(named) > 50
    assert [(path, name) for path, name in named if not exists(path, name)] == []


def test_every_layer_is_described():
    layers = {path.parent.name for path in ROOT.glob("server/chorister/*/__init__.py")}
    table = PAGE.partition("## Layers")[2].partition("\n## ")[0]
    assert layers <= set(re.findall(r"`(\w+)/`", table))
