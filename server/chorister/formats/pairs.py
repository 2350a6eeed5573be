"""Whether a system means the same with one queue for each ordered pair of participants.

Every channel needs one sender and one receiver, and to start empty. Then a pair's channels may
share a queue, provided that their messages are always taken in the order of sending. There are two
ways to show that:

- The two ends, looked at alone, never disagree about which channel comes next (`_crossing`).
- The system is safe, and stays safe with shared queues. For suppose that a message could overtake.
  With shared queues, the older message is first in line, and as that is safe, the receiver has a
  branch for it. So it listens on two channels that both hold a message, which is a choice race.
  In a `select` that is no fault, so this way is closed to one that listens on two of a pair.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache

from chorister.base import limits, work
from chorister.base.diagnostics import Diagnostic
from chorister.base.graphs import reachable, reaching
from chorister.base.names import ends_of
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import SILENT, Guard, Machine, System, Transition
from chorister.calculus.synthesis import Synthesis, synthesise
from chorister.calculus.verdict import judge
from chorister.formats.model import Local, refuse_any
from chorister.messages.describe import describe

Pairs = dict[str, tuple[str, str]]
"""The sender and the receiver of each channel."""


def pair_channels(local: Local, tool: str) -> Pairs:
    """Refuses a system whose meaning would change. `tool` is for the messages."""
    index, participants = ChannelIndex(local.system), {each.name for each in local.system.machines}
    refuse_any(_beyond_pairs(local, index, tool))
    pairs, problems = {}, []
    for (channel, send), users in index.ends.items():
        ((name, action),) = users.items()
        others = index.ends.get((channel, not send), ())
        if peer := next(iter(others), None) or _evident_peer(name, channel, send, participants):
            pairs[channel] = (name, peer) if send else (peer, name)
            continue
        message = (
            f"nobody {'receives' if send else 'sends'} on channel `{channel}`, but in {tool} "
            "every action names its peer"
        )
        help = f"add the participant at the other end of `{channel}`, or remove this action"
        problems.append(local.origin.unsupported(action.site, message, help))
    refuse_any(problems)
    if len(set(pairs.values())) < len(pairs):
        refuse_any(_reordered(local, pairs, tool))
    return pairs


def _beyond_pairs(local: Local, index: ChannelIndex, tool: str) -> Iterator[Diagnostic]:
    """Silent steps, messages that are queued at the start, and ends that several use."""
    system, unsupported = local.system, local.origin.unsupported
    steps = (each for machine in system.machines for state in machine.states for each in state)
    for site, sort in {each.site: each.sort for each in steps if each.channel == SILENT}.items():
        message = f"`{sort}` is a silent step, but in {tool} every action is a message"
        yield unsupported(site, message, "send it to somebody, or convert to `promela`")
    for channel, messages in system.queues:
        if messages:
            message = f"`{channel}` already holds a message, but in {tool} every queue starts empty"
            yield unsupported(messages[0].site, message, "let a participant send it first")
    for (channel, send), users in index.ends.items():
        if len(users) > 1:
            (first, earlier), (second, later), *_ = users.items()
            ends, verb = ("senders", "sends") if send else ("receivers", "receives")
            yield unsupported(
                later.site,
                f"channel `{channel}` has several {ends}, but in {tool} each queue belongs to one "
                "sender and one receiver",
                f"give `{second}` a channel of its own",
                f"here `{second}` {verb} on it",
                ((earlier.site, f"here `{first}` {verb} on it"),),
            )


def _evident_peer(name: str, channel: str, send: bool, participants: set[str]) -> str | None:
    """Where a channel is used at one end only, the other is the one it names, or the only peer."""
    named = channel.removeprefix(f"{name}_") if send else channel.removesuffix(f"_{name}")
    named = pair[send] if (pair := ends_of(channel)) else named
    if named != channel and named in participants:
        return named
    return min(participants - {name}) if len(participants) == 2 else None


def _reordered(local: Local, pairs: Pairs, tool: str) -> list[Diagnostic]:
    system, shared = local.system, _with_shared_queues(local.system, pairs)
    may_race = _selects_within_a_pair(system, pairs)
    if local.safe and not may_race and isinstance(synthesise(shared), Synthesis):
        return []  # The usual case, and the quickest to tell.
    crossed = list(_crossings(local, pairs, tool))
    if crossed and may_race:
        return crossed
    if not crossed and not _listens_to_several(system, pairs):
        return []
    if not local.safe and not judge(system).safe:
        return crossed
    verdict = judge(shared)
    if verdict.safe:
        return []
    if crossed:
        return crossed
    words = describe(fault := verdict.findings[0])
    message = (
        f"{tool} has one queue for each sender and receiver, and with those this system is no "
        f"longer known to be safe: {words.message}"
    )
    help = "use one channel for each sender and receiver, and check the system again"
    return [local.origin.unsupported(fault.site, message, help, words.label, words.related)]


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


def _crossings(local: Local, pairs: Pairs, tool: str) -> Iterator[Diagnostic]:
    machines = {machine.name: machine for machine in local.system.machines}
    routes: dict[tuple[str, str], set[str]] = {}
    for channel, pair in pairs.items():
        routes.setdefault(pair, set()).add(channel)
    for (sender, receiver), channels in routes.items():
        if len(channels) > 1 and (
            found := _crossing(machines[sender], machines[receiver], channels)
        ):
            earlier, taken = found
            yield local.origin.unsupported(
                taken.site,
                f"messages from `{sender}` to `{receiver}` on `{earlier.channel}` and "
                f"`{taken.channel}` may cross, but in {tool} they would share one queue and "
                "arrive in order",
                "receive them in the order of sending, or put them on one channel",
                f"here `{receiver}` may take from `{taken.channel}` first",
                ((earlier.site, f"although `{sender}` has sent on `{earlier.channel}` before"),),
            )


def _crossing(
    sender: Machine, receiver: Machine, channels: set[str]
) -> tuple[Transition, Transition] | None:
    """A send, and a receive that may take a later message from another channel first.

    It follows what the one sends on the channels, and in step with that what the other takes. All
    else that either does is assumed to be possible, so it errs only towards a crossing.
    """
    sends, receives = _next_on(channels, sender, True), _next_on(channels, receiver, False)

    @cache
    def may_yet_send(channel: str) -> dict[int, int]:
        states = sender.states
        uses = (n for n, s in enumerate(states) for t in s if t.send and t.channel == channel)
        return reaching([[each.target for each in state] for state in states], uses)

    reached, seen = [(0, 0)], {(0, 0)}
    for sending, receiving in work.paced(reached):
        if len(reached) > limits.PROJECTION_STATES:
            raise limits.LimitError("this system is too large to tell whether its messages cross")
        expected = {each.channel: each for each in receives(receiving)}
        targets: dict[Guard, list[int]] = {}
        for each in receives(receiving):
            targets.setdefault(each.guard, []).append(each.target)
        for sent in sends(sending):
            for channel, taken in expected.items():
                if channel != sent.channel and sent.target in may_yet_send(channel):
                    return sent, taken
            for target in targets.get(sent.guard, ()):
                if (sent.target, target) not in seen:
                    seen.add((sent.target, target))
                    reached.append((sent.target, target))
    return None


def _next_on(channels: set[str], machine: Machine, send: bool) -> Callable[[int], list[Transition]]:
    """What a machine may do next at its end of the channels, with its other actions made silent."""
    states = machine.states

    def is_visible(each: Transition) -> bool:
        return each.send == send and each.channel in channels

    @cache
    def following(state: int) -> list[Transition]:
        silently = reachable(
            [state], lambda at: [t.target for t in states[at] if not is_visible(t)]
        )
        return [each for at in silently for each in states[at] if is_visible(each)]

    return following
