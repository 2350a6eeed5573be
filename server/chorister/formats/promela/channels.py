"""Queues as Promela's channels, which have a size and never fail.

Each run of the model is a run of the system, so SPIN raises no false alarm. Where a send must wait
for room, the model picks the branch, waits, and only then sends, or fails to.
"""

from collections import Counter
from collections.abc import Iterator

from chorister.base.graphs import components
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import CRASH, SILENT, Machine, State, System, Transition
from chorister.formats.promela.vocabulary import Vocabulary

BOUND = 4
_LONGEST = 100
"""A queue that could be longer than this gets the bound."""

_PUT = """\
// A send that only the bound holds up is no deadlock: the run is cut short there.
bool cut;
active proctype Bound() { end: do :: cut od }
inline put(c, m) {
  if
  :: c!m
#ifdef PROVE
  :: full(c) -> assert(len(c) < BOUND)
#else
  :: timeout -> cut = true; false
#endif
  fi
}"""
_OVERTAKE = """\
short turns; mtype passed;
inline overtake(c, m) {
  turns = len(c);
  do :: turns > 0 -> c?passed; c!passed; turns-- :: break od;
  c!m;
  do :: turns > 0 -> c?passed; c!passed; turns-- :: else -> break od;
  passed = 0
}"""


class Channels:
    def __init__(self, system: System, index: ChannelIndex, words: Vocabulary) -> None:
        self._index, self._words, self._failures = index, words, system.failures
        self.holds = {name: n for name, n in system.failures.holds if name in words.channels}
        self.rendezvous = {name for name, size in self.holds.items() if not size}
        self._carried: dict[str, dict[str, None]] = {name: {} for name in words.channels}
        self.queued: Counter[str] = Counter()
        for channel, messages in system.queues:
            for message in messages:
                self.queued[channel] += 1
                self._carried[channel][message.sort] = None
        self._most: Counter[str] = Counter()
        for machine in system.machines:
            self._most += _most_sent(machine)
            for each in (t for state in machine.states for t in state):
                if each.send and each.channel != SILENT:
                    self._carried[each.channel][each.sort] = None
        for name in system.failures.duplicating:
            self._most[name] *= 2
        unlimited = (name for name in words.channels if name not in self.holds)
        self.bounded = dict.fromkeys(name for name in unlimited if self._most[name] > _LONGEST)
        failing = {*self._failures.lossy, *self._failures.duplicating, *self._failures.unordered}
        failing -= self.rendezvous
        self._ends: dict[str, list[tuple[str, bool]]] = {}
        for end, users in index.ends.items():
            if len(users) == 1:
                self._ends.setdefault(next(iter(users)), []).append(end)
        self._inlines = {c: words.fresh("send", c) for c in words.channels if c in failing}

    def declarations(self) -> Iterator[str]:
        if self.bounded:
            yield f"#ifndef BOUND\n#define BOUND {BOUND}\n#endif"
        sizes = {name: self._size(channel) for channel, name in self._words.channels.items()}
        yield "\n".join(f"chan {name} = [{size}] of {{ mtype }};" for name, size in sizes.items())
        yield _PUT if self.bounded else ""
        yield _OVERTAKE if self._failures.unordered & self._inlines.keys() else ""
        for channel, inline in self._inlines.items():
            yield "\n".join([f"inline {inline}(m) {{", "  if", *self._fates(channel), "  fi", "}"])

    def _size(self, channel: str) -> str:
        if channel in self.bounded:
            return f"BOUND + {self.queued[channel]}" if self.queued[channel] else "BOUND"
        return str(self.holds.get(channel, max(1, self._most[channel] + self.queued[channel])))

    def _plain(self, channel: str, sort: str) -> str:
        name = self._words.channels[channel]
        return f"put({name}, {sort})" if channel in self.bounded else f"{name}!{sort}"

    def _fates(self, channel: str) -> Iterator[str]:
        name, size = self._words.channels[channel], self._size(channel)
        arrival = f"overtake({name}, m)" if channel in self._failures.unordered else f"{name}!m"
        yield f"  :: {self._plain(channel, 'm')}"
        if channel in self._failures.lossy:
            yield f'  :: nfull({name}) -> printf("lost\\n")'
        if channel in self._failures.unordered:
            yield f"  :: nfull({name}) -> {arrival}"
        if channel in self._failures.duplicating:
            yield f"  :: len({name}) + 2 <= {size} -> {arrival}; {arrival}"
            if channel in self.bounded:
                overflow = f"len({name}) + 2 > {size} -> assert(len({name}) + 2 <= BOUND)"
                yield f"#ifdef PROVE\n  :: {overflow}\n#endif"

    def may_fail(self, branch: Transition) -> bool:
        return branch.send and branch.channel in self._inlines

    def ways(self, branch: Transition) -> Iterator[str]:
        """The statements that make a send or a receive: the usual one, and that after crashes."""
        channel = branch.channel
        name, sort = self._words.channels[channel], self._words.sorts[branch.sort]
        gone = self._all_crashed(channel, not branch.send)
        if branch.send:
            inline = self._inlines.get(channel)
            yield f"{inline}({sort})" if inline else self._plain(channel, sort)
            if gone and (channel in self.holds or channel in self.bounded):
                yield gone
        else:
            closes = gone and branch.sort == CRASH
            if not closes or CRASH in self._carried[channel]:
                yield f"{name}?{sort}"
            if closes:
                yield gone if channel in self.rendezvous else f"{gone} && len({name}) == 0"

    def strays(self, state: State) -> Iterator[str]:
        """For each channel, the receives that the state has no branch for. A poll would be
        shorter, but SPIN allows none where it skips interleavings."""
        taken = {each.guard for each in state if not each.send}
        for channel in dict.fromkeys(each.channel for each in state if not each.send):
            name, sorts = self._words.channels[channel], self._words.sorts
            if others := [sort for sort in self._carried[channel] if (channel, sort) not in taken]:
                yield one_of([f"{name}?{sorts[sort]}" for sort in others])

    def claims(self, participant: str) -> list[str]:
        """Declares the ends that it has to itself, which lets SPIN skip interleavings."""
        claims, can_fill = [], False
        for channel, send in self._ends.get(participant, ()):
            is_polled = self._all_crashed(channel, True) or channel in self._inlines
            if not (is_polled or channel in self.rendezvous or self.queued[channel]):
                claims.append(f"{'xs' if send else 'xr'} {self._words.channels[channel]};")
                can_fill |= channel in self.bounded
        lines = [f"  {' '.join(claims[n : n + 4])}" for n in range(0, len(claims), 4)]
        return ["#ifndef PROVE", *lines, "#endif"] if can_fill else lines

    def fails_when_full(self) -> list[str]:
        """The channels on which a message that waits for room can fail in ways that we lack."""
        crashed = self._words.crashed.keys()
        return [
            channel
            for channel in self.holds
            if channel in self._failures.duplicating | self._failures.unordered
            or channel in self._failures.lossy & self.rendezvous
            or crashed & self._index.senders(channel).keys()
        ]

    def _all_crashed(self, channel: str, send: bool) -> str:
        """The condition that all at that end have crashed, or "" if they cannot."""
        users, flags = self._index.ends.get((channel, send), {}), self._words.crashed
        return " && ".join(map(flags.__getitem__, users)) if users.keys() <= flags.keys() else ""


def _most_sent(machine: Machine) -> Counter[str]:
    """The most that one run sends on each channel. A loop counts as more than `_LONGEST`."""
    ahead: dict[int, Counter[str]] = {}
    for members in reversed(components([[t.target for t in s] for s in machine.states], 0)):
        most: Counter[str] = Counter()
        for each in (t for state in members for t in machine.states[state]):
            sent = {each.channel: 1 if each.target in ahead else _LONGEST + 1} if each.send else {}
            most |= ahead.get(each.target, Counter()) + Counter(sent)
        ahead |= dict.fromkeys(members, most)
    return ahead[0]


def one_of(statements: list[str]) -> str:
    return f"if :: {' :: '.join(statements)} fi" if statements[1:] else statements[0]
