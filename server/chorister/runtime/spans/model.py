"""A span, whichever format it came in, and an event that is derived from spans."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from chorister.calculus.model.local import Move

SpanId = tuple[str, str]
"""The ids of a trace and of a span in it."""


@dataclass(slots=True, eq=False)
class TraceSpan:
    """Times are in nanoseconds, by the service's own clock. What is missing is ""."""

    offset: int
    trace: str
    id: str
    parent_id: str
    link_ids: Sequence[SpanId]
    service: str
    name: str
    kind: str
    """`client`, `server`, `producer` or `consumer`."""
    start: int | None
    end: int | None
    failed: bool
    facts: Mapping[str, Any]
    """What its attributes say, and the values that `--map` asks for, by the name of each."""
    parent: TraceSpan | None = None
    links: Sequence[TraceSpan] = ()
    """Those that are in the logs."""

    @property
    def operation(self) -> str:
        """`create`, `send`, `receive`, `process` or `settle`, if it is a messaging span."""
        said = _OPERATIONS.get(str(self.facts.get("operation")).lower())
        return said or _OPERATIONS_OF_KINDS.get(self.kind, "")

    @property
    def produces(self) -> bool:
        return self.operation in ("create", "send")

    @property
    def consumes(self) -> bool:
        return self.operation in ("receive", "process")


_OPERATIONS = {name: name for name in ("create", "send", "receive", "process", "settle")} | {
    "publish": "send",
    "deliver": "process",
}
_OPERATIONS_OF_KINDS = {"producer": "send", "consumer": "process"}


@dataclass(slots=True, eq=False)
class SpanEvent:
    offset: int
    moves: Sequence[Move]
    """It is one of these. There are several if a call could be on any of several channels."""
    time: int
    earliest: int
    latest: int
    """It happened no sooner than `earliest`, and before `latest`."""
    optional: bool = False
    """Whether it may not have happened."""
    causes: Sequence[SpanEvent] = ()
    """Events of the same participant that parents and links put before it."""


Lanes = dict[str, list[SpanEvent]]
"""The events of one session, by participant. Each one's are in their likeliest order."""
