"""Finds messages between two participants that may be received in another order than sent.

It follows what the sender sends to the receiver, and in step with that what the receiver takes from
the sender. All else that either does is assumed to be possible, so it errs only towards a crossing.
"""

from collections.abc import Iterator, Mapping

from chorister.base import limits, work
from chorister.base.graphs import reachable, reaching
from chorister.calculus.model.local import Guard, Machine, System, Transition
from chorister.formats.model import Unsupported


def crossings(
    system: System, pairs: Mapping[str, tuple[str, str]], tool: str
) -> Iterator[Unsupported]:
    machines = {machine.name: machine for machine in system.machines}
    routes: dict[tuple[str, str], set[str]] = {}
    for channel, pair in pairs.items():
        routes.setdefault(pair, set()).add(channel)
    for (sender, receiver), channels in routes.items():
        sends = _PairEnd(machines[sender], True, channels)
        receives = _PairEnd(machines[receiver], False, channels)
        if len(channels) > 1 and (found := _crossing(sends, receives)):
            earlier, later, taken = found
            yield Unsupported.at(
                taken.site,
                f"messages from `{sender}` to `{receiver}` on `{earlier.channel}` and "
                f"`{later.channel}` may cross, but in {tool} they would share one queue and "
                "arrive in order",
                f"here `{receiver}` may take from `{later.channel}` first",
                ((earlier.site, f"although `{sender}` has sent on `{earlier.channel}` before"),),
                "receive them in the order of sending, or put them on one channel",
            )


class _PairEnd:
    """One end of a pair, with all its other actions made silent."""

    def __init__(self, machine: Machine, send: bool, channels: set[str]) -> None:
        self._states = machine.states
        self._send = send
        self._channels = channels
        self._next: dict[int, list[Transition]] = {}
        self._leading_to: dict[str, dict[int, Transition]] = {}

    def next(self, state: int) -> list[Transition]:
        """What it may do next with the other end."""
        if state not in self._next:
            states = self._states
            silently = reachable(
                [state], lambda at: [t.target for t in states[at] if not self._is_visible(t)]
            )
            self._next[state] = [t for at in silently for t in states[at] if self._is_visible(t)]
        return self._next[state]

    def later_use(self, state: int, channel: str) -> Transition | None:
        """A use of the channel that may come at some time from this state on."""
        if channel not in self._leading_to:
            self._leading_to[channel] = self._search_back(channel)
        return self._leading_to[channel].get(state)

    def _search_back(self, channel: str) -> dict[int, Transition]:
        uses = {
            number: each
            for number, state in enumerate(self._states)
            for each in state
            if each.channel == channel and each.send == self._send
        }
        nearest = reaching([[each.target for each in state] for state in self._states], uses)
        return {state: uses[user] for state, user in nearest.items()}

    def _is_visible(self, transition: Transition) -> bool:
        return transition.send == self._send and transition.channel in self._channels


def _crossing(
    sends: _PairEnd, receives: _PairEnd
) -> tuple[Transition, Transition, Transition] | None:
    """A send, a later one on another channel, and a receive that may take the later one first."""
    reached, seen = [(0, 0)], {(0, 0)}
    for count, (sender, receiver) in enumerate(reached):
        if not count % 1000:
            work.checkpoint()
        if count > limits.PROJECTION_STATES:
            raise limits.LimitError("this system is too large to tell whether its messages cross")
        expected = {each.channel: each for each in receives.next(receiver)}
        targets: dict[Guard, list[int]] = {}
        for each in receives.next(receiver):
            targets.setdefault(each.guard, []).append(each.target)
        for sent in sends.next(sender):
            for channel, taken in expected.items():
                if channel != sent.channel and (later := sends.later_use(sent.target, channel)):
                    return sent, later, taken
            for target in targets.get(sent.guard, ()):
                if (sent.target, target) not in seen:
                    seen.add((sent.target, target))
                    reached.append((sent.target, target))
    return None
