"""What the calculus has to report. It points at sites; the caller turns those into places."""

from typing import NamedTuple

from chorister.calculus.local import NO_SITE
from chorister.diagnostics import SEVERITIES, Severity


class Move(NamedTuple):
    """One send or receive of a run."""

    participant: str
    send: bool
    channel: str
    sort: str
    site: int = NO_SITE


class Finding(NamedTuple):
    code: str
    message: str
    site: int
    label: str = ""
    related: tuple[tuple[int, str], ...] = ()
    help: str = ""
    trace: tuple[Move, ...] | None = None
    participant: str = ""
    """Who is at fault or uninformed, for quick fixes."""
    channel: str = ""
    """The channel in dispute, for quick fixes."""
    proved_safe: bool = False

    @property
    def severity(self) -> Severity:
        return "warning" if self.proved_safe else SEVERITIES[self.code]
