"""Tells someone at a terminal what a long run is doing."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from chorister.base import work
from chorister.cli import output

_QUIET_SECONDS = 0.7
_FRAME_SECONDS = 0.1
_FRAMES = "|/-\\"


class _Spinner(work.Supervisor):
    def __init__(self) -> None:
        self._title, self._share = "Working", ""
        self._started = monotonic()
        self._due = self._started + _QUIET_SECONDS
        self._frame = 0

    def stage(self, title: str) -> None:
        self._title, self._share = title, ""

    def progress(self, fraction: float) -> None:
        self._share = f"{fraction:.0%} of the budget, "

    def checkpoint(self) -> None:
        now = monotonic()
        if now >= self._due:
            self._due = now + _FRAME_SECONDS
            self._frame = (self._frame + 1) % len(_FRAMES)
            spent = f"{self._share}{now - self._started:.0f} s"
            output.show_status(f"{_FRAMES[self._frame]} {self._title}… {spent}")


@contextmanager
def shown(wanted: bool) -> Iterator[None]:
    if not (wanted and output.is_terminal(sys.stderr)):
        yield
        return
    try:
        with work.supervised(_Spinner()):
            yield
    finally:
        output.hide_status()
