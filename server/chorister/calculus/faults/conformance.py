"""The ways in which a system can differ from the projections of its specification."""

from chorister.base.diagnostics import Fault
from chorister.calculus.model.local import NO_SITE, Queue, State, Transition


class Mismatch(Fault):
    code = "protocol-mismatch"

    @property
    def expected_sites(self) -> list[int]:
        """The sites of what was expected. These are the protocol's, and `site` is the system's."""
        raise NotImplementedError


class ProcessMismatch(Mismatch):
    participant: str
    state: State
    """What the process does at this point."""
    expected: State
    """What its projection does there."""

    @property
    def absent(self) -> list[Transition]:
        """The branches that only the projection has."""
        return _without(self.expected, self.state)

    @property
    def extra(self) -> list[Transition]:
        """The branches that only the process has."""
        return _without(self.state, self.expected)

    @property
    def expected_sites(self) -> list[int]:
        return [branch.site for branch in self.expected]


class Stranger(ProcessMismatch):
    """The protocol has no participant of this name."""


class EndsEarly(ProcessMismatch):
    started: bool
    """Whether it did anything. The site is then that of its last action, or else its name."""


class GoesOn(ProcessMismatch):
    """Its part in the protocol is over."""


class WrongDirection(ProcessMismatch):
    """It sends where it should receive, or receives where it should send."""


class WrongSend(ProcessMismatch):
    send: Transition


class MissingReceive(ProcessMismatch):
    """It does not listen for the `absent` branches."""

    @property
    def expected_sites(self) -> list[int]:
        return [branch.site for branch in self.absent]


class WrongQueue(Mismatch):
    queue: Queue
    expected: Queue
    position: int
    """Where they first differ. It may be past the end of either."""

    @property
    def expected_sites(self) -> list[int]:
        messages = self.expected.messages
        return [messages[self.position].site if self.position < len(messages) else NO_SITE]


def _without(state: State, other: State) -> list[Transition]:
    actions = {branch.action for branch in other}
    return [branch for branch in state if branch.action not in actions]
