import pytest


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(write):
    """The tests here write files by their bare names."""
