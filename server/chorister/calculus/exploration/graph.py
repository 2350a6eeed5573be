"""The reduced graph of configurations, walked depth first. It keeps its nodes, but not its edges.

An edge is one option and the forced steps after it. The walk follows the edges that have no
failure, and finds their strongly connected components by Tarjan's algorithm. What a failure leads
to is the start of a later walk.
"""

from collections import deque
from collections.abc import Collection, Iterable
from itertools import islice, pairwise
from typing import NamedTuple

from chorister.calculus.exploration.budget import GLANCE
from chorister.calculus.exploration.cursor import Cursor
from chorister.calculus.exploration.keys import Key
from chorister.calculus.exploration.network import Step
from chorister.calculus.exploration.reduction import movers, movers_with
from chorister.calculus.exploration.space import Option

_NEAR = 200
"""How many nodes are found breadth first, so that a shallow fault gets a short trace."""
_EDGE = 1 / 8
_NO_EXIT, _POSTPONED, _JUDGED = range(3)
"""The best way out of a component: none, to a postponed edge, or to a terminal component."""


class Edge(NamedTuple):
    steps: list[Step]
    target: Key
    load: int


class _Frame:
    """A node on the path. `bits`, `met` and `exit` grow to cover its whole component."""

    __slots__ = ("bits", "exit", "key", "low", "met", "position", "targets")

    def __init__(self, key: Key, position: int = 0) -> None:
        self.key = key
        self.position = self.low = position
        self.targets: list[Key] = []
        """Those that are still to be followed, the next one last."""
        self.bits = self.met = self.exit = 0


