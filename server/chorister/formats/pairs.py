"""Whether a system means the same with one queue for each ordered pair of participants.

Every channel needs one sender and one receiver, and to start empty. Then a pair's channels may
share a queue, provided that their messages are always taken in the order of sending. There are two
ways to show that:

- The two ends, looked at alone, never disagree about which channel comes next (`crossing`).
- The system is safe, and stays safe with shared queues. For suppose that a message could overtake.
  With shared queues, the older message is first in line, and as that is safe, the receiver has a
  branch for it. So it listens on two channels that both hold a message, which is a choice race.
  In a `select` that is no fault, so this way is closed to one that listens on two of a pair.
"""

from collections import Counter
from collections.abc import Iterator

from chorister.base.diagnostics import Fault
from chorister.base.names import ends_of
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import SILENT, Machine, System, Transition
from chorister.calculus.synthesis import Synthesis, synthesise
from chorister.calculus.verdict import judge
from chorister.formats.crossing import crossings
from chorister.formats.model import Local, Unsupported
from chorister.messages.describe import describe

Pairs = dict[str, tuple[str, str]]
"""The sender and the receiver of each channel."""

_Ends = dict[tuple[str, bool], str]
"""Who is at each end, which is a channel and a direction (True to send)."""


def pair_channels(local: Local, tool: str) -> Pairs:
    """Refuses a system whose meaning would change. `tool` is for the messages."""
    system, index = local.system, ChannelIndex(local.system)
    local.origin.refuse_any(_silent(system, tool))
    local.origin.refuse_any([*_queued(system, tool), *_shared(index, tool)])
    ends = {end: next(iter(users)) for end, users in index.ends.items()}
    ends |= _evident_ends(ends, [machine.name for machine in system.machines])
    local.origin.refuse_any(_one_ended(index, ends, tool))
    pairs = {channel: (ends[channel, True], ends[channel, False]) for channel, _ in index.ends}
    if len(set(pairs.values())) < len(pairs):
        local.origin.refuse_any(_reordered(local, pairs, tool))
    return pairs


def _silent(system: System, tool: str) -> Iterator[Unsupported]:
    steps = (each for machine in system.machines for state in machine.states for each in state)
    for site, sort in {each.site: each.sort for each in steps if each.channel == SILENT}.items():
        message = f"`{sort}` is a silent step, but in {tool} every action is a message"
        yield Unsupported.at(site, message, help="send it to somebody, or convert to `promela`")


def _queued(system: System, tool: str) -> Iterator[Unsupported]:
    for channel, messages in system.queues:
        if messages:
            yield Unsupported.at(
                messages[0].site,
                f"`{channel}` already holds a message, but in {tool} every queue starts empty",
                help="let a participant send it first",
            )


def _shared(index: ChannelIndex, tool: str) -> Iterator[Unsupported]:
    for (channel, send), users in index.ends.items():
        if len(users) > 1:
            (first, earlier), (second, later), *_ = users.items()
            ends, verb = ("senders", "sends") if send else ("receivers", "receives")
            yield Unsupported.at(
                later.site,
                f"channel `{channel}` has several {ends}, but in {tool} each queue belongs to one "
                "sender and one receiver",
                f"here `{second}` {verb} on it",
                ((earlier.site, f"here `{first}` {verb} on it"),),
                f"give `{second}` a channel of its own",
            )


def _evident_ends(ends: _Ends, participants: list[str]) -> _Ends:
    """Where a channel is used at one end only, the other is the only peer, or the one it names."""
    known, found = set(participants), {}
    for (channel, send), name in ends.items():
        if (channel, not send) not in ends:
            named = channel.removeprefix(f"{name}_") if send else channel.removesuffix(f"_{name}")
            named = pair[send] if (pair := ends_of(channel)) else named
            if named != channel and named in known:
                found[channel, not send] = named
            elif len(known) == 2:
                (found[channel, not send],) = known - {name}
    return found


def _one_ended(index: ChannelIndex, ends: _Ends, tool: str) -> Iterator[Unsupported]:
    for (channel, send), users in index.ends.items():
        if (channel, not send) not in ends:
            yield Unsupported.at(
                next(iter(users.values())).site,
                f"nobody {'receives' if send else 'sends'} on channel `{channel}`, but in {tool} "
                "every action names its peer",
                help=f"add the participant at the other end of `{channel}`, or remove this action",
            )


def _reordered(local: Local, pairs: Pairs, tool: str) -> list[Unsupported]:
    system, shared = local.system, _with_shared_queues(local.system, pairs)
    may_race = _selects_within_a_pair(system, pairs)
    if local.safe and not may_race and isinstance(synthesise(shared), Synthesis):
        return []  # The usual case, and the quickest to tell.
    crossed = list(crossings(system, pairs, tool))
    if crossed and may_race:
        return crossed
    if not crossed and not _listens_to_several(system, pairs):
        return []
    if not local.safe and not judge(system).safe:
        return crossed
    verdict = judge(shared)
    if verdict.safe:
        return []
    return crossed or [_in_the_way(verdict.findings[0], tool)]


def _selects_within_a_pair(system: System, pairs: Pairs) -> bool:
    for machine in system.machines:
        for state in machine.selecting:
            channels = {each.channel for each in machine.states[state] if not each.send}
            if len({pairs[each] for each in channels}) < len(channels):
                return True
    return False


def _listens_to_several(system: System, pairs: Pairs) -> bool:
    """Whether somebody who need not wait for a sender could find a later message of that one."""
    channels = Counter(pairs.values())
    for machine in system.machines:
        for state in machine.states:
            heard = {pairs[each.channel] for each in state if not each.send}
            may_go_on = len(heard) > 1 or any(each.send for each in state)
            if may_go_on and any(channels[pair] > 1 for pair in heard):
                return True
    return False


def _with_shared_queues(system: System, pairs: Pairs) -> System:
    def moved(each: Transition) -> Transition:
        queue = " -> ".join(pairs[each.channel])
        return each._replace(channel=queue, sort=f"{each.channel}<{each.sort}>")

    def rewired(machine: Machine) -> Machine:
        return machine._replace(states=tuple(tuple(map(moved, each)) for each in machine.states))

    return system._replace(machines=tuple(map(rewired, system.machines)), shared=frozenset())


def _in_the_way(fault: Fault, tool: str) -> Unsupported:
    words = describe(fault)
    return Unsupported.at(
        fault.site,
        f"{tool} has one queue for each sender and receiver, and with those this system is no "
        f"longer known to be safe: {words.message}",
        words.label,
        words.related,
        "use one channel for each sender and receiver, and check the system again",
    )
