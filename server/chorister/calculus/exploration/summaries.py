"""Queues of any length in finitely many shapes: exact at both ends, and vague in the middle."""

from typing import NamedTuple


class Summary(NamedTuple):
    """Stands for a set of queues, of which all are empty or none is."""

    front: str
    middle: str = ""
    """Unless it is empty: one or more messages, each with one of these symbols."""
    back: str = ""
    """Empty if `middle` is."""

    def heads(self) -> str:
        """The symbols that the first message may have."""
        return self.front[:1] or self.middle

    def with_last(self, symbol: str, exact: int) -> "Summary":
        """After a send, keeping `exact` messages at each end of a long queue."""
        front, middle, back = self
        if not middle:
            if len(front) < 2 * exact:
                return Summary(front + symbol)
            front, back = front[: len(front) - exact], front[len(front) - exact :]
        back += symbol
        return Summary(front, "".join(sorted({*middle, back[0]})), back[1:])

    def without_first(self, symbol: str) -> list["Summary"]:
        """What may be left after receiving the symbol. Nothing if it cannot be first."""
        if symbol not in self.heads():
            return []
        if self.front:
            return [Summary(self.front[1:], self.middle, self.back)]
        return [self, Summary(self.back)]
