"""The examples do what they say."""

import re
import shlex
from pathlib import Path

import pytest

from chorister.workspace.workspace import analyse_text
from tests.support.cli import chorister, codes
from tests.support.shapes import (
    assert_same_protocol,
    assert_same_system,
    equal_when_unfolded,
    machine_graph,
)

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
WRITTEN_OUT = Path(__file__).parent / "written_out"
RENAMED = {"Orders": "Database[1]", "Payments": "Database[2]"}
RENAMED |= {"West": "Strip[1]", "Middle": "Strip[2]", "East": "Strip[3]"}
RENAMED |= {f"{name}{i}": f"{name}[{i}]" for name in ("Mapper", "Shard") for i in (1, 2)}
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


@pytest.mark.parametrize("old", sorted(WRITTEN_OUT.iterdir()), ids=lambda path: path.name)
def test_an_example_with_parameters_behaves_as_it_does_written_out(old):
    """They differ in the names of participants and channels, so each step is told by its peer."""

    def behaviour(path):
        text = chorister("project", path).out if path.suffix == ".gt" else path.read_text("utf-8")
        machines = analyse_text(text, "lt").system.system.machines
        steps = [(m.name, move) for m in machines for state in m.states for move in state]
        users = {(move.send, move.channel): RENAMED.get(name, name) for name, move in steps}

        def label(move):
            return move.send, users[not move.send, move.channel], move.sort

        return {RENAMED.get(m.name, m.name): machine_graph(m, label) for m in machines}

    before, after = behaviour(old), behaviour(EXAMPLES / old.name)
    assert codes(old) == [] and before.keys() == after.keys()
    assert all(equal_when_unfolded(before[name], after[name]) for name in before)


def test_the_endpoints_give_back_their_protocol():
    synthesised = chorister("synth", EXAMPLES / "endpoints/system.lt").out
    assert synthesised.startswith("protocol Checkout =")
    assert_same_protocol(synthesised, (EXAMPLES / "endpoints/checkout.gt").read_text("utf-8"))


def test_the_examples_are_formatted():
    assert chorister("fmt", "--check", EXAMPLES) == (0, "", "")
