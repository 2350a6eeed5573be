"""The queues of a session, in which moves can be taken back.

The calculus chooses a failure when a message is sent. A log tells what was received, so here one is
supposed only when a receive needs it, which saves trying them all.
"""

from collections import defaultdict, deque
from copy import copy
from itertools import takewhile
from typing import Literal, NamedTuple

from chorister.calculus.model.local import CRASH, Guard, Move
from chorister.calculus.model.semantics import BEFORE_THE_RUN, QueuedMessage
from chorister.runtime.replay.model import Model, Trust
from chorister.runtime.states import LinkedStep

Delivery = tuple[Literal["queue", "duplicate", "trust", "crash"], int]
"""Where a receive gets its message, and how many in the queue it passes to do so."""
PLAIN: Delivery = "queue", 0


class Mishaps(NamedTuple):
    """What the receives so far have needed. It is replaced, and never changed."""

    duplicates: dict[Guard, tuple[QueuedMessage, int]]
    """A message that has been received, and how many more like it may come."""
    closed: frozenset[str] = frozenset()
    """The channels on which `crash` has been received."""
    astray: bool = False
    """Whether a message was lost, duplicated or overtaken."""


class Delivered(NamedTuple):
    source: str
    removed: list[QueuedMessage]
    """What was taken off the front of the queue."""
    lost: list[QueuedMessage]
    kept: int
    """How many of them were put back."""
    before: Mishaps


Played = tuple[LinkedStep, int, QueuedMessage | None, Delivered | None]
"""An event, its offset, and its message, unless that is taken on trust."""


