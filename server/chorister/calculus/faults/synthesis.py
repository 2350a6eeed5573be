"""Why a system has no choreography, and what is amiss with one that it has."""

from chorister.base.diagnostics import Fault
from chorister.calculus.model.choreography import Actor
from chorister.calculus.model.local import Transition


class Stopped(Fault):
    """Where synthesis stopped. Each subclass is a reason."""

    code = "no-choreography"


class Stalled(Stopped):
    """No rule applies while `actor` is about to do `action`. The search says why, if it ends."""

    actor: Actor
    action: Transition


class PilesUp(Stopped):
    """Whoever was picked to send ahead, a loop left more in one of `channels` on each round."""

    channels: tuple[str, ...]


class LeftOut(Stopped):
    """The candidate never lets `actor` do `action`. With no action, it has finished too soon."""

    actor: Actor
    action: Transition | None


class IllFormed(Stopped):
    """The only candidate breaks a rule for global types."""

    error: Fault


class Oversized(Stopped): ...


class WeakChoreography(Fault):
    code = "weak-choreography"
    warning: Fault


class UnusedBranch(Fault):
    code = "unused-branch"
    participant: str
    channel: str
    sort: str
