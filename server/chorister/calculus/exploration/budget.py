"""The allowance that bounds the time and memory of a search."""

from chorister.base import work

GLANCE = 1 / 32
"""What it costs to look at one participant or channel. Storing a configuration costs 1."""


class Exhausted(Exception):
    """The budget is spent."""


class Budget:
    """Counts configurations. Work that grows with the system's size is charged as well."""

    __slots__ = ("_due", "_whole", "limit", "spent")

    def __init__(self, limit: float, whole: "Budget | None" = None) -> None:
        """What it spends is spent from the `whole` too, which shows the progress."""
        self.limit = limit
        self.spent = 0.0
        self._whole = whole
        self._due = 0.0

    @property
    def left(self) -> float:
        return max(0.0, self.limit - self.spent)

    def spend(self, amount: float) -> None:
        self.spent += amount
        if self.spent > self.limit:
            raise Exhausted
        if self.spent >= self._due:
            self._due = self.spent + 500
            self._report(0)

    def close(self) -> None:
        """Charge the whole with what this share has spent."""
        if self._whole:
            self._whole.spent += self.spent

    def _report(self, pending: float) -> None:
        if self._whole:
            self._whole._report(self.spent + pending)
        elif pending:
            work.progress(min(1, (self.spent + pending) / self.limit))
        else:
            work.checkpoint()
