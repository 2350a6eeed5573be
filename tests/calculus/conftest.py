import pytest


@pytest.fixture
def saved(tmp_path):
    def save(text, language="lt"):
        path = tmp_path / f"p.{language}"
        path.write_text(text, encoding="utf-8")
        return path

    return save
