"""Places on one long line, which a document measures on from each other."""

import random

import pytest

from chorister.lsp import documents
from chorister.lsp.documents import Document
from chorister.syntax.lines import LineIndex, units

TEXT = "é𝒜 a!x . " * 2_000 + "\r\n𝒜\r" + "b?y . " * 500


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_a_place_is_the_same_whichever_came_before(encoding):
    document, lines = Document("untitled:a", "lt", 1, TEXT, encoding), LineIndex(TEXT)
    scattered = random.Random(7).sample(range(len(TEXT)), 500)
    for offset in (*range(len(TEXT) + 1), *scattered):
        assert document.place(offset)[:2] == lines.position(offset, encoding)


def test_a_long_line_is_not_read_again_for_each_long_range(monkeypatch):
    read = []
    monkeypatch.setattr(documents, "units", lambda text, e: read.append(text) or units(text, e))
    document = Document("untitled:a", "lt", 1, TEXT, "utf-16")
    for start in range(100):
        document.range(start, start + 5)
        document.range(start, 15_000)
    assert 0 < sum(map(len, read)) < len(TEXT)
