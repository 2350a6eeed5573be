"""The search of one independent part: rounds with ever longer queues, until one sees it all."""

from itertools import chain, islice

from chorister.calculus.exploration.budget import GLANCE, Budget, Exhausted
from chorister.calculus.exploration.collector import FaultCollector
from chorister.calculus.exploration.graph import Edge, Graph, Node
from chorister.calculus.exploration.network import Network
from chorister.calculus.exploration.reduction import movers, movers_with
from chorister.calculus.exploration.search_state import SearchState
from chorister.calculus.exploration.unbounded import proves_safe

_FIRST_BOUND = 2
_NEAR = 200
"""How many nodes a round takes breadth first, so that a shallow fault gets a short trace."""
_CLOSED = -1


class _Tally:
    """Who moves in a component and which channels are read, as far as it has been counted."""

    def __init__(self, nodes: int) -> None:
        self.moved: set[int] = set()
        self.read: set[int] = set()
        self.nodes = nodes
        """How much of the stack is counted."""
        self.edges = 0
        """How many edges of the component's root are counted."""


class _Frame:
    """A node on the path of Tarjan's algorithm for strongly connected components."""

    __slots__ = ("followed", "leaks", "low", "node", "position", "tally")

    def __init__(self, node: Node, position: int) -> None:
        self.node = node
        self.position = self.low = position
        self.followed = 0
        self.leaks = False
        """Whether its component has a way out."""
        self.tally: _Tally | None = None


class Search:
    def __init__(self, network: Network, limit: float) -> None:
        self.network = network
        self.budget = Budget(float("inf"))
        self.current = SearchState(network, self.budget)
        self.budget.limit = self.allowance = limit
        self.collector = FaultCollector(self.current)
        self.graph = Graph(self.current, movers, self.collector.inspect)
        self.complete = False
        """Whether every run is accounted for. If no fault was found, the part is safe."""
        self.exhausted = False
        self.unbounded = False
        """Whether it took summaries to prove the part safe, as its queues kept growing."""
        self._longest_queue = max(4 * network.size, limit / 500)
        self._postponed: int | None = None
        """The least load of an edge that this round left alone."""
        self._summarised = False
        self._attended: dict[int, float] = {}
        """When each participant was last moved for having been ignored."""

    @property
    def decided(self) -> bool:
        return self.complete or bool(self.collector.found)

    def run(self) -> None:
        try:
            start, bound = self.graph.start(), _FIRST_BOUND
            while bound <= 2 * self._longest_queue:
                self._postponed = None
                self._look_near(start, bound)
                self._walk(start, bound)
                if self._postponed is None or self._summarise(bound):
                    self.complete = True
                    return
                bound = max(2 * bound, self._postponed)
        except Exhausted:
            self.exhausted = True

    def _summarise(self, bound: int) -> bool:
        """Try, once the queues look unbounded, to prove the part safe for all their lengths."""
        if self._summarised or bound <= _FIRST_BOUND or self.collector.found:
            return False
        self._summarised = True
        budget = Budget((self.budget.limit - self.budget.spent) / 3)
        self.unbounded = proves_safe(self.network, budget)
        self.budget.spent += budget.spent
        return self.unbounded

    def _look_near(self, start: Node, bound: int) -> None:
        nodes, seen = [start], {start}
        for node in islice(nodes, _NEAR):
            for _, target, load in self.graph.edges(node):
                if load <= bound and target not in seen and target not in self.collector.repeats:
                    seen.add(target)
                    nodes.append(target)

    def _walk(self, start: Node, bound: int) -> None:
        """Visit the graph depth first, and judge each component that has no way out."""
        positions, stack, path = {start: 0}, [start], [_Frame(start, 0)]
        while path:
            frame = path[-1]
            edges = self.graph.edges(frame.node)
            if frame.followed < len(edges):
                self.budget.spend(1 / 8)
                edge = edges[frame.followed]
                frame.followed += 1
                position = positions.get(edge.target)
                if position is None and self._admits(edge, bound):
                    positions[edge.target] = len(stack)
                    path.append(_Frame(edge.target, len(stack)))
                    stack.append(edge.target)
                elif position is None or position == _CLOSED:
                    frame.leaks = True
                else:
                    frame.low = min(frame.low, position)
            elif frame.low < frame.position:
                path.pop()
                path[-1].low = min(path[-1].low, frame.low)
                path[-1].leaks |= frame.leaks
            elif frame.leaks or not edges or self._conclude(frame, stack):
                path.pop()
                positions.update(dict.fromkeys(stack[frame.position :], _CLOSED))
                del stack[frame.position :]
                if path:
                    path[-1].leaks = True

    def _admits(self, edge: Edge, bound: int) -> bool:
        if edge.target in self.collector.repeats:
            return False
        if edge.load > bound:
            self._postponed = min(edge.load, self._postponed or edge.load)
            self.collector.inspect_frontier(edge.target)
        return edge.load <= bound

    def _conclude(self, root: _Frame, stack: list[Node]) -> bool:
        """Judge a component with no way out, unless it ignores somebody who could move.

        Then give that participant its moves, and return False: the component is not finished.
        """
        tally = root.tally = root.tally or _Tally(root.position + 1)
        at_root = self.graph.edges(root.node)
        elsewhere = (edge for node in stack[tally.nodes :] for edge in self.graph.edges(node))
        for edge in chain(at_root[tally.edges :], elsewhere):
            self.budget.spend(len(edge.steps) * GLANCE)
            tally.moved.update(step.source.owner for step in edge.steps)
            tally.read.update(step.channel for step in edge.steps if not step.send)
        tally.nodes, tally.edges = len(stack), len(at_root)

        current = self.current
        current.restore(root.node.snapshot)
        ignored = current.enabled.keys() - tally.moved
        if not ignored:
            self.collector.inspect_ending(root.node, tally.moved, tally.read)
            return True
        self.budget.spend(len(current.enabled) * GLANCE / 2)
        chosen = min(ignored, key=self._turn)
        self._attended[chosen] = self.budget.spent
        expanded = {edge.steps[0].source.owner for edge in at_root}
        self.graph.extend(root.node, [p for p in movers_with(current, chosen) if p not in expanded])
        return False

    def _turn(self, participant: int) -> tuple[object, ...]:
        """Shortest queue first. Then go on with the loop that was taken up last, so that it
        comes round to where it started before another one is disturbed."""
        priority = self.current.enabled[participant]
        return priority[0], -self._attended.get(participant, 0), priority
