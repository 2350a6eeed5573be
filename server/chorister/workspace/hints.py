"""Help for faults that come from misreading the notation, or from a slip of the fingers.

The calculus says what goes wrong. Where the text suggests why, that is the better advice.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from chorister.base.diagnostics import Diagnostic, Fault, Span
from chorister.base.guessing import misspelt_from
from chorister.calculus.faults.protocols import (
    ChannelInTwoThreads,
    GuardRace,
    NotLinear,
    NotTold,
    ParticipantInTwoThreads,
)
from chorister.calculus.faults.runs import Ceased, EndlessWait, OrphanMessage, Race, RunFault
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import System
from chorister.lower.sites import Sites
from chorister.messages.describe import describe
from chorister.messages.description import Description
from chorister.syntax.printer import step_text
from chorister.syntax.tree import Action, Message, Name, Rec, Reference
from chorister.syntax.walk import leaves, terms_round

_MOST_ADVISED = 20
_MOST_COMPARED = 500
_CLASHES = (NotLinear, GuardRace, ChannelInTwoThreads)
_TWO_WAYS = "a channel is one queue, not a two-way connection: use one for each direction"


def advised_on_protocol(
    faults: Sequence[Fault], sites: Sites, anchor: Span
) -> Iterator[Diagnostic]:
    messages = [site.node for site in sites if isinstance(site.node, Message)]
    counts = Counter(name.text for each in messages for name in (each.sender, each.receiver))
    has_sorts = any(each.sort.text for each in messages)
    for number, fault in enumerate(faults):
        words = describe(fault)
        nodes = _marked(fault, words, sites) if number < _MOST_ADVISED else ()
        marked = [node for node in nodes if isinstance(node, Message)]
        is_threads = isinstance(fault, ParticipantInTwoThreads)
        if advice := _misspelt_participant(marked, counts) or (is_threads and _crossing(marked)):
            words = words._replace(help=f"{advice}\notherwise, {words.help}")
        elif isinstance(fault, NotTold) and could_be_service(fault):
            words = words._replace(help=_service_or_told(fault.participant))
        elif marked and isinstance(fault, NotLinear) and _is_reply(fault):
            words = words._replace(help=_TWO_WAYS)
        elif isinstance(fault, _CLASHES) and marked and not has_sorts and QUEUE not in counts:
            words = words._replace(help=f"{words.help}\n{_label_as_channel(marked[0])}")
        yield sites.place(fault, words, anchor)


def advised_on_system(
    faults: Sequence[Fault], system: System, services: Collection[str], sites: Sites, anchor: Span
) -> Iterator[Diagnostic]:
    channels = ChannelIndex(system)
    peers = _peers_as_channels(system, channels)
    for number, fault in enumerate(faults):
        words = describe(fault)
        action = next(iter(_marked(fault, words, sites)), None)
        if isinstance(fault, RunFault) and isinstance(action, Action):
            channel = action.channel.text
            senders, receivers = channels.senders(channel), channels.receivers(channel)
            if channel in peers:
                words = words._replace(help=_peer_as_channel(channel))
            elif isinstance(fault, Race) and len(senders) == 2 and {*senders} == {*receivers}:
                words = words._replace(help=_TWO_WAYS)
            elif number < _MOST_ADVISED and (advice := _loop_never_repeated(fault, sites)):
                words = words._replace(help=advice)
            elif fault.participant in services and _could_rest(fault):
                words = words._replace(help=_service_must_rest(fault.participant))
        yield sites.place(fault, words, anchor)


def _loop_never_repeated(fault: RunFault, sites: Sites) -> str:
    """Help where somebody finishes too soon, inside a `rec` whose variable is never written."""
    reason = fault.reason if isinstance(fault, EndlessWait | OrphanMessage) else None
    if not (isinstance(reason, Ceased) and reason.finished and reason.last_chance):
        return ""
    definition, node = sites[reason.last_chance.site]
    for loop in terms_round(definition.item.body, node.start):
        if isinstance(loop, Rec):
            name, inside = loop.variable.text, leaves(loop.body)
            if not any(isinstance(each, Reference) and each.name.text == name for each in inside):
                return (
                    f"nothing goes back to `rec {name}`, so it runs only once: "
                    f"in {reason.last}, end each branch that should repeat with `. {name}`"
                )
    return ""


def _peers_as_channels(system: System, channels: ChannelIndex) -> set[str]:
    """Participants after whom a channel is named that they never use, if any is listened on.

    To send there is not telling by itself, as a channel is often named after its receiver.
    """
    names = {
        name
        for name in (machine.name for machine in system.machines)
        if name not in channels.senders(name) and name not in channels.receivers(name)
    }
    return names if any(map(channels.receivers, names)) else set()


def _marked(fault: Fault, words: Description, sites: Sites) -> list[object]:
    numbers = (fault.site, *(site for site, _ in words.related))
    return [sites[number].node for number in numbers if number >= 0]


def _misspelt_participant(marked: list[Message], counts: Counter[str]) -> str:
    names = (name.text for each in marked[:2] for name in (each.sender, each.receiver))
    for name in dict.fromkeys(names):
        if counts[name] == 1 and len(counts) <= _MOST_COMPARED:
            for meant in misspelt_from(name, counts):
                return f"{name} is named only once in this protocol: did you mean {meant}?"
    return ""


def _is_reply(fault: NotLinear) -> bool:
    earlier, later = fault.earlier, fault.later
    return (earlier.sender, earlier.receiver) == (later.receiver, later.sender)


def could_be_service(fault: NotTold) -> bool:
    """Whether the participant has finished in one branch, and only waits in the other."""
    finished, acting = (
        (fault.here, fault.there) if fault.here.finished else (fault.there, fault.here)
    )
    return finished.finished and acting.interaction.receiver == fault.participant


def _service_or_told(name: str) -> str:
    return (
        f"send {name} a message that says so wherever its part is over\n"
        f"if {name} is a service that may be left waiting, declare it instead: `{name} : service`"
    )


def _could_rest(fault: RunFault) -> bool:
    return isinstance(fault, EndlessWait) and fault.may_rest


def _service_must_rest(name: str) -> str:
    return (
        f"`{name} : service` lets only a projection rest, and a process must say where it does: "
        f"give {name} the branch `+ end` here"
    )


def _crossing(marked: list[Message]) -> str:
    """Help for two threads that are the two directions of one connection."""
    routes = [(each.sender.text, each.receiver.text) for each in marked]
    if len(routes) != 2 or routes[0] != routes[1][::-1]:
        return ""
    second, first = marked
    ahead = (first._replace(receiver=Name(QUEUE)), second, first._replace(sender=Name(QUEUE)))
    example = " . ".join(map(step_text, ahead))
    return (
        f"to let the two messages cross, send one ahead and receive it later: `{example}`\n"
        "two streams that each go at their own pace are a race: write processes with `select`"
    )


def _label_as_channel(message: Message) -> str:
    sender, receiver, name = message.sender.text, message.receiver.text, message.channel.text
    example = f"{sender} -> {receiver} : {sender}_{receiver}<{name}>"
    return f"`{name}` is read as a channel; if it is a label, make it the sort, as in `{example}`"


def _peer_as_channel(name: str) -> str:
    return (
        f"the name before `!` or `?` is a channel, so `{name}` here does not mean the participant "
        f"{name}: both ends must name the same channel, with one for each direction"
    )
