"""A layered layout of a directed graph, after Sugiyama.

States stand on the even layers, and the labels of edges on the odd ones. An edge has a slot on
every layer that it passes, so it goes round whatever else is there.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from chorister.base import work
from chorister.base.graphs import back_edges, postorder
from chorister.diagrams.model import TooLarge

_MOST_SLOTS = 60_000
_SLOT_GAP = 14
_LAYER_GAP = 20


class Size(NamedTuple):
    """The room on each side of a slot's own line, and its height."""

    left: float
    right: float
    height: float


class Slot:
    __slots__ = ("above", "below", "layer", "size", "x")

    def __init__(self, layer: int, size: Size) -> None:
        self.layer = layer
        self.size = size
        self.x = 0.0
        self.above: list[Slot] = []
        self.below: list[Slot] = []


class Route(NamedTuple):
    slots: list[Slot]
    """From the edge's origin to its target."""
    label: Slot


class Layers:
    """Lays out states that state 0 reaches. Edges are distinct, and join distinct states."""

    def __init__(self, states: Sequence[Size], edges: dict[tuple[int, int], Size]) -> None:
        ranks = _ranks(len(states), list(edges))
        if sum(2 * abs(ranks[one] - ranks[other]) for one, other in edges) > _MOST_SLOTS:
            reason = "too many of its transitions run past too many states"
            raise TooLarge(reason, "export it as DOT, and lay it out with Graphviz")
        self.states = [Slot(2 * rank, size) for rank, size in zip(ranks, states, strict=True)]
        self.routes = {edge: self._route(*edge, size) for edge, size in edges.items()}
        self._layers = self._fill(2 * max(ranks) + 1)
        self._untangle()
        self.width = self._straighten()
        self.bands: list[tuple[float, float]] = []
        """The top and bottom of each layer. Edges move sideways only between these."""
        self.height = self._stack()

    def centre(self, slot: Slot) -> complex:
        return complex(slot.x, sum(self.bands[slot.layer]) / 2)

    def _route(self, origin: int, target: int, label: Size) -> Route:
        start, end = self.states[origin], self.states[target]
        step = 1 if start.layer < end.layer else -1
        layers = range(start.layer + step, end.layer, step)
        slots = [start, *(Slot(layer, Size(2, 2, 0)) for layer in layers), end]
        slots[1].size = label
        for upper, lower in pairwise(slots[::step]):
            upper.below.append(lower)
            lower.above.append(upper)
        return Route(slots, slots[1])

    def _fill(self, count: int) -> list[list[Slot]]:
        """In depth-first order, in which a tree has no crossing."""
        layers: list[list[Slot]] = [[] for _ in range(count)]
        seen: set[Slot] = set()
        pending = [self.states[0]]
        while pending:
            slot = pending.pop()
            if slot not in seen:
                seen.add(slot)
                slot.x = len(layers[slot.layer])
                layers[slot.layer].append(slot)
                pending += reversed(slot.below)
        return layers

    def _untangle(self) -> None:
        """Sort each layer by where its neighbours are, downwards and upwards in turn."""
        for downwards in (True, False, True, False, True):
            work.checkpoint()
            for layer in self._layers if downwards else reversed(self._layers):
                if len(layer) > 1:
                    wishes = {s: _mean(s.above if downwards else s.below, s) for s in layer}
                    layer.sort(key=wishes.__getitem__)
                    for index, slot in enumerate(layer):
                        slot.x = index

    def _straighten(self) -> float:
        """Move slots towards their neighbours, keeping their order. Returns the width."""
        for layer in self._layers:
            _settle(layer, [0.0] * len(layer))
        for sweep in range(8):
            work.checkpoint()
            for layer in reversed(self._layers) if sweep % 2 else self._layers:
                _settle(layer, [_mean(slot.above + slot.below, slot) for slot in layer])
        self._align_runs()
        left = min(layer[0].x - layer[0].size.left for layer in self._layers)
        for layer in self._layers:
            for slot in layer:
                slot.x -= left
        return max(layer[-1].x + layer[-1].size.right for layer in self._layers)

    def _align_runs(self) -> None:
        """Stand each unbranching run of slots on one vertical, where there is room for that."""
        before = {right: left for layer in self._layers for left, right in pairwise(layer)}
        after = {left: right for right, left in before.items()}
        runs = sorted(self._runs(), key=len, reverse=True)
        for run in runs * 2:  # One run may make room for another.
            floors = (before[s].x + _distance(before[s], s) for s in run if s in before)
            ceilings = (after[s].x - _distance(s, after[s]) for s in run if s in after)
            least, most = max(floors, default=-math.inf), min(ceilings, default=math.inf)
            if least <= most:
                x = max(least, min(most, run[len(run) // 2].x))
                for slot in run:
                    slot.x = x

    def _runs(self) -> list[list[Slot]]:
        runs: list[list[Slot]] = []
        run_of: dict[Slot, list[Slot]] = {}
        for layer in self._layers:
            for slot in layer:
                if len(slot.above) == 1 and len(slot.above[0].below) == 1:
                    run_of[slot] = run_of[slot.above[0]]
                else:
                    runs.append(run_of.setdefault(slot, []))
                run_of[slot].append(slot)
        return runs

    def _stack(self) -> float:
        bottom = 0.0
        for layer in self._layers:
            shifts = [abs(slot.x - upper.x) for slot in layer for upper in slot.above]
            top = bottom + _LAYER_GAP + min(max(shifts) / 6, 80) if shifts else 0
            bottom = top + max(slot.size.height for slot in layer)
            self.bands.append((top, bottom))
        return bottom


def _ranks(count: int, edges: list[tuple[int, int]]) -> list[int]:
    """The longest way to each state that takes no back edge."""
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


def _mean(neighbours: list[Slot], slot: Slot) -> float:
    return sum(each.x for each in neighbours) / len(neighbours) if neighbours else slot.x


def _distance(left: Slot, right: Slot) -> float:
    return left.size.right + _SLOT_GAP + right.size.left


def _settle(layer: list[Slot], wishes: list[float]) -> None:
    """The places nearest to the wishes at which no slots touch: neighbours that clash pool."""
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
    for slot, place, offset in zip(layer, places, offsets, strict=True):
        slot.x = place + offset
