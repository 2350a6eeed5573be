"""The examples do what they say."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support.cli import chorister, codes
from tests.support.shapes import assert_same_protocol, assert_same_system

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
FILES = sorted(EXAMPLES.rglob("*.[lg]t"))
FAULTY = [path for path in FILES if path.parent.name == "faulty"]
SOUND = [path for path in FILES if path not in FAULTY]
COMMANDS = [
    command
    for path in FILES
    for command in re.findall(r"chorister (\w+ examples/[^>\n]*)", path.read_text("utf-8"))
]


@pytest.mark.parametrize("path", SOUND, ids=lambda path: path.name)
def test_a_sound_example_has_no_diagnostic(path):
    assert codes(path) == []


@pytest.mark.parametrize("path", FAULTY, ids=lambda path: path.name)
def test_a_faulty_example_reports_what_it_says(path):
    claimed = re.match(r"// Reports `([a-z-]+)`", path.read_text("utf-8"))[1]
    assert set(codes(path)) == {claimed}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_suggested_command_works(command, monkeypatch):
    monkeypatch.chdir(ROOT)
    outcome = chorister(*shlex.split(command))
    assert (outcome.status, outcome.err) == (0, "")


@pytest.mark.parametrize("name", ["two-buyers", "two-phase-commit"])
def test_a_pair_describes_one_system(name):
    system, protocol = EXAMPLES / f"{name}.lt", EXAMPLES / f"{name}.gt"
    assert_same_system(chorister("project", protocol).out, system.read_text("utf-8"))
    assert_same_protocol(chorister("synth", system).out, protocol.read_text("utf-8"))


def test_the_endpoints_give_back_their_protocol():
    synthesised = chorister("synth", EXAMPLES / "endpoints/system.lt").out
    assert synthesised.startswith("protocol Checkout =")
    assert_same_protocol(synthesised, (EXAMPLES / "endpoints/checkout.gt").read_text("utf-8"))


def test_the_examples_are_formatted():
    assert chorister("fmt", "--check", EXAMPLES) == (0, "", "")
