"""Puts the events of a session in an order in which they could have happened.

Each participant's own order is given. Where a channel has one sender and one receiver, making a
move never prevents another, so events are played as soon as they can be. Where it has more, who
went first is searched for, and the order of the log is tried first.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from chorister.base import work
from chorister.calculus.model.local import Guard
from chorister.calculus.model.semantics import BEFORE_THE_RUN, QueuedMessage, Replay
from chorister.runtime.replay.model import Model
from chorister.runtime.states import LinkedStep

Logged = tuple[LinkedStep, int]
"""An event, and its offset in the logs."""
Played = tuple[LinkedStep, int, QueuedMessage | None]
"""The same, with the message that it sent or received, unless that is taken on trust."""

_REMEMBERED = 400
"""How many events of a long session are kept once they are played, to show what led to a fault."""
_SPARE_WORK = 500_000
_SPARE_WORK_IF_HOPELESS = 5_000
_WORK_PER_EVENT = 50


class _Decision(NamedTuple):
    """A point of the search at which somebody was picked to go next."""

    played: int
    """How many events had been played by then."""
    options: list[str]
    """Who is left to try, the present one last."""


class Ordering:
    """The time of a queued message is the offset of its send."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.player = Replay(model.system)
        self.waiting: dict[str, deque[Logged]] = {}
        """The events of each participant that are not played yet."""
        self.last: dict[str, Logged] = {}
        self.played: list[Played] = []
        self.forgotten = 0
        """How many were played before those."""
        self.guessed = False
        """Whether another order was possible for those that `advance` has played for good."""
        self.recorded: frozenset[str] = frozenset()
        """Who has any event. It is known once the session is over."""
        self._unchecked: frozenset[Guard] = frozenset()
        self._due: dict[str, list[str]] = {}
        """What the only receiver of a channel with several senders reads next."""
        self._sent: Counter[str] = Counter()
        """How much of that is accounted for."""

    def add(self, events: Iterable[Logged]) -> None:
        waiting, last = self.waiting, self.last
        for event in events:
            step, _ = event
            participant = step.move.participant
            if participant not in waiting:
                waiting[participant] = deque()
            waiting[participant].append(event)
            last[participant] = event

    @property
    def backlog(self) -> int:
        return sum(map(len, self.waiting.values()))

    def advance(self) -> None:
        """Play what can be played while more events may come, and forget it."""
        self._note_due()
        self._play_forced(self.waiting)
        while options := self._options(unread_allowed=False):
            self.guessed = True
            self._choose(options[-1])
        self.forgotten += max(0, len(self.played) - _REMEMBERED)
        del self.played[:-_REMEMBERED]

    def finish(self, recorded: frozenset[str], search: bool) -> bool:
        """Play all the events, or else as many as can be. False if the search for an order gave
        up, so that there may be one though events are left."""
        self.recorded = recorded
        self._trust(recorded)
        self._note_due()
        self._play_forced(self.waiting)
        if not self.model.contested or not self.backlog:
            return True
        hopeless = not search or self._lacks_messages()
        spare = _SPARE_WORK_IF_HOPELESS if hopeless else _SPARE_WORK
        settled = self._search(spare + _WORK_PER_EVENT * self.backlog) or hopeless
        if settled:
            # A send that was held back, as nobody reads it next, is what shows the fault.
            self._due = {}
            while options := self._options():
                self._choose(options[-1])
        return settled

    def _trust(self, recorded: frozenset[str]) -> None:
        """Leave out of the queues what may have been sent or read by somebody unrecorded."""
        self._unchecked = self.model.unchecked(recorded)
        for channel, queue in self.player.queues.items() if self._unchecked else ():
            all_read = recorded.issuperset(self.model.channels.receivers(channel))
            self.player.queues[channel] = deque(
                message
                for message in queue
                if (channel, message.sort) not in self._unchecked
                or (all_read and message.time == BEFORE_THE_RUN)
            )

    def _is_trusted(self, step: LinkedStep) -> bool:
        """What was queued from the start is known, whoever sends after it."""
        _, send, channel, sort, _, _ = step.move
        if (channel, sort) not in self._unchecked:
            return False
        queue = self.player.queues[channel]
        return send or not queue or queue[0].time != BEFORE_THE_RUN

    def _play(self, events: deque[Logged]) -> bool:
        """Play the first of a participant's waiting events, if the queues allow."""
        step, offset = events[0]
        player, message = self.player, None
        if self._unchecked and self._is_trusted(step):
            player.states[step.move.participant] = step.target.number
        else:
            player.time = offset
            if (made := player.play(step.move)) is None:
                return False
            _, message = made
        events.popleft()
        self.played.append((step, offset, message))
        return True

    def _play_forced(self, participants: Iterable[str]) -> None:
        """Play the events that have no rival, of these and of all whom they unblock."""
        contested, waiting, play = self.model.contested, self.waiting, self._play
        receivers = self.model.channels.receivers
        pending = dict.fromkeys(reversed(list(participants)))
        while pending:
            events = waiting.get(pending.popitem()[0])
            while events:
                step, _ = events[0]
                if (step in contested and not self._is_trusted(step)) or not play(events):
                    break
                if step.move.send:
                    pending.update(receivers(step.move.channel))

    # The search

    def _checked(self) -> Iterator[LinkedStep]:
        steps = (step for events in self.waiting.values() for step, _ in events)
        return (s for s in steps if (s.move.channel, s.move.sort) not in self._unchecked)

    def _note_due(self) -> None:
        self._due, self._sent = {}, Counter()
        for step in self._checked() if self.model.contested else ():
            if not step.move.send and step not in self.model.contested:
                self._due.setdefault(step.move.channel, []).append(step.move.sort)
        for channel in self._due:
            held = self.player.queues[channel]
            self._sent[channel] = sum((channel, each.sort) not in self._unchecked for each in held)

    def _lacks_messages(self) -> bool:
        """Whether some message is received more often than it is sent, which no order mends."""
        stock = Counter((c, each.sort) for c, queue in self.player.queues.items() for each in queue)
        for step in self._checked():
            stock[step.move.channel, step.move.sort] += 1 if step.move.send else -1
        return any(count < 0 for count in stock.values())

    def _options(self, unread_allowed: bool = True) -> list[str]:
        """Who could go next. The last is the one whose event comes first in the log."""
        options = []
        for step, offset in (events[0] for events in self.waiting.values() if events):
            participant, send, channel, sort, _, _ = step.move
            if not send:
                queue = self.player.queues[channel]
                able = queue[0].sort == sort if queue else False
            elif self._sent[channel] < len(self._due.get(channel, ())):
                able = self._due[channel][self._sent[channel]] == sort
            else:
                able = unread_allowed or len(self.model.channels.receivers(channel)) > 1
            if able or self._is_trusted(step):
                options.append((offset, participant))
        return [participant for _, participant in sorted(options, reverse=True)]

    def _choose(self, participant: str) -> None:
        work.checkpoint()
        step, _ = self.waiting[participant][0]
        self._play(self.waiting[participant])
        self._count_sent(self.played[-1], 1)
        self._play_forced([participant, *self.model.channels.receivers(step.move.channel)])

    def _count_sent(self, played: Played, change: int) -> None:
        step, _, message = played
        if message and step.move.send and step in self.model.contested:
            self._sent[step.move.channel] += change

    def _undo_to(self, length: int) -> None:
        while len(self.played) > length:
            self._count_sent(self.played[-1], -1)
            step, offset, message = self.played.pop()
            participant, send, channel, _, _, _ = step.move
            self.waiting[participant].appendleft((step, offset))
            self.player.states[participant] = step.source.number
            if message and send:
                self.player.queues[channel].pop()
            elif message:
                self.player.queues[channel].appendleft(message)

    def _progress(self, crowded: list[str]) -> tuple[int | str, ...]:
        """All that the rest depends on. Only a queue with several at each end can differ in a way
        that matters, once it is known how far each participant has come."""
        held = (message.sort for channel in crowded for message in self.player.queues[channel])
        return (*map(len, self.waiting.values()), *held)

    def _search(self, budget: int) -> bool:
        """Depth first. Ends where the most events are played, and says if it tried all orders."""
        ends = {(step.move.channel, step.move.send) for step in self.model.contested}
        crowded = [channel for channel, send in ends if send and (channel, False) in ends]
        start, total = len(self.played), len(self.played) + self.backlog
        path: list[_Decision] = []
        seen: set[tuple[int | str, ...]] = set()
        best: list[str] = []
        furthest = start
        while len(self.played) < total:
            options = self._options()
            budget -= len(self.waiting)
            if len(options) > 1:
                progress = self._progress(crowded)
                budget -= len(progress) // 16
                options = [] if progress in seen else options
                seen.add(progress)
            if options and budget > 0:
                path.append(_Decision(len(self.played), options))
            else:
                if len(self.played) > furthest:
                    furthest, best = len(self.played), [each.options[-1] for each in path]
                    budget -= len(path) // 16
                while path and len(path[-1].options) == 1:
                    path.pop()
                if not path or budget <= 0:
                    self._undo_to(start)
                    for participant in best:
                        self._choose(participant)
                    return budget > 0
                self._undo_to(path[-1].played)
                path[-1].options.pop()
            self._choose(path[-1].options[-1])
        return True
