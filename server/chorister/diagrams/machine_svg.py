"""State machines as SVG, side by side."""

from itertools import pairwise

from chorister.calculus.model.local import Machine, Transition
from chorister.diagrams import text
from chorister.diagrams.canvas import Box, Canvas, Picture, point
from chorister.diagrams.layers import Vertex, lay_out
from chorister.diagrams.model import MachineDiagram, bundles, state_labels
from chorister.diagrams.text import Lines
from chorister.lower.sites import Sites
from chorister.syntax.phrases import action_text

_ROW_WIDTH = 1_100
_GAP = 40
_ENTRY = 26
"""The length of the arrow from a participant's name to its first state."""
_LOOP_REACH = 26
_WIRE = 1.3


def machine_svg(diagram: MachineDiagram) -> Picture:
    canvas = Canvas()
    x = y = width = height = 0.0
    for machine in diagram.machines:
        panel, panel_width, panel_height = _panel(machine, diagram.sites)
        if x and x + panel_width > _ROW_WIDTH:
            x, y = 0, height + _GAP
        canvas.add(panel, "machine", x, y)
        width, height = max(width, x + panel_width), max(height, y + panel_height)
        x += panel_width + _GAP
    return canvas.finish(diagram.heading.explained(diagram.declarations), width, height)


def _panel(machine: Machine, sites: Sites) -> tuple[Canvas, float, float]:
    """One machine under its name, with its width and its height."""
    names = [text.wrap(label, text.CODE, 240) for label in state_labels(machine)]
    numbered = max(15, text.CODE.width(str(len(machine.states) - 1)) / 2 + 8)
    radius = max(numbered, max(name.height for name in names) / 2 + 6)
    edges = bundles(machine)
    labels = {ends: _label_vertex(bundle) for ends, bundle in edges.items()}
    states = [_state_vertex(name, radius, labels.get((n, n))) for n, name in enumerate(names)]
    between = {ends: label for ends, label in labels.items() if ends[0] != ends[1]}
    routes, width, height = lay_out(states, between)
    graph = Canvas()
    for route in routes.values():
        _route(graph, route, radius)
    for ends, label in labels.items():
        centre = label.centre
        if ends not in routes:
            state = states[ends[0]]
            _loop(graph, state.centre + state.left - radius, radius)
            centre = state.centre + state.right - label.right
        box = Box.around(centre, 2 * label.right, label.height)
        _label(graph, box, machine.name, edges[ends], sites)
    for number, (state, name) in enumerate(zip(states, names, strict=True)):
        rim = Box.around(state.centre, 2 * state.left, 2 * radius)
        fill = "race-wash" if number in machine.selecting else "paper"
        graph.box(rim, fill, "ink", radius)
        if machine.may_stop(number):
            graph.box(rim.grown(-3), fill, "ink", radius - 3)
        graph.write(name, state.x, state.centre.imag - name.height / 2, "ink")

    panel, start, half = Canvas(), states[0].centre, text.name_width(machine.name) / 2
    x, bottom = max(start.real, half), text.name_lines(machine.name).height + 12
    panel.nameplate(machine.name, x, bottom)
    tip = complex(x, bottom + _ENTRY + start.imag - radius)
    panel.line(complex(x, bottom), tip - 6j, "name", _WIRE)
    panel.arrowhead(tip, 1j, "name", 9)
    panel.add(graph, "states", x - start.real, bottom + _ENTRY)
    return panel, max(x - start.real + width, x + half), bottom + _ENTRY + height


def _state_vertex(name: Lines, radius: float, loop: Vertex | None) -> Vertex:
    """A circle, stretched to make room for its name. The label of a loop is to its right."""
    half = radius if name.lines[0].isdigit() else max(radius, name.width / 2 + 12)
    if loop:
        return Vertex(half, half + _LOOP_REACH + 2 * loop.right, max(2 * radius, loop.height))
    return Vertex(half, half, 2 * radius)


def _label_vertex(edges: list[Transition]) -> Vertex:
    half = max(_lines(edge).width for edge in edges) / 2 + 6
    return Vertex(half, half, sum(_lines(edge).height + 2 for edge in edges))


def _route(canvas: Canvas, route: list[Vertex], radius: float) -> None:
    """Straight through each layer, and curving between them."""
    first, *between, last = route
    step = 1 if first.band < last.band else -1
    start, leaving = _port(first, between[0], radius)
    tip, arriving = _port(last, between[-1], radius)
    passed = [(complex(vertex.x, y), step * 1j) for vertex in between for y in vertex.band[::step]]
    stops = [(start, leaving), *passed, (tip + 6 * arriving, -arriving)]
    data = [f"M{point(start)}"]
    for (one, out), (other, into) in pairwise(stops):
        pull = abs((other - one).imag) / 2
        data.append(f"C{point(one + pull * out)} {point(other - pull * into)} {point(other)}")
    canvas.path("".join(data), "muted", _WIRE)
    canvas.arrowhead(tip, -arriving, "muted", 9)


def _port(state: Vertex, neighbour: Vertex, radius: float) -> tuple[complex, complex]:
    """Where an edge meets a state's rim, and the direction away from the state there."""
    flat = state.left - radius
    centre = state.centre + max(-flat, min(flat, (neighbour.x - state.x) / 2))
    edge = neighbour.band[0 if state.band < neighbour.band else 1]
    across, along = neighbour.x - centre.real, edge - centre.imag
    steep = state.right > state.left and across > 0  # It must pass the state's loop.
    most = abs(along) * (0.4 if steep else 1.6)
    direction = complex(max(-most, min(most, across)), along)
    direction /= abs(direction)
    return centre + radius * direction, direction


def _loop(canvas: Canvas, centre: complex, radius: float) -> None:
    out, back = complex(0.87, -0.5), complex(0.87, 0.5)
    start, tip = centre + radius * out, centre + radius * back
    bends = (start + 32 * out, tip + 32 * back, tip + 6 * back)
    canvas.path(f"M{point(start)}C{' '.join(map(point, bends))}", "muted", _WIRE)
    canvas.arrowhead(tip, -back, "muted", 9)


def _label(canvas: Canvas, box: Box, owner: str, edges: list[Transition], sites: Sites) -> None:
    canvas.box(box, "threads-wash" if edges[0].send else "loop-wash", radius=5)
    top = box.y
    for edge in edges:
        lines, colour = _lines(edge), "threads" if edge.send else "loop"
        area = Box(box.x, top, box.width, lines.height + 2)
        with canvas.link(sites.span(edge.site), f"{owner}: {action_text(*edge.action)}", area):
            canvas.write(lines, box.x + box.width / 2, top + 1, colour)
        top = area.bottom


def _lines(edge: Transition) -> Lines:
    return text.wrap(action_text(*edge.action), text.CODE, 260)
