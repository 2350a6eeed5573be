"""The actions that a process can take at a point, and one that is expected of it."""

from collections.abc import Iterator
from typing import NamedTuple

from chorister.ide.completion.points import Point, Stepper
from chorister.syntax.tree import Action

EFFORT = 60_000
"""A bound on the steps that are tried on the way to the cursor."""

Guard = tuple[str, str, str]
"""A channel, `!` or `?`, and a sort."""
FINISH: Guard = ("", "", "")
End = tuple[str, str]
"""A channel, and `!` or `?`."""


class Expected(NamedTuple):
    guard: Guard
    reason: str
    at: Point
    """The point at which the cursor's step is one of the branches."""


def guards_at(stepper: Stepper, point: Point | None) -> Iterator[tuple[Guard, Point | None]]:
    for step, target in stepper.ahead(point).moves:
        if isinstance(step, Action):
            yield (step.channel.text, "!" if step.send else "?", step.sort.text), target
