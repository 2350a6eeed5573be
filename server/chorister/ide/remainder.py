"""What is left of a choreography after a run.

The actions of the run are struck out of its graph, so its names and the order of its branches and
threads stay as they are. Only a round of a loop that has begun is written out.
"""

from collections import defaultdict
from collections.abc import Sequence

from chorister.base import work
from chorister.base.names import renumbered_names
from chorister.calculus.model.choreography import END, QUEUE, Choreography, Fork, Interaction, Node
from chorister.calculus.model.local import Move

_Pending = tuple[tuple[str, int], ...]
"""Those whose moves are not all struck out yet, each with how many of them are."""


class Unwritable(Exception):
    """What is left cannot be had by striking out."""


def remainder(choreography: Choreography, moves: Sequence[Move]) -> Choreography:
    """The nodes that are left after the moves. A message that is in flight has become a take."""
    if not moves:
        return choreography
    if choreography.races:
        raise Unwritable  # Moves that cross are a path only in another order.
    striker = _Striker(choreography, moves)
    start, _ = striker.thread(choreography.start, tuple((name, 0) for name in striker.moves))
    names = renumbered_names(choreography.names, striker.origins)
    return choreography._replace(nodes=tuple(striker.nodes), start=start, names=names)


class _Striker:
    def __init__(self, choreography: Choreography, moves: Sequence[Move]) -> None:
        self.moves: dict[str, list[Move]] = defaultdict(list)
        for move in moves:
            self.moves[move.participant].append(move)
        self.nodes: list[Node] = [()]
        self.origins = [END]
        """The old node that each new one is all of, or `END` if it has lost something."""
        self._old, self._named = choreography.nodes, dict(choreography.names)

    def thread(self, start: int, pending: _Pending) -> tuple[int, set[_Pending]]:
        """Copies a thread. Returns its new start, and what is pending at its ends."""
        copies: dict[tuple[int, _Pending, bool], int] = {}
        unfilled: list[tuple[int, Node, list[tuple[int, _Pending]], bool]] = []
        ends = set()

        def copy(old: int, pending: _Pending, has_begun: bool) -> int:
            """A round that `has_begun` shares no node with later ones, up to the next name."""
            while old != END:
                work.checkpoint()
                has_begun = has_begun and (bool(pending) or old not in self._named)
                if (key := (old, pending, has_begun)) in copies:
                    return copies[key]
                left, onward = self._left(self._old[old], pending)
                if left:
                    copies[key] = len(self.nodes)
                    unfilled.append((copies[key], left, onward, has_begun))
                    is_whole = all(after == pending for _, after in onward)
                    self.origins.append(old if is_whole else END)
                    self.nodes.append(())
                    return copies[key]
                ((old, pending),) = onward
            ends.add(pending)
            return END

        first = copy(start, pending, bool(pending))
        for new, left, onward, has_begun in unfilled:
            targets = [copy(*each, has_begun) for each in onward]
            if isinstance(left, Fork):
                self.nodes[new] = Fork(left.threads, targets[0], left.site)
            else:
                self.nodes[new] = tuple(map(Interaction.to, left, targets))
        return first, ends

    def _left(self, node: Node, pending: _Pending) -> tuple[Node, list[tuple[int, _Pending]]]:
        """What is left of a node, if anything, and where each of its branches goes on."""
        if isinstance(node, Fork):
            threads = []
            for start in node.threads:
                first, ends = self.thread(start, pending)
                if len(ends) > 1:
                    raise Unwritable
                pending = next(iter(ends), pending)
                threads += [first] if first else []
            fork = Fork(tuple(threads), END, node.site)
            return fork if threads else (), [(node.target, pending)]
        # If nobody has chosen yet, whoever has gone on did the same in every branch.
        chosen = [branch for branch in node if self._is_chosen(branch, dict(pending))]
        left, onward = [], []
        for branch in chosen[:1] or node:
            done = dict(pending)
            is_sent = branch.sender == QUEUE or self._strike(branch, True, done)
            if not is_sent and branch.receiver in done:
                raise Unwritable
            has_receiver = branch.is_received_by(branch.receiver) and branch.receiver != QUEUE
            if not is_sent or (has_receiver and not self._strike(branch, False, done)):
                left.append(branch._replace(sender=QUEUE) if is_sent else branch)
            onward.append((branch.target, tuple(done.items())))
        return tuple(left), onward

    def _is_chosen(self, branch: Interaction, done: dict[str, int]) -> bool:
        send = branch.sender != QUEUE
        name = branch.sender if send else branch.receiver
        return name in done and self.moves[name][done[name]].action == (send, *branch.guard)

    def _strike(self, branch: Interaction, send: bool, done: dict[str, int]) -> bool:
        """Whether this end of the interaction has been done. If so, it is counted."""
        name = branch.sender if send else branch.receiver
        if name not in done:
            return False
        if self.moves[name][done[name]].action != (send, *branch.guard):
            raise Unwritable
        done[name] += 1
        if done[name] == len(self.moves[name]):
            del done[name]
        return True
