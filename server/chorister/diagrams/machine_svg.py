"""State machines as SVG, side by side."""

from itertools import pairwise

from chorister.calculus.model.local import Machine, Transition
from chorister.diagrams import text
from chorister.diagrams.canvas import Box, Canvas, Picture, point
from chorister.diagrams.layers import Layers, Route, Size, Vertex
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
        panel = _Panel(machine, diagram.sites)
        if x and x + panel.width > _ROW_WIDTH:
            x, y = 0, height + _GAP
        canvas.add(panel.canvas, "machine", x, y)
        width, height = max(width, x + panel.width), max(height, y + panel.height)
        x += panel.width + _GAP
    return canvas.finish(diagram.heading.explained(diagram.declarations), width, height)


class _Panel:
    """One machine under its name. Transitions between the same two states share a line."""

    def __init__(self, machine: Machine, sites: Sites) -> None:
        self._machine, self._sites = machine, sites
        self._names = [text.wrap(label, text.CODE, 240) for label in state_labels(machine)]
        numbered = max(15, text.CODE.width(str(len(machine.states) - 1)) / 2 + 8)
        self._radius = max(numbered, max(name.height for name in self._names) / 2 + 6)
        self._bundles = bundles(machine)
        self._layers = Layers(
            [self._state_size(state) for state in range(len(machine.states))],
            {ends: _size(edges) for ends, edges in self._bundles.items() if ends[0] != ends[1]},
        )
        self._flats = {vertex: self._flat(n) for n, vertex in enumerate(self._layers.states)}
        self._graph = Canvas()
        self._paint_graph()
        self.canvas = Canvas()
        self.width, self.height = self._paint_under_name()

    def _flat(self, state: int) -> float:
        """A state is a circle, stretched by so much to each side to make room for its name."""
        name = self._names[state]
        return 0 if name.lines[0].isdigit() else max(0, name.width / 2 + 12 - self._radius)

    def _state_size(self, state: int) -> Size:
        half, height = self._radius + self._flat(state), 2 * self._radius
        if loops := self._bundles.get((state, state)):
            label = _size(loops)
            return Size(half, half + _LOOP_REACH + 2 * label.left, max(height, label.height))
        return Size(half, half, height)

    def _paint_under_name(self) -> tuple[float, float]:
        name = self._machine.name
        lines, width = text.name_lines(name), text.name_width(name)
        start = self._layers.centre(self._layers.states[0])
        shift = max(0, width / 2 - start.real)
        x, bottom = start.real + shift, lines.height + 12
        self.canvas.nameplate(name, x, bottom)
        tip = complex(x, bottom + _ENTRY + start.imag - self._radius)
        self.canvas.line(complex(x, bottom), tip - 6j, "name", _WIRE)
        self.canvas.arrowhead(tip, 1j, "name", 9)
        self.canvas.add(self._graph, "states", shift, bottom + _ENTRY)
        return max(shift + self._layers.width, x + width / 2), bottom + _ENTRY + self._layers.height

    def _paint_graph(self) -> None:
        for route in self._layers.routes.values():
            self._route(route)
        for ends, edges in self._bundles.items():
            if route_of := self._layers.routes.get(ends):
                self._labels(edges, self._layers.centre(route_of.label))
            else:
                vertex = self._layers.states[ends[0]]
                self._loop(edges, self._layers.centre(vertex) + self._flats[vertex])
        for state, vertex in enumerate(self._layers.states):
            at, half = self._layers.centre(vertex), self._radius + self._flats[vertex]
            rim = Box(at.real - half, at.imag - self._radius, 2 * half, 2 * self._radius)
            fill = "race-wash" if state in self._machine.selecting else "paper"
            self._graph.box(rim, fill, "ink", self._radius)
            if self._machine.may_stop(state):
                self._graph.box(rim.grown(-3), fill, "ink", self._radius - 3)
            name = self._names[state]
            self._graph.write(name, at.real, at.imag - name.height / 2, "ink")

    def _route(self, route: Route) -> None:
        """Straight through each layer, and curving between them."""
        first, *between, last = route.vertices
        step = 1 if first.layer < last.layer else -1
        way = step * 1j
        start, leaving = self._port(first, between[0], step)
        tip, arriving = self._port(last, between[-1], -step)
        stops = [(start, leaving)]
        for vertex in between:
            stops += [(complex(vertex.x, y), way) for y in self._layers.bands[vertex.layer][::step]]
        stops.append((tip + 6 * arriving, -arriving))
        data = [f"M{point(start)}"]
        for (one, out), (other, into) in pairwise(stops):
            pull = abs((other - one).imag) / 2
            data.append(f"C{point(one + pull * out)} {point(other - pull * into)} {point(other)}")
        self._graph.path("".join(data), "muted", _WIRE)
        self._graph.arrowhead(tip, -arriving, "muted", 9)

    def _port(self, state: Vertex, neighbour: Vertex, side: int) -> tuple[complex, complex]:
        """Where an edge meets a state's rim, and the direction away from the state there."""
        centre, flat = self._layers.centre(state), self._flats[state]
        centre += max(-flat, min(flat, (neighbour.x - centre.real) / 2))
        edge = self._layers.bands[neighbour.layer][0 if side > 0 else 1]
        across, along = neighbour.x - centre.real, edge - centre.imag
        steep = state.size.right > state.size.left and across > 0  # It must pass the state's loop.
        most = abs(along) * (0.4 if steep else 1.6)
        direction = complex(max(-most, min(most, across)), along)
        direction /= abs(direction)
        return centre + self._radius * direction, direction

    def _loop(self, edges: list[Transition], centre: complex) -> None:
        out, back = complex(0.87, -0.5), complex(0.87, 0.5)
        start, tip = centre + self._radius * out, centre + self._radius * back
        bends = (start + 32 * out, tip + 32 * back, tip + 6 * back)
        self._graph.path(f"M{point(start)}C{' '.join(map(point, bends))}", "muted", _WIRE)
        self._graph.arrowhead(tip, -back, "muted", 9)
        self._labels(edges, centre + self._radius + _LOOP_REACH + _size(edges).left)

    def _labels(self, edges: list[Transition], centre: complex) -> None:
        half, _, height = _size(edges)
        top = centre.imag - height / 2
        wash = "threads-wash" if edges[0].send else "loop-wash"
        self._graph.box(Box(centre.real - half, top, 2 * half, height), wash, radius=5)
        for edge in edges:
            lines = _lines(edge)
            area = Box(centre.real - half, top, 2 * half, lines.height + 2)
            description = f"{self._machine.name}: {action_text(*edge.action)}"
            with self._graph.link(self._sites.span(edge.site), description, area):
                self._graph.write(lines, centre.real, top + 1, "threads" if edge.send else "loop")
            top += lines.height + 2


def _lines(edge: Transition) -> Lines:
    return text.wrap(action_text(*edge.action), text.CODE, 260)


def _size(edges: list[Transition]) -> Size:
    half = max(_lines(edge).width for edge in edges) / 2 + 6
    return Size(half, half, sum(_lines(edge).height + 2 for edge in edges))
