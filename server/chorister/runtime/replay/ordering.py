"""Puts the events of a session in an order in which they could have happened.

Each participant's own order is given. Where a channel has one sender and one receiver, making a
move never prevents another, so events are played as soon as they can be. The rest is searched for:
who went first where a channel has more, where a message came from that was not first in its queue,
and which reading of a participant's spans is right. The order of the log is tried first.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from copy import copy
from operator import itemgetter
from typing import NamedTuple

from chorister.base import work
from chorister.calculus.model.local import CRASH, Move
from chorister.calculus.model.semantics import QueuedMessage
from chorister.runtime.replay.model import Model
from chorister.runtime.replay.queues import PLAIN, Delivery, Played, Queues
from chorister.runtime.replay.readings import Logged, Readings
from chorister.runtime.states import LinkedState, LinkedStep

_REMEMBERED = 400
"""How many events of a long session are kept once they are played, to show what led to a fault."""
_SPARE_WORK = 500_000
_SPARE_WORK_IF_HOPELESS = 5_000
_WORK_PER_EVENT = 50

_Choice = tuple[str, Delivery | int | None]
"""Who goes next: by a receive's delivery, by one of the ways of its readings, or by a send."""


class _Decision(NamedTuple):
    played: int
    chosen: int
    """How many events had been played, and how many readings chosen."""
    options: list[_Choice]
    """What is left to try, the present one last."""


class Ending(NamedTuple):
    """How things stand once every event is played."""

    stopped: list[str]
    """Those who have neither finished, nor may rest or have crashed."""
    unread: list[tuple[str, QueuedMessage]]
    crashed: set[str]


