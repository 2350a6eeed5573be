"""The state of a system that is run synchronously, changed in place and undone.

A step costs the same however many participants there are. Actors are numbered in the order of
their names and have minimal machines, so nothing here depends on how the system was written.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from chorister.base.graphs import back_edges, reachable
from chorister.base.lazy import lazy
from chorister.base.names import natural
from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import Actor, QueueOf
from chorister.calculus.model.local import Machine, State, System, Transition
from chorister.calculus.model.minimise import minimal

Change = tuple[int, int, bool]
"""An actor, the state that it goes to, and whether it gets there by a back edge."""


class Exchange(NamedTuple):
    """A send, with the receive that is waiting for it. A silent step is its sender's alone."""

    send: Transition
    sender: int
    receiver: int
    changes: tuple[Change, ...]


Offers = dict[int, list[Exchange]]
"""Ready senders, in order, with their branches."""


def parties(exchanges: list[Exchange]) -> set[int]:
    return {exchanges[0].sender, *[exchange.receiver for exchange in exchanges]}


def actors_of(system: System) -> dict[Actor, Machine]:
    """The participants, and each queue as a sender that runs once. That gives rule [ρ]."""
    actors: dict[Actor, Machine] = {machine.name: machine for machine in system.machines}
    for channel, messages in system.queues:
        if messages:
            sends = [
                (Transition(True, channel, sort, number, site),)
                for number, (sort, site) in enumerate(messages, 1)
            ]
            actors[QueueOf(channel)] = Machine(channel, (*sends, ()))
    return actors


def machines_to_run(system: System) -> dict[Actor, Machine]:
    """Each actor's minimal machine, which settles rule [eq].

    A `select` keeps only its sends, if it has any: where a receive can compete with them there is
    no choreography.
    """
    machines = {}
    for name, machine in actors_of(system).items():
        if machine.selecting:
            states = (tuple(t for t in state if t.send) or state for state in machine.states)
            machine = machine._replace(states=tuple(states), selecting=frozenset())
        machines[name] = minimal(machine._replace(names=()) if machine.names else machine)
    return machines


def _with_finished_state(machine: Machine) -> Machine:
    """A machine that can rest needs a finished state, for when nobody can send to it any more."""
    lacks_one = machine.resting and all(machine.states)
    return machine._replace(states=(*machine.states, ())) if lacks_one else machine


def by_name(actor: Actor) -> tuple[bool, tuple[str, str]]:
    """A sort key: queues, and then participants."""
    return (False, natural(actor.channel)) if isinstance(actor, QueueOf) else (True, natural(actor))


