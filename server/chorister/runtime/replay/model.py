"""A contract, indexed for the replay of many sessions."""

from collections import defaultdict
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import CRASH, SILENT, Guard, System
from chorister.runtime.contract import Contract
from chorister.runtime.states import LinkedStep, link


class Trust(NamedTuple):
    """What need not be accounted for, given who is recorded and which failures are declared."""

    recorded: frozenset[str]
    sent: frozenset[Guard]
    """The messages that somebody unrecorded may have sent. They explain receives."""
    read: frozenset[Guard]
    """Those that somebody unrecorded may have read. They explain sends."""
    unseen: frozenset[Guard]
    """Those of which nothing can be checked. They are left out of the queues."""
    unordered: frozenset[Guard]
    """Those that keep no place in their queue."""
    loose: frozenset[Guard]
    """All of those, and those that a failure may befall."""


class Model:
    def __init__(self, contract: Contract) -> None:
        states = [link(machine) for machine in contract.system.machines]
        self.failures, self.queues = contract.system.failures, contract.system.queues
        self.starts = {each[0].machine.name: each[0] for each in states}
        self.channels = ChannelIndex(System(tuple(each[0].machine for each in states), self.queues))
        self.careless = self.failures.lossy & self.failures.duplicating
        """The channels on which one message may come twice in place of another."""
        self.everyone = frozenset(self.starts)
        self.steps = [step for each in states for state in each for step in state.steps]
        self.users: defaultdict[tuple[Guard, bool], set[str]] = defaultdict(set)
        """Who can send each message, and who can receive it."""
        sorts_sent: defaultdict[str, set[str]] = defaultdict(set)
        for participant, send, channel, sort, _, _ in (step.move for step in self.steps):
            self.users[(channel, sort), send].add(participant)
            if send:
                sorts_sent[channel].add(sort)
        self.contested = {step for step in self.steps if self._has_rivals(step, sorts_sent)}
        """The steps whose order among those of other participants can matter."""
        self.trust = lru_cache(maxsize=256)(self._trust)

    def _has_rivals(self, step: LinkedStep, sorts_sent: dict[str, set[str]]) -> bool:
        channel, send = step.move.channel, step.move.send
        if channel == SILENT or (send and len(sorts_sent[channel]) == 1):
            return False
        return len(self.channels.ends[channel, send]) > 1

    def may_crash(self, names: Collection[str]) -> bool:
        """Whether all of these may crash in one run."""
        groups = self.failures.crashes
        return all(any(name in group.participants for group in groups) for name in names) and all(
            len(group.participants.intersection(names)) <= group.most for group in groups
        )

    def _trust(self, recorded: frozenset[str]) -> Trust:
        guards = {guard for guard, _ in self.users}
        guards.update((channel, each.sort) for channel, held in self.queues for each in held)
        sent = {guard for guard in guards if self._may_be_sent(guard, recorded)}
        read = {guard for guard in guards if self._may_be_read(guard, recorded)}
        unseen = sent & read
        unseen.update(guard for guard in sent if recorded.isdisjoint(self.users[guard, True]))
        unseen.update(guard for guard in read if recorded.isdisjoint(self.users[guard, False]))
        failures = self.failures
        unordered = {guard for guard in guards if guard[0] in failures.unordered}
        # With rivals at one end and a peer that is not seen, there are too many orders to try.
        for guard in (sent | read) - unseen:
            ends = self.channels.senders(guard[0]), self.channels.receivers(guard[0])
            if any(len(recorded.intersection(end)) > 1 for end in ends):
                unordered.add(guard)
        failing = failures.lossy | failures.duplicating
        loose = sent | read | unordered
        loose.update(g for g in guards if g[0] in failing or (g[1] == CRASH and failures.crashes))
        return Trust(recorded, *map(frozenset, (sent, read, unseen, unordered, loose)))

    def _may_be_sent(self, guard: Guard, recorded: frozenset[str]) -> bool:
        if self.channels.senders(guard[0]):
            return not self.users[guard, True] <= recorded
        # A lone endpoint has peers that its file does not name. In a system, there are no others.
        return len(self.starts) == 1 and not self.channels.queued

    def _may_be_read(self, guard: Guard, recorded: frozenset[str]) -> bool:
        unheard = recorded.isdisjoint(self.channels.receivers(guard[0]))
        return unheard or not self.users[guard, False] <= recorded
