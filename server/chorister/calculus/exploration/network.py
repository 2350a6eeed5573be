"""A system in the form that the search needs, with what can be told without running it.

Participants and channels are numbers. A sort is one character, its *symbol*, so a queue is a
string. A *port* is one end of a channel: `2 * channel` receives and `2 * channel + 1` sends.
"""

from collections.abc import Iterator

from chorister.base import work
from chorister.base.graphs import accumulated, back_edges, components
from chorister.base.lazy import lazy
from chorister.calculus.model.local import (
    CRASH,
    SILENT,
    Failure,
    Machine,
    Move,
    Queued,
    System,
    Transition,
)
from chorister.calculus.model.rules import CRASHED, Held, Place, Rules

_FUTURE_BITS = 1024
"""A machine with more ports shares bits between them, which only widens `may_use`."""
_HUB = 4
"""A participant with more partners than this is a hub."""


def receiving(channel: int) -> int:
    return 2 * channel


def sending(channel: int) -> int:
    return 2 * channel + 1


class LocalState:
    """One participant in one of its places: a state, a wait for room, or crashed."""

    def __init__(self, owner: int, machine: Machine, place: Place) -> None:
        self.owner = owner
        self.place = place
        number = None if isinstance(place, Held) or place == CRASHED else place
        self.actions = () if number is None else machine.states[number]
        self.may_stop = place == CRASHED if number is None else machine.may_stop(number)
        self.selecting = number in machine.selecting
        self.may_crash = False
        self.steps: tuple[Step, ...] = ()
        self.held: Step | None = None
        """The send at which it waits for room."""
        self.inputs: tuple[int, ...] = ()
        """The channels that it listens on."""
        self.outputs: tuple[int, ...] = ()
        """The channels that it can send on. Only a `select` has both."""
        self.ports: tuple[int, ...] = ()
        self.sends = False
        """Whether it has a send or a silent step."""
        self.restless = False
        """Whether it may move while all its inputs are empty."""
        self.exposed: tuple[int, ...] = ()
        """The ports at which others can overtake its messages, make room for its sends, or crash
        while they wait for it to make room."""
        self.contested = False
        """Whether timing might matter: it shares a port, listens while it has another option, or
        is exposed."""
        self.loop_head = False
        self.on_cycle = False
        self.future = 0
        """A bit for each port that it, or a later state, uses."""


class Step:
    """One branch of a state, perhaps with a failure; or a crash."""

    __slots__ = ("action", "channel", "failure", "port", "send", "source", "symbol", "target")

    def __init__(
        self,
        action: Transition,
        source: LocalState,
        target: LocalState,
        channel: int,
        symbol: str,
        failure: Failure | None = None,
    ) -> None:
        self.action = action
        self.send = action.send
        self.source = source
        self.target = target
        self.channel = channel
        self.port = sending(channel) if action.send else receiving(channel)
        self.symbol = symbol
        self.failure = failure

    def failing(self, failure: Failure) -> "Step":
        return Step(self.action, self.source, self.target, self.channel, self.symbol, failure)


