"""The stored parser tables are only ever a shortcut to the grammar."""

import subprocess
import sys
from pathlib import Path

import pytest

from chorister.syntax import tables
from chorister.syntax.grammars import grammar_path, grammar_text

GRAMMAR = grammar_text("session")
STORED = Path(grammar_path("session.tables"))


def test_the_stored_tables_are_those_of_the_grammar():
    stored = tables.read_tables(STORED, GRAMMAR)
    assert stored == tables.build_tables(GRAMMAR), "run: python -m chorister.syntax.tables"


def test_tables_of_another_grammar_are_not_used():
    assert tables.read_tables(STORED, GRAMMAR.replace('"mu"', '"loop"')) is None


@pytest.mark.parametrize(
    "damage",
    [None, b"", b"\xff", STORED.read_bytes().replace(b"12", b"13")],
    ids=["missing", "empty", "binary", "altered"],
)
def test_damaged_tables_are_built_afresh(damage, tmp_path, monkeypatch):
    path = tmp_path / "session.tables"
    if damage is not None:
        path.write_bytes(damage)
    monkeypatch.setattr(tables, "grammar_path", lambda name: path)
    assert tables.session_tables.__wrapped__() == tables.read_tables(STORED, GRAMMAR)


def test_parsing_does_not_import_lark():
    script = "import sys, chorister.syntax.parser as p; p.parse('A[', 'lt'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "chorister.syntax.parser" in modules and "lark" not in modules
