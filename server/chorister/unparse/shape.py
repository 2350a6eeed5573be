"""Rearranges a graph so that it reads well, without changing what it does.

A smallest graph shares whatever it can, and nests each loop in the one that it was reached from.
People repeat a step rather than name it, and write a state chart as one flat part for each state.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeVar

from chorister.base.graphs import back_edges, reachable
from chorister.base.names import GivenNames, is_placeholder
from chorister.unparse.flow import NOWHERE, Flow

Value = TypeVar("Value")

_LONGEST_LEAD_IN = 3
"""How many steps before a named loop are written twice, rather than made a loop round it."""


class Shape:
    """The graph to write. Its nodes are those that it was given, and then copies and jumps.

    `is_ordered(node, target)` says that the one must happen before the other. Only then may an edge
    that loops back become one that does not, as that is where the rules of sequentiality look.
    """

    def __init__(
        self,
        successors: list[list[int]],
        start: int,
        threads: Mapping[int, Sequence[int]],
        names: GivenNames,
        is_ordered: Callable[[int, int], bool] = lambda _node, _target: True,
        resumed: bool = False,
    ) -> None:
        self._successors, self._starts, self._threads = successors, [start], threads
        self._is_ordered = is_ordered
        self.names = dict(names)
        counts = Counter(self.names.values())
        self.own = {node for node, name in names if counts[name] == 1}
        """The nodes with a name that no other has."""
        self.origins = list(range(len(successors)))
        """The given node that each node stands for."""
        self.jumps: dict[int, int] = {}
        """The flat part that each jump leads to. To the flow, a jump is a last step."""
        self.flat: set[int] = set()
        self.flow = self._flow()
        if resumed and self._finish_round(start):
            self.flow = self._flow()
        if len(self.flow.heads) > 1 or self.flow.tangled:
            if self._repeat_lead_ins():
                self.flow = self._flow()
            if flat := self._flat_parts():
                self._cut_at(flat)
                self.flow = self._flow()
        if any(head not in self.names for head in self.flow.heads):
            self._name_rotated_loops()

    def for_each_node(self, given: Sequence[Value]) -> Sequence[Value]:
        """What stands at each node, from what stands at those that were given."""
        return [*given, *(given[origin] for origin in self.origins[len(given) :])]

    def targets(self, node: int) -> list[int]:
        """Where a node's edges lead, with each jump taken."""
        return [self.jumps.get(each, each) for each in self._successors[node]]

    def is_telling(self, node: int) -> bool:
        return node in self.names and not is_placeholder(self.names[node])

    def reads_better_flat(self, heads: Collection[int]) -> bool:
        """Whether loops that would stand inside one another should be parts instead."""
        return len(heads) > 2 or (len(heads) == 2 and all(map(self.is_telling, heads)))

    def _flow(self) -> Flow:
        return Flow(self._successors, self._starts, self._threads)

    def _add(self, node: int, successors: list[int]) -> int:
        self.origins.append(self.origins[node])
        self._successors.append(successors)
        return len(self.origins) - 1

    def _is_shared(self, node: int) -> bool:
        return self.flow.entries[node] > 1 or node in self.flow.binder

    def _is_step(self, node: int) -> bool:
        return len(self._successors[node]) == 1 and node not in self._threads

    def _finish_round(self, start: int) -> bool:
        """Copy what is left of the round under way, so that its loop is entered at its name."""
        loop = self.flow.outermost_loops().get(start, ())
        stops = set(filter(self.is_telling, loop)) or self.names.keys() & loop
        if not stops or start in stops or start in self._threads:
            return False
        plain = set(loop) - stops - self._threads.keys() - self.flow.binder.keys()
        rest = reachable([start], lambda node: filter(plain.__contains__, self._successors[node]))
        first = self._starts[0] = len(self.origins)
        for node in rest:
            self._add(node, [first + rest[t] if t in plain else t for t in self._successors[node]])
        return True

    def _repeat_lead_ins(self) -> bool:
        """`rec X . a . rec Y . (b . Y + c . X)` becomes `a . rec Y . (b . Y + c . a . Y)`."""
        flow, successors, origins = self.flow, self._successors, self.origins
        joins = Counter(flow.loop[node] for node, count in enumerate(flow.entries) if count > 1)
        copies: dict[int, int] = {}
        for head in flow.heads:
            if not (steps := self._lead_in(head)):
                continue
            (target,), sources = successors[steps[-1]], flow.returning[head]
            shares_more = joins[head] > (target not in flow.binder)
            if shares_more or not all(self._is_ordered(origins[s], origins[head]) for s in sources):
                continue
            copy = copies.get(target, target)
            for step in reversed(steps):
                copy = self._add(step, [copy])
            copies[head] = copy
            for source in sources:
                successors[source] = [copy if t == head else t for t in successors[source]]
        return bool(copies)

    def _lead_in(self, head: int) -> list[int]:
        """The steps from a head to another loop, if it is a head only because they are shared."""
        steps = [head]
        while self._is_step(steps[-1]) and len(steps) <= _LONGEST_LEAD_IN:
            (target,) = self._successors[steps[-1]]
            name = self.names.get(target)
            if self._is_shared(target):
                is_meant = target == head or self.names.get(head) not in (None, name)
                return [] if is_meant or (len(steps) > 1 and name is None) else steps
            if name is not None:
                break
            steps.append(target)
        return []

    def _flat_parts(self) -> list[int]:
        """Where to cut loops that jump into one another: at the user's names, and what it takes."""
        flow, successors, origins = self.flow, self._successors, self.origins
        members: list[int] = []
        parts: set[int] = set()
        for head, loop in flow.outermost_loops().items():
            if head in flow.tangled or self.reads_better_flat(flow.binder.keys() & loop):
                members += loop
                parts.update(node for node in loop if self._deserves_its_name(node))
                shared = set(filter(self._is_shared, loop)) - parts
                edges = ((node, target) for node in loop for target in successors[node])
                if shared and not all(self._is_ordered(origins[n], origins[t]) for n, t in edges):
                    parts |= shared
        if inside := set(members) - parts:
            uncut = [[each for each in targets if each in inside] for targets in successors]
            roots = sorted(members, key=inside.__contains__)
            parts.update(head for _, head in back_edges([*uncut, roots], len(uncut)))
        return [node for node in members if node in parts]

    def _deserves_its_name(self, node: int) -> bool:
        if node not in self.own or node in self.flow.binder:
            return node in self.own
        target = self._successors[node][0]
        is_alone = self._is_step(node) and (target in self.own or self._is_shared(target))
        return self.is_telling(node) and not is_alone

    def _cut_at(self, parts: list[int]) -> None:
        cut = self.flat = set(parts)
        count = len(self._successors)
        last = [self._add(0, [])]

        def jump(target: int) -> int:
            self.jumps[len(self.origins)] = target
            return self._add(target, last)

        def redirected(targets: Sequence[int]) -> list[int]:
            return [jump(each) if each in cut else each for each in targets]

        for node in range(count):
            if not cut.isdisjoint(self._successors[node]):
                self._successors[node] = redirected(self._successors[node])
        self._threads = {fork: redirected(starts) for fork, starts in self._threads.items()}
        self._starts = [*redirected(self._starts), *parts]

    def _name_rotated_loops(self) -> None:
        """A loop that is entered before the state that was named takes that state's name."""
        flow, names = self.flow, self.names
        for node in reversed(flow.order):
            head = flow.loop[node]
            if node in names and node not in flow.binder and head != NOWHERE and head not in names:
                names[head] = names.pop(node)
                self.own.discard(node)
