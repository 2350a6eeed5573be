"""The faults of a global type. An interaction in a record is as written: it has no target."""

from typing import Literal, NamedTuple

from chorister.base.diagnostics import Fault
from chorister.calculus.model.choreography import Interaction
from chorister.calculus.model.local import Queued


class SelfMessage(Fault):
    code = "self-message"
    participant: str


class ParticipantInTwoThreads(Fault):
    code = "parallel-participant"
    participant: str
    other_site: int


class ChannelInTwoThreads(Fault):
    code = "parallel-channel"
    channel: str
    first: Interaction
    second: Interaction


class NotLinear(Fault):
    """`participant` has a part in the later use of a channel, and may not know of the earlier."""

    code = "linearity"
    channel: str
    participant: str
    earlier: Interaction
    later: Interaction


Rivalry = Literal["listening", "earlier", "later", "in flight"]


class GuardRace(Fault):
    """While it waits for `chosen`, `participant` listens on `channel`, which `rival` needs."""

    code = "choice-race"
    channel: str
    participant: str
    chosen: Interaction
    guard_site: int
    rival: Interaction
    rival_is: Rivalry
    unaware: str
    """Who would have to hear from `informer` to end the race. "" if no message would do."""
    informer: str


class Outlook(NamedTuple):
    """Somebody is about to take part in `interaction`, or has `finished` once it is over."""

    interaction: Interaction
    finished: bool


class NotTold(Fault):
    """A participant must act differently in two places that it cannot tell apart."""

    code = "not-projectable"
    participant: str
    here: Outlook
    there: Outlook
    chooser: str
    """Whose choice leads to the two places. "" if it was not found."""
    choice_site: int | None
    """None if that choice was not found, or is one of the two places."""


class QueueDependsOnChoice(Fault):
    code = "not-projectable"
    channel: str
    here: Interaction
    there: Outlook
    chooser: str


class QueuedInLoop(Fault):
    code = "not-projectable"
    channel: str


class UnorderedPrefix(Fault):
    code = "unordered-prefix"
    first: Interaction
    second: Interaction


class UnlinkedSequence(Fault):
    """`first` follows a `;`, and does not link two of the threads before it."""

    code = "unordered-sequence"
    first: Interaction
    running_sites: tuple[int, ...]


class ThreadLeftBehind(Fault):
    """None of the `participants` of a thread acts after the `;`."""

    code = "unordered-sequence"
    participants: tuple[str, ...]
    thread_site: int


class SendsUnordered(NotLinear):
    """In a protocol that sends ahead, the later sender may not know of the earlier send."""


class ServiceStillListens(Fault):
    """`service` may be left waiting on a channel that `participant` listens on."""

    code = "linearity"
    channel: str
    service: str
    guard_site: int
    participant: str


class NothingToTake(Fault):
    """No branch of a `*` receive fits. `head` is the oldest message of `channel`, if it has one."""

    code = "queue-order"
    channel: str
    participant: str
    sorts: tuple[str, ...]
    head: Queued | None


class Overtakes(Fault):
    """A whole interaction is on a channel that has `head` in flight."""

    code = "queue-order"
    interaction: Interaction
    head: Queued


class QueueItemDiffers(Fault):
    """A protocol that does not send ahead takes `taken` from a queue, and its item says `held`."""

    code = "queue-order"
    channel: str
    held: Queued | None
    taken: Queued | None


class LeftInFlight(Fault):
    """The message at `site` can never be received after the interaction at `last_site`."""

    code = "orphan-message"
    channel: str
    sort: str
    last_site: int
    is_endless: bool


class QueueGrows(Fault):
    """A way round a loop adds to a queue. `site` sends its newest message."""

    code = "unbounded-queue"
    channel: str
    sort: str
    before: int
    after: int
    last_site: int


class ExitNeverPicked(Fault):
    """A thread that a `;` waits for can reach a loop whose way out the queues never allow."""

    code = "endless-sequence"
    waiting: tuple[int, ...]


class NeverPicked(Fault):
    code = "unused-branch"
    interaction: Interaction
