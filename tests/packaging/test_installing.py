"""However Chorister is installed, it works away from the checkout."""

import importlib.metadata
import re
import shutil
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.programs import ROOT, run

pytestmark = pytest.mark.external

SYNTHESISE = (
    "python3 -m venv .venv && .venv/bin/pip install -q . "
    "&& .venv/bin/chorister synth examples/two-buyers.lt"
)
TEST = 'python3 -m venv .venv && .venv/bin/pip install -q -e ".[test]" && .venv/bin/pytest'
TWO_BUYERS = """protocol TwoBuyers =
  (b1 -> s1 : t1<order> . s1 -> b1 : p1<price> | b2 -> s2 : t2<order> . s2 -> b2 : p2<price>)
  ; b2 -> b1 : r<price>
  . ( b1 -> b2 : c1 . (b1 -> s1 : t1<addr> | b2 -> s2 : no2)
    + b1 -> b2 : c2 . (b1 -> s1 : no1 | b2 -> s2 : t2<addr>))
"""
SCRIBBLE = "global protocol Ping(role A, role B) { ping() from A to B; }"


def assert_two_buyers(printed):
    assert "".join(printed.split()) == "".join(TWO_BUYERS.split())


def assert_works(command, folder):
    """Synthesise, and convert too, as that reads another of the grammars."""
    shutil.copy(ROOT / "examples/two-buyers.lt", folder)
    assert_two_buyers(run(*command, "synth", "two-buyers.lt", cwd=folder))
    (folder / "ping.scr").write_text(SCRIBBLE)
    assert "A -> B" in run(*command, "convert", "ping.scr", "--to", "gt", cwd=folder)


def install(source, folder):
    run(sys.executable, "-m", "venv", folder / "venv")
    run(folder / "venv/bin/pip", "install", source, cwd=folder)
    return [folder / "venv/bin/chorister"]


def test_wheel_built_from_the_source_distribution(clone, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", clone)
    shutil.rmtree(clone)
    (wheel,) = (tmp_path / "dist").glob("*-py3-none-any.whl")
    assert "chorister/py.typed" in zipfile.ZipFile(wheel).namelist()
    assert_works(install(wheel, tmp_path), tmp_path)


def test_git_url(clone, tmp_path):
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], [*author, "commit", "-m", "Everything"]):
        run("git", *step, cwd=clone)
    command = install(f"git+{clone.as_uri()}", tmp_path)
    shutil.rmtree(clone)
    assert_works(command, tmp_path)


def test_readme_command_synthesises_the_two_buyers(clone):
    assert SYNTHESISE in (clone / "README.md").read_text(encoding="utf-8")
    printed = run("sh", "-c", SYNTHESISE, cwd=clone)
    assert_two_buyers(printed[printed.index("protocol") :])


def test_readme_test_command_is_the_one_that_ci_runs():
    assert TEST in (ROOT / "README.md").read_text(encoding="utf-8")
    assert TEST in (ROOT / ".ci/run").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def extension(tmp_path_factory):
    """The unpacked .vsix."""
    from tests.editors.vscode.code_server import build_vsix  # not on Windows

    folder = tmp_path_factory.mktemp("vsix")
    build_vsix(folder / "chorister.vsix")
    zipfile.ZipFile(folder / "chorister.vsix").extractall(folder)
    return folder / "extension"


def test_bundled_server_runs_on_a_bare_python(extension, tmp_path):
    assert_works([sys.executable, "-I", "-S", extension / "dist/server"], tmp_path)


def test_bundle_meets_every_requirement(extension):
    libraries = list(importlib.metadata.distributions(path=[str(extension / "dist/server")]))
    versions = {canonicalize_name(library.name): library.version for library in libraries}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needs = project["dependencies"] + [need for it in libraries for need in it.requires or []]
    for need in map(Requirement, needs):
        if need.marker is None or need.marker.evaluate({"extra": ""}):
            assert versions[canonicalize_name(need.name)] in need.specifier


def test_bundle_is_pure_python_with_licences(extension):
    folders = list(extension.glob("dist/server/*.dist-info"))
    assert folders
    for folder in folders:
        assert "py3-none-any" in (folder / "WHEEL").read_text()
        assert list(folder.rglob("LICEN[CS]E*")), folder.name
    notices = (extension / "dist/third-party-notices.txt").read_text(encoding="utf-8")
    assert re.search(r"vscode-languageclient \d.*?Permission is hereby granted", notices, re.DOTALL)
