"""The way in: any fault, in words."""

from chorister.base.diagnostics import Fault
from chorister.calculus.faults.runs import NoChoreography
from chorister.messages import assertions, conformance, outcomes, protocols, runs  # noqa: F401
from chorister.messages.description import Description, wording


def describe(fault: Fault) -> Description:
    """The fault's message, labels, help and trace. The imports above register the wordings."""
    return wording(fault)


def why_no_choreography(fault: Fault) -> str:
    """What a finding of a verdict says, as a clause to follow "has no choreography:"."""
    if isinstance(fault, NoChoreography):
        return outcomes.reason_and_outcome(fault)
    return wording(fault).message
