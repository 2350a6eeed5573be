"""A fault that still carries its own wording. Typed records in `faults` replace it."""

from typing import Any

from chorister.base.diagnostics import SEVERITIES, Fault, Severity
from chorister.calculus.model.local import Move


class Finding(Fault):
    def __init__(
        self,
        code: str,
        message: str,
        site: int,
        label: str = "",
        related: tuple[tuple[int, str], ...] = (),
        help: str = "",
        trace: tuple[Move, ...] | None = None,
        participant: str = "",
        channel: str = "",
        proved_safe: bool = False,
    ) -> None:
        self.__dict__["code"] = code
        self.message, self.site, self.label, self.related = message, site, label, related
        self.help, self.trace, self.participant = help, trace, participant
        self.channel, self.proved_safe = channel, proved_safe

    @property
    def severity(self) -> Severity:
        return "warning" if self.proved_safe else SEVERITIES[self.code]

    def _replace(self, **changes: Any) -> "Finding":
        return Finding(**vars(self) | changes)
