"""What is amiss with a protocol that races, and why a system that races has no choreography."""

from chorister.base.diagnostics import Fault
from chorister.calculus.model.local import Move


class UnlistedRun(Fault):
    """The projections have a run of whole interactions that no path of the protocol gives."""

    code = "unlisted-run"
    participant: str
    """Who starts the last step."""
    trace: tuple[Move, ...]


class RunsUncompared(Fault):
    """The search for an unlisted run found none, but did not end."""

    code = "unlisted-run"
    budget: int


class Backlog(Fault):
    """What somebody does depends on how many messages wait in a queue, which has no bound."""

    code = "no-choreography"
    channel: str


class TooManyScenarios(Fault):
    code = "no-choreography"
