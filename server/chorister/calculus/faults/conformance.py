"""The ways in which a system can differ from the projections of its specification."""

from collections.abc import Sequence

from chorister.base.diagnostics import Fault
from chorister.calculus.faults.runs import Exploration, RunFault, Trace
from chorister.calculus.model.local import Queue, State, Transition


class Mismatch(Fault):
    code = "protocol-mismatch"
    expected_sites: Sequence[int] = ()
    """The sites of what was expected. These are the protocol's, and `site` is the system's."""


class ProcessMismatch(Mismatch):
    participant: str
    trace: Trace | None = None
    """The run in which this shows, if it took a search. Projections' moves have negative sites."""


class Difference(ProcessMismatch):
    """A state of the process cannot stand for the state of its projection."""

    state: State
    """What the process does at this point."""
    expected: State
    """What its projection does there: all of it, or just the branches that are at issue."""


class Stranger(Difference):
    """The protocol has no participant of this name."""


class EndsEarly(Difference):
    started: bool
    """Whether it did anything. The site is then that of its last action, or else its name."""


class GoesOn(Difference):
    """Its part in the protocol is over."""


class WrongDirection(Difference):
    """It sends where it should receive, or receives where it should send."""


class WrongBranch(Difference):
    """It can take a `branch` that its projection lacks. For a receive, a trace may show that."""

    branch: Transition


class MissingReceive(Difference):
    """It does not listen for the `expected` branches."""


class MustRest(Difference):
    """The protocol may leave it waiting here, and it has no `end` branch."""


class MustSelect(Difference):
    """Its projection both sends and receives here, and it has none of the sends."""


class OutOfStep(ProcessMismatch):
    """A pipelined process has a fault against its mirror that no one state accounts for."""

    cause: type[RunFault]
    branch: Transition
    """The action that it is about, as the process does it or should."""


class UnsafeAmongPeers(ProcessMismatch):
    """A run among the other projections goes wrong. The process is `pipelined` and safe against
    its mirror, or else it has a plain choice where its projection selects."""

    cause: RunFault
    pipelined: bool = False


class Undecided(ProcessMismatch):
    """A search of the process among the other projections found no fault, but did not end."""

    code = "not-proved"
    search: Exploration
    budget: int

    @property
    def unproved(self) -> bool:
        return True


class MirrorUndecided(Undecided):
    code = "protocol-mismatch"


class WrongQueue(Mismatch):
    queue: Queue
    expected: Queue
