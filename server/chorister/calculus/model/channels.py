"""Who sends on each channel of a system, and who receives."""

from collections.abc import Mapping

from chorister.calculus.model.local import System, Transition


class ChannelIndex:
    """An *end* is a channel and a direction, which is True for sending. Silent steps have none."""

    def __init__(self, system: System) -> None:
        self.ends: dict[tuple[str, bool], dict[str, Transition]] = {}
        """Who uses each end, with their first action there. All is in the system's order."""
        for machine in system.machines:
            for state in machine.states:
                for action in state:
                    if action.channel:  # A silent step has none.
                        users = self.ends.setdefault((action.channel, action.send), {})
                        users.setdefault(machine.name, action)
        self.queued = {queue.channel for queue in system.queues if queue.messages}
        """The channels that hold a message from the start."""

    def senders(self, channel: str) -> Mapping[str, Transition]:
        return self.ends.get((channel, True), {})

    def receivers(self, channel: str) -> Mapping[str, Transition]:
        return self.ends.get((channel, False), {})

    def is_loose(self, channel: str, send: bool) -> bool:
        """Whether nothing is opposite this end. A queued message counts as a sender."""
        return (channel, not send) not in self.ends and (send or channel not in self.queued)

    def has_loose_end(self) -> bool:
        ends = (*self.ends, *((channel, True) for channel in self.queued))
        return any(self.is_loose(channel, send) for channel, send in ends)
