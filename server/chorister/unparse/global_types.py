"""From a choreography to the items of a `.gt` file."""

from collections.abc import Collection
from functools import cache
from typing import cast

from chorister.calculus.model.choreography import QUEUE, Branches, Choreography, Fork
from chorister.syntax.tree import Item, Message, Name
from chorister.unparse.naming import FileNames, Naming, topic
from chorister.unparse.shape import Shape
from chorister.unparse.writing import Names, Writer, declarations, queue_item, rolled_if_indexed


def protocol_items(
    name: str,
    choreography: Choreography,
    taken: Collection[str] = (),
    resumed: bool = False,
    rolled: bool = False,
) -> list[Item]:
    """The protocol, and then its parts, its queues and its declarations.

    No part or variable is called anything in `taken`. A choreography that is `resumed` in the
    middle of a loop finishes that round first, so that the loop still starts where it is named.
    Items that are `rolled` up read better, but have no step for each site.
    """
    steps = [node for node in choreography.nodes if not isinstance(node, Fork)]
    participants = {who for step in steps for each in step for who in each.parties}
    file = FileNames(taken, [name], participants, [choreography.names])
    writer = _GlobalWriter(choreography, Naming(file, choreography.names), resumed)
    items = [
        Item("protocol", Name(name), writer.body()),
        *(Item("global", part, body) for part, body in writer.parts()),
        *map(queue_item, choreography.queues),
        *declarations("service", choreography.services),
        *declarations("shared", choreography.shared),
    ]
    return rolled_if_indexed(items, writer.words) if rolled else items


def shape_of(choreography: Choreography, resumed: bool = False) -> Shape:
    nodes = choreography.nodes

    @cache
    def routes(node: int) -> set[frozenset[str]]:
        """The participants of each branch. A fork is not looked into, and shows nobody."""
        step = nodes[node]
        if isinstance(step, Fork):
            return {frozenset()}
        return {frozenset(each.parties) - {QUEUE} for each in step}

    def is_ordered(node: int, target: int) -> bool:
        """Rule [wf-.] holds, whichever branches are taken, or does not apply."""
        return choreography.races or all(
            first & second for first in routes(node) for second in routes(target)
        )

    threads = {index: node.threads for index, node in enumerate(nodes) if isinstance(node, Fork)}
    successors, start = choreography.successors(), choreography.start
    return Shape(successors, start, threads, choreography.names, is_ordered, resumed)


class _GlobalWriter(Writer):
    has_sequence = True

    def __init__(self, choreography: Choreography, naming: Naming, resumed: bool) -> None:
        super().__init__(shape_of(choreography, resumed), naming, choreography.selecting)
        self._nodes = self._shape.for_each_node(choreography.nodes)
        self.words = Names()

    def step(self, node: int, branch: int) -> Message:
        sender, receiver, channel, sort, _, site = cast(Branches, self._nodes[node])[branch]
        words = self.words
        return Message(words[sender], words[receiver], words[channel], words[sort], 0, 0, site)

    def describe(self, node: int, is_loop: bool) -> tuple[str, ...]:
        step = self._nodes[node]
        if isinstance(step, Fork):
            return ("loop" if is_loop else "threads",)
        first, *others = step
        if node in self._selecting:
            taken = [topic(*each.guard) for each in step if each.sender == QUEUE]
            return (taken[0], "in", "flight") if taken else (topic(*first.guard), "race")
        if others and not is_loop:
            return (first.receiver, "takes") if first.sender == QUEUE else (first.sender, "chooses")
        return topic(first.channel, first.sort), "loop" * is_loop
