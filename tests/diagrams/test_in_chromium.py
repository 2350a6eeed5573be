"""The pictures in a real browser: the boxes of their text, and what Mermaid makes of the export."""

import re

import pytest

from chorister.diagrams.mermaid import mermaid
from chorister.diagrams.model import (
    Arrow,
    Frame,
    Jump,
    MachineDiagram,
    label,
)
from chorister.diagrams.svg import svg
from tests.diagrams.gallery import actions, diagrams
from tests.support.browser import chromium  # noqa: F401
from tests.support.programs import CLIENT

pytestmark = pytest.mark.external

# Text must lie within the picture, clear of other text, and within or outside each box. No line
# may run through it, unless a filled shape has been painted over that line.
DEFECTS = """markup => {
  document.querySelector("div").innerHTML = markup;
  const root = document.querySelector("svg");
  const shapes = [...root.querySelectorAll("text, rect:not(.area), circle, path")].map(
    (node, order) => ({ node, order, box: node.getBoundingClientRect() }));
  const of = (...tags) => shapes.filter(({ node }) => tags.includes(node.tagName));
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 0.5
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 0.5;
  const holds = (a, b) => a.left <= b.left + 0.5 && a.right >= b.right - 0.5
    && a.top <= b.top + 0.5 && a.bottom >= b.bottom - 0.5;
  const [texts, boxes] = [of("text"), of("rect", "circle")];
  const lines = of("path").map((line) => {
    const points = [], matrix = line.node.getScreenCTM();
    for (let along = 0; along <= line.node.getTotalLength(); along += 5) {
      points.push(line.node.getPointAtLength(along).matrixTransform(matrix));
    }
    return { ...line, points };
  });
  const defects = [];
  for (const { node, order, box } of texts) {
    const report = (what) => defects.push(`"${node.textContent}" ${what}`);
    const ground = boxes.findLast((other) => other.order < order && holds(other.box, box));
    if (!holds(root.getBoundingClientRect(), box) || !ground) {
      report("is clipped");
      continue;
    }
    for (const other of texts) {
      if (other.order > order && meet(box, other.box)) report(`meets "${other.node.textContent}"`);
    }
    if (boxes.some((other) => other.order > ground.order && meet(box, other.box))) {
      report("crosses a box");
    }
    const inside = ({ x, y }) => x > box.left && x < box.right && y > box.top && y < box.bottom;
    if (lines.some((line) => line.order > ground.order && line.points.some(inside))) {
      report("is struck through");
    }
  }
  return defects;
}"""

RENDERED_BY_MERMAID = """async source => {
  mermaid.initialize({ startOnLoad: false });
  const { svg } = await mermaid.render("picture", source);
  const holder = document.createElement("div");
  holder.innerHTML = svg;
  holder.querySelectorAll("style").forEach((style) => style.remove());
  return holder.textContent;
}"""


@pytest.fixture
def page(chromium):  # noqa: F811
    page = chromium.new_page()
    page.set_content("<style></style><div></div>")
    yield page
    page.close()


@pytest.mark.parametrize("family", ["DejaVu Sans", "Liberation Sans"])
def test_no_text_overlaps_or_is_clipped(page, family):
    page.add_style_tag(content=f"svg {{ font-family: '{family}' }}")
    found = {name: page.evaluate(DEFECTS, svg(each).svg) for name, each in diagrams().items()}
    assert len(found) > 100
    assert {name: defects for name, defects in found.items() if defects} == {}


def test_the_measuring_notices_text_that_does_not_fit(page):
    page.add_style_tag(content="text { font-size: 34px }")
    long = next(diagram for name, diagram in diagrams().items() if name.startswith("long.gt"))
    defects = page.evaluate(DEFECTS, svg(long).svg)
    for kind in ("is clipped", "meets", "crosses a box", "is struck through"):
        assert any(kind in defect for defect in defects)


@pytest.mark.parametrize(
    ("scheme", "paper"), [("light", "rgb(255, 255, 255)"), ("dark", "rgb(20, 24, 31)")]
)
def test_a_standalone_picture_follows_the_colour_scheme(page, scheme, paper):
    page.emulate_media(color_scheme=scheme)
    page.set_content(svg(diagrams()["workers.lt: Choreography"]).svg)
    assert page.evaluate("getComputedStyle(document.querySelector('rect')).fill") == paper


def test_mermaid_draws_every_export_with_the_names_intact(page):
    page.add_script_tag(path=CLIENT / "node_modules/mermaid/dist/mermaid.min.js")
    lost = {}
    for name, diagram in diagrams().items():
        if isinstance(diagram, MachineDiagram) and name.startswith("tests"):
            continue  # These take long to lay out, and have nothing that the others lack.
        shown = re.sub(r"\s", "", page.evaluate(RENDERED_BY_MERMAID, mermaid(diagram)))
        if missing := [word for word in words(diagram) if word.replace(" ", "") not in shown]:
            lost[name] = missing
    assert lost == {}


def words(diagram):
    if isinstance(diagram, MachineDiagram):
        yield from (machine.name for machine in diagram.machines)
        yield from actions(diagram)
        return
    yield diagram.heading.title
    yield from diagram.participants
    yield from (action for standing in diagram.standings for action in standing.actions)
    rows = list(diagram.rows)
    for row in rows:
        if isinstance(row, Arrow):
            yield label(row).replace("<", "⟨").replace(">", "⟩")
        elif isinstance(row, Frame | Jump):
            yield row.caption if row.kind in ("choice", "race") else row.name
        if isinstance(row, Frame):
            rows += [inner for section in row.sections for inner in section]