class Network:
    def __init__(self, system: System) -> None:
        self.system = system
        self.rules = Rules(system)
        self.names = [machine.name for machine in system.machines]
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.channels: list[str] = []
        self.channel_numbers: dict[str, int] = {}
        self.queued: list[tuple[Queued, ...]] = []
        """What each channel holds at the start."""
        self.users: list[dict[int, int]] = []
        """For each port, who uses it anywhere, and its bit in that participant's `future`. Nobody
        uses the channel of the silent steps."""
        self.sorts: dict[str, str] = {}
        """The sort of each symbol."""
        self._symbols: dict[str, str] = {}
        self._stopped: dict[tuple[int, Place], LocalState] = {}
        self.silent = self._channel(SILENT)
        self.states = [self._compile(*numbered) for numbered in enumerate(system.machines)]
        for queue in system.queues:
            self.queued[self._channel(queue.channel)] = queue.messages
        numbered = self.channel_numbers.items()
        self.shared = {number for name, number in numbered if name in system.shared}
        self.unordered = {number for name, number in numbered if name in system.failures.unordered}
        capacities = self.rules.capacities
        self.capacities = {n: capacities[name] for name, n in numbered if name in capacities}
        self.closable = {port(c) for c in self.capacities for port in (receiving, sending)}
        """The ports at which a crash matters to those at the other end."""
        self.size = sum(map(len, self.queued))
        """The number of actions and queued messages."""
        for states in self.states:
            for state in states:
                self.size += len(state.steps)
                if any(system.failures):
                    self._expose(state)
                rivalled = state.exposed or any(len(self.users[port]) > 1 for port in state.ports)
                state.contested = bool(rivalled) or len(state.inputs) + state.sends > 1

    def symbol(self, sort: str) -> str:
        if sort not in self._symbols:
            self._symbols[sort] = symbol = chr(len(self._symbols) + 1)
            self.sorts[symbol] = sort
        return self._symbols[sort]

    def state_at(self, owner: int, place: Place) -> LocalState:
        if not isinstance(place, Held) and place != CRASHED:
            return self.states[owner][place]
        if (owner, place) not in self._stopped:
            state = LocalState(owner, self.system.machines[owner], place)
            if isinstance(place, Held):
                source = self.states[owner][place.state]
                state.held = step = next(s for s in source.steps if s.action == place.branch)
                state.exposed, state.future = (step.port ^ 1,), step.target.future
                state.may_crash, state.contested = source.may_crash, True
            self._stopped[owner, place] = state
        return self._stopped[owner, place]

    def crash(self, state: LocalState) -> Step:
        action = Transition(True, SILENT, CRASH, CRASHED, self.system.machines[state.owner].site)
        crashed = self.state_at(state.owner, CRASHED)
        return Step(action, state, crashed, self.silent, "", Failure("crash"))

    def awaited(self, state: LocalState) -> list[int]:
        """The ports whose users could end a wait in this state."""
        return [*map(sending, state.inputs), *(port for port in state.exposed if not port & 1)]

    def may_use(self, state: LocalState, port: int) -> bool:
        """False only if no path from the state uses the port."""
        return bool(state.future & self.users[port].get(state.owner, 0))

    def move(self, step: Step) -> Move:
        return Move(
            self.names[step.source.owner], *step.action.action, step.action.site, step.failure
        )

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
        if name not in self.channel_numbers:
            self.channel_numbers[name] = len(self.channels)
            self.channels.append(name)
            self.queued.append(())
            self.users += [{}, {}]
        return self.channel_numbers[name]

    def _expose(self, state: LocalState) -> None:
        """Mark what failures and capacities mean for a state."""
        state.may_crash = bool(state.steps) and self.names[state.owner] in self.rules.groups
        full = [c for c in state.outputs if c in self.capacities] if state.selecting else []
        fed = (c for c in state.inputs if c in self.unordered or self._may_crash_waiting(c))
        state.exposed = (*map(sending, fed), *map(receiving, full))
        for step in (step for step in state.steps if not step.send):
            closes = step.action.sort == CRASH and bool(self.rules.groups)
            state.restless |= closes or self.capacities.get(step.channel) == 0
            if closes:
                self.closable.add(step.port ^ 1)

    def _may_crash_waiting(self, channel: int) -> bool:
        """Whether a sender may crash while it waits for room, which a receive would prevent."""
        senders = self.users[sending(channel)] if channel in self.capacities else ()
        return any(self.names[one] in self.rules.groups for one in senders)

    def _compile(self, owner: int, machine: Machine) -> list[LocalState]:
        states = [LocalState(owner, machine, number) for number in range(len(machine.states))]
        bits: dict[int, int] = {}
        for state in work.paced(states):
            state.steps = tuple(
                Step(a, state, states[a.target], self._channel(a.channel), self.symbol(a.sort))
                for a in state.actions
            )
            ports = (step.port for step in state.steps if step.channel != self.silent)
            state.ports = tuple(dict.fromkeys(ports))
            state.inputs = tuple([port // 2 for port in state.ports if not port & 1])
            state.outputs = tuple([port // 2 for port in state.ports if port & 1])
            state.sends = state.restless = any(step.send for step in state.steps)
            for port in state.ports:
                bit = self.users[port][owner] = bits.setdefault(port, 1 << len(bits) % _FUTURE_BITS)
                state.future |= bit
        _look_ahead(states)
        return states


def _look_ahead(states: list[LocalState]) -> None:
    """Mark the loops, and extend each `future` to the states that follow."""
    successors = [[action.target for action in state.actions] for state in states]
    for _, head in back_edges(successors, 0):
        states[head].loop_head = True
    futures = accumulated(successors, [state.future for state in states])
    for component in components(successors, 0):
        for number in component:
            states[number].future = futures[number]
            states[number].on_cycle = len(component) > 1 or number in successors[number]
