"""A contract, indexed for the replay of many sessions."""

from collections import defaultdict
from functools import lru_cache

from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import Guard
from chorister.runtime.contract import Contract
from chorister.runtime.states import LinkedStep, link


class Model:
    def __init__(self, contract: Contract) -> None:
        self.system = contract.system
        self.channels = ChannelIndex(self.system)
        states = [link(machine) for machine in self.system.machines]
        self.starts = {each[0].machine.name: each[0] for each in states}
        self.steps = [step for each in states for state in each for step in state.steps]
        self._users: defaultdict[Guard, set[str]] = defaultdict(set)
        sorts_sent: defaultdict[str, set[str]] = defaultdict(set)
        for participant, send, channel, sort, _, _ in (step.move for step in self.steps):
            self._users[channel, sort].add(participant)
            if send:
                sorts_sent[channel].add(sort)
        self.contested = {step for step in self.steps if self._has_rivals(step, sorts_sent)}
        """The steps whose order among those of other participants can matter."""
        self.unchecked = lru_cache(maxsize=256)(self._unchecked)

    def _has_rivals(self, step: LinkedStep, sorts_sent: dict[str, set[str]]) -> bool:
        channel, send = step.move.channel, step.move.send
        if send and len(sorts_sent[channel]) == 1:
            return False
        return len(self.channels.ends[channel, send]) > 1

    def _unchecked(self, recorded: frozenset[str]) -> frozenset[Guard]:
        """The messages that may have an end that is not recorded, and so are taken on trust."""
        return frozenset(
            (channel, sort)
            for (channel, sort), users in self._users.items()
            if not users <= recorded or not self._has_both_ends(channel, recorded)
        )

    def _has_both_ends(self, channel: str, recorded: frozenset[str]) -> bool:
        senders = self.channels.senders(channel)
        # A lone endpoint has peers that its file does not name. In a system, there are no others.
        is_system = len(self.starts) > 1 or bool(self.channels.queued)
        is_fed = not recorded.isdisjoint(senders) if senders else is_system
        return is_fed and not recorded.isdisjoint(self.channels.receivers(channel))
