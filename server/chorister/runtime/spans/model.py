"""A span, whichever format it came in, and an event that is derived from spans."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from chorister.calculus.model.local import Move

SpanId = tuple[str, str]
"""The ids of a trace and of a span in it."""


@dataclass(slots=True, eq=False)
class TraceSpan:
    """Times are in nanoseconds, by the service's own clock. What is missing is "". The fields with
    defaults are filled in once all the spans are known."""

    offset: int
    trace: str
    id: str
    parent_id: str
    link_ids: Sequence[SpanId]
    service: str
    name: str
    kind: str
    """`client`, `server`, `producer` or `consumer`."""
    operation: str
    """`create`, `send`, `receive`, `process` or `settle`, if it is a messaging span."""
    start: int | None
    end: int | None
    failed: bool
    facts: dict[str, Any]
    """What its attributes say, and the values that `--map` asks for, by the name of each."""
    parent: TraceSpan | None = None
    links: Sequence[TraceSpan] = ()
    """Those that are in the logs."""
    session: str | None = None
    size: int = 1
    """How many messages it tells of."""
    sort: str = ""
    """Their sort as the file spells it, if the span clearly gives one."""
    carrier: TraceSpan | None = None
    """The `receive` of a `process`, or the `send` of a `create`."""
    opening: Sequence[SpanEvent] = ()
    """Its events that come before all that descends from it."""
    closing: Sequence[SpanEvent] = ()
    """The events of a call's reply."""

    @property
    def produces(self) -> bool:
        return self.operation in ("create", "send")

    @property
    def consumes(self) -> bool:
        return self.operation in ("receive", "process")

    @property
    def message_id(self) -> str:
        return str(self.facts.get("message") or "")


@dataclass(slots=True, eq=False)
class SpanEvent:
    span: TraceSpan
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
