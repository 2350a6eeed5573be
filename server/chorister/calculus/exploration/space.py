"""Configurations in a compact form, and the moves between them.

A configuration is a list of short strings, its *slots*: one for each participant's place, one for
each queue, and one for each `did` that an assertion mentions.

What a state can do at one port depends on few slots, mostly on one queue. So the rules are asked
once for each value of those, and their answer is kept as the slots to write.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from chorister.calculus.exploration.budget import Budget
from chorister.calculus.exploration.goals import Goals
from chorister.calculus.exploration.keys import Key, keys_for
from chorister.calculus.exploration.network import LocalState, Network, Step, receiving, sending
from chorister.calculus.exploration.summaries import Blocks, Mixture, Summary
from chorister.calculus.model.assertions import Atom
from chorister.calculus.model.rules import CRASHED, Effect, Held, Place

_KEPT_ANSWERS = 1024
_KEPT_LENGTH = 64


class Option(NamedTuple):
    """One way to move."""

    step: Step
    writes: tuple[tuple[int, str], ...]
    load: int
    """The length that its queue reaches, if a loop could make that grow for ever. Otherwise 0."""
    bits: int
    """For a step on a loop: the slot of its participant, and of the queue that it reads. For a
    failure: the slot of its participant, plus the number of slots."""
    wakes: tuple[int, ...]
    """Who may have a forced step afterwards."""


class Offer(NamedTuple):
    """What a state can do at one port."""

    options: tuple[Option, ...]
    load: int | None
    """0 to receive, else the length that the queue would reach. None if only a failure is left."""
    holds: bool
    """Whether it listens there, and the queue is not empty."""
    misfit: bool
    """Whether the first message fits no branch."""
    harms: int


class Forced(NamedTuple):
    """A state's one move, where nobody's timing can matter to it."""

    step: Step
    code: str
    takes: bool
    added: str
    bits: int
    wakes: tuple[int, ...]


class Precision(NamedTuple):
    """How queues are summarised."""

    empty: Summary
    exact: int
    ordered: bool = False
    """Whether to leave out that messages may overtake."""


class Gate(dict[Any, Offer | None]):
    """Remembers the offer at one port, by the slots that `read` picks out of a configuration."""

    __slots__ = ("_offer", "read")

    def __init__(self, slots: Sequence[int], offer: Callable[[Any], Offer | None]) -> None:
        self.read = itemgetter(*slots)
        self._offer = offer

    def __missing__(self, values: Any) -> Offer | None:
        answer = self._offer(values)
        if len(self) < _KEPT_ANSWERS and len(values) < _KEPT_LENGTH:
            self[values] = answer
        return answer


class Stand:
    """A participant's place, with the tables of what it can do there."""

    __slots__ = ("code", "facts", "forced", "gates", "slot", "state")

    def __init__(self, state: LocalState, code: str, facts: frozenset[Atom]) -> None:
        self.state = state
        self.code = code
        """Its value in the participant's slot."""
        self.facts = facts
        self.gates: list[Gate] | None = None
        self.forced: dict[str, Forced | None] | None = None
        """By the first message of the queue in `slot`, if it is a state that can have one."""
        self.slot = 0