class Ordering:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.queues = Queues(model)
        self.waiting: dict[str, deque[Logged]] = {}
        """The events of each participant that are not played yet."""
        self._doubts: dict[str, Readings] = {}
        """What may follow those."""
        self._chosen: list[tuple[int, str, Readings, Logged | None]] = []
        """For each reading: how many were played, whose it is, the choice, and their last event."""
        self.last: dict[str, Logged] = {}
        self.played: list[Played] = []
        self.forgotten = 0
        """How many were played before those."""
        self.guessed = False
        """Whether another order was possible for those that `advance` has played for good."""
        self._is_over = False
        self._due: dict[str, list[str]] = {}
        """What the only receiver of a channel with several senders reads next."""
        self._sent: Counter[str] = Counter()
        """How much of that is accounted for."""

    def copy(self) -> "Ordering":
        other = copy(self)
        other.queues, other.played, other._chosen = self.queues.copy(), list(self.played), []
        other.waiting = {participant: deque(own) for participant, own in self.waiting.items()}
        other._doubts, other.last = dict(self._doubts), dict(self.last)
        return other

    def add(self, events: Iterable[Logged]) -> None:
        waiting, last = self.waiting, self.last
        for event in events:
            participant = event[0].move.participant
            if participant not in waiting:
                waiting[participant] = deque()
            waiting[participant].append(event)
            last[participant] = event

    def add_readings(self, participant: str, readings: Readings, way: int | None = None) -> None:
        """Add the events of one way, and those after it, up to the next that is in doubt."""
        self.waiting.setdefault(participant, deque())
        while way is not None or len(readings.ways) == 1:
            event, readings = readings.ways[way or 0]
            self.add([event] if event else ())
            way = None
        self._doubts.pop(participant, None)
        if readings.ways:
            self._doubts[participant] = readings

    @property
    def backlog(self) -> int:
        return sum(map(len, self.waiting.values()))

    def heads(self) -> list[Logged]:
        """The next event of each participant that has one, in the order of the logs."""
        return sorted((own[0] for own in self.waiting.values() if own), key=itemgetter(1))

    def state(self, name: str) -> LinkedState:
        if events := self.waiting.get(name):
            return events[0][0].source
        return self.last[name][0].target if name in self.last else self.model.starts[name]

    def advance(self) -> None:
        """Play what can be played while more events may come, and forget it."""
        self._note_due()
        self._play_forced(self.waiting)
        self.guessed |= self._play_greedily() or bool(self.queues.loose)
        self.forgotten += max(0, len(self.played) - _REMEMBERED)
        del self.played[:-_REMEMBERED]

    def finish(self, recorded: frozenset[str], search: bool) -> bool:
        """Play all the events, or else as many as can be. False if the search for an order gave
        up, so that there may be one though events are left."""
        self._is_over = True
        self.queues.rely_on(self.model.trust(recorded))
        self._note_due()
        self._play_forced(self.waiting)
        in_doubt = bool(self._doubts)
        if not in_doubt and not (self.backlog and (self.model.contested or self.queues.loose)):
            return True
        hopeless = not search or (not in_doubt and self._lacks_messages())
        spare = _SPARE_WORK_IF_HOPELESS if hopeless else _SPARE_WORK
        settled = self._search(spare + _WORK_PER_EVENT * self.backlog) or hopeless
        while self._doubts:
            self.add_readings(*self._doubts.popitem(), 0)
        self._play_forced(self.waiting)
        if settled:
            # A send that was held back, as nobody reads it next, is what shows the fault.
            self._due = {}
            self._play_greedily()
        return settled or not self.backlog

    def ending(self) -> Ending:
        """Somebody is taken to have crashed only if nothing else explains it."""
        model, recorded = self.model, self.queues.trust.recorded
        ending = Ending([], [], self._known_crashed())
        for name in model.starts:
            if name in recorded and not self.state(name).may_stop:
                if self._may_have_crashed([name], ending.crashed):
                    ending.crashed.add(name)
                else:
                    ending.stopped.append(name)
        for channel in self.queues.held:
            if message := self.queues.first_unread(channel):
                if self._may_have_crashed(model.channels.receivers(channel), ending.crashed):
                    ending.crashed.update(model.channels.receivers(channel))
                else:
                    ending.unread.append((channel, message))
        return ending

    def needs_failure(self) -> bool:
        """Whether the order that was found has a crash, or a message that went astray."""
        held = self.queues.held
        lost = any(self.queues.is_lost(channel, each) for channel in held for each in held[channel])
        return lost or self.queues.mishaps.astray or bool(self.ending().crashed)

    def _known_crashed(self) -> set[str]:
        return set().union(*map(self.model.channels.senders, self.queues.mishaps.closed))

    def _may_have_crashed(self, names: Iterable[str], others: set[str]) -> bool:
        """Whether they all have no more events, and had not finished."""
        halted = [
            not self.waiting.get(name) and name not in self._doubts and self.state(name).steps
            for name in (names if self.model.failures.crashes else ())
        ]
        return bool(halted) and all(halted) and self.model.may_crash(others.union(names))

    def _deliveries(self, move: Move) -> list[Delivery]:
        may_close = self._is_over and move.sort == CRASH
        senders = self.model.channels.senders(move.channel) if may_close else ()
        return self.queues.deliveries(move, self._may_have_crashed(senders, self._known_crashed()))

    def _play_forced(self, participants: Iterable[str]) -> None:
        """Play the events that leave no choice, of these and of all whom they unblock."""
        waiting, played, play_if_sure = self.waiting, self.played, self.queues.play_if_sure
        pending = dict.fromkeys(reversed(list(participants)))
        while pending:
            events = waiting.get(pending.popitem()[0])
            while events and (made := play_if_sure(*events[0])):
                played.append(made)
                if (move := events.popleft()[0].move).send:
                    pending.update(self.model.channels.receivers(move.channel))
                if not len(played) & 255:
                    work.checkpoint()

    def _play_greedily(self) -> bool:
        """Take the first option for as long as there is one, and say if there was any."""
        before = len(self.played)
        while options := self._options():
            self._choose(options[-1])
        return len(self.played) > before

    # The search

    def _is_strict(self, channel: str, sort: str) -> bool:
        return (channel, sort) not in self.queues.trust.loose

    def _strict_steps(self) -> Iterator[LinkedStep]:
        steps = (step for events in self.waiting.values() for step, _ in events)
        return (step for step in steps if self._is_strict(step.move.channel, step.move.sort))

    def _note_due(self) -> None:
        self._due, self._sent = {}, Counter()
        for step in self._strict_steps() if self.model.contested and not self._doubts else ():
            if not step.move.send and step not in self.model.contested:
                self._due.setdefault(step.move.channel, []).append(step.move.sort)
        for channel in self._due:
            held = self.queues.held[channel]
            self._sent[channel] = sum(self._is_strict(channel, each.sort) for each in held)

    def _lacks_messages(self) -> bool:
        """Whether some message is received more often than it is sent, which no order mends."""
        queues = self.queues.held
        stock = Counter((channel, each.sort) for channel in queues for each in queues[channel])
        for step in self._strict_steps():
            stock[step.move.channel, step.move.sort] += 1 if step.move.send else -1
        return any(count < 0 for count in stock.values())

    def _options(self) -> list[_Choice]:
        """What could be next. The best is last: a plain move, and the first of those in the log."""
        heads = [own[0] for own in self.waiting.values() if own]
        if idle := [each for each in self._doubts if not self.waiting[each]]:
            # No other move bears on a reading, so it is enough to try those of one participant.
            who = min(idle, key=lambda each: self._doubts[each].depth)
            ways = range(0 if any(map(self._is_stuck, heads)) else len(self._doubts[who].ways))
            return [(who, way) for way in reversed(ways)]
        options: list[tuple[bool, int, _Choice]] = []
        for step, offset in heads:
            participant, send, channel, sort, _, _ = step.move
            if not send:
                ways_in = self._deliveries(step.move)
                options += ((way != PLAIN, offset, (participant, way)) for way in ways_in)
            elif not self._is_strict(channel, sort) or self._may_send(channel, sort):
                options.append((False, offset, (participant, None)))
        return [choice for _, _, choice in sorted(options, key=lambda each: each[:2])][::-1]

    def _may_send(self, channel: str, sort: str) -> bool:
        if self._sent[channel] < len(self._due.get(channel, ())):
            return self._due[channel][self._sent[channel]] == sort
        return self._is_over or len(self.model.channels.receivers(channel)) > 1

    def _is_stuck(self, event: Logged) -> bool:
        """Whether it is a receive behind another message, which nobody else can take."""
        move = event[0].move
        plain = event[0] not in self.model.contested and move.channel not in self.queues.loose
        return plain and not move.send and bool(self.queues.held[move.channel])

    def _choose(self, choice: _Choice) -> None:
        work.checkpoint()
        participant, way = choice
        if isinstance(way, int):
            readings, last = self._doubts[participant], self.last.get(participant)
            self._chosen.append((len(self.played), participant, readings, last))
            self.add_readings(participant, readings, way)
            return self._play_forced([participant])
        step, offset = self.waiting[participant].popleft()
        self.played.append(self.queues.play(step, offset, way))
        self._count_sent(step, 1)
        self._play_forced([participant, *self.model.channels.receivers(step.move.channel)])

    def _count_sent(self, step: LinkedStep, change: int) -> None:
        _, send, channel, sort, _, _ = step.move
        if send and step in self.model.contested and self._is_strict(channel, sort):
            self._sent[channel] += change

    def _undo_to(self, length: int, chosen: int) -> None:
        while len(self.played) > length or len(self._chosen) > chosen:
            if len(self._chosen) > chosen and self._chosen[-1][0] == len(self.played):
                _, participant, self._doubts[participant], last = self._chosen.pop()
                self.waiting[participant].clear()
                self.last.pop(participant, None)
                self.last |= {participant: last} if last else {}
                continue
            step, offset, _, _ = played = self.played.pop()
            self.queues.undo(played)
            self._count_sent(step, -1)
            self.waiting[step.move.participant].appendleft((step, offset))

    def _progress(self, varying: Iterable[str]) -> tuple[object, ...]:
        """All that the rest depends on. Only these queues can differ in a way that matters, once
        it is known how far each participant has come."""
        progress: list[object] = [*map(len, self.waiting.values())]
        for name, events in self.waiting.items() if self._chosen else ():
            progress += self._doubts.get(name), events[0] if events else self.state(name)
        for channel in varying:
            progress += [message.sort for message in self.queues.held[channel]] + [None]
        duplicates, closed, _ = self.queues.mishaps
        return *progress, closed, frozenset((guard, n) for guard, (_, n) in duplicates.items())

    def _search(self, budget: int) -> bool:
        """Depth first. Ends where the most events are played, and says if it tried enough."""
        ends = {(step.move.channel, step.move.send) for step in self.model.contested}
        crowded = {channel for channel, send in ends if send and (channel, False) in ends}
        in_doubt = bool(self._doubts)
        varying = {c for c, _ in self.model.channels.ends} if in_doubt else crowded
        varying |= self.queues.loose
        start = len(self.played)
        path: list[_Decision] = []
        seen: set[tuple[object, ...]] = set()
        best: list[_Choice] = []
        furthest = False, len(self.played)
        while True:
            options = self._options()
            budget -= len(self.waiting)
            if len(options) > 1:
                progress = self._progress(varying)
                budget -= len(progress) // 16
                options = [] if progress in seen else options
                seen.add(progress)
            if options and budget > 0:
                path.append(_Decision(len(self.played), len(self._chosen), options))
            else:
                if all_played := not self.backlog and not self._doubts:
                    # With plain queues and no doubt, every order that plays them all ends alike.
                    if not (in_doubt or self.queues.loose) or not any(self.ending()[:2]):
                        return True
                    budget = budget if in_doubt else min(budget, _SPARE_WORK_IF_HOPELESS)
                if (all_played, len(self.played)) > furthest:
                    furthest, best = (all_played, len(self.played)), [d.options[-1] for d in path]
                    budget -= len(path) // 16
                while path and len(path[-1].options) == 1:
                    path.pop()
                if not path or budget <= 0:
                    self._undo_to(start, 0)
                    for choice in best:
                        self._choose(choice)
                    return budget > 0
                self._undo_to(path[-1].played, path[-1].chosen)
                path[-1].options.pop()
            self._choose(path[-1].options[-1])
