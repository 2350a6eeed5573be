"""Queues of any length in finitely many shapes: exact at both ends, and vague in between.

A summary stands for a set of queues, of which all are empty or none is. `with_last` keeps `exact`
messages as they are before it turns vague. `without_first` gives all that may be left after a
receive, and nothing if the symbol cannot be first.
"""

from typing import NamedTuple

from chorister.base.graphs import reachable

_MORE = "\0"
_LONGEST = 16


class Doubt(Exception):
    """These summaries prove nothing."""


class Blocks(NamedTuple):
    """Knows the order of the sorts, but not how long each run of one sort is."""

    text: str
    """The symbols in order. `_MORE` after one stands for any number more of it."""

    def heads(self) -> str:
        return self.text[:1]

    def with_last(self, symbol: str, exact: int) -> "Blocks":
        if self.text.endswith(symbol + _MORE):
            return self
        if len(self.text) > _LONGEST:
            raise Doubt  # Sorts that take turns make ever more blocks.
        return Blocks(self.text + symbol + _MORE * self.text.endswith(symbol * exact))

    def with_single(self, symbol: str) -> "Blocks":
        """For a send that is on no loop, and so needs no summary."""
        return Blocks(self.text + symbol)

    def without_first(self, symbol: str) -> list["Blocks"]:
        if self.text.startswith(symbol + _MORE):
            return [self, Blocks(self.text[2:])]
        return [Blocks(self.text[1:])] if self.text.startswith(symbol) else []


class Mixture(NamedTuple):
    """Knows which sorts are in the middle, but not their order."""

    front: str
    middle: str = ""
    """Unless it is empty: one or more messages, each with one of these symbols."""
    back: str = ""
    """Empty if `middle` is."""

    def heads(self) -> str:
        """The symbols that the first message may have."""
        return self.front[:1] or self.middle

    def with_last(self, symbol: str, exact: int) -> "Mixture":
        front, middle, back = self
        if not middle:
            if len(front) < 2 * exact:
                return Mixture(front + symbol)
            front, back = front[:-exact], front[-exact:]
        back += symbol
        return Mixture(front, "".join(sorted({*middle, back[0]})), back[1:])

    def without_first(self, symbol: str) -> list["Mixture"]:
        if symbol not in self.heads():
            return []
        if self.front:
            return [Mixture(self.front[1:], self.middle, self.back)]
        return [self, Mixture(self.back)]


class Pattern(NamedTuple):
    """Knows which sorts follow which, so that a stream of keys and values stays in step."""

    front: str
    stretches: tuple[str, ...] = ()
    """Unless there are none, the queue is longer than `front`, and these include all its
    stretches that are one message longer than `front`."""
    back: str = ""
    """As long as `front`, or empty if there are no stretches."""

    def heads(self) -> str:
        return self.front[:1]

    def with_last(self, symbol: str, exact: int) -> "Pattern":
        if len(self.front) < exact:
            return Pattern(self.front + symbol)
        stretch = (self.back or self.front) + symbol
        return Pattern(self.front, tuple(sorted({*self.stretches, stretch})), stretch[1:])

    def without_first(self, symbol: str) -> list["Pattern"]:
        if symbol != self.front[:1]:
            return []
        if not self.stretches:
            return [Pattern(self.front[1:])]
        left = []
        for front in (stretch[1:] for stretch in self.stretches if stretch[:-1] == self.front):
            if front == self.back:
                left.append(Pattern(front))
            if stretches := self._following(front):
                left.append(Pattern(front, stretches, self.back))
        return left

    def _following(self, front: str) -> tuple[str, ...]:
        """The stretches that can still come after this front."""
        fronts = reachable([front], lambda at: (s[1:] for s in self.stretches if s[:-1] == at))
        return tuple(stretch for stretch in self.stretches if stretch[:-1] in fronts)


Summary = Blocks | Mixture | Pattern
