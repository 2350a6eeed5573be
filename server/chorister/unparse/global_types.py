"""From a choreography to the items of a `.gt` file."""

from collections.abc import Collection
from typing import cast

from chorister.calculus.model.choreography import Choreography, Fork, Step, successors
from chorister.syntax.tree import Item, Message, Name
from chorister.unparse.flow import Flow
from chorister.unparse.joins import find_joins
from chorister.unparse.naming import Naming, topic
from chorister.unparse.writing import Names, Writer


def protocol_items(
    name: str, choreography: Choreography, taken: Collection[str] = ()
) -> list[Item]:
    """The protocol, and then its parts. No part or variable is called anything in `taken`."""
    steps = [node for node in choreography.nodes if not isinstance(node, Fork)]
    participants = {who for step in steps for each in step for who in each.parties}
    writer = _GlobalWriter(choreography, Naming([name, *taken, *participants]))
    protocol = Item("protocol", Name(name), writer.body())
    return [protocol, *(Item("global", part, body) for part, body in writer.parts())]


class _GlobalWriter(Writer[Message]):
    has_sequence = True

    def __init__(self, choreography: Choreography, naming: Naming) -> None:
        nodes = self._nodes = choreography.nodes
        threads = {
            index: node.threads for index, node in enumerate(nodes) if isinstance(node, Fork)
        }
        flow = Flow([successors(node) for node in nodes], choreography.start, threads)
        super().__init__(flow, find_joins(flow), naming)
        self._names = Names()

    def step(self, node: int, branch: int) -> Message:
        sender, receiver, channel, sort, _, site = cast(Step, self._nodes[node])[branch]
        names = self._names
        return Message(names[sender], names[receiver], names[channel], names[sort], 0, 0, site)

    def operator(self, node: int) -> Name:
        return self._names["+"]

    def describe(self, node: int, is_loop: bool) -> tuple[str, ...]:
        step = self._nodes[node]
        if is_loop or isinstance(step, Fork):
            return ("loop" if is_loop else "threads",)
        if len(step) > 1:
            return step[0].sender, "chooses"
        return (topic(step[0].channel, step[0].sort),)
