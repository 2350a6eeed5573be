"""From automata to the items of a `.lt` file."""

from collections.abc import Collection

from chorister.calculus.model.local import Machine, System
from chorister.syntax.tree import Action, Chain, End, Item, Name, Rec, Reference, Term
from chorister.unparse.flow import Flow
from chorister.unparse.joins import no_joins
from chorister.unparse.naming import Naming, topic
from chorister.unparse.writing import Names, Writer


def system_items(system: System, taken: Collection[str] = ()) -> list[Item]:
    """Each process followed by its parts, and then the queues."""
    naming = Naming([*taken, *(machine.name for machine in system.machines)])
    names = Names()
    items = [item for machine in system.machines for item in _items(machine, naming, names)]
    for channel, messages in system.queues:
        sorts = tuple(names[message.sort] for message in messages)
        items.append(Item("queue", names[channel], messages=sorts))
    return items


def machine_items(machine: Machine, taken: Collection[str] = ()) -> list[Item]:
    """The process, and then its parts. No part or variable is called anything in `taken`."""
    return system_items(System((machine,)), taken)


def _items(machine: Machine, naming: Naming, names: Names) -> list[Item]:
    if max(map(len, machine.states)) < 2:
        return [Item("process", Name(machine.name), _without_choices(machine, naming, names))]
    writer = _LocalWriter(machine, naming, names)
    process = Item("process", Name(machine.name), writer.body())
    return [process, *(Item("local", name, body) for name, body in writer.parts())]


def _without_choices(machine: Machine, naming: Naming, names: Names) -> Term:
    """A line, which may end in a loop. Large systems are mostly these, and they need no outline."""
    actions: list[Action] = []
    position: dict[int, int] = {}
    state = 0
    while machine.states[state] and state not in position:
        position[state] = len(actions)
        send, channel, sort, state, site = machine.states[state][0]
        actions.append(Action(names[channel], send, names[sort], 0, 0, site))
    if state not in position:
        return Chain(tuple(actions), None) if actions else End()
    variable, lead = names[naming.variable(0)], position[state]
    loop = Rec(variable, Chain(tuple(actions[lead:]), Reference(variable)))
    return Chain(tuple(actions[:lead]), loop) if lead else loop


class _LocalWriter(Writer[Action]):
    def __init__(self, machine: Machine, naming: Naming, names: Names) -> None:
        flow = Flow([[move.target for move in state] for state in machine.states], 0, {})
        super().__init__(flow, no_joins(flow), naming)
        self._participant = machine.name
        self._states = machine.states
        self._names = names

    def step(self, node: int, branch: int) -> Action:
        send, channel, sort, _, site = self._states[node][branch]
        return Action(self._names[channel], send, self._names[sort], 0, 0, site)

    def operator(self, node: int) -> Name:
        return self._names["(+)" if self._states[node][0].send else "+"]

    def describe(self, node: int, is_loop: bool) -> tuple[str, ...]:
        first, *others = self._states[node]
        if is_loop:
            return self._participant, "loop"
        if others:
            return self._participant, "chooses" if first.send else "waits"
        return self._participant, topic(first.channel, first.sort)