class Queues:
    """The time of a queued message is the offset of its send."""

    def __init__(self, model: Model) -> None:
        self._contested, self._failures = model.contested, model.failures
        self.held: defaultdict[str, deque[QueuedMessage]] = defaultdict(deque)
        for channel, held in model.queues:
            self.held[channel] += (QueuedMessage(*each, BEFORE_THE_RUN) for each in held)
        self.mishaps = Mishaps({})
        self.rely_on(model.trust(model.everyone))

    def copy(self) -> "Queues":
        other = copy(self)
        other.held = defaultdict(deque, {name: deque(held) for name, held in self.held.items()})
        return other

    def rely_on(self, trust: Trust) -> None:
        self.trust = trust
        self.loose = {channel for channel, _ in trust.loose}
        """The channels on which a move may be other than plain."""
        for channel, queue in self.held.items() if trust.unseen else ():
            seen = (m for m in queue if _is_initial(m) or (channel, m.sort) not in trust.unseen)
            self.held[channel] = deque(seen)

    def is_lost(self, channel: str, message: QueuedMessage) -> bool:
        """Of a message that nobody is seen to read: whether only loss explains that."""
        is_lossy = channel in self._failures.lossy and not _is_initial(message)
        return is_lossy and (channel, message.sort) not in self.trust.read

    def first_unread(self, channel: str) -> QueuedMessage | None:
        return next((m for m in self.held[channel] if not self._may_go_missing(channel, m)), None)

    def _may_go_missing(self, channel: str, message: QueuedMessage) -> bool:
        return (channel, message.sort) in self.trust.read or self.is_lost(channel, message)

    def _overtakes(self, move: Move, message: QueuedMessage) -> bool:
        unordered = self.trust.unordered
        return (move.channel, move.sort) in unordered or (move.channel, message.sort) in unordered

    def _is_free(self, move: Move) -> bool:
        """Whether it makes no difference to others when the move is made."""
        guard, queue = (move.channel, move.sort), self.held[move.channel]
        if move.send:
            return guard in self.trust.unseen or guard in self.trust.unordered
        return guard in self.trust.unseen and not (queue and _is_initial(queue[0]))

    def deliveries(self, move: Move, may_close: bool = False) -> list[Delivery]:
        """The ways in which a receive can be made now, the best first."""
        channel, sort, queue = move.channel, move.sort, self.held[move.channel]
        if channel not in self.loose:
            return [PLAIN] if queue and queue[0].sort == sort else []
        if self._is_free(move):
            return [("trust", 0)]
        found: list[Delivery] = []
        for passed, message in enumerate(queue):
            if message.sort == sort:
                found.append(("queue", passed))
                if all(self._overtakes(move, queue[each]) for each in range(passed)):
                    return found
                break
            if not self._overtakes(move, message) and not self._may_go_missing(channel, message):
                break
        if (channel, sort) in self.mishaps.duplicates:
            if channel in self._failures.lossy:
                return [("duplicate", 0)]
            found.append(("duplicate", 0))
        if (channel, sort) in self.trust.sent:
            # What was queued from the start comes first, whoever sends after it.
            first = [] if channel in self._failures.unordered else [*takewhile(_is_initial, queue)]
            if all(self._may_go_missing(channel, each) for each in first):
                found.append(("trust", len(first)))
        if may_close and sort == CRASH and self.first_unread(channel) is None:
            found.append(("crash", len(queue)))
        return found

    def play_if_sure(self, step: LinkedStep, offset: int) -> Played | None:
        """Make a move that leaves no choice. A receive waits for a message that was really sent,
        in case that is left unread."""
        move = step.move
        if step in self._contested and not self._is_free(move):
            return None
        if move.send:
            return self.play(step, offset, None)
        ways = self.deliveries(move)
        if len(ways) == 1 and (ways[0][0] == "queue" or self._is_free(move)):
            return self.play(step, offset, ways[0])
        return None

    def play(self, step: LinkedStep, offset: int, delivery: Delivery | None) -> Played:
        """Make a send, or a receive by one of its `deliveries`."""
        _, _, channel, sort, site, _ = move = step.move
        if delivery and channel in self.loose:
            return step, offset, *self._deliver(move, delivery)
        if delivery:
            return step, offset, self.held[channel].popleft(), None
        if (channel, sort) in self.trust.unseen:
            return step, offset, None, None
        self.held[channel].append(message := QueuedMessage(sort, site, offset))
        return step, offset, message, None

    def _deliver(self, move: Move, delivery: Delivery) -> tuple[QueuedMessage | None, Delivered]:
        (source, passed), channel, guard = delivery, move.channel, (move.channel, move.sort)
        queue, before = self.held[channel], self.mishaps
        removed = [queue.popleft() for _ in range(passed + (source == "queue"))]
        kept: list[QueuedMessage] = []
        gone: list[QueuedMessage] = []
        for each in removed[:passed]:
            (kept if source == "queue" and self._overtakes(move, each) else gone).append(each)
        queue.extendleft(reversed(kept))
        lost = [each for each in gone if self.is_lost(channel, each)]
        duplicates, closed, astray = before
        original, more = duplicates.get(guard, (None, 0))
        message = removed[-1] if source == "queue" else original if source == "duplicate" else None
        if channel in self._failures.duplicating:
            # A duplicate follows its original at once, unless the channel keeps no order.
            duplicates = {
                other: due
                for other, due in duplicates.items()
                if other != guard and (other[0] != channel or other in self.trust.unordered)
            }
            more += -1 if source == "duplicate" else bool(message and not _is_initial(message))
            if more and (original := message or original):
                duplicates[guard] = original, more
        overtakes = kept and channel in self._failures.unordered
        astray |= bool(lost or overtakes) or source == "duplicate"
        self.mishaps = Mishaps(
            duplicates, closed | {channel} if source == "crash" else closed, astray
        )
        return message, Delivered(source, removed, lost, len(kept), before)

    def undo(self, played: Played) -> None:
        step, _, message, delivered = played
        queue = self.held[step.move.channel]
        if delivered:
            for _ in range(delivered.kept):
                queue.popleft()
            queue.extendleft(reversed(delivered.removed))
            self.mishaps = delivered.before
        elif message and step.move.send:
            queue.pop()
        elif message:
            queue.appendleft(message)


def _is_initial(message: QueuedMessage) -> bool:
    return message.time == BEFORE_THE_RUN
