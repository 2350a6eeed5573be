"""Proves that a queue has to grow without limit, in a part that is safe and never races.

The proof is a loop that can be run again and again, and adds to the queue each time, such that no
change in the participants' speeds lets the receiver catch up.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from chorister.base.graphs import reachable
from chorister.calculus.exploration.budget import GLANCE, Exhausted
from chorister.calculus.exploration.graph import Graph, Node
from chorister.calculus.exploration.network import LocalState, Network, Step, receiving, sending
from chorister.calculus.model.local import Move


class _Start(NamedTuple):
    """The configuration in which a loop starts."""

    states: tuple[LocalState, ...]
    queues: tuple[str, ...]


def leaking_send(graph: Graph) -> Move | None:
    """A send that leaks, if a short look through the graph proves one."""
    current, starts = graph.current, dict[Node, _Start]()
    current.budget.limit = current.budget.spent + 5_000 + 30 * current.network.size
    try:
        for node in graph.nodes.values():
            current.restore(node.snapshot)
            starts[node] = _Start(tuple(current.states), tuple(current.queues))
            earlier, loop = node, list[Step]()
            while earlier.parent:
                earlier, loop = earlier.parent, [*earlier.arrival, *loop]
                current.budget.spend(len(loop) * GLANCE / 4)
                if starts[earlier].states == starts[node].states and (
                    step := _Loop(current.network, starts[earlier], loop).leak()
                ):
                    return current.network.move(step)
    except Exhausted:
        pass
    return None


class _Loop:
    """Steps that bring every participant back to the state in which it started."""

    def __init__(self, network: Network, start: _Start, steps: Sequence[Step]) -> None:
        self._network, self._start = network, start
        self._movers = {step.source.owner for step in steps}
        self._channels = list(dict.fromkeys(step.channel for step in steps))
        self._on: defaultdict[int, list[Step]] = defaultdict(list)
        for step in steps:
            self._on[step.port].append(step)

    def leak(self) -> Step | None:
        if not all(map(self._can_repeat, self._channels)):
            return None
        for channel in self._channels:
            if self._growth(channel) > 0 and self._is_paced(channel) and self._is_alone(channel):
                return self._on[sending(channel)][0]
        return None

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

    def _is_paced(self, channel: int) -> bool:
        """Whether the loop never reads the channel, or its receiver cannot make more rounds than
        its sender, as it waits for it along channels on which nothing piles up."""
        if not self._on[receiving(channel)]:
            return True
        links = [ends for c in self._channels if not self._growth(c) and (ends := self._ends(c))]
        if (ends := self._ends(channel)) is None:
            return False
        sender, receiver = ends
        return receiver in reachable([sender], lambda one: (r for s, r in links if s == one))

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
