"""A system in the form that the search needs, with what can be told without running it.

Participants and channels are numbers. A sort is one character, its *symbol*, so a queue is a
string. A *port* is one end of a channel: `2 * channel` receives and `2 * channel + 1` sends.
"""

from collections import deque
from collections.abc import Iterator

from chorister.base import work
from chorister.base.graphs import back_edges, components
from chorister.base.lazy import lazy
from chorister.calculus.model.local import Machine, Move, Queued, System, Transition

_FUTURE_BITS = 1024
"""A machine with more ports shares bits between them, which only widens `may_use`."""
_HUB = 4
"""A participant with more partners than this is a hub."""


def receiving(channel: int) -> int:
    return 2 * channel


def sending(channel: int) -> int:
    return 2 * channel + 1


class LocalState:
    """One participant in one of its states."""

    __slots__ = (
        "actions",
        "contested",
        "future",
        "inputs",
        "junction",
        "loop_head",
        "may_stop",
        "on_cycle",
        "outputs",
        "owner",
        "ports",
        "selecting",
        "steps",
    )

    def __init__(self, owner: int, machine: Machine, number: int) -> None:
        self.owner = owner
        self.actions = machine.states[number]
        self.may_stop = machine.may_stop(number)
        self.selecting = number in machine.selecting
        self.steps: tuple[Step, ...] = ()
        self.inputs: tuple[int, ...] = ()
        """The channels that it listens on."""
        self.outputs: tuple[int, ...] = ()
        """The channels that it can send on. Only a `select` has both."""
        self.ports: tuple[int, ...] = ()
        self.contested = False
        """Whether timing might matter: it shares a port, or listens while it has another option."""
        self.junction = False
        """Whether there is more than one way into it. Every loop has a junction."""
        self.loop_head = False
        self.on_cycle = False
        self.future = 0
        """A bit for each port that it, or a later state, uses."""


class Step:
    """One branch of a state."""

    __slots__ = ("action", "channel", "port", "send", "source", "symbol", "target")

    def __init__(
        self, action: Transition, source: LocalState, target: LocalState, channel: int, symbol: str
    ) -> None:
        self.action = action
        self.send = action.send
        self.source = source
        self.target = target
        self.channel = channel
        self.port = sending(channel) if action.send else receiving(channel)
        self.symbol = symbol


class Network:
    def __init__(self, system: System) -> None:
        self.system = system
        self.names = [machine.name for machine in system.machines]
        self.channels: list[str] = []
        self.queued: list[tuple[Queued, ...]] = []
        """What each channel holds at the start."""
        self.users: list[dict[int, int]] = []
        """For each port, who uses it anywhere, and its bit in that participant's `future`."""
        self._numbers: dict[str, int] = {}
        self._symbols: dict[str, str] = {}
        self.states = [self._compile(*numbered) for numbered in enumerate(system.machines)]
        for queue in system.queues:
            self.queued[self._channel(queue.channel)] = queue.messages
        self.shared = {self._numbers[name] for name in system.shared if name in self._numbers}
        self.size = sum(map(len, self.queued))
        """The number of actions and queued messages."""
        for states in self.states:
            for state in states:
                self.size += len(state.steps)
                rivalled = any(len(self.users[port]) > 1 for port in state.ports)
                state.contested = rivalled or len(state.inputs) + bool(state.outputs) > 1

    def symbol(self, sort: str) -> str:
        return self._symbols.setdefault(sort, chr(len(self._symbols)))

    def may_use(self, state: LocalState, port: int) -> bool:
        """False only if no path from the state uses the port."""
        return bool(state.future & self.users[port].get(state.owner, 0))

    def move(self, step: Step) -> Move:
        return Move(self.names[step.source.owner], *step.action.action, step.action.site)

    def next_use(self, start: LocalState, port: int) -> Step | None:
        """The nearest step on the port that the state leads to."""
        pending, seen = deque([start]), {start}
        while pending:
            for step in pending.popleft().steps:
                if step.port == port:
                    return step
                if step.target not in seen and self.may_use(step.target, port):
                    seen.add(step.target)
                    pending.append(step.target)
        return None

    @lazy
    def order(self) -> list[int]:
        """The participants, with those that talk to each other close together.

        Scheduling in this order finishes one conversation before it starts the next, so that
        their choices add up and do not multiply. A hub's partners come as the hub meets them.
        """
        partners = [list(dict.fromkeys(self._partners(states))) for states in self.states]
        pending = sorted(range(len(partners)), key=lambda one: (len(partners[one]) > _HUB, -one))
        found: dict[int, None] = {}
        while pending:
            one = pending.pop()
            if one not in found:
                found[one] = None
                pending += sorted(partners[one], key=lambda n: len(partners[n]) > _HUB)[::-1]
        return list(found)

    def _partners(self, states: list[LocalState]) -> Iterator[int]:
        for port in dict.fromkeys(port for state in states for port in state.ports):
            if len(self.users[port ^ 1]) <= _HUB:
                yield from self.users[port ^ 1]

    def _channel(self, name: str) -> int:
        if name not in self._numbers:
            self._numbers[name] = len(self.channels)
            self.channels.append(name)
            self.queued.append(())
            self.users += [{}, {}]
        return self._numbers[name]

    def _compile(self, owner: int, machine: Machine) -> list[LocalState]:
        states = [LocalState(owner, machine, number) for number in range(len(machine.states))]
        bits: dict[int, int] = {}
        entered = {states[0]}
        for state in work.paced(states):
            state.steps = tuple(
                Step(a, state, states[a.target], self._channel(a.channel), self.symbol(a.sort))
                for a in state.actions
            )
            state.ports = tuple(dict.fromkeys(step.port for step in state.steps))
            state.inputs = tuple([port // 2 for port in state.ports if not port & 1])
            state.outputs = tuple([port // 2 for port in state.ports if port & 1])
            for step in state.steps:
                bit = bits.setdefault(step.port, 1 << len(bits) % _FUTURE_BITS)
                self.users[step.port][owner] = bit
                state.future |= bit
                step.target.junction = step.target in entered
                entered.add(step.target)
        _look_ahead(states)
        return states


def _look_ahead(states: list[LocalState]) -> None:
    """Mark the loops, and extend each `future` to the states that follow."""
    successors = [[action.target for action in state.actions] for state in states]
    for _, head in back_edges(successors, 0):
        states[head].loop_head = True
    for component in reversed(components(successors, 0)):
        future = 0
        for number in component:
            future |= states[number].future
            for target in successors[number]:
                future |= states[target].future
        for number in component:
            states[number].future = future
            states[number].on_cycle = len(component) > 1 or number in successors[number]
