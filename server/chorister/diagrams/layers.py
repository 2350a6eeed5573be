"""A layered layout of a directed graph, after Sugiyama.

States stand on the even layers, and the labels of edges on the odd ones. An edge has a vertex on
every layer that it passes, so it goes round whatever else is there.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from chorister.base import work
from chorister.base.graphs import back_edges, postorder, reachable
from chorister.diagrams.model import TooLarge

_MOST_VERTICES = 60_000
_VERTEX_GAP = 14
_LAYER_GAP = 20


class Size(NamedTuple):
    """The room on each side of a vertex's own line, and its height."""

    left: float
    right: float
    height: float


class Vertex:
    __slots__ = ("above", "below", "layer", "size", "x")

    def __init__(self, layer: int, size: Size) -> None:
        self.layer = layer
        self.size = size
        self.x = 0.0
        self.above: list[Vertex] = []
        self.below: list[Vertex] = []


class Route(NamedTuple):
    vertices: list[Vertex]
    """From the edge's origin to its target."""
    label: Vertex


class Layers:
    """Lays out states that state 0 reaches. Edges are distinct, and join distinct states."""

    def __init__(self, states: Sequence[Size], edges: dict[tuple[int, int], Size]) -> None:
        ranks = _ranks(len(states), list(edges))
        if sum(2 * abs(ranks[one] - ranks[other]) for one, other in edges) > _MOST_VERTICES:
            reason = "too many of its transitions run past too many states"
            raise TooLarge(reason, "export it as DOT, and lay it out with Graphviz")
        self.states = [Vertex(2 * rank, size) for rank, size in zip(ranks, states, strict=True)]
        self.routes = {edge: self._route(*edge, size) for edge, size in edges.items()}
        self._layers = self._fill(2 * max(ranks) + 1)
        self._untangle()
        self.width = self._straighten()
        self.bands: list[tuple[float, float]] = []
        """The top and bottom of each layer. Edges move sideways only between these."""
        self.height = self._stack()

    def centre(self, vertex: Vertex) -> complex:
        return complex(vertex.x, sum(self.bands[vertex.layer]) / 2)

    def _route(self, origin: int, target: int, label: Size) -> Route:
        start, end = self.states[origin], self.states[target]
        step = 1 if start.layer < end.layer else -1
        layers = range(start.layer + step, end.layer, step)
        vertices = [start, *(Vertex(layer, Size(2, 2, 0)) for layer in layers), end]
        vertices[1].size = label
        for upper, lower in pairwise(vertices[::step]):
            upper.below.append(lower)
            lower.above.append(upper)
        return Route(vertices, vertices[1])

    def _fill(self, count: int) -> list[list[Vertex]]:
        """The vertices of each layer in depth-first order, in which a tree has no crossing."""
        layers: list[list[Vertex]] = [[] for _ in range(count)]
        numbers = reachable([self.states[0]], lambda vertex: vertex.below)
        vertices = list(numbers)
        for number in postorder([[numbers[each] for each in v.below] for v in vertices], 0):
            vertex = vertices[number]
            vertex.x = len(layers[vertex.layer])
            layers[vertex.layer].append(vertex)
        return layers

    def _untangle(self) -> None:
        """Sort each layer by where its neighbours are, downwards and upwards in turn."""
        for downwards in (True, False, True, False, True):
            work.checkpoint()
            for layer in self._layers if downwards else reversed(self._layers):
                if len(layer) > 1:
                    wishes = {s: _mean(s.above if downwards else s.below, s) for s in layer}
                    layer.sort(key=wishes.__getitem__)
                    for index, vertex in enumerate(layer):
                        vertex.x = index

    def _straighten(self) -> float:
        """Move vertices towards their neighbours, keeping their order. Returns the width."""
        for layer in self._layers:
            _settle(layer, [0.0] * len(layer))
        for sweep in range(8):
            work.checkpoint()
            for layer in reversed(self._layers) if sweep % 2 else self._layers:
                _settle(layer, [_mean(vertex.above + vertex.below, vertex) for vertex in layer])
        self._align_runs()
        left = min(layer[0].x - layer[0].size.left for layer in self._layers)
        for layer in self._layers:
            for vertex in layer:
                vertex.x -= left
        return max(layer[-1].x + layer[-1].size.right for layer in self._layers)

    def _align_runs(self) -> None:
        """Stand each unbranching run of vertices on as few verticals as there is room for."""
        before = {right: left for layer in self._layers for left, right in pairwise(layer)}
        after = {left: right for right, left in before.items()}
        runs = sorted(self._runs(), key=len, reverse=True)
        for run in runs * 2:  # One run may make room for another.
            start, least, most = 0, -math.inf, math.inf
            for index, v in enumerate(run):
                floor = before[v].x + _distance(before[v], v) if v in before else -math.inf
                ceiling = after[v].x - _distance(v, after[v]) if v in after else math.inf
                if index > start and (floor > most or ceiling < least):
                    _align(run[start:index], least, most)
                    start, least, most = index, -math.inf, math.inf
                least, most = max(least, floor), min(most, ceiling)
            _align(run[start:], least, most)

    def _runs(self) -> list[list[Vertex]]:
        runs: list[list[Vertex]] = []
        run_of: dict[Vertex, list[Vertex]] = {}
        for layer in self._layers:
            for vertex in layer:
                if len(vertex.above) == 1 and len(vertex.above[0].below) == 1:
                    run_of[vertex] = run_of[vertex.above[0]]
                else:
                    runs.append(run_of.setdefault(vertex, []))
                run_of[vertex].append(vertex)
        return runs

    def _stack(self) -> float:
        bottom = 0.0
        for layer in self._layers:
            shifts = [abs(vertex.x - upper.x) for vertex in layer for upper in vertex.above]
            top = bottom + _LAYER_GAP + min(max(shifts) / 6, 80) if shifts else 0
            bottom = top + max(vertex.size.height for vertex in layer)
            self.bands.append((top, bottom))
        return bottom


def _ranks(count: int, edges: list[tuple[int, int]]) -> list[int]:
    """For each state, the length of the longest path to it that takes no back edge."""
    successors: list[list[int]] = [[] for _ in range(count)]
    for origin, target in edges:
        successors[origin].append(target)
    backwards = back_edges(successors, 0)
    ranks = [0] * count
    for state in reversed(postorder(successors, 0)):
        for target in successors[state]:
            if (state, target) not in backwards:
                ranks[target] = max(ranks[target], ranks[state] + 1)
    return ranks


def _align(vertices: list[Vertex], least: float, most: float) -> None:
    x = max(least, min(most, vertices[len(vertices) // 2].x))
    for vertex in vertices:
        vertex.x = x


def _mean(neighbours: list[Vertex], vertex: Vertex) -> float:
    return sum(each.x for each in neighbours) / len(neighbours) if neighbours else vertex.x


def _distance(left: Vertex, right: Vertex) -> float:
    return left.size.right + _VERTEX_GAP + right.size.left


def _settle(layer: list[Vertex], wishes: list[float]) -> None:
    """Put each vertex as near its wish as it can be. Neighbours that would touch move as one."""
    offsets = [0.0]
    for one, other in pairwise(layer):
        offsets.append(offsets[-1] + _distance(one, other))
    pools: list[tuple[float, int]] = []
    for wish, offset in zip(wishes, offsets, strict=True):
        total, count = wish - offset, 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            more, members = pools.pop()
            total, count = total + more, count + members
        pools.append((total, count))
    places = (total / count for total, count in pools for _ in range(count))
    for vertex, place, offset in zip(layer, places, offsets, strict=True):
        vertex.x = place + offset
