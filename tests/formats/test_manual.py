"""The examples on the manual's page about converting are true."""

import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "converting.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(("source", "target"), [("scribble", "gt"), ("kmc", "lt")])
def test_an_example_converts_as_shown(convert, source, target):
    before, after = (re.search(rf"```{n}\n(.*?)```", PAGE, re.DOTALL)[1] for n in (source, target))
    assert convert(before, target) == after
