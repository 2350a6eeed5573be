"""The ways in which a system can differ from the projections of its specification."""

from chorister.base.diagnostics import Fault
from chorister.calculus.model.local import Queue, State, Transition


class Mismatch(Fault):
    code = "protocol-mismatch"
    expected_sites: list[int]
    """The sites of what was expected. These are the protocol's, and `site` is the system's."""


class ProcessMismatch(Mismatch):
    participant: str
    state: State
    """What the process does at this point."""
    expected: State
    """What its projection does there."""
    absent: State
    """The branches that only the projection has."""
    extra: State
    """The branches that only the process has."""


class Stranger(ProcessMismatch):
    """The protocol has no participant of this name."""


class EndsEarly(ProcessMismatch):
    started: bool
    """Whether it did anything. The site is then that of its last action, or else its name."""


class GoesOn(ProcessMismatch):
    """Its part in the protocol is over."""


class WrongDirection(ProcessMismatch):
    """It sends where it should receive, or receives where it should send."""


class WrongSend(ProcessMismatch):
    send: Transition


class MissingReceive(ProcessMismatch):
    """It does not listen for the `absent` branches."""


class WrongQueue(Mismatch):
    queue: Queue
    expected: Queue
