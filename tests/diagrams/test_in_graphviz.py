"""Real Graphviz reads the DOT export, and finds in it just what was meant."""

import json

import pytest

from chorister.diagrams.dot import dot
from chorister.diagrams.model import MachineDiagram
from tests.diagrams.gallery import actions, diagrams
from tests.support.cli import chorister
from tests.support.programs import run

pytestmark = pytest.mark.external


def read_by_graphviz(path, source):
    path.write_text(source, encoding="utf-8")
    return json.loads(run("dot", "-Tjson0", path))


def test_graphviz_lays_out_every_export_with_the_names_intact(tmp_path):
    machines = [each for each in diagrams().values() if isinstance(each, MachineDiagram)]
    assert len(machines) > 40
    for diagram in machines:
        graph = read_by_graphviz(tmp_path / "machines.dot", dot(diagram))
        clusters = [each["label"] for each in graph["objects"] if "nodes" in each]
        assert clusters == [machine.name for machine in diagram.machines]
        labels = [edge["label"] for edge in graph["edges"] if edge.get("label")]
        assert sorted(labels) == sorted(actions(diagram))


def test_a_name_may_be_longer_than_a_string_of_graphviz(write, tmp_path):
    name = "語" * 6_000
    source = chorister("diagram", write("a.gt", f"A -> B : a<{name}>"), "--format", "dot").out
    (tmp_path / "a.dot").write_text(source, encoding="utf-8")
    assert run("gc", "-e", tmp_path / "a.dot").split()[0] == "4"
