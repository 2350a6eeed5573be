"""The configuration that a search is looking at: who can move there, and who is in a clash.

Going to another one works that out again only for those whom the difference touches.
"""

from collections.abc import Collection
from typing import Literal

from chorister.calculus.exploration.budget import GLANCE
from chorister.calculus.exploration.keys import Key
from chorister.calculus.exploration.network import LocalState
from chorister.calculus.exploration.space import Option, Space
from chorister.calculus.exploration.summaries import Doubt
from chorister.calculus.model.assertions import Atom
from chorister.calculus.model.rules import Held

Clash = Literal["race", "choice-race", "sort-mismatch"]
"""A fault that shows in one configuration. Each explains those after it."""
CLASHES: tuple[Clash, ...] = ("race", "choice-race", "sort-mismatch")

Priority = tuple[int, bool, bool, bool, int, int]
"""Who goes first: the lowest. The fields are

1. the load: 0 to receive, else the length that the queue would reach, so that queues stay short.
   A send that neither repeats nor chooses cannot make the search larger, and counts as 1;
2. whether nobody is listening for the message yet;
3. whether it starts a round of a loop, so that rounds under way finish first;
4. whether it chooses;
5. its position in `Network.order`;
6. the participant.
"""


class Cursor:
    def __init__(self, space: Space, ignored: Collection[str] = CLASHES) -> None:
        """Whoever is in a clash that is not `ignored` is halted."""
        self.space, self.network, self.budget = space, space.network, space.budget
        self.key = space.start()
        self.slots = space.keys.slots(self.key)
        self.states = [states[0] for states in self.network.states]
        self.ready: list[set[int]] = [set() for _ in self.network.users]
        """Who is at each port."""
        self.options: dict[int, list[Option]] = {}
        """Of those who can move, if only by a failure."""
        self.enabled: dict[int, Priority] = {}
        """Those who can move with no failure."""
        self.clashes: dict[int, list[Clash]] = {}
        self.halted: set[int] = set()
        self.due: int | None = None
        """The channel of a rendezvous that has begun. Its receive is the only next move."""
        self.meant: tuple[LocalState, int | None] | None = None
        """A state that was seen in an intended race, and the port unless it was a `select`'s."""
        self.goals = space.goals.all
        """The bits of the goals that are still looked for."""
        self._ignored = ignored
        self._harms = [0] * len(self.states)
        self._met: dict[frozenset[Atom], int] = {}
        self._ranks = {one: rank for rank, one in enumerate(self.network.order)}
        for state in self.states:
            for port in state.ports:
                self.ready[port].add(state.owner)
        for state in self.states:
            self._refresh(state.owner)

    def queue(self, channel: int) -> str:
        return self.slots[self.space.first_queue + channel]

    def queues(self) -> list[str]:
        return self.slots[self.space.first_queue :][: len(self.network.channels)]

    def go_to(self, key: Key) -> None:
        if key is self.key:
            return
        space, ready, states, stale = self.space, self.ready, self.states, set[int]()
        count, ports = space.first_queue, len(ready)
        slots, before, self.key = self.slots, self.key, key
        for slot in space.keys.move(slots, before, key):
            if slot >= count:
                if (port := 2 * (slot - count)) < ports:
                    stale.update(ready[port], ready[port + 1])
                continue
            old, states[slot] = states[slot], space.stands[slot][slots[slot]].state
            for port in old.ports:
                ready[port].remove(slot)
                stale.update(ready[port], ready[port | 1])
            for port in states[slot].ports:
                stale.update(ready[port], ready[port | 1])
                ready[port].add(slot)
            stale.add(slot)
            if space.readers:
                stale.update(space.readers.get(slot, ()))
        if self.network.capacities:
            urgent = (s.held for s in states if isinstance(s.place, Held) and s.place.urgent)
            self.due = next((step.channel for step in urgent if step), None)
        for participant in stale:
            self._refresh(participant)
        self.budget.spent += len(stale) * GLANCE + len(key) / 2048

    def options_of(self, participants: Collection[int]) -> list[Option]:
        """Their options, unless a rendezvous has to be completed first."""
        if self.due is None:
            return [option for one in participants for option in self.options[one]]
        port = 2 * self.due
        listeners = sorted(self.ready[port] & self.options.keys())
        return [each for one in listeners for each in self.options[one] if each.step.port == port]

    def stands_alone(self, participant: int) -> bool:
        """Whether it is plain that an enabled participant is a stubborn set by itself."""
        state = self.states[participant]
        is_bound = state.contested or (state.restless and state.inputs)
        is_free = not is_bound and participant in self.enabled
        return is_free and not self._harms[participant] & self.goals

    def helpers(self, participant: int) -> list[int]:
        """Those who may yet help a goal that this participant's moves harm."""
        if not (harmed := self._harms[participant] & self.goals):
            return []
        goals = self.space.goals
        return [one for one in goals.watched if goals.may_help(self.states[one]) & harmed]

    def facts(self) -> frozenset[Atom]:
        """The atoms that are true here."""
        space, slots = self.space, self.slots
        places = [space.stands[one][slots[one]].facts for one in space.goals.watched]
        return frozenset([did for did, slot in space.deeds.items() if slots[slot]]).union(*places)

    def met(self) -> int:
        """The bits of the goals that are looked for, and are met here."""
        if (facts := self.facts()) not in self._met:
            self._met[facts] = self.space.goals.met(facts)
            self.budget.spent += len(self.space.goals.atoms) * GLANCE
        return self._met[facts] & self.goals

    def _refresh(self, one: int) -> None:
        """Work out again what a participant can do."""
        slots, stand = self.slots, self.space.stands[one][self.slots[one]]
        state, options = stand.state, list[Option]()
        holding = harms = 0
        receives = misfit = False
        load = -1
        for gate in stand.gates or self.space.gates(stand):
            if offer := gate[gate.read(slots)]:
                more, length, holds, misfits, harmed = offer
                options += more
                holding += holds
                harms |= harmed
                if misfits:
                    if more:
                        raise Doubt  # A summary does not say whether the first message fits.
                    misfit = True
                if length == 0:
                    receives = True
                elif length is not None and length > load:
                    load = length
        if len(state.steps) > 32:
            self.budget.spent += len(state.steps) * GLANCE / 8
        self._harms[one] = harms
        if misfit or state.contested or one in self.clashes:
            self._judge(state, holding, misfit)
        if not options or one in self.halted:
            self.options.pop(one, None)
            self.enabled.pop(one, None)
            return
        self.options[one] = options
        chooses, unawaited = len(state.steps) > 1, False
        if receives:
            load = 0
        elif load < 0:
            self.enabled.pop(one, None)
            return
        else:
            load = load if state.on_cycle or chooses else 1
            for channel in state.outputs:
                unawaited = unawaited or not self.ready[2 * channel]
        self.enabled[one] = load, unawaited, state.loop_head, chooses, self._ranks[one], one

    def _judge(self, state: LocalState, holding: int, misfit: bool) -> None:
        """Note the clashes of a participant, that many of whose inputs are `holding` a message."""
        one, found = state.owner, list[Clash]()
        for port in state.ports:
            if len(self.ready[port]) > 1:
                if port // 2 in self.network.shared:
                    self.meant = self.meant or (state, port)
                else:
                    found = ["race"]
        if holding + state.sends > 1:
            if state.selecting:
                self.meant = self.meant or (state, None)
            else:
                found.append("choice-race")
        if misfit:
            found.append("sort-mismatch")
        if found or one in self.clashes:
            self.halted.discard(one)
            self.clashes.pop(one, None)
            if found:
                self.clashes[one] = found
            if any(clash not in self._ignored for clash in found):
                self.halted.add(one)
