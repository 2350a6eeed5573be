import shutil

import pytest

from tests.support.programs import ROOT, run


@pytest.fixture
def clone(tmp_path):
    """The working tree as a clone would have it: with nothing that git ignores."""
    target = tmp_path / "clone"
    listing = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listing.split("\0"):
        if (ROOT / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, target / name)
    return target
