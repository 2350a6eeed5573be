"""Unfolds a choreography until each node shows what its receiver is listening for.

One node can stand for several places in the protocol: a part that is used twice, what follows a
`;`, or the rounds of a loop. Its receiver may listen on more channels at one of them than at
another, and a choice race at one is no reason to refuse the others.
"""

from collections.abc import Sequence

from chorister.calculus.choreography import END, Choreography, Fork, Interaction, Node
from chorister.calculus.local import Machine
from chorister.calculus.projection import Listening, note_listening
from chorister.calculus.threads import Branch, Layout
from chorister.work import checkpoint

_SPARE_WORK = 200_000
"""How much copying is allowed, beyond a few times the size of the choreography."""

_Whereabouts = tuple[frozenset[int], ...]
"""The state of each listener. It is one of several only after a join."""


class _TooLarge(Exception):
    pass


def unfolded(
    layout: Layout, listening: Listening, listeners: Sequence[Machine]
) -> tuple[Layout, Listening] | None:
    """The same protocol, with a copy of each node for each way that the listeners can stand there.

    None if that changes nothing, or would be too large.
    """
    unfolding = _Unfolding(layout, listening, listeners)
    try:
        start, _ = unfolding.thread(layout.start, (frozenset([0]),) * len(listeners))
    except _TooLarge:
        return None
    if len(unfolding.nodes) == len(layout.nodes):
        return None
    return Layout(Choreography(tuple(unfolding.nodes), start)), unfolding.listening


class _Unfolding:
    def __init__(self, layout: Layout, listening: Listening, listeners: Sequence[Machine]) -> None:
        self.nodes: list[Node] = [()]
        self.listening: Listening = {}
        self._layout = layout
        self._folded = listening
        self._machines = listeners
        self._slots = {machine.name: slot for slot, machine in enumerate(listeners)}
        self._targets = [
            {(s, move[1:3]): move.target for s, moves in enumerate(states) for move in moves}
            for _, states, _ in listeners
        ]
        self._work_left = _SPARE_WORK + 4 * len(layout.nodes)

    def thread(self, start: int, before: _Whereabouts) -> tuple[int, set[_Whereabouts]]:
        """Copy a thread. Returns its first node, and how the listeners can stand at its end."""
        copies: dict[tuple[int, _Whereabouts], int] = {}
        pending: list[tuple[int, _Whereabouts]] = []
        endings: set[_Whereabouts] = set()

        def copy(number: int, at: _Whereabouts) -> int:
            self._spend(1 + len(at) // 16)
            if number == END:
                endings.add(at)
                return END
            if (number, at) not in copies:
                copies[number, at] = len(self.nodes)
                self.nodes.append(())
                pending.append((number, at))
            return copies[number, at]

        first = copy(start, before)
        for number, at in pending:
            node, new = self._layout.nodes[number], copies[number, at]
            if isinstance(node, Fork):
                threads, joined = self._fork(number, at)
                self.nodes[new] = Fork(threads, copy(node.target, joined), node.site)
                continue
            self.nodes[new] = tuple(
                [b._replace(target=copy(b.target, self._after(b, at))) for b in node]
            )
            self._note_listening(number, new, at)
        return first, endings

    def _fork(self, number: int, at: _Whereabouts) -> tuple[tuple[int, ...], _Whereabouts]:
        starts, joined = [], list(at)
        for thread in self._layout.forked[number]:
            start, endings = self.thread(thread.start, at)
            starts.append(start)
            for name in thread.actors.keys() & self._slots.keys():
                slot = self._slots[name]
                joined[slot] = frozenset().union(*[ending[slot] for ending in endings])
        return tuple(starts), tuple(joined)

    def _after(self, branch: Interaction, at: _Whereabouts) -> _Whereabouts:
        for name in branch[:2]:
            if (slot := self._slots.get(name)) is not None:
                targets, guard = self._targets[slot], branch[2:4]
                self._spend(len(at[slot]) // 16)
                onward = frozenset(targets[s, guard] for s in at[slot] if (s, guard) in targets)
                at = (*at[:slot], onward, *at[slot + 1 :])
        return at

    def _note_listening(self, old: int, new: int, at: _Whereabouts) -> None:
        receives: dict[int, list[Branch]] = {}
        for index, branch in enumerate(self._layout.step(old)):
            if (slot := self._slots.get(branch.receiver)) is not None:
                receives.setdefault(slot, []).append((new, index))
            elif channels := self._folded.get((old, index)):
                self.listening[new, index] = channels
        for slot, branches in receives.items():
            for state in sorted(at[slot]):
                note_listening(self.listening, branches, self._machines[slot].states[state])

    def _spend(self, work: int) -> None:
        checkpoint()
        self._work_left -= work
        if self._work_left < 0:
            raise _TooLarge
