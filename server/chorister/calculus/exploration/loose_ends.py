"""Guesses which channel was meant, where one has senders but no listener, or the reverse."""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from chorister.base.guessing import nearest
from chorister.base.lazy import lazy
from chorister.calculus.model.local import System, Transition

COMPARED = 250
"""How many names a misspelt one is compared with."""


class Use(NamedTuple):
    participant: str
    action: Transition


class LooseEnds:
    """Covers the whole system, as a misspelt channel may cut one part into two."""

    def __init__(self, system: System) -> None:
        self._system = system

    def counterpart(self, participant: str, action: Transition) -> Use | None:
        """The action with no partner that `action` was probably meant to meet."""
        uses = (use for use in self._uses if use.action.send != action.send)
        return likeliest(action, (use for use in uses if use.participant != participant))

    def has(self, use: Use) -> bool:
        """Whether nothing at all is at the other end of its channel."""
        return (not use.action.send, use.action.channel) not in self._ends

    @lazy
    def _ends(self) -> set[tuple[bool, str]]:
        ends = {(True, queue.channel) for queue in self._system.queues if queue.messages}
        return ends | {action[:2] for action in self._first_uses}

    @lazy
    def _uses(self) -> list[Use]:
        return list(filter(self.has, self._first_uses.values()))

    @lazy
    def _first_uses(self) -> dict[tuple[bool, str, str], Use]:
        first: dict[tuple[bool, str, str], Use] = {}
        for machine in self._system.machines:
            for state in machine.states:
                for action in state:
                    first.setdefault(action[:3], Use(machine.name, action))
        return first


def likeliest(action: Transition, uses: Iterable[Use]) -> Use | None:
    """The use of another channel that has a similar name, or is alone in having the same sort."""
    others = list(islice((use for use in uses if use.action.channel != action.channel), COMPARED))
    alike = {use.action.channel: use for use in others if use.action.sort == action.sort}
    if name := nearest(action.channel, alike):
        return alike[name]
    if len(alike) == 1 and (action.sort or len(others) == 1):
        return next(iter(alike.values()))
    return None
