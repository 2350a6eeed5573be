"""Finds what must be written after a choice for scribble-java, rather than in its branches.

In a branch, scribble-java lets a role send only once it has received something there. So what an
untold role sends next has to stay outside, as the rest of a sequence. Sets of roles are bits.
"""

import heapq
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from chorister.base import work
from chorister.base.graphs import postorder, predecessors
from chorister.calculus.model.choreography import END, Branches
from chorister.unparse.flow import Flow

_EVERYBODY = -1


class Then(NamedTuple):
    """A choice or a loop whose branches all end, and the node that follows it."""

    body: int
    rest: int


def sequences_in(steps: list[Branches], start: int, bits: Mapping[str, int]) -> dict[int, Then]:
    """Make a sequence of each choice that needs it and can be one. `bits` has one for each role.

    The steps are changed. A sequence's node has an empty one, and its body gets a new node.
    """
    graph = _Graph(steps, start, bits)
    pending = [node for node in graph.order if len(steps[node]) > 1]
    # Whoever is told in only some branches of a sequence is untold after it, for those round it.
    while needy := graph.with_untold_senders(pending):
        for choice in work.paced(needy):
            graph.end_early(choice)
        pending = [choice for choice in pending if choice not in needy]
    return graph.sequences


class _Graph:
    def __init__(self, steps: list[Branches], start: int, bits: Mapping[str, int]) -> None:
        self._steps, self._bits = steps, bits
        self.sequences: dict[int, Then] = {}
        successors = [self._targets(node) for node in range(len(steps))]
        self.order = postorder(successors, start)
        self._rank = {node: rank for rank, node in enumerate(reversed(self.order))}
        """Only an edge that loops back leads to a rank that is no higher."""
        loops = Flow(successors, [start], {}).loop
        self._depth: dict[int, int] = {}
        """How many loops are round each node. A head is not inside its own."""
        for node in reversed(self.order):
            self._depth[node] = self._depth.get(loops[node], -1) + 1
        self._entries = Counter(each for node in self.order for each in successors[node])
        self._entries[start] += 1

    def with_untold_senders(self, choices: list[int]) -> dict[int, None]:
        """The choices after which somebody else may send before it receives."""
        bits, unprompted = self._bits, self._unprompted()
        return {
            choice: None
            for choice in choices
            for branch in self._steps[self._innermost(choice)]
            if unprompted[branch.target] & ~(bits[branch.sender] | bits[branch.receiver])
        }

    def end_early(self, choice: int) -> None:
        """End the choice where its branches meet, or else a loop round it where that is left."""
        head = choice = self._innermost(choice)
        while True:
            inside, exits = self._region(head, choice)
            if len(exits) == 1 and END not in exits and choice in inside:
                self._cut(head, inside, *exits)
                return
            outer = [node for node in exits if node != END and self._rank[node] < self._rank[head]]
            if not outer:
                return
            head = max(outer, key=self._rank.__getitem__)

    def _unprompted(self) -> list[int]:
        """For each node, the roles that may send from there on before they receive."""
        bits, nodes = self._bits, range(len(self._steps))
        sources = predecessors([self.sequences.get(n) or self._targets(n) for n in nodes])
        roles, pending = [0] * len(nodes), dict.fromkeys(reversed([*self.order, *nodes]))
        while pending:
            node, _ = pending.popitem()
            found = 0
            for part in self.sequences.get(node, ()):
                found |= roles[part]
            for branch in self._steps[node]:
                found |= bits[branch.sender] | (roles[branch.target] & ~bits[branch.receiver])
            if found != roles[node]:
                roles[node] = found
                pending.update(dict.fromkeys(sources[node]))
        work.checkpoint()
        return roles

    def _region(self, head: int, choice: int) -> tuple[set[int], set[int]]:
        """The nodes from `head` up to a join or an untold sender after `choice`, and their exits.

        If something else leads in among them too, `END` counts as an exit, so they are not cut.
        """
        inside: set[int] = set()
        exits, ahead, told = {head}, [(0, 0, head)], {head: _EVERYBODY}
        seen: Counter[int] = Counter()
        unseen = 0  # The edges from outside that lead into the region, other than to its head.
        while ahead and END not in exits:
            *_, node = heapq.heappop(ahead)  # A loop is finished before what follows it.
            sender = self._bits[self._steps[self._innermost(node)][0].sender]
            if not sender & told[node]:
                continue
            if choice in inside and len(exits) == 1 and not unseen and seen[node] > 1:
                break
            exits.remove(node)
            inside.add(node)
            unseen += self._entries[node] - seen[node] if node != head else 0
            before = sender if node == choice else told[node]
            receivers = [self._bits[branch.receiver] for branch in self._steps[node]] or [0]
            for target, receiver in zip(self._targets(node), receivers, strict=True):
                seen[target] += 1
                told[target] = told.get(target, _EVERYBODY) & (before | receiver)
                if target in inside:
                    unseen -= target != head
                elif target not in exits:
                    exits.add(target)
                    if target != END and self._rank[target] > self._rank[head]:
                        heapq.heappush(ahead, (-self._depth[target], self._rank[target], target))
        return inside, exits | {END} if unseen else exits

    def _cut(self, head: int, inside: set[int], rest: int) -> None:
        """Move `head` to a new node, at which its own loops start again, and end it at `rest`."""
        body, steps = len(self._steps), self._steps
        steps.append(steps[head])
        steps[head] = ()
        self._rank[body], self._depth[body] = self._rank[head], self._depth[head]
        if head in self.sequences:
            self.sequences[body] = self.sequences[head]
        moved = {head: body, rest: END}
        for node in (inside - {head}) | {body}:
            self._entries.subtract(self._targets(node))
            steps[node] = tuple(
                each.to(moved.get(each.target, each.target)) for each in steps[node]
            )
            if then := self.sequences.get(node):
                self.sequences[node] = Then(then.body, moved.get(then.rest, then.rest))
            self._entries.update(self._targets(node))
        self.sequences[head] = Then(body, rest)
        self._entries.update((body, rest))

    def _innermost(self, node: int) -> int:
        """The node that has the first step of a sequence, or any other node itself."""
        while node in self.sequences:
            node = self.sequences[node].body
        return node

    def _targets(self, node: int) -> list[int]:
        """What comes next. The body of a sequence is closed, and so is not looked into."""
        then = self.sequences.get(node)
        return [then.rest] if then else [branch.target for branch in self._steps[node]]
