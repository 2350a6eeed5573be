"""The allowance that bounds the time and memory of a search."""

from chorister.base import work

GLANCE = 1 / 32
"""What it costs to look at one participant or channel. A configuration costs 1."""


class Exhausted(Exception):
    """The budget is spent."""


class Budget:
    """Counts configurations. Work that grows with the system's size is charged as well."""

    __slots__ = ("_due", "limit", "spent")

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.spent = 0.0
        self._due = 0.0

    def spend(self, amount: float) -> None:
        self.spent += amount
        if self.spent > self.limit:
            raise Exhausted
        if self.spent >= self._due:
            self._due = self.spent + 500
            work.checkpoint()