class SyncState:
    """States are numbered across all actors. `at` holds the current one of each."""

    def __init__(self, machines: Mapping[Actor, Machine]) -> None:
        self.names = sorted(machines, key=by_name)
        self.machines = [_with_finished_state(machines[name]) for name in self.names]
        self.queues = {n.channel: i for i, n in enumerate(self.names) if isinstance(n, QueueOf)}
        self.states: list[State] = []
        self.first: list[int] = []
        """The number of each actor's first state."""
        self.resting: set[int] = set()
        self._back: set[tuple[int, int]] = set()
        self._accepts: dict[tuple[int, str, str], int] = {}
        self._listening: dict[str, set[int]] = {}
        self._sending: dict[str, set[int]] = {}
        self._waiting_sets: list[dict[str, set[int]]] = []
        """For each state and channel, the set in `_listening` or `_sending` to join there."""
        for machine in self.machines:
            self._add(machine)
        self.at = self.first.copy()
        self.codes = [scramble(number) for number in range(len(self.states))]
        self.key = 0
        """A hash of `at`. A collision could cost a choreography, but never certify a wrong one."""
        self.unfinished = sum(1 for number in self.at if self.states[number])
        self.trail: list[tuple[int, int]] = []

    def _add(self, machine: Machine) -> None:
        checkpoint()
        actor, first = len(self.first), len(self.states)
        self.states += machine.states
        self.first.append(first)
        if machine.resting:
            self.resting.update(first + state for state in machine.resting)
        may_loop = False
        for number, state in enumerate(machine.states):
            waiting_sets = {}
            for send, channel, sort, target, _ in state:
                may_loop = may_loop or target <= number
                side = self._sending if send else self._listening
                if channel not in side:
                    side[channel] = set()
                waiting_sets[channel] = side[channel]
                if not send:
                    self._accepts[first + number, channel, sort] = first + target
            self._waiting_sets.append(waiting_sets)
        for waiting in self._waiting_sets[first].values():
            waiting.add(actor)
        if may_loop:
            edges = back_edges([[t.target for t in state] for state in machine.states], 0)
            self._back.update((first + source, first + target) for source, target in edges)

    def add_state(self, sends: State) -> None:
        """Number a state that no machine has."""
        self.codes.append(scramble(len(self.states)))
        self.states.append(sends)
        self._waiting_sets.append(
            {t.channel: self._sending.setdefault(t.channel, set()) for t in sends}
        )

    def state(self, actor: int) -> State:
        return self.states[self.at[actor]]

    def finished_state(self, actor: int) -> int:
        return self.first[actor] + self.machines[actor].states.index(())

    def states_left(self, actor: int) -> int:
        """A rough measure of how much it has still to do."""
        return self.first[actor] + len(self.machines[actor].states) - self.at[actor]

    def may_stop(self) -> bool:
        """Whether every actor has finished, or rests."""
        return not self.unfinished or all(not self.states[s] or s in self.resting for s in self.at)

    def listeners(self, channel: str) -> Collection[int]:
        """Who listens on the channel now."""
        return self._listening.get(channel, ())

    def offer(self, sender: int) -> list[Exchange] | None:
        """The sender's branches, if it is ready: each of them has one receiver waiting for it."""
        exchanges = []
        for send in self.states[self.at[sender]]:
            if not send.send or (exchange := self.exchange(sender, send)) is None:
                return None
            exchanges.append(exchange)
        return exchanges or None

    def exchange(self, sender: int, send: Transition) -> Exchange | None:
        """The send with its receive, if one is waiting. Rule [+] discards its other branches."""
        if not (channel := send.channel):
            change = self.change(sender, self.first[sender] + send.target)
            return Exchange(send, sender, sender, (change,))
        listeners = self._listening.get(channel, ())
        if len(listeners) != 1 or (channel in self.queues and self.holds_up(channel, sender)):
            return None
        (receiver,) = listeners
        here, there = self.at[sender], self.at[receiver]
        received = self._accepts.get((there, channel, send.sort))
        if received is None:
            return None
        sent = self.first[sender] + send.target
        changes = (
            (sender, sent, (here, sent) in self._back),
            (receiver, received, (there, received) in self._back),
        )
        return Exchange(send, sender, receiver, changes)

    def change(self, actor: int, state: int) -> Change:
        return actor, state, (self.at[actor], state) in self._back

    def holds_up(self, channel: str, sender: int) -> bool:
        """Whether the channel still holds queued messages, which come before the sender's."""
        queue = self.queues.get(channel, sender)
        return queue != sender and bool(self.state(queue))

    def newly_enabled(self, actors: Iterable[int]) -> set[int]:
        """The senders that may have become ready because these actors moved."""
        senders: set[int] = set()
        sending = self._sending
        for actor in actors:
            state = self.states[self.at[actor]]
            if not state:
                if isinstance(name := self.names[actor], QueueOf):
                    senders.update(sending.get(name.channel, ()))
            elif state[0].send:
                senders.add(actor)
            else:
                for channel in self._waiting_sets[self.at[actor]]:
                    senders.update(sending.get(channel, ()))
        return senders

    def held_up_by(self, senders: Collection[int]) -> dict[int, int]:
        """For each ready sender, how many actors wait for it, directly or through one another."""
        placed = set(senders)

        def waiting_for(actor: int) -> set[int]:
            fresh = set().union(*self._other_ends[actor]) - placed
            placed.update(fresh)
            return fresh

        return {sender: len(reachable([sender], waiting_for)) - 1 for sender in senders}

    @lazy
    def _other_ends(self) -> list[list[set[int]]]:
        """For each actor, the waiting sets at the far end of all the channels that it ever uses."""
        ends = []
        for machine in self.machines:
            used = {(t.send, t.channel) for state in machine.states for t in state}
            ends.append(
                [(self._listening if send else self._sending).get(c, set()) for send, c in used]
            )
        return ends

    def play(self, changes: Iterable[Change]) -> None:
        for actor, state, _ in changes:
            self.trail.append((actor, self.at[actor]))
            self._put(actor, state)

    def undo(self, length: int) -> None:
        """Go back to when the trail had this length."""
        trail = self.trail
        while len(trail) > length:
            self._put(*trail.pop())

    def _put(self, actor: int, new: int) -> None:
        old, self.at[actor] = self.at[actor], new
        self.key ^= self.codes[old] ^ self.codes[new]
        self.unfinished += bool(self.states[new]) - bool(self.states[old])
        for waiting in self._waiting_sets[old].values():
            waiting.discard(actor)
        for waiting in self._waiting_sets[new].values():
            waiting.add(actor)


def scramble(number: int) -> int:
    """Bits that look random, and are the same on every run. One hash may have only 32."""
    return hash((number, 1, 2)) << 32 ^ hash((3, number, 4))
