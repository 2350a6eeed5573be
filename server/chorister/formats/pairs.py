"""Whether a system means the same with one queue for each ordered pair of participants.

Every channel needs one sender and one receiver, and to start empty. Then a pair's channels may
share a queue, provided that their messages are always taken in the order of sending. There are two
ways to show that:

- The two ends, looked at alone, never disagree about which channel comes next (`crossing`).
- The system is safe, and stays safe with shared queues. For suppose that a message could overtake.
  With shared queues, the older message is first in line, and as that is safe, the receiver has a
  branch for it. So it listens on two channels that both hold a message, which is a choice race.
"""

from collections import Counter
from collections.abc import Iterator

from chorister.calculus.findings import Finding
from chorister.calculus.model.local import Machine, System, Transition
from chorister.calculus.synthesis import Synthesis, synthesise
from chorister.calculus.verdict import judge
from chorister.formats.crossing import crossings
from chorister.formats.model import Local

Pairs = dict[str, tuple[str, str]]
"""The sender and the receiver of each channel."""

_Users = dict[tuple[str, bool], dict[str, int]]
"""For a channel and a direction (True to send), who uses it, each with the site of a use."""
_Ends = dict[tuple[str, bool], str]


def pair_channels(local: Local, tool: str) -> Pairs:
    """Refuses a system whose meaning would change. `tool` is for the messages."""
    system, users = local.system, _users(local.system)
    local.origin.refuse_any([*_queued(system, tool), *_shared(users, tool)])
    ends = {end: next(iter(sites)) for end, sites in users.items()}
    ends |= _evident_ends(ends, [machine.name for machine in system.machines])
    local.origin.refuse_any(_one_ended(users, ends, tool))
    pairs = {channel: (ends[channel, True], ends[channel, False]) for channel, _ in users}
    if len(set(pairs.values())) < len(pairs):
        local.origin.refuse_any(_reordered(local, pairs, tool))
    return pairs


def _users(system: System) -> _Users:
    users: _Users = {}
    for machine in system.machines:
        for state in machine.states:
            for each in state:
                users.setdefault((each.channel, each.send), {}).setdefault(machine.name, each.site)
    return users


def _queued(system: System, tool: str) -> Iterator[Finding]:
    for channel, messages in system.queues:
        if messages:
            yield Finding(
                "unsupported",
                f"`{channel}` already holds a message, but in {tool} every queue starts empty",
                messages[0].site,
                help="let a participant send it first",
            )


def _shared(users: _Users, tool: str) -> Iterator[Finding]:
    for (channel, send), sites in users.items():
        if len(sites) > 1:
            (first, first_site), (second, site), *_ = sites.items()
            ends, verb = ("senders", "sends") if send else ("receivers", "receives")
            yield Finding(
                "unsupported",
                f"channel `{channel}` has several {ends}, but in {tool} each queue belongs to one "
                "sender and one receiver",
                site,
                f"here `{second}` {verb} on it",
                ((first_site, f"here `{first}` {verb} on it"),),
                f"give `{second}` a channel of its own",
            )


def _evident_ends(ends: _Ends, participants: list[str]) -> _Ends:
    """Where a channel is used at one end only, the other is the only peer, or the one it names."""
    known, found = set(participants), {}
    for (channel, send), name in ends.items():
        if (channel, not send) not in ends:
            named = channel.removeprefix(f"{name}_") if send else channel.removesuffix(f"_{name}")
            if named != channel and named in known:
                found[channel, not send] = named
            elif len(known) == 2:
                (found[channel, not send],) = known - {name}
    return found


def _one_ended(users: _Users, ends: _Ends, tool: str) -> Iterator[Finding]:
    for (channel, send), sites in users.items():
        if (channel, not send) not in ends:
            yield Finding(
                "unsupported",
                f"nobody {'receives' if send else 'sends'} on channel `{channel}`, but in {tool} "
                "every action names its peer",
                next(iter(sites.values())),
                help=f"add the participant at the other end of `{channel}`, or remove this action",
            )


def _reordered(local: Local, pairs: Pairs, tool: str) -> list[Finding]:
    system, shared = local.system, _with_shared_queues(local.system, pairs)
    if local.safe and isinstance(synthesise(shared), Synthesis):
        return []  # The usual case, and the quickest to tell.
    crossed = list(crossings(system, pairs, tool))
    if not crossed and not _listens_to_several(system, pairs):
        return []
    if not local.safe and not judge(system).safe:
        return crossed
    verdict = judge(shared)
    if verdict.safe:
        return []
    return crossed or [_in_the_way(verdict.findings[0], tool)]


def _listens_to_several(system: System, pairs: Pairs) -> bool:
    """Somebody waits for either of two senders, and could find a later message of one of them."""
    channels = Counter(pairs.values())
    for machine in system.machines:
        for state in machine.states:
            heard = {pairs[each.channel] for each in state if not each.send}
            if len(heard) > 1 and any(channels[pair] > 1 for pair in heard):
                return True
    return False


def _with_shared_queues(system: System, pairs: Pairs) -> System:
    def moved(each: Transition) -> Transition:
        queue = " -> ".join(pairs[each.channel])
        return each._replace(channel=queue, sort=f"{each.channel}<{each.sort}>")

    return System(
        tuple(
            Machine(name, tuple(tuple(map(moved, state)) for state in states), site)
            for name, states, site in system.machines
        )
    )


def _in_the_way(fault: Finding, tool: str) -> Finding:
    return Finding(
        "unsupported",
        f"{tool} has one queue for each sender and receiver, and with those this system is no "
        f"longer known to be safe: {fault.message}",
        fault.site,
        fault.label,
        fault.related,
        "use one channel for each sender and receiver, and check the system again",
    )
