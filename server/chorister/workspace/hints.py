"""Says what the notation means, where a fault shows that it may have been misread."""

from collections.abc import Iterator, Sequence

from chorister.base.diagnostics import Diagnostic, Fault, Span
from chorister.calculus.faults import runs
from chorister.calculus.faults.protocols import ChannelInTwoThreads, GuardRace, NotLinear
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import System
from chorister.lower.program import Program
from chorister.lower.sites import Sites
from chorister.syntax.tree import WILDCARD, Message
from chorister.workspace.model import SystemInfo

_TWO_WAYS = "a channel is one queue, not a two-way connection: each direction needs its own"
_PICKS_ONE = "a send with a range goes to one member only: `for (i in 1..N) @A[i]!x` goes to each"


def advised_on_protocol(
    faults: Sequence[Fault], sites: Sites, anchor: Span
) -> Iterator[Diagnostic]:
    has_sorts = any(site.sort.text for site in sites if isinstance(site.node, Message))
    for fault in faults:
        error = sites.locate(fault, anchor)
        if isinstance(fault, runs.SortMismatch | runs.OrphanMessage):
            error = error._replace(help="in a race messages can cross, and no branch has this run")
        elif isinstance(fault, NotLinear) and fault.earlier.parties == fault.later.parties[::-1]:
            error = error._replace(help=_TWO_WAYS)
        elif isinstance(fault, NotLinear | GuardRace | ChannelInTwoThreads) and not has_sorts:
            name = fault.channel
            reading = f"`{name}` is read as a channel: a label is written `<{name}>`"
            error = error._replace(help=f"{error.help}\n{reading}")
        yield error


def advised_on_system(
    faults: Sequence[Fault], info: SystemInfo, program: Program, anchor: Span
) -> Iterator[Diagnostic]:
    system, sites, services = info.system, info.sites, program.declared("service")
    channels = ChannelIndex(system)
    peers = _peers_as_channels(system, channels)
    for fault in faults:
        if fault.code == "unused-branch" and sites[fault.site].sort.text == WILDCARD:
            continue
        error = sites.locate(fault, anchor)
        if isinstance(fault, runs.RunFault):
            name, channel = fault.participant, fault.channel
            senders, receivers = channels.senders(channel), channels.receivers(channel)
            if channel in peers:
                error = error._replace(
                    help=f"the name before `!` or `?` is a channel, so `{channel}` here does not "
                    f"mean the participant {channel}: that is `@{channel}`"
                )
            elif isinstance(fault, runs.Race) and len(senders) == 2 and {*senders} == {*receivers}:
                error = error._replace(help=_TWO_WAYS)
            elif isinstance(fault, runs.EndlessWait) and _is_passed_over(fault, system, sites):
                error = error._replace(help=_PICKS_ONE)
            elif isinstance(fault, runs.EndlessWait) and fault.idle and name in services:
                error = error._replace(help=f"{error.help}: `service` lets only a projection rest")
        yield error


def _is_passed_over(fault: runs.EndlessWait, system: System, sites: Sites) -> bool:
    """Whether the wait is for a send like `@Node[i in 1..N]!x`, which went to another member."""
    if not (isinstance(fault.reason, runs.Ceased) and (sent := fault.reason.last_chance)):
        return False
    awaited, span = {move.guard for move in fault.awaited}, sites.span(sent.site)
    states = (state for machine in system.machines for state in machine.states)
    choices = (state for state in states if any(move.site == sent.site for move in state))
    rivals = (move for state in choices for move in state if move.channel != sent.channel)
    return any(move.guard in awaited and sites.span(move.site) == span for move in rivals)


def _peers_as_channels(system: System, channels: ChannelIndex) -> set[str]:
    """Participants after whom a channel is named that they never use, if any is listened on.

    To send there is not telling by itself, as a channel is often named after its receiver.
    """
    everyone = (machine.name for machine in system.machines)
    names = {n for n in everyone if n not in channels.senders(n) and n not in channels.receivers(n)}
    return names if any(map(channels.receivers, names)) else set()
