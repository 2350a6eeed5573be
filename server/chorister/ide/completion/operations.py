"""The actions that a process can take at a point, and one that is expected of it."""

from collections.abc import Iterator
from typing import NamedTuple

from chorister.ide.completion.stepper import Continuation, Stepper
from chorister.ide.traffic import ChannelEnd
from chorister.syntax.tree import Action

EFFORT = 60_000
"""A bound on the steps that are tried on the way to the cursor."""


class Operation(NamedTuple):
    """What an action does, wherever it is written."""

    send: bool
    channel: str
    sort: str

    @classmethod
    def of(cls, action: Action) -> "Operation":
        return cls(action.send, action.channel.text, action.sort.text)

    @property
    def end(self) -> ChannelEnd:
        return ChannelEnd(self.channel, self.send)


class Expected(NamedTuple):
    operation: Operation | None
    """None where the process is expected to finish."""
    reason: str
    at: Continuation
    """The point at which the cursor's step is one of the branches."""


def operations_at(
    stepper: Stepper, point: Continuation | None
) -> Iterator[tuple[Operation, Continuation | None]]:
    for step, target in stepper.ahead(point).moves:
        if isinstance(step, Action):
            yield Operation.of(step), target
