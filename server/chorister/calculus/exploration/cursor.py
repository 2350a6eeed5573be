"""The one configuration that the search moves about. A move costs the same in a large system."""

from collections.abc import Hashable
from heapq import heapify, heappop, heappush

from chorister.calculus.exploration.budget import GLANCE, Budget
from chorister.calculus.exploration.network import Network, Place, Step, receiving
from chorister.calculus.exploration.snapshots import Snapshots

Priority = tuple[int, bool, bool, bool, int, int]
"""Who goes first: the lowest. The fields are

1. the load: 0 to receive, else the length that the queue would reach, so that queues stay short.
   A send that neither repeats nor chooses cannot make the search larger, and counts as 1;
2. whether nobody is listening for the message yet;
3. whether it starts a round of a loop, so that rounds under way finish first;
4. whether it chooses;
5. its position in `Network.order`;
6. the participant.
"""

_STORED_MESSAGE = 1 / 256
_COPIED_MESSAGE = 1 / 65536


class Cursor:
    def __init__(self, network: Network, budget: Budget, halting: bool = True) -> None:
        self.network = network
        self.budget = budget
        self.places = [places[0] for places in network.places]
        self.queues = ["".join(network.symbol(m.sort) for m in held) for held in network.queued]
        self.ready: list[set[int]] = [set() for _ in network.users]
        """Who is at each port."""
        self.enabled: dict[int, Priority] = {}
        self.halted: set[int] = set()
        """With `halting`, those in a race, choice race or mismatch. They are never enabled."""
        self.visited = 1
        self._halting = halting
        self._ranks = {one: rank for rank, one in enumerate(network.order)}
        self._heap: list[Priority] = []
        self._stale = set(range(len(self.places)))
        self._snapshots = Snapshots(len(self.places) + len(self.queues), self._slots)
        for place in self.places:
            for port in place.ports:
                self.ready[port].add(place.owner)
        self._refresh()

    def first(self) -> int:
        """The enabled participant that goes first. There must be one."""
        heap = self._heap
        while self.enabled.get(heap[0][-1]) != heap[0]:
            heappop(heap)
        return heap[0][-1]

    def steps(self, participant: int) -> tuple[Step, ...]:
        """The steps that the queues allow it."""
        place, queues = self.places[participant], self.queues
        if place.send:
            return place.steps
        return tuple([step for step in place.steps if queues[step.channel][:1] == step.symbol])

    def perform(self, step: Step) -> None:
        queue = self.queues[step.channel]
        self.budget.spend(1 + len(queue) * _COPIED_MESSAGE)
        self.visited += 1
        self._set_queue(step.channel, queue + step.symbol if step.source.send else queue[1:])
        self._set_place(step.target)
        self._refresh()

    def snapshot(self) -> int:
        """A name for this configuration. Equal configurations have equal names."""
        snapshots, count = self._snapshots, len(self.places)
        held = sum([len(self.queues[slot - count]) for slot in snapshots.changed if slot >= count])
        before = len(snapshots)
        name = snapshots.take()
        if len(snapshots) > before:
            self.budget.spend((len(snapshots) - before) / 2 + held * _STORED_MESSAGE)
        return name

    def restore(self, snapshot: int) -> None:
        for slot, value in self._snapshots.differences(snapshot):
            if slot < len(self.places):
                self._set_place(value)
            else:
                self._set_queue(slot - len(self.places), value)
        self.budget.spend(len(self._snapshots.changed) / 4)
        self._snapshots.changed.clear()
        self._refresh()

    def _slots(self, start: int, end: int) -> tuple[Hashable, ...]:
        count = len(self.places)
        return (*self.places[start:end], *self.queues[max(0, start - count) : max(0, end - count)])

    def _set_queue(self, channel: int, queue: str) -> None:
        self.queues[channel] = queue
        self._snapshots.changed.add(len(self.places) + channel)
        self._stale.update(self.ready[2 * channel], self.ready[2 * channel + 1])

    def _set_place(self, place: Place) -> None:
        owner, ready, stale = place.owner, self.ready, self._stale
        for port in self.places[owner].ports:
            ready[port].remove(owner)
            stale.update(ready[port], ready[port | 1])
        for port in place.ports:
            ready[port].add(owner)
            stale.update(ready[port], ready[port | 1])
        self.places[owner] = place
        self._snapshots.changed.add(owner)
        stale.add(owner)

    def _refresh(self) -> None:
        """Work out again whether each participant that was touched can move."""
        enabled, branches = self.enabled, 0
        for participant in self._stale:
            place = self.places[participant]
            branches += len(place.steps)
            priority = self._priority(place)
            if self._halting and self._at_fault(place, priority is not None):
                self.halted.add(participant)
                priority = None
            else:
                self.halted.discard(participant)
            if priority is None:
                enabled.pop(participant, None)
            elif enabled.get(participant) != priority:
                enabled[participant] = priority
                heappush(self._heap, priority)
        self._stale.clear()
        if len(self._heap) > 2 * len(enabled) + 64:
            self._heap = list(enabled.values())
            heapify(self._heap)
        if branches > 16:
            self.budget.spend(branches * GLANCE)

    def _priority(self, place: Place) -> Priority | None:
        owner, load, unawaited = place.owner, 0, False
        if place.send:
            for channel in place.channels:
                load = max(load, len(self.queues[channel]) + 1)
                unawaited = unawaited or not self.ready[receiving(channel)]
            if not place.on_cycle and len(place.steps) == 1:
                load = 1
        elif not self.steps(owner):
            return None
        return load, unawaited, place.loop_head, len(place.steps) > 1, self._ranks[owner], owner

    def _at_fault(self, place: Place, can_move: bool) -> bool:
        if place.contested and any(len(self.ready[port]) > 1 for port in place.ports):
            return True
        if place.send:
            return False
        holding = len([channel for channel in place.channels if self.queues[channel]])
        return holding > 1 or (holding == 1 and not can_move)
