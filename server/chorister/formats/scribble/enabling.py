"""Finds what must be written after a choice for scribble-java, rather than in its branches.

In a branch, scribble-java lets a role send only once it has received something there. So what an
untold role sends next has to stay outside, as the rest of a sequence.
"""

import heapq
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from chorister.base import work
from chorister.base.graphs import postorder, predecessors
from chorister.calculus.model.choreography import END, Step
from chorister.unparse.flow import Flow


class Then(NamedTuple):
    """A choice or a loop whose branches all end, and the node that follows it."""

    body: int
    rest: int


def sequences_in(steps: list[Step], start: int, bits: Mapping[str, int]) -> dict[int, Then]:
    """Make a sequence of each choice that needs it and can be one. `bits` has one for each role.

    The steps are changed. A sequence's node has an empty one, and its body gets a new node.
    """
    graph = _Graph(steps, start)
    unprompted = _unprompted(steps, graph.order, bits)
    choices = [(node, steps[node]) for node in graph.order if len(steps[node]) > 1]
    for node, branches in work.paced(choices):
        untold = 0
        for branch in branches:
            untold |= unprompted[branch.target] & ~(bits[branch.sender] | bits[branch.receiver])
        if untold:
            graph.end_early(node, {role for role, bit in bits.items() if bit & untold})
    return graph.sequences


def _unprompted(steps: list[Step], order: list[int], bits: Mapping[str, int]) -> list[int]:
    """For each node, the roles that may send from there on before they receive, as bits."""
    sources = predecessors([[branch.target for branch in step] for step in steps])
    roles, pending = [0] * len(steps), dict.fromkeys(reversed(order))
    while pending:
        node, _ = pending.popitem()
        found = 0
        for branch in steps[node]:
            found |= bits[branch.sender] | (roles[branch.target] & ~bits[branch.receiver])
        if found != roles[node]:
            roles[node] = found
            pending.update(dict.fromkeys(sources[node]))
    return roles


class _Graph:
    def __init__(self, steps: list[Step], start: int) -> None:
        self._steps = steps
        self.sequences: dict[int, Then] = {}
        successors = [self._targets(node) for node in range(len(steps))]
        self.order = postorder(successors, start)
        loops = Flow(successors, [start], {}).loop
        self._depth: dict[int, int] = {}
        """How many loops are round each node. A head is not inside its own."""
        for node in reversed(self.order):
            self._depth[node] = self._depth.get(loops[node], -1) + 1
        self._rank = {node: rank for rank, node in enumerate(reversed(self.order))}
        """Only an edge that loops back leads to a rank that is no higher."""
        self._entries = Counter(each for node in self.order for each in self._targets(node))
        self._entries[start] += 1

    def end_early(self, choice: int, untold: set[str]) -> None:
        """End the choice where its branches meet, or else a loop round it where that is left."""
        while choice in self.sequences:
            choice = self.sequences[choice].body
        head = choice
        while True:
            inside, exits = self._region(head, choice, untold)
            if len(exits) == 1 and END not in exits and choice in inside:
                return self._cut(head, inside, *exits)
            outer = [node for node in exits if node != END and self._rank[node] < self._rank[head]]
            if not outer:
                return None
            head = max(outer, key=self._rank.__getitem__)

    def _region(self, head: int, choice: int, untold: set[str]) -> tuple[set[int], set[int]]:
        """The nodes from `head` to where all its paths meet after `choice`, and where they lead.

        If something else leads in among them too, `END` counts as an exit, so they are not cut.
        """
        inside: set[int] = set()
        exits, ahead = {head}, [(0, 0, head)]
        unseen = 0  # The edges that lead into the region, other than to its head, from outside.
        seen: Counter[int] = Counter()
        while ahead and END not in exits:
            *_, node = heapq.heappop(ahead)  # A loop is finished before what follows it.
            has_met = choice in inside and len(exits) == 1 and not unseen
            if has_met and not self._may_stay_inside(node, untold):
                break
            exits.remove(node)
            inside.add(node)
            unseen += self._entries[node] - seen[node] if node != head else 0
            for target in self._targets(node):
                seen[target] += 1
                if target in inside:
                    unseen -= target != head
                elif target not in exits:
                    exits.add(target)
                    if target != END and self._rank[target] > self._rank[head]:
                        heapq.heappush(ahead, (-self._depth[target], self._rank[target], target))
        return inside, exits | {END} if unseen else exits

    def _may_stay_inside(self, node: int, untold: set[str]) -> bool:
        """Whether a step belongs to the one branch that leaves a loop, and may tell others so."""
        step = self._steps[node]
        return self._entries[node] == len(step) == 1 and step[0].sender not in untold

    def _cut(self, head: int, inside: set[int], rest: int) -> None:
        """Move `head` to a new node, at which its own loops start again, and end it at `rest`."""
        body = len(self._steps)
        self._steps.append(self._steps[head])
        self._steps[head] = ()
        self._rank[body], self._depth[body] = self._rank[head], self._depth[head]
        if head in self.sequences:
            self.sequences[body] = self.sequences[head]
        moved = {head: body, rest: END}
        for node in (inside - {head}) | {body}:
            self._entries.subtract(self._targets(node))
            self._steps[node] = tuple(
                b.to(moved.get(b.target, b.target)) for b in self._steps[node]
            )
            if then := self.sequences.get(node):
                self.sequences[node] = Then(then.body, moved.get(then.rest, then.rest))
            self._entries.update(self._targets(node))
        self.sequences[head] = Then(body, rest)
        self._entries.update((body, rest))

    def _targets(self, node: int) -> list[int]:
        """What comes next. The body of a sequence is closed, and so is not looked into."""
        then = self.sequences.get(node)
        return [then.rest] if then else [branch.target for branch in self._steps[node]]
