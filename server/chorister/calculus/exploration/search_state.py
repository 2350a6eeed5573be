"""The one configuration that the search moves about. A move costs the same in a large system."""

from collections.abc import Hashable
from heapq import heapify, heappop, heappush

from chorister.calculus.exploration.budget import GLANCE, Budget
from chorister.calculus.exploration.network import LocalState, Network, Step, receiving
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


class SearchState:
    def __init__(self, network: Network, budget: Budget, halting: bool = True) -> None:
        self.network = network
        self.budget = budget
        self.states = [states[0] for states in network.states]
        self.queues = ["".join(network.symbol(m.sort) for m in held) for held in network.queued]
        self.ready: list[set[int]] = [set() for _ in network.users]
        """Who is at each port."""
        self.enabled: dict[int, Priority] = {}
        self.halted: set[int] = set()
        """With `halting`, those in a race, choice race or mismatch. They are never enabled."""
        self.meant: tuple[LocalState, int | None] | None = None
        """A state that was seen in an intended race, and the port unless it was a `select`'s."""
        self.visited = 1
        self._halting = halting
        self._ranks = {one: rank for rank, one in enumerate(network.order)}
        self._heap: list[Priority] = []
        self._stale = set(range(len(self.states)))
        self._snapshots = Snapshots(len(self.states) + len(self.queues), self._slots)
        for state in self.states:
            for port in state.ports:
                self.ready[port].add(state.owner)
        self._refresh()

    def first(self) -> int:
        """The enabled participant that goes first. There must be one."""
        heap = self._heap
        while self.enabled.get(heap[0][-1]) != heap[0]:
            heappop(heap)
        return heap[0][-1]

    def steps(self, participant: int) -> tuple[Step, ...]:
        """The steps that the queues allow it."""
        state, queues = self.states[participant], self.queues
        if not state.inputs:
            return state.steps
        return tuple([s for s in state.steps if s.send or queues[s.channel][:1] == s.symbol])

    def perform(self, step: Step) -> None:
        queue = self.queues[step.channel]
        self.budget.spend(1 + len(queue) * _COPIED_MESSAGE)
        self.visited += 1
        self._set_queue(step.channel, queue + step.symbol if step.send else queue[1:])
        self._set_state(step.target)
        self._refresh()

    def snapshot(self) -> int:
        """A name for this configuration. Equal configurations have equal names."""
        snapshots, count = self._snapshots, len(self.states)
        held = sum([len(self.queues[slot - count]) for slot in snapshots.changed if slot >= count])
        before = len(snapshots)
        name = snapshots.take()
        if len(snapshots) > before:
            self.budget.spend((len(snapshots) - before) / 2 + held * _STORED_MESSAGE)
        return name

    def restore(self, snapshot: int) -> None:
        for slot, value in self._snapshots.differences(snapshot):
            if slot < len(self.states):
                self._set_state(value)
            else:
                self._set_queue(slot - len(self.states), value)
        self.budget.spend(len(self._snapshots.changed) / 4)
        self._snapshots.changed.clear()
        self._refresh()

    def _slots(self, start: int, end: int) -> tuple[Hashable, ...]:
        count = len(self.states)
        return (*self.states[start:end], *self.queues[max(0, start - count) : max(0, end - count)])

    def _set_queue(self, channel: int, queue: str) -> None:
        self.queues[channel] = queue
        self._snapshots.changed.add(len(self.states) + channel)
        self._stale.update(self.ready[2 * channel], self.ready[2 * channel + 1])

    def _set_state(self, state: LocalState) -> None:
        owner, ready, stale = state.owner, self.ready, self._stale
        for port in self.states[owner].ports:
            ready[port].remove(owner)
            stale.update(ready[port], ready[port | 1])
        for port in state.ports:
            ready[port].add(owner)
            stale.update(ready[port], ready[port | 1])
        self.states[owner] = state
        self._snapshots.changed.add(owner)
        stale.add(owner)

    def _refresh(self) -> None:
        """Work out again whether each participant that was touched can move."""
        enabled, branches = self.enabled, 0
        for participant in self._stale:
            state = self.states[participant]
            branches += len(state.steps)
            receives = state.inputs and [s for s in self.steps(participant) if not s.send]
            priority = self._priority(state, bool(receives))
            if self._halting and self._at_fault(state, len(receives)):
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

    def _priority(self, state: LocalState, can_receive: bool) -> Priority | None:
        owner, load, unawaited = state.owner, 0, False
        if not can_receive:
            if not state.outputs:
                return None
            for channel in state.outputs:
                load = max(load, len(self.queues[channel]) + 1)
                unawaited = unawaited or not self.ready[receiving(channel)]
            if not state.on_cycle and len(state.steps) == 1:
                load = 1
        return load, unawaited, state.loop_head, len(state.steps) > 1, self._ranks[owner], owner

    def _at_fault(self, state: LocalState, receives: int) -> bool:
        """Whether it is in a mismatch, or in a race that is not meant. It has that many
        `receives` enabled, which is one for each channel whose first message fits."""
        holding = len([channel for channel in state.inputs if self.queues[channel]])
        if state.contested:
            for port in state.ports:
                if len(self.ready[port]) > 1:
                    if port // 2 not in self.network.shared:
                        return True
                    self.meant = self.meant or (state, port)
            if holding + bool(state.outputs) > 1:
                if not state.selecting:
                    return True
                self.meant = self.meant or (state, None)
        return receives < holding
