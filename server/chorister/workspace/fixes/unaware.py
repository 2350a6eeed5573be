"""Finds the branches in which a participant has to be told something, and those alone.

From each point of a protocol, a participant will next receive, or send certain messages, or do
nothing more. At a choice where it cannot know which, the branches in which it next receives are in
order as they are. Each of the others needs one message, as early as its outlook is settled.
"""

from collections.abc import Iterator
from typing import NamedTuple

from chorister.base import work
from chorister.base.graphs import predecessors, reachable
from chorister.calculus.model.choreography import END, Choreography, Fork, Interaction, successors
from chorister.calculus.model.local import Guard

_Outlook = frozenset[Guard] | None
"""The messages that it chooses from, which are none if it has finished. None if it receives."""
_FINISHED: _Outlook = frozenset()


class Untold(NamedTuple):
    run: list[Interaction]
    """A guard, and all that follows it before the next choice, join or step of the participant."""
    following: Interaction | None
    """What comes after that, if anything."""
    finished: bool


class Outlooks:
    def __init__(self, choreography: Choreography, name: str, wary: bool) -> None:
        """If `wary`, a receive also needs news ahead of it where another just like it leads on to
        something else."""
        self._nodes = choreography.nodes
        self._name = name
        self._finished = None if name in choreography.services else _FINISHED
        self._exits = dict.fromkeys(range(len(self._nodes)), END)
        """Where the end of each node's thread leads."""
        self._entries: dict[int, int] = {}
        """Where the participant goes on at each fork."""
        self._enter(choreography.start, END)
        self._sources = predecessors([self._after(number) for number in range(len(self._nodes))])
        self._of = self._spread([self._own(number) for number in range(len(self._nodes))])
        if wary:
            self._of = self._spread(self._with_lookalikes())

    def untold(self) -> Iterator[Untold]:
        for number, node in enumerate(self._nodes):
            if len(self._of[number]) > 1 and not isinstance(node, Fork):
                for guard in (each for each in node if self._name not in each.parties):
                    outlooks = self._of[self._target(number, guard.target)] or {self._finished}
                    if len(outlooks) == 1 and None not in outlooks:
                        yield self._from(guard, finished=_FINISHED in outlooks)

    def _from(self, guard: Interaction, finished: bool) -> Untold:
        run = [guard]
        while not isinstance(node := self._nodes[run[-1].target], Fork) and node:
            is_shared = len(self._sources[run[-1].target]) > 1
            if is_shared or len(node) > 1 or self._name in node[0].parties:
                return Untold(run, node[0], finished)
            run.append(node[0])
        return Untold(run, None, finished)

    def _enter(self, start: int, exit: int) -> bool:
        """Note where the threads from a node on lead. True if the participant acts in them."""
        acts = False
        for number in reachable([start], lambda number: successors(self._nodes[number])):
            node = self._nodes[number]
            self._exits[number] = exit if number != END else END
            if isinstance(node, Fork):
                rest = self._target(number, node.target)
                own = [thread for thread in node.threads if self._enter(thread, rest)]
                self._entries[number] = own[0] if own else rest
                acts = acts or bool(own)
            else:
                acts = acts or any(self._name in branch.parties for branch in node)
        return acts

    def _target(self, source: int, target: int) -> int:
        return self._exits[source] if target == END else target

    def _after(self, number: int, silently: bool = False) -> list[int]:
        node = self._nodes[number]
        if isinstance(node, Fork):
            return [self._entries[number]]
        branches = (each for each in node if not (silently and self._name in each.parties))
        return [self._target(number, branch.target) for branch in branches]

    def _spread(self, outlooks: list[set[_Outlook]]) -> list[set[_Outlook]]:
        """What the participant may do next from each node. Two outlooks are as bad as many."""
        silent = predecessors([self._after(n, silently=True) for n in range(len(self._nodes))])
        pending = [number for number, own in enumerate(outlooks) if own]
        for number in work.paced(pending):
            for source in silent[number]:
                if len(outlooks[source]) < 2 and not outlooks[number] <= outlooks[source]:
                    outlooks[source] |= outlooks[number]
                    pending.append(source)
        return outlooks

    def _with_lookalikes(self) -> list[set[_Outlook]]:
        own = [self._own(number) for number in range(len(self._nodes))]
        firsts: dict[Guard, set[_Outlook]] = {}
        for number, node in enumerate(self._nodes):
            for step in () if isinstance(node, Fork) else node:
                after = self._of[self._target(number, step.target)]
                is_receive = step.receiver == self._name
                if is_receive and len(after | firsts.setdefault(step.guard, after)) > len(after):
                    own[number] = {frozenset([step.guard])}
        return own

    def _own(self, number: int) -> set[_Outlook]:
        node = self._nodes[number]
        if number == END:
            return {self._finished}
        steps = () if isinstance(node, Fork) else node
        if sends := frozenset(each.guard for each in steps if each.sender == self._name):
            return {sends}
        return {None for each in steps if each.receiver == self._name}
