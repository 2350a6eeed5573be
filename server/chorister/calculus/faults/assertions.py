"""What is amiss with an assertion, once its condition has been traced back to what was written."""

from typing import NamedTuple

from chorister.base.diagnostics import Fault, Severity
from chorister.calculus.faults.runs import NotProved, RunFault
from chorister.calculus.model.assertions import Mode


class Witness(NamedTuple):
    """An `at` or a `did` that decides the value of a condition."""

    text: str
    holds: bool
    site: int
    """Where the participant is, or the step that it took."""


class Breach(RunFault):
    """A run breaks an `always`, a `never` or a `finally`."""

    code = "assertion"
    mode: Mode
    bound: tuple[str, ...]
    """The values of ranges for which it is broken, such as `t = 1`."""
    witnesses: tuple[Witness, ...]


class NeverHolds(Fault):
    """No run bears out a `sometimes`."""

    code = "assertion"


class AssertionUndecided(NotProved):
    mode: Mode


class AssertionUnchecked(Fault):
    """It is about a system that is not whole."""

    code = "not-proved"
    missing: tuple[str, ...]


class FailureUnchecked(AssertionUnchecked):
    """A failure is declared of such a system. A replay still allows it, so this is no error."""

    @property
    def severity(self) -> Severity:
        return "warning"