class Graph:
    """A subclass says what to make of a node, of a postponed edge and of a terminal component."""

    def __init__(self, current: Cursor, keeps_edges: bool = False) -> None:
        self.current, self.space, self.budget = current, current.space, current.budget
        self.network = current.network
        self.start = current.key
        self.parents: dict[Key, Key | None] = {self.start: None}
        """Each node, with the one from which it was first reached."""
        self.edges: dict[Key, dict[Option, Key]] | None = {} if keeps_edges else None
        self.bound: float = float("inf")
        """An edge with a greater load is postponed."""
        self.postponed: dict[Key, int] = {}
        """The nodes that have such an edge, with the least load of one."""
        self.longest = (0, "")
        """The greatest load so far, and its channel."""
        self._roots = deque([self.start])
        self._unwalked = {self.start}
        self._unjudged: dict[Key, None] = {}
        """The nodes that were walked, and lead to no terminal component within the bound."""
        self._whole: set[Key] = set()
        """The nodes at which everybody moves again, as what lies before them counts as judged."""
        self._attended: dict[int, float] = {}
        """When each participant was last moved for having been ignored."""

    def inspect(self, key: Key) -> bool:
        """Look at a node, which is current. Returns whether to go on from it."""
        return True

    def inspect_frontier(self, source: Key) -> None:
        """Look at a node that has a postponed edge."""

    def inspect_ending(self, members: list[Key], bits: int, met: int) -> None:
        """Look at a terminal component, a node of which is current. Its edges have these `bits`,
        and its nodes have `met` these goals."""

    def walk(self, bound: float) -> None:
        """Visit all that can be reached within the bound, and was not visited within the last."""
        self.bound = bound
        again = self._unjudged | dict.fromkeys(self.postponed)
        self._whole = self.postponed.keys() - self._unjudged.keys()
        self._unwalked.update(again)
        self._roots += reversed(again)
        self._unjudged, self.postponed = {}, {}
        if len(self.parents) == 1:
            self._look_near()
        while self._roots:
            if (root := self._roots.popleft()) in self._unwalked:
                self._walk_from(root)

    def widen(self, key: Key) -> bool:
        """Give a node of a graph that keeps its edges all its options. Returns whether it lacked
        any. The next walk goes on from their targets."""
        assert self.edges is not None
        self.current.go_to(key)
        known, frame = len(self.edges[key]), _Frame(key)
        self._expand(frame, self.current.options)
        self._roots += frame.targets
        return len(self.edges[key]) > known

    def edges_from(self, key: Key) -> list[Edge]:
        """Those of a graph that keeps its edges, in the order of their options."""
        assert self.edges is not None
        slots, edges = self.space.keys.slots(key), []
        for option, target in reversed(self.edges.get(key, {}).items()):
            edges.append(Edge([], target, option.load))
            self.space.follow(key, slots, option, edges[-1].steps)
        return edges

    def path_to(self, key: Key) -> list[Key]:
        path = [key]
        while (parent := self.parents[path[-1]]) is not None:
            path.append(parent)
        return path[::-1]

    def steps_along(self, path: Iterable[Key]) -> list[list[Step]]:
        """The steps of each edge between these nodes. They are found again, at no charge."""
        current, spent, stretches = self.current, self.budget.spent, []
        limit, self.budget.limit = self.budget.limit, float("inf")
        for source, target in pairwise(path):
            current.go_to(source)
            for option in self._options(dict.fromkeys([*movers(current), *current.options])):
                steps: list[Step] = []
                if self.space.follow(source, current.slots, option, steps)[0] == target:
                    stretches.append(steps)
                    break
        self.budget.spent, self.budget.limit = spent, limit
        return stretches

    def run_to(self, key: Key) -> list[Step]:
        return [step for steps in self.steps_along(self.path_to(key)) for step in steps]

    def _options(self, participants: Collection[int]) -> list[Option]:
        options = self.current.options_of(participants)
        if self.current.key == self.start:
            # Anybody may have a forced step at the start, but not in the middle of a rendezvous.
            everybody, capacities = tuple(self.network.order), self.network.capacities
            return [
                each if capacities.get(each.step.channel) == 0 else each._replace(wakes=everybody)
                for each in options
            ]
        return options

    def _look_near(self) -> None:
        nodes = {self.start: None}
        pending = [self.start]
        for key in islice(pending, min(_NEAR, int(self.budget.left / 16))):
            frame = self._open(key, 0)
            pending += [target for target in reversed(frame.targets) if target not in nodes]
            nodes.update(dict.fromkeys(frame.targets))

    def _open(self, key: Key, position: int) -> _Frame:
        frame, current = _Frame(key, position), self.current
        current.go_to(key)
        if not self.inspect(key):
            frame.exit = _JUDGED
            return frame
        if current.goals & self.space.goals.lasting:
            frame.met = current.met()
        self._expand(frame, current.options if key in self._whole else movers(current))
        return frame

    def _expand(self, frame: _Frame, participants: Collection[int]) -> None:
        """Add the edges of these participants. The frame's node must be current."""
        source, slots, follow = frame.key, self.current.slots, self.space.follow
        parents, bound, options = self.parents, self.bound, self._options(participants)
        postponed = [option for option in options if option.load > bound]
        if postponed:
            # The others move too, so that every run within the bound is covered.
            options = self._options(self.current.options)
            postponed = [option for option in options if option.load > bound]
        edges = None if self.edges is None else self.edges.setdefault(source, {})
        cost = len(options) * (_EDGE + len(source) / 2048)
        for option in reversed(options):
            if option.load > self.longest[0]:
                if option.load > bound:
                    continue
                self.longest = option.load, option.step.action.channel
            target, bits = follow(source, slots, option)
            if target not in parents:
                parents[target] = source
                self._unwalked.add(target)
                cost += 1 + (len(target) + option.load) / 512
            if option.step.failure:
                if target in self._unwalked:
                    self._roots.append(target)
                frame.bits |= option.bits
            else:
                frame.bits |= bits
                frame.targets.append(target)
            if edges is not None:
                edges[option] = target
        self.budget.spend(cost)
        if postponed:
            self.postponed[source] = min(option.load for option in postponed)
            if not all(option.step.failure for option in postponed):
                frame.exit = max(frame.exit, _POSTPONED)
            self.inspect_frontier(source)

    def _walk_from(self, root: Key) -> None:
        unwalked, unjudged = self._unwalked, self._unjudged
        unwalked.remove(root)
        positions, stack, path = {root: 0}, [root], [self._open(root, 0)]
        while path:
            frame = path[-1]
            while frame.targets:
                target = frame.targets.pop()
                if target in unwalked:
                    unwalked.remove(target)
                    positions[target] = len(stack)
                    path.append(self._open(target, len(stack)))
                    stack.append(target)
                    break
                if target in positions:
                    frame.low = min(frame.low, positions[target])
                elif frame.exit != _JUDGED:
                    frame.exit = _POSTPONED if target in unjudged else _JUDGED
            else:
                if frame.low < frame.position:
                    path.pop()
                    above = path[-1]
                    above.low, above.exit = min(above.low, frame.low), max(above.exit, frame.exit)
                    above.bits |= frame.bits
                    above.met |= frame.met
                elif frame.exit or self._conclude(frame, stack):
                    path.pop()
                    while len(stack) > frame.position:
                        del positions[key := stack.pop()]
                        if frame.exit == _POSTPONED:
                            unjudged[key] = None
                    if path:
                        path[-1].exit = max(path[-1].exit, frame.exit or _JUDGED)

    def _conclude(self, root: _Frame, stack: list[Key]) -> bool:
        """Judge a component with no way out, unless it ignores somebody who could move.

        Then give that participant its moves, and return False: the component is not finished.
        """
        current, width = self.current, self.space.width
        for position in range(root.position, len(stack)):
            current.go_to(stack[position])
            if current.due is None:
                break
        moved = root.bits | root.bits >> width
        ignored = [one for one in current.options if not moved >> one & 1]
        if not ignored or current.due is not None:
            self.inspect_ending(stack[root.position :], root.bits, root.met)
            return True
        self.budget.spend(len(current.options) * GLANCE / 2)
        chosen = min(ignored, key=self._turn)
        self._attended[chosen] = self.budget.spent
        extra = _Frame(current.key)
        self._expand(extra, movers_with(current, chosen))
        root.targets, root.exit = extra.targets, extra.exit
        root.bits |= extra.bits
        return False

    def _turn(self, participant: int) -> tuple[object, ...]:
        """Shortest queue first. Then go on with the loop that was taken up last, so that it
        comes round to where it started before another one is disturbed."""
        priority = self.current.enabled.get(participant, (0,))
        return priority[0], -self._attended.get(participant, 0), priority, participant
