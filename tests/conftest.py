"""Fixtures that any test may use."""

from pathlib import Path

import pytest

from chorister.base.limits import allow_nesting

allow_nesting()  # Many tests call the inner layers, and so pass neither of the ways in.


@pytest.fixture
def write(tmp_path, monkeypatch):
    """`write(name, content)` makes a file in a fresh working folder, and gives its name back."""
    monkeypatch.chdir(tmp_path)

    def write_file(name, content):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode("utf-8"))
        return name

    return write_file
