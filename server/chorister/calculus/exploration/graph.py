"""The reduced graph of configurations, built as far as it is asked for."""

from collections.abc import Callable
from typing import NamedTuple

from chorister.calculus.exploration.network import Step
from chorister.calculus.exploration.search_state import SearchState

_LONG_QUEUE = 256


class Edge(NamedTuple):
    """A run with no alternative on the way. The configurations inside it are not stored."""

    steps: tuple[Step, ...]
    target: "Node"
    load: int
    """The longest that one of its sends makes a queue."""


class Node:
    __slots__ = ("arrival", "depth", "edges", "halted", "parent", "snapshot")

    def __init__(self, snapshot: int, parent: "Node | None", arrival: tuple[Step, ...]) -> None:
        self.snapshot = snapshot
        self.parent = parent
        self.arrival = arrival
        self.depth: int = len(arrival) + (parent.depth if parent else 0)
        self.halted: frozenset[int] = parent.halted if parent else frozenset()
        self.edges: list[Edge] | None = None

    def run(self) -> list[Step]:
        """The steps that lead here from where the graph starts."""
        stretches = []
        node: Node | None = self
        while node:
            stretches.append(node.arrival)
            node = node.parent
        return [step for stretch in reversed(stretches) for step in stretch]


class Graph:
    def __init__(
        self,
        current: SearchState,
        schedule: Callable[[SearchState], list[int]],
        inspect: Callable[[Node], None],
    ) -> None:
        """`schedule` says who is to move. `inspect` sees each new node while it is current."""
        self.current = current
        self.longest = (0, "")
        """The length of the longest queue so far, and its channel."""
        self._schedule = schedule
        self._inspect = inspect
        self.nodes: dict[int, Node] = {}
        """By snapshot, in the order in which they were found."""

    def start(self) -> Node:
        """The node of the configuration that the search is in."""
        return self._node(None, ())

    def edges(self, node: Node) -> list[Edge]:
        if node.edges is None:
            self.current.restore(node.snapshot)
            self.extend(node, self._schedule(self.current))
        return node.edges or []

    def extend(self, node: Node, participants: list[int]) -> None:
        """Add every move of these participants. The search must be in the node."""
        node.edges = node.edges or []
        steps = [step for one in participants for step in self.current.steps(one)]
        for count, step in enumerate(steps):
            if count:
                self.current.restore(node.snapshot)
            node.edges.append(self._follow(node, step))

    def _follow(self, source: Node, step: Step) -> Edge:
        current, steps, load = self.current, [], 0
        while True:
            current.perform(step)
            steps.append(step)
            if step.send and len(current.queues[step.channel]) > load:
                load = len(current.queues[step.channel])
                self.longest = max(self.longest, (load, step.action.channel))
            # Receives alone make no loop, and a long queue costs much to store at each of them.
            draining = not load and len(current.queues[step.channel]) > _LONG_QUEUE
            if (step.target.junction and not draining) or current.halted != source.halted:
                break
            movers = self._schedule(current)
            if len(movers) != 1 or len(options := current.steps(movers[0])) != 1:
                break
            step = options[0]
        run = tuple(steps)
        return Edge(run, self._node(source, run), load)

    def _node(self, parent: Node | None, arrival: tuple[Step, ...]) -> Node:
        snapshot = self.current.snapshot()
        node = self.nodes.get(snapshot)
        if node is None:
            node = self.nodes[snapshot] = Node(snapshot, parent, arrival)
            if self.current.halted != node.halted:
                node.halted = frozenset(self.current.halted)
            self._inspect(node)
        return node
