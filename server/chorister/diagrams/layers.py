"""A layered layout of a directed graph, after Sugiyama.

States stand on the even layers, and the labels of edges on the odd ones. An edge has a vertex on
every layer that it passes, so it goes round whatever else is there.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

from chorister.base import work
from chorister.base.graphs import back_edges, postorder
from chorister.diagrams.model import TooLarge

_MOST_VERTICES = 60_000
_VERTEX_GAP = 14
_LAYER_GAP = 20


class Vertex:
    """It takes so much room on each side of its own line, which is at `x`."""

    def __init__(self, left: float, right: float, height: float) -> None:
        self.left, self.right, self.height = left, right, height
        self.x = 0.0
        self.band = (0.0, 0.0)
        """The top and bottom of its layer. Edges move sideways only between layers."""
        self.above: list[Vertex] = []
        self.below: list[Vertex] = []

    @property
    def centre(self) -> complex:
        return complex(self.x, sum(self.band) / 2)


Layers = list[list[Vertex]]
Edge = tuple[int, int]


def lay_out(
    states: Sequence[Vertex], labels: Mapping[Edge, Vertex]
) -> tuple[dict[Edge, list[Vertex]], float, float]:
    """Place states that the first one reaches, and the labels of edges between distinct states.

    Returns the route of each edge from its origin to its target, the width and the height.
    """
    ranks = _ranks(len(states), list(labels))
    if sum(2 * abs(ranks[one] - ranks[other]) for one, other in labels) > _MOST_VERTICES:
        reason = "too many of its transitions run past too many states"
        raise TooLarge(reason, "export it as DOT, and lay it out with Graphviz")
    routes = {}
    for (origin, target), label in labels.items():
        drop = 2 * (ranks[target] - ranks[origin])
        bends = (Vertex(2, 2, 0) for _ in range(abs(drop) - 2))
        routes[origin, target] = route = [states[origin], label, *bends, states[target]]
        for upper, lower in pairwise(route if drop > 0 else reversed(route)):
            upper.below.append(lower)
            lower.above.append(upper)
    layers = _layers(states[0])
    _untangle(layers)
    return routes, _straighten(layers), _stack(layers)


def _layers(root: Vertex) -> Layers:
    """The vertices of each layer, each under its first parent, so that a tree has no crossing."""
    layers = [[root]]
    while below := list(dict.fromkeys(each for vertex in layers[-1] for each in vertex.below)):
        layers.append(below)
    return layers


def _untangle(layers: Layers) -> None:
    """Sort each layer by where its neighbours are, downwards and upwards in turn."""
    for downwards in (True, False, True, False, True):
        work.checkpoint()
        for layer in layers if downwards else reversed(layers):
            layer.sort(key=lambda each: _mean(each.above if downwards else each.below, each))
            for index, vertex in enumerate(layer):
                vertex.x = index


def _straighten(layers: Layers) -> float:
    """Move vertices towards their neighbours, keeping their order. Returns the width."""
    for layer in layers:
        _settle(layer, [0.0] * len(layer))
    for sweep in range(8):
        work.checkpoint()
        for layer in reversed(layers) if sweep % 2 else layers:
            _settle(layer, [_mean(vertex.above + vertex.below, vertex) for vertex in layer])
    _align_runs(layers)
    left = min(layer[0].x - layer[0].left for layer in layers)
    for layer in layers:
        for vertex in layer:
            vertex.x -= left
    return max(layer[-1].x + layer[-1].right for layer in layers)


def _align_runs(layers: Layers) -> None:
    """Stand each unbranching run of vertices on as few verticals as there is room for."""
    before = {right: left for layer in layers for left, right in pairwise(layer)}
    after = {left: right for right, left in before.items()}
    runs: list[list[Vertex]] = []
    run_of: dict[Vertex, list[Vertex]] = {}
    for v in (vertex for layer in layers for vertex in layer):
        if len(v.above) == 1 and len(v.above[0].below) == 1:
            run_of[v] = run_of[v.above[0]]
        else:
            runs.append(run_of.setdefault(v, []))
        run_of[v].append(v)
    for run in sorted(runs, key=len, reverse=True) * 2:  # One run may make room for another.
        start, least, most = 0, -math.inf, math.inf
        for index, v in enumerate(run):
            floor = before[v].x + _distance(before[v], v) if v in before else -math.inf
            ceiling = after[v].x - _distance(v, after[v]) if v in after else math.inf
            if index > start and (floor > most or ceiling < least):
                _align(run[start:index], least, most)
                start, least, most = index, -math.inf, math.inf
            least, most = max(least, floor), min(most, ceiling)
        _align(run[start:], least, most)


def _stack(layers: Layers) -> float:
    bottom = 0.0
    for layer in layers:
        shifts = [abs(vertex.x - upper.x) for vertex in layer for upper in vertex.above]
        top = bottom + _LAYER_GAP + min(max(shifts) / 6, 80) if shifts else 0
        bottom = top + max(vertex.height for vertex in layer)
        for vertex in layer:
            vertex.band = top, bottom
    return bottom


def _ranks(count: int, edges: list[Edge]) -> list[int]:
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
    return left.right + _VERTEX_GAP + right.left


def _settle(layer: list[Vertex], wishes: list[float]) -> None:
    """Put each vertex as near its wish as it can be. Neighbours that would touch move as one."""
    offsets = list(accumulate(map(_distance, layer, layer[1:]), initial=0.0))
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
