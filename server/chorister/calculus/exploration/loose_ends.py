"""Guesses which channel was meant, where one has senders but no listener, or the reverse."""

from collections.abc import Iterable
from itertools import islice

from chorister.base.guessing import nearest
from chorister.base.lazy import lazy
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import Action, Move, System

COMPARED = 250
"""How many names a misspelt one is compared with."""


class LooseEnds:
    """Covers the whole system, as a misspelt channel may cut one part into two."""

    def __init__(self, system: System) -> None:
        self._system = system

    def counterpart(self, move: Move) -> Move | None:
        """Another participant's action with no partner, which this was probably meant to meet."""
        others = (other for other in self._loose if other.participant != move.participant)
        return likeliest(move, (other for other in others if other.send != move.send))

    def has(self, move: Move) -> bool:
        """Whether nothing at all is at the other end of the move's channel."""
        return self._channels.is_loose(move.channel, move.send)

    @lazy
    def _channels(self) -> ChannelIndex:
        return ChannelIndex(self._system)

    @lazy
    def _loose(self) -> list[Move]:
        first: dict[Action, Move] = {}
        for machine in self._system.machines:
            for each in (each for state in machine.states for each in state):
                first.setdefault(each.action, Move(machine.name, *each.action, each.site))
        return list(filter(self.has, first.values()))


def likeliest(move: Move, candidates: Iterable[Move]) -> Move | None:
    """The candidate on another channel that has a similar name, or alone has the same sort."""
    others = list(
        islice((other for other in candidates if other.channel != move.channel), COMPARED)
    )
    alike = {other.channel: other for other in others if other.sort == move.sort}
    if name := nearest(move.channel, alike):
        return alike[name]
    if len(alike) == 1 and (move.sort or len(others) == 1):
        return next(iter(alike.values()))
    return None
