"""The queues of a session, in which moves can be taken back.

A plain move is the calculus's. There a failure is chosen when a message is sent. A log tells what
was received, so here one is supposed only when a receive needs it, which saves trying them all.
"""

from collections import deque
from copy import copy
from itertools import takewhile
from typing import Literal, NamedTuple

from chorister.calculus.model.local import CRASH, Move
from chorister.calculus.model.semantics import BEFORE_THE_RUN, QueuedMessage, Replay
from chorister.runtime.replay.model import Model, Trust
from chorister.runtime.states import LinkedStep


class Delivery(NamedTuple):
    """Where a receive gets its message, and how many in the queue it passes to do so."""

    source: Literal["queue", "duplicate", "trust", "crash"]
    passed: int = 0


_Duplicates = dict[str, tuple[QueuedMessage, int]]
"""By sort, a message that has been received, and how many more like it may come."""


class Delivered(NamedTuple):
    source: str
    removed: list[QueuedMessage]
    """What was taken off the front of the queue."""
    lost: list[QueuedMessage]
    kept: int
    """How many of them were put back."""
    duplicates: _Duplicates
    """Those of the channel, as they were before."""
    fails: bool


Played = tuple[LinkedStep, int, QueuedMessage | None, Delivered | None]
"""An event, its offset, and its message, unless that is taken on trust."""


class Queues:
    """The time of a queued message is the offset of its send."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.player = Replay(model.system)
        self.duplicates: dict[str, _Duplicates] = {}
        self.closed: list[str] = []
        """The channels on which `crash` has been received."""
        self.failures = 0
        """How many receives have needed a loss, a duplicate or an overtaking."""
        self.rely_on(model.trust(model.everyone))

    def copy(self) -> "Queues":
        other = copy(self)
        other.player, other.duplicates = copy(self.player), dict(self.duplicates)
        other.player.states, other.closed = dict(self.player.states), list(self.closed)
        other.player.queues = self.player.queues.copy()
        other.player.queues.update((name, deque(held)) for name, held in self.player.queues.items())
        return other

    def rely_on(self, trust: Trust) -> None:
        self.trust = trust
        self.loose = {channel for channel, _ in trust.loose}
        """The channels on which a move may be other than plain."""
        for channel, queue in self.player.queues.items() if trust.unseen else ():
            self.player.queues[channel] = deque(
                each
                for each in queue
                if _is_initial(each) or (channel, each.sort) not in trust.unseen
            )

    def may_go_missing(self, channel: str, message: QueuedMessage) -> bool:
        is_lossy = channel in self._model.failures.lossy and not _is_initial(message)
        return is_lossy or (channel, message.sort) in self.trust.read

    def is_lost(self, channel: str, message: QueuedMessage) -> bool:
        """Of a message that nobody is seen to read: whether only loss explains that."""
        return (
            self.may_go_missing(channel, message) and (channel, message.sort) not in self.trust.read
        )

    def is_free(self, move: Move) -> bool:
        """Whether it makes no difference to others when the move is made."""
        guard, queue = (move.channel, move.sort), self.player.queues[move.channel]
        if move.send:
            return guard in self.trust.unseen or guard in self.trust.unordered
        return guard in self.trust.unseen and not (queue and _is_initial(queue[0]))

    def deliveries(self, move: Move, may_close: bool = False) -> list[Delivery]:
        """The ways in which a receive can be made now, the best first."""
        channel, sort, trust = move.channel, move.sort, self.trust
        queue, guard, found = self.player.queues[channel], (channel, sort), []
        if channel not in self.loose:
            return [Delivery("queue")] if queue and queue[0].sort == sort else []
        if self.is_free(move):
            return [Delivery("trust")]
        for passed, message in enumerate(queue):
            if message.sort == sort:
                found.append(Delivery("queue", passed))
                if all(self._overtakes(move, queue[each]) for each in range(passed)):
                    return found
                break
            if not self._overtakes(move, message) and not self.may_go_missing(channel, message):
                break
        if sort in self.duplicates.get(channel, ()):
            if channel in self._model.failures.lossy:
                return [Delivery("duplicate")]
            found.append(Delivery("duplicate"))
        if guard in trust.sent:
            # What was queued from the start comes first, whoever sends after it.
            first = (
                []
                if channel in self._model.failures.unordered
                else list(takewhile(_is_initial, queue))
            )
            if all(self.may_go_missing(channel, each) for each in first):
                found.append(Delivery("trust", len(first)))
        if may_close and sort == CRASH and self.first_unread(channel) is None:
            found.append(Delivery("crash", len(queue)))
        return found

    def _overtakes(self, move: Move, message: QueuedMessage) -> bool:
        unordered = self.trust.unordered
        return (move.channel, move.sort) in unordered or (move.channel, message.sort) in unordered

    def first_unread(self, channel: str) -> QueuedMessage | None:
        queue = self.player.queues[channel]
        return next((each for each in queue if not self.may_go_missing(channel, each)), None)

    def play(self, step: LinkedStep, offset: int, delivery: Delivery | None) -> Played:
        """Make a send, or a receive by one of its `deliveries`."""
        move, player = step.move, self.player
        if move.send and (move.channel, move.sort) in self.trust.unseen:
            player.states[move.participant] = step.target.number
            return step, offset, None, None
        if delivery is None or move.channel not in self.loose:
            player.time = offset
            made = player.play(move)
            assert made
            return step, offset, made[1], None
        player.states[move.participant] = step.target.number
        return step, offset, *self._deliver(move, delivery)

    def _deliver(self, move: Move, delivery: Delivery) -> tuple[QueuedMessage | None, Delivered]:
        (source, passed), channel = delivery, move.channel
        queue, before = self.player.queues[channel], self.duplicates.get(channel, {})
        removed = [queue.popleft() for _ in range(passed + (source == "queue"))]
        kept: list[QueuedMessage] = []
        gone: list[QueuedMessage] = []
        for each in removed[:passed]:
            (kept if source == "queue" and self._overtakes(move, each) else gone).append(each)
        queue.extendleft(reversed(kept))
        message, more = before.get(move.sort, (None, 0))
        if source == "duplicate":
            more -= 1
        else:
            message = removed[-1] if source == "queue" else None
            more += message is not None and not _is_initial(message)
        if channel in self._model.failures.duplicating:
            # A duplicate follows its original at once, unless the channel keeps no order.
            after = {s: each for s, each in before.items() if (channel, s) in self.trust.unordered}
            after.pop(move.sort, None)
            if more and (original := message or before[move.sort][0]):
                after[move.sort] = original, more
            self.duplicates[channel] = after
        if source == "crash":
            self.closed.append(channel)
        lost = [each for each in gone if self.is_lost(channel, each)]
        overtakes = bool(kept) and channel in self._model.failures.unordered
        self.failures += (fails := bool(lost) or overtakes or source == "duplicate")
        return message, Delivered(source, removed, lost, len(kept), before, fails)

    def undo(self, played: Played) -> None:
        step, _, message, delivered = played
        queue = self.player.queues[step.move.channel]
        self.player.states[step.move.participant] = step.source.number
        if delivered:
            for _ in range(delivered.kept):
                queue.popleft()
            queue.extendleft(reversed(delivered.removed))
            self.duplicates[step.move.channel] = delivered.duplicates
            self.failures -= delivered.fails
            if delivered.source == "crash":
                self.closed.pop()
        elif message and step.move.send:
            queue.pop()
        elif message:
            queue.appendleft(message)


def _is_initial(message: QueuedMessage) -> bool:
    return message.time == BEFORE_THE_RUN
