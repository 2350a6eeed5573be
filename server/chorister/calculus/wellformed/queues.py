"""The contents of the queues, and how they change along a graph of points."""

from collections.abc import Iterable, Iterator

from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import END, QUEUE, Fork, Interaction
from chorister.calculus.model.local import Queue, Queued
from chorister.calculus.wellformed.threads import Branch, ThreadTree


class InFlight(str):
    """A message in flight. It is equal to its sort, wherever it was sent."""

    site: int

    @staticmethod
    def of(sort: str, site: int) -> "InFlight":
        message = InFlight(sort)
        message.site = site
        return message

    @property
    def queued(self) -> Queued:
        return Queued(str(self), self.site)


Queues = dict[str, tuple[InFlight, ...]]
"""The channels that hold something, oldest first."""


def at_start(queues: Iterable[Queue]) -> Queues:
    return {c: tuple(InFlight.of(m.sort, m.site) for m in held) for c, held in queues if held}


def perform(queues: Queues, branch: Interaction) -> None:
    """Send ahead, or take the oldest message. A whole interaction leaves the queues as they are."""
    channel = branch.channel
    if branch.receiver == QUEUE:
        queues[channel] = (*queues.get(channel, ()), InFlight.of(branch.sort, branch.site))
    elif branch.sender == QUEUE and (rest := queues.pop(channel)[1:]):
        queues[channel] = rest


def queues_at_points(tree: ThreadTree, queues: Iterable[Queue]) -> Iterator[tuple[int, Queues]]:
    """Each point of a graph of points, with its queues, which change once the next is asked for."""
    seen = {END}
    stack = [(tree.start, at_start(queues))]
    while stack:
        number, held = stack.pop()
        if number in seen:
            continue
        seen.add(number)
        checkpoint()
        yield number, held
        node = tree.nodes[number]
        if isinstance(node, Fork):
            stack += [(start, held.copy()) for start in node.threads]
            continue
        for branch in node:
            after = held if len(node) == 1 else held.copy()
            perform(after, branch)
            stack.append((branch.target, after))


def takes_of(tree: ThreadTree, queues: Iterable[Queue]) -> Iterator[tuple[int, Branch]]:
    """The site of each message that is sent ahead or queued, with each take that can get it."""
    sent = [(m.site, c, tree.start, depth) for c, held in queues for depth, m in enumerate(held)]
    for number, held in queues_at_points(tree, queues):
        for branch in tree.step(number):
            if branch.receiver == QUEUE:
                depth = len(held.get(branch.channel, ()))
                sent.append((branch.site, branch.channel, branch.target, depth))
    for site, channel, start, depth in sent:
        checkpoint()
        pending, seen = [(start, depth)], {(start, depth)}
        for number, ahead in pending:
            step = tree.step(number)
            for index, target in enumerate(tree.flow[number]):
                is_take = (
                    bool(step) and step[index].sender == QUEUE and step[index].channel == channel
                )
                if is_take and not ahead:
                    yield site, (number, index)
                elif (onward := (target, ahead - is_take)) not in seen:
                    seen.add(onward)
                    pending.append(onward)