class Space:
    def __init__(
        self, network: Network, goals: Goals, budget: Budget, precision: Precision | None = None
    ) -> None:
        """With a `precision`, the slot of a queue that has no capacity names a summary."""
        self.network, self.goals, self.budget = network, goals, budget
        self.first_queue = count = len(network.states)
        self.deeds = {did: count + len(network.channels) + n for n, did in enumerate(goals.deeds)}
        self.width = count + len(network.channels) + len(self.deeds)
        self.keys = keys_for(self.width)
        self.stands: list[dict[str, Stand]] = [{} for _ in range(count)]
        self.readers: dict[int, set[int]] = {}
        """For a participant's slot, the others whose options may depend on it."""
        self._precision = precision
        self._stands: dict[LocalState, Stand] = {}
        self._summaries: dict[str, Summary] = {}
        self._codes: dict[Summary, str] = {}
        self._woken = {
            state.ports[0] ^ 1: (state.owner,)
            for states in network.states
            for state in states
            if self._is_forced(state) and state.ports and (state.inputs or state.on_cycle)
        }
        """For a port, who may have a forced step once somebody has used it."""

    def start(self) -> Key:
        network = self.network
        places = [self.stand(states[0]).code for states in network.states]
        queues = []
        for channel, held in enumerate(network.queued):
            queue = "".join(network.symbol(message.sort) for message in held)
            if self._is_summarised(channel):
                symbols, queue = queue, ""
                for symbol in symbols:
                    queue = self._with_last(queue, channel, symbol, repeats=False)
            queues.append(queue)
        return self.keys.of([*places, *queues, *[""] * len(self.deeds)])

    def slots_for(self, states: Iterable[LocalState], queues: Iterable[str]) -> list[str]:
        """A configuration with these real queues. Any summaries must be `Mixture`s."""
        named = (
            self._code(Mixture(queue)) if queue and self._is_summarised(channel) else queue
            for channel, queue in enumerate(queues)
        )
        return [*(self.stand(state).code for state in states), *named, *[""] * len(self.deeds)]

    def stand(self, state: LocalState) -> Stand:
        if state not in self._stands:
            own = self.stands[state.owner]
            stand = Stand(state, chr(len(own) + 1), frozenset(self.goals.facts(state)))
            self._stands[state] = own[stand.code] = stand
            if self._is_forced(state):
                stand.slot, stand.forced = self.first_queue + state.steps[0].channel, {}
        return self._stands[state]

    def gates(self, stand: Stand) -> list[Gate]:
        """A table for each port of the state, and one for its crash."""
        if stand.gates is None:
            state, by_port = stand.state, dict[int, list[Step]]()
            for step in state.steps:
                by_port.setdefault(step.port, []).append(step)
            stand.gates = [self._gate(state, steps) for steps in by_port.values()]
            if state.may_crash:
                stand.gates.append(self._gate(state, [self.network.crash(state)]))
        return stand.gates

    def follow(
        self, key: Key, before: list[str], option: Option, run: list[Step] | None = None
    ) -> tuple[Key, int]:
        """From a key and its slots, take the option and then the forced steps that it leads to.
        Returns where that ends, and the bits of all those steps, which are added to the `run`."""
        slots, stands, bits = self.keys.draft(before), self.stands, option.bits
        for slot, value in option.writes:
            slots[slot] = value
        if run is not None:
            run.append(option.step)
        # A send on a loop is made once at most, so that this ends.
        pending, made = list(option.wakes), {option.step}
        for one in pending:
            stand = stands[one][slots[one]]
            if stand.forced is None:
                continue
            queue = slots[stand.slot]
            if (first := queue[:1]) not in stand.forced:
                stand.forced[first] = self._forced(stand.state, first)
            if forced := stand.forced[first]:
                step, code, takes, added, more, wakes = forced
                if step.send and step.source.on_cycle:
                    if step in made:
                        continue
                    made.add(step)
                slots[one], slots[stand.slot] = code, queue[takes:] + added
                bits |= more
                pending += wakes
                if run is not None:
                    run.append(step)
        self.budget.spent += len(pending) * self.keys.step_cost
        return self.keys.after(key, slots), bits

    def _is_forced(self, state: LocalState) -> bool:
        """Whether its step can be taken on sight: no race, failure or goal has to do with it. A
        send at the head of a loop is not, so that rounds under way finish first."""
        if self._precision or state.contested or state.may_crash or not state.steps:
            return False
        if state.sends and (len(state.steps) > 1 or state.loop_head):
            return False
        goals = self.goals
        if goals.all and any(goals.helps.get(s) or goals.harms.get(s) for s in state.steps):
            return False
        return not self._involved(state.steps[0].channel)

    def _forced(self, state: LocalState, first: str) -> Forced | None:
        network, owner = self.network, state.owner
        step = next((each for each in state.steps if each.send or each.symbol == first), None)
        if step is None or (first and step.send and state.on_cycle):
            return None
        name, sort = network.names[owner], network.sorts.get(first)
        effect, *failures = network.rules.step(
            name, step.action, lambda _: state.place, len(first), sort
        )
        if failures:
            return None
        stand, added = self.stand(step.target), step.symbol * len(effect.arrivals)
        wakes = (owner,) * (stand.forced is not None) + self._woken.get(step.port, ())
        return Forced(step, stand.code, effect.takes, added, self._bits(step, effect), wakes)

    def _involved(self, channel: int) -> list[int]:
        """The participants whose places the rules look at, for a step on the channel."""
        network = self.network
        if not network.capacities and not network.rules.groups:
            return []
        users = [*network.users[sending(channel)], *network.users[receiving(channel)]]
        if channel in network.capacities:
            return users
        return [one for one in users if network.names[one] in network.rules.groups]

    def _gate(self, state: LocalState, steps: list[Step]) -> Gate:
        network, channel = self.network, steps[0].channel
        others = self._involved(channel)
        if steps[0].failure:
            groups = network.rules.groups[network.names[state.owner]]
            rivals = (name for names, most in groups if most < len(names) for name in names)
            own = (c for each in network.states[state.owner] for c in each.inputs)
            others = [network.numbers[name] for name in rivals if name in network.numbers]
            others += [one for c in set(own) for one in self._involved(c)]
        slots = [self.first_queue + channel, *sorted(set(others) - {state.owner})]
        for slot in slots[1:]:
            self.readers.setdefault(slot, set()).add(state.owner)

        def offer(values: Any) -> Offer | None:
            known = dict(zip(slots, values, strict=True)) if slots[1:] else {slots[0]: values}
            return self._offer(state, steps, known)

        return Gate(slots, offer)

    def _offer(
        self, state: LocalState, steps: Sequence[Step], known: dict[int, str]
    ) -> Offer | None:
        """Ask the rules about steps at one port, given the slots that they look at."""
        network, (channel, send) = self.network, (steps[0].channel, steps[0].send)
        name, queue = network.names[state.owner], known[self.first_queue + channel]
        if not (send or queue or state.restless):
            return None

        def state_of(one: int) -> LocalState:
            return state if one == state.owner else self.stands[one][known[one]].state

        def place(other: str) -> Place:
            return state_of(network.numbers[other]).place

        summarised = bool(queue) and self._is_summarised(channel)
        heads = self._summaries[queue].heads() if summarised else queue[:1]
        options: list[Option] = []
        for step in steps:
            if step.failure:
                effects: Iterable[Effect] = filter(None, [network.rules.crash(name, place)])
            else:
                first = network.sorts[step.symbol] if step.symbol in heads else None
                effects = network.rules.step(name, step.action, place, len(queue), first)
            for effect in effects:
                options += self._options(step, effect, queue, state_of)
        if len(queue) > 1 or len(known) > 1:  # The other answers are about as many as the steps.
            self.budget.spent += 1 + (len(steps) + len(options)) / 8 + len(queue) / 4096
        holds = bool(queue) and not send
        if not options and not holds:
            return None
        harms, load = 0, None
        for option in (each for each in options if not each.step.failure):
            harms |= self.goals.harms.get(option.step, 0)
            load = len(queue) + 1 if send else 0
        misfit = holds and not {step.symbol for step in steps}.issuperset(heads)
        return Offer(tuple(options), load, holds, misfit, harms)

    def _options(
        self, step: Step, effect: Effect, queue: str, state_of: Callable[[int], LocalState]
    ) -> Iterator[Option]:
        """The effect as slots to write. A receive from a summary may have several outcomes."""
        network, owner, channel = self.network, step.source.owner, step.channel
        writes, wakes = [], []
        for name, place in effect.places:
            one = network.numbers[name]
            stand = self.stand(network.state_at(one, place))
            writes.append((one, stand.code))
            wakes += [one] * (stand.forced is not None)
            if self.deeds and not isinstance(place, Held) and place != CRASHED:
                completed = step if one == owner else state_of(one).held
                done = self.goals.done(completed) if completed else ()
                writes += [(self.deeds[did], "1") for did in done]
        wakes += self._woken.get(step.port, ())
        emptied = [(self.first_queue + network.channel_numbers[c], "") for c in effect.emptied]

        slot, bits = self.first_queue + channel, self._bits(step, effect)
        grows = effect.arrivals and step.source.on_cycle and channel not in network.capacities
        load = len(queue) + len(effect.arrivals) if grows and not self._precision else 0
        taken = step.failing(effect.failure) if effect.failure else step
        for after in self._queues_after(step, effect, queue):
            yield Option(taken, (*writes, (slot, after), *emptied), load, bits, tuple(wakes))

    def _bits(self, step: Step, effect: Effect) -> int:
        if effect.failure:
            return 1 << (self.width + step.source.owner)
        if not step.source.on_cycle:
            return 0
        return 1 << step.source.owner | effect.takes << (self.first_queue + step.channel)

    def _queues_after(self, step: Step, effect: Effect, queue: str) -> list[str]:
        summarised, length = self._is_summarised(step.channel), len(queue)
        if effect.takes and summarised:
            return list(map(self._code, self._summaries[queue].without_first(step.symbol)))
        for overtaken in effect.arrivals:
            if summarised:
                queue = self._with_last(queue, step.channel, step.symbol, step.source.on_cycle)
            else:
                queue = queue[: length - overtaken] + step.symbol + queue[length - overtaken :]
        return [queue[effect.takes :]]

    def _is_summarised(self, channel: int) -> bool:
        return self._precision is not None and channel not in self.network.capacities

    def _with_last(self, queue: str, channel: int, symbol: str, repeats: bool) -> str:
        assert self._precision
        # Where messages overtake, only a summary that knows nothing of their order will do.
        empty, exact, ordered = self._precision
        if channel in self.network.unordered and not ordered:
            empty, exact = Mixture(""), 0
        summary = self._summaries.get(queue, empty)
        if isinstance(summary, Blocks) and not repeats:
            return self._code(summary.with_single(symbol))
        return self._code(summary.with_last(symbol, exact))

    def _code(self, summary: Summary) -> str:
        """One character for each summary, and none for the empty queue."""
        if not summary.heads():
            return ""
        if summary not in self._codes:
            self._codes[summary] = code = chr(len(self._codes) + 1)
            self._summaries[code] = summary
        return self._codes[summary]
