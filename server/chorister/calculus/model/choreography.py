"""Global types as graphs with shared nodes (section 3 of the paper).

There is no node for `rec`, a name or `;`. A loop is a cycle, and what follows a `;` is the target
of each end of its left side. Only threads need a node of their own, the `Fork`.
"""

from collections.abc import Iterable
from typing import NamedTuple

from chorister.base.names import GivenNames, spelt_interaction
from chorister.calculus.model.local import NO_SITE, Guard, Queue

END = 0
"""The node that ends the protocol, or the thread in which it is reached."""
QUEUE = "*"
"""The sender of a message that is already in its queue, and the receiver of one sent ahead."""


class QueueOf(NamedTuple):
    """A channel's queue, as the sender of the messages that it holds at the start."""

    channel: str


Actor = str | QueueOf
"""A participant or a queue. Each has a projection."""


class Interaction(NamedTuple):
    """A silent step has the channel "", and its one participant at both ends."""

    sender: str
    receiver: str
    channel: str
    sort: str
    target: int
    site: int = NO_SITE

    @property
    def parties(self) -> tuple[str, str]:
        return self.sender, self.receiver

    @property
    def guard(self) -> Guard:
        return self.channel, self.sort

    @property
    def source(self) -> Actor:
        return QueueOf(self.channel) if self.sender == QUEUE else self.sender

    @property
    def silent(self) -> bool:
        return not self.channel

    def is_received_by(self, name: Actor) -> bool:
        return self.receiver == name and bool(self.channel)

    def to(self, target: int) -> "Interaction":
        """The same interaction, followed by another node."""
        return Interaction(self.sender, self.receiver, self.channel, self.sort, target, self.site)

    def __str__(self) -> str:
        return spelt_interaction(self.sender, self.receiver, self.channel, self.sort)


class Fork:
    """`(thread | thread) ; target`, with two or more threads.

    No thread is `END`, or is itself a fork whose target is `END`. The nodes of a thread, `END`
    aside, belong to that thread alone: nothing outside leads to them, and they lead nowhere else.
    The site is that of the first `|`.
    """

    __slots__ = ("site", "target", "threads")

    def __init__(self, threads: tuple[int, ...], target: int, site: int = NO_SITE) -> None:
        self.threads = threads
        self.target = target
        self.site = site

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fork) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"Fork{self._key()}"

    def _key(self) -> tuple[tuple[int, ...], int, int]:
        return self.threads, self.target, self.site


Branches = tuple[Interaction, ...]
"""A prefix, or the branches of a choice with nested choices flattened. `END` is the empty step."""
Node = Branches | Fork


class Choreography(NamedTuple):
    """`nodes[END]` is `()`, and every other node is reachable from `start`."""

    nodes: tuple[Node, ...]
    start: int
    flawed: frozenset[int] = frozenset()
    """Nodes at which an error has been reported already, so that it causes no further ones: a
    choice that breaks [wf-+], or an empty step that stands for something missing."""
    queues: tuple[Queue, ...] = ()
    """What its queue items say that channels hold at the start."""
    services: frozenset[str] = frozenset()
    """The participants that need not be told that their part is over."""
    names: GivenNames = ()
    selecting: frozenset[int] = frozenset()
    """The steps written with `select`: timing decides, and anybody may start a branch."""
    shared: frozenset[str] = frozenset()
    """The channels on which several may send, or listen, at once."""

    @property
    def races(self) -> bool:
        """Whether it has a `select`. It then means its projections, which are searched."""
        return bool(self.selecting)

    def selecting_among(self, origins: Iterable[int]) -> frozenset[int]:
        """The `select`s among new nodes, each of which comes from the old one in `origins`."""
        numbered = enumerate(origins) if self.selecting else ()
        return frozenset(new for new, old in numbered if old in self.selecting)

    def interactions(self) -> int:
        return sum(len(node) for node in self.nodes if isinstance(node, tuple))

    def sends_ahead(self) -> bool:
        steps = (node for node in self.nodes if isinstance(node, tuple))
        return any(branch.receiver == QUEUE for step in steps for branch in step)

    def successors(self) -> list[list[int]]:
        return [successors(node) for node in self.nodes]


def successors(node: Node) -> list[int]:
    """What may come next in the same thread."""
    return [node.target] if isinstance(node, Fork) else [branch.target for branch in node]
