"""From automata to the items of a `.lt` file."""

from collections.abc import Collection

from chorister.base.names import family_of
from chorister.calculus.model.local import Machine, System
from chorister.syntax.tree import Action, Chain, End, Item, Name, Rec, Reference, Term
from chorister.unparse.naming import FileNames, Naming, topic
from chorister.unparse.shape import Shape
from chorister.unparse.writing import Names, Writer, declarations, queue_item, rolled_if_indexed


def system_items(system: System, taken: Collection[str] = (), rolled: bool = True) -> list[Item]:
    """Each process followed by its parts, and then the queues and the shared channels."""
    machines, participants = system.machines, [machine.name for machine in system.machines]
    file = FileNames(taken, participants, (), (each.names for each in machines if each.names))
    names = Names()
    items = [item for machine in machines for item in _items(machine, file, names)]
    items += [*map(queue_item, system.queues), *declarations("shared", system.shared)]
    return rolled_if_indexed(items, (*names, *participants)) if rolled else items


def machine_items(machine: Machine, taken: Collection[str] = (), rolled: bool = True) -> list[Item]:
    """The process, and then its parts. No part or variable is called anything in `taken`."""
    return system_items(System((machine,)), taken, rolled)


def _items(machine: Machine, file: FileNames, names: Names) -> list[Item]:
    if max(map(len, machine.states)) < 2 and not machine.resting:
        return [Item("process", Name(machine.name), _without_choices(machine, file, names))]
    writer = _LocalWriter(machine, file, names)
    process = Item("process", Name(machine.name), writer.body())
    return [process, *(Item("local", name, body) for name, body in writer.parts())]


def _without_choices(machine: Machine, file: FileNames, names: Names) -> Term:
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
    lead = position[state]
    in_loop = [(position[at], name) for at, name in machine.names if position.get(at, -1) >= lead]
    word = Naming(file, machine.names).variable(min(in_loop)[1]) if in_loop else file.letter
    variable = names[word]
    loop = Rec(variable, Chain(tuple(actions[lead:]), Reference(variable)))
    return Chain(tuple(actions[:lead]), loop) if lead else loop


class _LocalWriter(Writer):
    """A resting state has one more branch than it has transitions, which is `end`."""

    def __init__(self, machine: Machine, file: FileNames, words: Names) -> None:
        successors = [[move.target for move in state] for state in machine.states]
        for state in machine.resting:
            successors[state].append(len(successors))
        selecting = {state for state in machine.selecting if len(successors[state]) > 1}
        shape = Shape([*successors, []], 0, {}, machine.names)
        super().__init__(shape, Naming(file, machine.names, family_of(machine.name)), selecting)
        self._states = shape.for_each_node((*machine.states, ()))
        self._words = words

    def step(self, node: int, branch: int) -> Action:
        send, channel, sort, _, site = self._states[node][branch]
        return Action(self._words[channel], send, self._words[sort], 0, 0, site)

    def branch(self, node: int, index: int, stop: int) -> Term | None:
        return super().branch(node, index, stop) if index < len(self._states[node]) else End()

    def operator(self, node: int) -> str:
        return "(+)" if self._states[node][0].send and node not in self._selecting else "+"

    def describe(self, node: int, is_loop: bool) -> tuple[str, ...]:
        first, *others = self._states[node]
        if others and not is_loop:
            return ("chooses" if first.send else "waits",)
        return topic(first.channel, first.sort), "loop" * is_loop
