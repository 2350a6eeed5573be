"""From automata to the items of a `.lt` file. `Action.start` is the transition's site."""

from collections.abc import Collection

from chorister.calculus.local import Machine, System
from chorister.syntax.tree import Action, Item, Name
from chorister.translate.flow import Flow
from chorister.translate.fresh import FreshNames, topic
from chorister.translate.joins import no_joins
from chorister.translate.writing import Names, Writer


def system_items(system: System, taken: Collection[str] = ()) -> list[Item]:
    """Each process followed by its parts, and then the queues."""
    fresh = FreshNames([*taken, *(machine.name for machine in system.machines)])
    names = Names()
    items = [item for machine in system.machines for item in _items(machine, fresh, names)]
    for channel, messages in system.queues:
        sorts = tuple(names[message.sort] for message in messages)
        items.append(Item("queue", names[channel], messages=sorts))
    return items


def machine_items(machine: Machine, taken: Collection[str] = ()) -> list[Item]:
    """The process, and then its parts. No part or variable is called anything in `taken`."""
    return system_items(System((machine,)), taken)


def _items(machine: Machine, fresh: FreshNames, names: Names) -> list[Item]:
    writer = _LocalWriter(machine, fresh, names)
    process = Item("process", Name(machine.name), writer.body())
    return [process, *(Item("local", name, body) for name, body in writer.parts())]


class _LocalWriter(Writer[Action]):
    def __init__(self, machine: Machine, fresh: FreshNames, names: Names) -> None:
        flow = Flow([[move.target for move in state] for state in machine.states], 0, {})
        super().__init__(flow, no_joins(flow), fresh)
        self._participant = machine.name
        self._states = machine.states
        self._names = names

    def step(self, node: int, branch: int) -> Action:
        send, channel, sort, _, site = self._states[node][branch]
        return Action(self._names[channel], send, self._names[sort], site)

    def operator(self, node: int) -> Name:
        return self._names["(+)" if self._states[node][0].send else "+"]

    def describe(self, node: int, is_loop: bool) -> tuple[str, ...]:
        first, *others = self._states[node]
        if is_loop:
            return self._participant, "loop"
        if others:
            return self._participant, "chooses" if first.send else "waits"
        return self._participant, topic(first.channel, first.sort)
