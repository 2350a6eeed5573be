import re

import pytest

from tests.support.cli import chorister


@pytest.fixture
def mermaid(write):
    """The lines of a file's diagram, with names in place of Mermaid's identifiers."""

    def lines(name, text, *flags):
        out = chorister("diagram", write(name, text), "--format", "mermaid", *flags).out
        out = re.sub(r"#(\d+);", lambda code: chr(int(code[1])), out)
        out = out.replace("⟨", "<").replace("⟩", ">")
        names = dict(re.findall(r"participant (p\d+) as (.*)", out))
        out = re.sub(r"(?:\b|(?<=-x))p\d+\b", lambda found: names[found[0]], out)
        rows = [line.strip() for line in out.splitlines()[1:]]
        return [row for row in rows if not row.startswith(("participant", "title", "rect"))]

    return lines
