"""Cancellation and progress for long computations.

Whoever starts the work installs a `Supervisor` with `supervised`. Long loops call `checkpoint`
every thousand steps or so, and stale work unwinds as `Cancelled` to that one boundary.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")


class Cancelled(BaseException):
    """The result is no longer wanted. Not an `Exception`, so no crash guard swallows it."""


class Supervisor:
    """Watches one computation. This base class ignores it."""

    def checkpoint(self) -> None:
        """Called often. Raise `Cancelled` to stop the work."""

    def stage(self, title: str) -> None:
        """Called when a phase begins, with a title for the user such as "Synthesising"."""

    def progress(self, fraction: float) -> None:
        """Called with how much of its allowance the phase has used, where that is known."""


_supervisor: ContextVar[Supervisor | None] = ContextVar("supervisor", default=None)


@contextmanager
def supervised(supervisor: Supervisor) -> Iterator[None]:
    token = _supervisor.set(supervisor)
    try:
        yield
    finally:
        _supervisor.reset(token)


def checkpoint() -> None:
    if supervisor := _supervisor.get():
        supervisor.checkpoint()


def paced(items: Iterable[Item]) -> Iterator[Item]:
    """The items, with a checkpoint after every few hundred. A list may grow meanwhile."""
    for count, item in enumerate(items, 1):
        if not count & 255:
            checkpoint()
        yield item


def stage(title: str) -> None:
    if supervisor := _supervisor.get():
        supervisor.stage(title)
        supervisor.checkpoint()


def progress(fraction: float) -> None:
    if supervisor := _supervisor.get():
        supervisor.progress(fraction)
        supervisor.checkpoint()
