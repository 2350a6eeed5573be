"""Proves that a queue has to grow without limit, in a part that is safe and never races.

The proof is a loop that can be run again and again, and adds to the queue each time, such that no
change in the participants' speeds keeps all the queues short.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from chorister.base.graphs import reachable
from chorister.calculus.exploration.budget import GLANCE, Exhausted
from chorister.calculus.exploration.graph import Graph
from chorister.calculus.exploration.keys import Key
from chorister.calculus.exploration.network import LocalState, Network, Step, receiving, sending
from chorister.calculus.faults.runs import Leak


class _Start(NamedTuple):
    """The configuration in which a loop starts."""

    states: tuple[LocalState, ...]
    queues: tuple[str, ...]


class _Tie(NamedTuple):
    """The follower makes at most `ratio` rounds for each of the leader's, `unless` one of these
    channels grows. A receiver cannot outpace its sender, but a sender can by filling the queue."""

    leader: int
    follower: int
    ratio: Fraction
    unless: tuple[str, ...]

    def then(self, other: "_Tie") -> "_Tie":
        ratio, unless = self.ratio * other.ratio, self.unless + other.unless
        return _Tie(self.leader, other.follower, ratio, unless)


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
    current, starts = graph.current, dict[Key, _Start]()
    graph.budget.limit = graph.budget.spent + 2_000 + 30 * graph.network.size
    for key in graph.parents:
        current.go_to(key)
        starts[key] = _Start(tuple(current.states), tuple(current.queues()))
        path = graph.path_to(key)
        graph.budget.spend(1 + len(path) * GLANCE)
        for position in reversed(range(len(path) - 1)):
            if starts[path[position]].states == starts[key].states:
                steps = [step for each in graph.steps_along(path[position:]) for step in each]
                graph.budget.spend(len(steps))
                if not any(step.failure for step in steps):
                    yield _Loop(graph.network, starts[path[position]], steps)


class _Loop:
    """Steps that bring every participant back to the state in which it started."""

    def __init__(self, network: Network, start: _Start, steps: Sequence[Step]) -> None:
        self._network, self._start = network, start
        self._movers = {step.source.owner for step in steps}
        self._channels = sorted({step.channel for step in steps} - {network.silent})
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

    def _ties(self, channel: int) -> Iterator[_Tie]:
        """The channel's tie in each direction, if the loop has one sender and one receiver."""
        sends, receives = self._on[sending(channel)], self._on[receiving(channel)]
        senders, receivers = ({step.source.owner for step in end} for end in (sends, receives))
        if len(senders) == len(receivers) == 1:
            (sender,), (receiver,), ratio = senders, receivers, Fraction(len(sends), len(receives))
            yield _Tie(sender, receiver, ratio, ())
            yield _Tie(receiver, sender, 1 / ratio, (self._network.channels[channel],))

    def _alternatives(self, channel: int) -> tuple[str, ...] | None:
        """The channels that grow if the receiver is fast enough for this one, or None if a chain
        of ties does not show that any must."""
        if not self._on[receiving(channel)]:
            return ()
        if (own := next(self._ties(channel), None)) is None:
            return None
        ties = [tie for other in self._channels if other != channel for tie in self._ties(other)]
        for usable in [tie for tie in ties if not tie.unless], ties:
            chains = {own.leader: _Tie(own.leader, own.leader, Fraction(1), ())}
            leaders = [own.leader]
            for leader in leaders:
                for tie in usable:
                    if tie.leader == leader and tie.follower not in chains:
                        chains[tie.follower] = chains[leader].then(tie)
                        leaders.append(tie.follower)
            if (chain := chains.get(own.follower)) and chain.ratio < own.ratio:
                return chain.unless
        return None

    def _is_alone(self, channel: int) -> bool:
        """Whether nobody outside the loop can come to read the channel while the loop goes on."""
        states, queues = self._start

        def suppliers(one: int) -> Iterator[int]:
            return (other for c in states[one].inputs for other in self._outsiders(sending(c)))

        return not any(
            states[one].sends or any(queues[c] or self._on[sending(c)] for c in states[one].inputs)
            for one in reachable(self._outsiders(receiving(channel)), suppliers)
        )

    def _outsiders(self, port: int) -> Iterator[int]:
        """Those who take no part in the loop, and may yet use the port."""
        others = (one for one in self._network.users[port] if one not in self._movers)
        return (one for one in others if self._network.may_use(self._start.states[one], port))
