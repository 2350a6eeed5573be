"""The way in: any fault, in words."""

from chorister.base.diagnostics import Fault
from chorister.calculus.findings import Finding
from chorister.messages import conformance, protocols, runs, synthesis  # noqa: F401
from chorister.messages.description import Description, wording


def describe(fault: Fault) -> Description:
    """The fault's message, labels, help and trace. The imports above register the wordings."""
    if isinstance(fault, Finding):
        return Description(fault.message, fault.label, fault.related, fault.help, fault.trace)
    return wording(fault)
