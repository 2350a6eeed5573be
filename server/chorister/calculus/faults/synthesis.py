"""Why a system has no choreography, and what is amiss with one that it has."""

from typing import NamedTuple

from chorister.base.diagnostics import Fault
from chorister.calculus.model.choreography import Actor
from chorister.calculus.model.local import Transition


class Doing(NamedTuple):
    """What a participant, or a queue, is about to do."""

    actor: Actor
    action: Transition


class Stopped(Fault):
    """Where synthesis stopped. Each subclass is a reason."""

    code = "no-choreography"


class RivalSenders(Stopped):
    first: Doing
    second: Doing
    receiver: Actor


class AllWaiting(Stopped):
    waiting: tuple[Doing, ...]


class Unheard(Stopped):
    """A message has no listener, or several, or one that does not accept it."""

    send: Doing
    listeners: tuple[Doing, ...]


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
