"""Proves that a queue has to grow without limit, in a part that is safe and never races.

The proof is a loop that can be run again and again, and adds to the queue each time, such that no
change in the participants' speeds keeps all the queues short.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from chorister.base.graphs import reachable
from chorister.calculus.exploration.budget import GLANCE, Exhausted
from chorister.calculus.exploration.graph import Graph, Node
from chorister.calculus.exploration.network import LocalState, Network, Step, receiving, sending
from chorister.calculus.faults.runs import Leak


class _Start(NamedTuple):
    """The configuration in which a loop starts."""

    states: tuple[LocalState, ...]
    queues: tuple[str, ...]


def find_leak(graph: Graph) -> Leak | None:
    """A leak, if a short look through the graph proves one. One that is sure to be on a single
    channel is preferred."""
    found = None
    with suppress(Exhausted):
        for leak in (leak for loop in _loops(graph) for leak in loop.leaks()):
            if not leak.alternatives:
                return leak
            found = found or leak
    return found


def _loops(graph: Graph) -> Iterator["_Loop"]:
    current, starts = graph.current, dict[Node, _Start]()
    current.budget.limit = current.budget.spent + 5_000 + 30 * current.network.size
    for node in graph.nodes.values():
        current.restore(node.snapshot)
        starts[node] = _Start(tuple(current.states), tuple(current.queues))
        earlier, steps = node, list[Step]()
        while earlier.parent:
            earlier, steps = earlier.parent, [*earlier.arrival, *steps]
            current.budget.spend(len(steps) * GLANCE)
            if starts[earlier].states == starts[node].states:
                yield _Loop(current.network, starts[earlier], steps)


class _Loop:
    """Steps that bring every participant back to the state in which it started."""

    def __init__(self, network: Network, start: _Start, steps: Sequence[Step]) -> None:
        self._network, self._start = network, start
        self._movers = {step.source.owner for step in steps}
        self._channels = list(dict.fromkeys(step.channel for step in steps))
        self._on: defaultdict[int, list[Step]] = defaultdict(list)
        for step in steps:
            self._on[step.port].append(step)

    def leaks(self) -> Iterator[Leak]:
        if not all(map(self._can_repeat, self._channels)):
            return
        for channel in self._channels:
            if self._growth(channel) > 0 and self._is_alone(channel):
                alternatives = self._alternatives(channel)
                if alternatives is not None:
                    yield Leak(self._network.move(self._on[sending(channel)][0]), alternatives)

    def _growth(self, channel: int) -> int:
        return len(self._on[sending(channel)]) - len(self._on[receiving(channel)])

    def _can_repeat(self, channel: int) -> bool:
        """Whether each round finds the messages that it reads. Two periodic sequences are equal
        if they agree for the sum of their periods."""
        queue = self._start.queues[channel]
        sent, read = (
            "".join(step.symbol for step in self._on[port])
            for port in (sending(channel), receiving(channel))
        )
        length = len(queue) + len(sent) + len(read)
        in_step = (queue + sent * length)[:length] == (read * length)[:length]
        return len(sent) >= len(read) and (not read or in_step)

    def _ends(self, channel: int) -> tuple[int, int] | None:
        """The sender and the receiver of a channel, if the loop has just one of each."""
        senders, receivers = (
            {step.source.owner for step in self._on[port]}
            for port in (sending(channel), receiving(channel))
        )
        return (senders.pop(), receivers.pop()) if len(senders) == len(receivers) == 1 else None

    def _alternatives(self, channel: int) -> tuple[str, ...] | None:
        """The channels that grow if the receiver outpaces the sender, or None if none need.

        A channel on which the loop reads all that it sends ties its two ends to one speed. Its
        receiver cannot be the faster, and if its sender is, it grows.
        """
        if not self._on[receiving(channel)]:
            return ()
        if (ends := self._ends(channel)) is None:
            return None
        ties = {c: tie for c in self._channels if not self._growth(c) and (tie := self._ends(c))}

        def is_tied(against: Collection[int]) -> bool:
            links = [*ties.values(), *(ties[c][::-1] for c in against)]
            sender, receiver = ends
            return receiver in reachable([sender], lambda one: (r for s, r in links if s == one))

        needed = list(ties)
        if not is_tied(needed):
            return None
        for tie_channel in ties:
            if is_tied(fewer := [c for c in needed if c != tie_channel]):
                needed = fewer
        return tuple(self._network.channels[c] for c in needed)

    def _is_alone(self, channel: int) -> bool:
        """Whether nobody outside the loop can come to read the channel while the loop goes on."""
        states, queues = self._start

        def suppliers(one: int) -> Iterator[int]:
            return (other for c in states[one].inputs for other in self._outsiders(sending(c)))

        return not any(
            states[one].outputs
            or any(queues[c] or self._on[sending(c)] for c in states[one].inputs)
            for one in reachable(self._outsiders(receiving(channel)), suppliers)
        )

    def _outsiders(self, port: int) -> Iterator[int]:
        """Those who take no part in the loop, and may yet use the port."""
        others = (one for one in self._network.users[port] if one not in self._movers)
        return (one for one in others if self._network.may_use(self._start.states[one], port))
