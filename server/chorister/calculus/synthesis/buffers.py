"""The state of a system whose senders may go ahead of their receivers."""

from collections.abc import Iterable, Mapping

from chorister.calculus.model.choreography import Actor, QueueOf
from chorister.calculus.model.local import Machine, Transition
from chorister.calculus.synthesis.state import Exchange, SyncState
from chorister.calculus.wellformed.queues import InFlight


class BufferedState(SyncState):
    """Every channel has a queue among the actors, with a state for each content that it has had.

    So a queue belongs to one thread at a time, and is undone and compared, as a participant is.
    """

    def __init__(self, machines: Mapping[Actor, Machine]) -> None:
        used = {t.channel for m in machines.values() for state in m.states for t in state}
        super().__init__({**machines, **{QueueOf(c): Machine(c, ((),)) for c in used}})
        self._contents: dict[int, tuple[InFlight, ...]] = dict.fromkeys(self.at[: len(used)], ())
        self._numbers: dict[tuple[int, tuple[InFlight, ...]], int] = {}
        self.in_flight = 0
        self.stored = 0
        """The length of all the contents together. It is quadratic in that of a queue."""
        self._contents_key = 0
        for name, machine in machines.items():
            if isinstance(name, QueueOf):
                held = tuple(InFlight.of(t.sort, t.site) for (t,) in machine.states[:-1])
                queue = self.queues[name.channel]
                self._put(queue, self._holding(queue, name.channel, held))

    @property
    def locals_key(self) -> int:
        """A hash of where the participants stand."""
        return self.key ^ self._contents_key

    def is_queue(self, actor: int) -> bool:
        return actor < len(self.queues)

    def length(self, channel: str) -> int:
        return len(self._contents[self.at[self.queues[channel]]])

    def grown_since(self, trail: int) -> list[tuple[str, InFlight]]:
        """The channels that hold more than at this length of the trail, with their last message."""
        before = dict(reversed(self.trail[trail:]))
        return [
            (channel, now[-1])
            for channel, queue in self.queues.items()
            if queue in before
            and len(now := self._contents[self.at[queue]]) > len(self._contents[before[queue]])
        ]

    def offer(self, sender: int) -> list[Exchange] | None:
        exchanges = super().offer(sender)
        if not exchanges or not self.is_queue(sender):
            return exchanges
        (take,) = exchanges
        rest = self._holding(sender, take.send.channel, self._contents[self.at[sender]][1:])
        return [take._replace(changes=((sender, rest, False), take.changes[1]))]

    def offer_ahead(self, sender: int) -> list[Exchange]:
        """The sender's branches, with the queue as the receiver wherever nobody is waiting."""
        return [self.exchange(sender, s) or self._ahead(sender, s) for s in self.state(sender)]

    def _ahead(self, sender: int, send: Transition) -> Exchange:
        queue = self.queues[send.channel]
        held = (*self._contents[self.at[queue]], InFlight.of(send.sort, send.site))
        longer = (queue, self._holding(queue, send.channel, held), False)
        sent = self.change(sender, self.first[sender] + send.target)
        return Exchange(send, sender, queue, (sent, longer))

    def newly_enabled(self, actors: Iterable[int]) -> set[int]:
        """Whoever has moved is among them, as it may have completed a jam."""
        moved = list(actors)
        return super().newly_enabled(moved).union(moved)

    def _holding(self, queue: int, channel: str, held: tuple[InFlight, ...]) -> int:
        if not held:
            return self.first[queue]
        number = self._numbers.setdefault((queue, held), len(self.states))
        if number == len(self.states):
            self._contents[number] = held
            self.stored += len(held)
            self._add_state((Transition(True, channel, str(held[0]), 0, held[0].site),))
        return number

    def _put(self, actor: int, new: int) -> None:
        if self.is_queue(actor):
            old = self.at[actor]
            self.in_flight += len(self._contents[new]) - len(self._contents[old])
            self._contents_key ^= self.codes[old] ^ self.codes[new]
        super()._put(actor, new)
