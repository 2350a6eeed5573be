"""A brute force that knows silent steps, failures, capacities and assertions, and seeded systems
that have them. Like `oracle`, it shares only data types with the checker.
"""

from collections import defaultdict
from functools import cache
from itertools import product
from typing import NamedTuple

from chorister.calculus.model.assertions import Apply, Assertion, At, Did
from chorister.calculus.model.local import Crashes, Failures, Transition
from tests.exploration.systems import racing_system, random_system
from tests.support.generators import with_fresh_sites
from tests.support.oracle import closure

DEAD = "dead"


class World(NamedTuple):
    states: tuple
    """A state or `DEAD` for each machine. One that waits for room is still in its old state."""
    waiting: tuple
    """For each machine: None, or its send and the position of its ticket in the queue."""
    queues: tuple
    done: frozenset
    due: str | None = None
    """The channel on which a `select` has just offered a rendezvous."""


class Truth(NamedTuple):
    faults: set
    broken: set
    """The assertions that are certainly broken. These are all of them if `complete`."""
    met: set
    """The `sometimes` that certainly hold."""
    complete: bool
    worlds: list


class BruteForce:
    def __init__(self, system):
        self.system, self.machines, self.failures = system, system.machines, system.failures
        self.capacity = dict(system.failures.holds)
        self.users = defaultdict(set)
        for number, machine in enumerate(self.machines):
            for action in (action for state in machine.states for action in state):
                self.users[action.channel, action.send].add(number)
        self.deeds = [a for each in system.assertions for a in _atoms(each.condition, Did)]
        count = len(self.machines)
        queues = {queue.channel: tuple(m.sort for m in queue.messages) for queue in system.queues}
        self.start = World((0,) * count, (None,) * count, _held(queues), frozenset())

    def actions(self, world, one):
        is_free = world.states[one] != DEAD and not world.waiting[one]
        return self.machines[one].states[world.states[one]] if is_free else ()

    def successors(self, world):
        """By move: the participant, direction, channel, sort and failure."""
        found = {}
        for one, machine in enumerate(self.machines):
            for action in self.actions(world, one):
                if world.due is None or (action.channel == world.due and not action.send):
                    for failure, after in self._take(world, one, action):
                        found[machine.name, *action.action, failure] = after
            if world.due is None and self._may_crash(world, one):
                found[machine.name, True, "", "crash", ("crash", ())] = self._crash(world, one)
        return found

    def after(self, moves):
        world = self.start
        for move in moves:
            world = self.successors(world)[*move[:4], move.failure]
        return world

    def _all_dead(self, world, channel, send):
        users = self.users[channel, send]
        return bool(users) and all(world.states[one] == DEAD for one in users)

    def _complete(self, world, one, action):
        branch, name = (world.states[one], action.action), self.machines[one].name
        done = {did for did in self.deeds if did.participant == name and branch in did.branches}
        return world._replace(
            states=_put(world.states, one, action.target),
            waiting=_put(world.waiting, one, None),
            done=world.done | done,
        )

    def _take(self, world, one, action):
        channel, queue = action.channel, dict(world.queues).get(action.channel, ())
        if not channel or (action.send and self._all_dead(world, channel, False)):
            yield None, self._complete(world, one, action)
        elif action.send:
            yield from self._send(world, one, action, queue)
        elif queue[:1] == (action.sort,):
            after = _with_queue(self._complete(world, one, action), channel, queue[1:])
            yield None, self._advance(after._replace(due=None), channel, 1)
        elif not queue and action.sort == "crash" and self._all_dead(world, channel, True):
            yield None, self._complete(world, one, action)

    def _advance(self, world, channel, count):
        """Move the tickets on a channel up, and release those that now fit."""
        for one, wait in enumerate(world.waiting):
            if wait and wait[0].channel == channel:
                action, position = wait[0], wait[1] - count
                world = world._replace(waiting=_put(world.waiting, one, (action, position)))
                if position < self.capacity[channel]:
                    world = self._complete(world, one, action)
        return world

    def _send(self, world, one, action, queue):
        channel, sort, capacity = action.channel, action.sort, self.capacity.get(action.channel)
        selects = capacity is not None and world.states[one] in self.machines[one].selecting
        offers = [
            {a.sort for a in self.actions(world, other) if not a.send and a.channel == channel}
            for other in self.users[channel, False] - {one}
        ]
        if selects and (len(queue) >= max(capacity, 1) or not (capacity or any(offers))):
            return
        passes = range(len(queue) + 1) if channel in self.failures.unordered else [0]
        fates = {("overtakes", (n,)) if n else None: (n,) for n in passes}
        if channel in self.failures.duplicating:
            pairs = (pair for pair in product(passes, passes) if pair[0] <= pair[1])
            fates |= {("duplicated", pair): pair for pair in pairs}
        if channel in self.failures.lossy:
            fates["lost", ()] = ()
        for failure, copies in fates.items():
            ranked = [(len(queue) - n - 0.5, sort) for n in copies] + list(enumerate(queue))
            grown = tuple(each for _, each in sorted(ranked))
            after = _with_queue(world, channel, grown)
            if capacity is None or not copies or len(grown) <= capacity:
                yield failure, self._complete(after, one, action)
            elif not selects or (not capacity and len(grown) == 1):
                is_due = selects and all(sort in each for each in offers if each)
                waiting = _put(world.waiting, one, (action, len(grown) - 1))
                yield failure, after._replace(waiting=waiting, due=channel if is_due else None)

    def _may_crash(self, world, one):
        machine, state = self.machines[one], world.states[one]
        groups = [group for group in self.failures.crashes if machine.name in group.participants]
        dead = {m.name for m, at in zip(self.machines, world.states, strict=True) if at == DEAD}
        has_room = all(len(dead & group.participants) < group.most for group in groups)
        return groups and has_room and state != DEAD and machine.states[state]

    def _crash(self, world, one):
        world = world._replace(
            states=_put(world.states, one, DEAD), waiting=_put(world.waiting, one, None)
        )
        for channel, queue in world.queues:
            if self._all_dead(world, channel, False):
                world = self._advance(_with_queue(world, channel, ()), channel, len(queue))
        return world

    def value(self, world, condition):
        if isinstance(condition, int):
            return condition
        if isinstance(condition, Did):
            return int(condition in world.done)
        if isinstance(condition, At):
            names = [machine.name for machine in self.machines]
            return int(world.states[names.index(condition.participant)] in condition.states)
        return _value(condition.operator, *(self.value(world, each) for each in condition.operands))

    def unfinished(self, world, one):
        machine, state = self.machines[one], world.states[one]
        return state != DEAD and (world.waiting[one] or not machine.may_stop(state))

    def clashes(self, world):
        faults, ready, queues = set(), [], dict(world.queues)
        for one, machine in enumerate(self.machines):
            actions = [action for action in self.actions(world, one) if action.channel]
            ready += {(a.send, a.channel) for a in actions if a.channel not in self.system.shared}
            receives = {action.guard for action in actions if not action.send}
            holding = {channel for channel, _ in receives if channel in queues}
            if len(holding) > 1 and world.states[one] not in machine.selecting:
                faults.add("choice-race")
            if any((channel, queues[channel][0]) not in receives for channel in holding):
                faults.add("sort-mismatch")
        return faults | ({"race"} if len(ready) != len(set(ready)) else set())

    def explore(self, start=None, bound=4, most=1_000, failing=True):
        """What can be reached from `start`. Past the limits, anything is taken to be possible."""
        graph, pending, beyond = {}, [start or self.start], set()
        seen = set(pending)
        for world in pending:
            if graph and (len(graph) >= most or any(len(q) > bound for _, q in world.queues)):
                beyond.add(world)
                continue
            moves = self.successors(world)
            graph[world] = {move: after for move, after in moves.items() if not move[4]}
            for after in (moves if failing else graph[world]).values():
                if after not in seen:
                    seen.add(after)
                    pending.append(after)
        sources = defaultdict(list)
        for world, moves in graph.items():
            for after in moves.values():
                sources[after].append(world)

        def never(worlds):
            return graph.keys() - closure([*worlds, *beyond], sources)

        faults = set().union(*map(self.clashes, graph))
        for one, machine in enumerate(self.machines):
            name = machine.name
            free = (w for w in graph if any(m[0] == name for m in graph[w]))
            stuck = never([*free, *(w for w in graph if not self.unfinished(w, one))])
            faults |= {"starvation" if graph[world] else "deadlock" for world in stuck}
        for channel in {channel for world in graph for channel, _ in world.queues}:
            read = (w for w in graph if any(m[1:3] == (False, channel) for m in graph[w]))
            if any(channel in dict(world.queues) for world in never(read)):
                faults.add("orphan-message")

        broken, met = set(), set()
        for each in self.system.assertions:
            true = {world for world in graph if self.value(world, each.condition)}
            false = graph.keys() - true
            for_good = graph.keys() - closure(false, sources)
            is_broken = {
                "always": false,
                "never": true,
                "sometimes": not true and not beyond,
                "finally": never(for_good),
            }
            broken |= {each} if is_broken[each.mode] else set()
            met |= {each} if true and each.mode == "sometimes" else set()
        return Truth(faults, broken, met, not beyond, list(graph))


@cache
def _value(operator, *values):
    return int(not values[0] if operator == "not" else eval(f" {operator} ".join(map(str, values))))


def _put(values, position, value):
    return (*values[:position], value, *values[position + 1 :])


def _held(queues):
    return tuple(sorted((channel, sorts) for channel, sorts in queues.items() if sorts))


def _with_queue(world, channel, sorts):
    return world._replace(queues=_held({**dict(world.queues), channel: sorts}))


def _atoms(condition, kind):
    if isinstance(condition, Apply):
        return [atom for operand in condition.operands for atom in _atoms(operand, kind)]
    return [condition] if isinstance(condition, kind) else []


def failing_system(rng):
    """Machines that race and rest, with some silent steps, failures, capacities and assertions."""
    system = racing_system(rng) if rng.random() < 0.9 else random_system(rng)
    names = [machine.name for machine in system.machines]
    channels = sorted({a.channel for m in system.machines for state in m.states for a in state})

    def some(chance):
        is_used = rng.random() < chance
        return [channel for channel in channels if is_used and rng.random() < 0.6]

    mortal = rng.sample(names, rng.randint(1, len(names))) if rng.random() < 0.35 else []
    failures = Failures(
        *(frozenset(some(chance)) for chance in (0.25, 0.15, 0.15)),
        holds=tuple((channel, rng.choice([0, 0, 1, 2])) for channel in some(0.45)),
        crashes=(Crashes(frozenset(mortal), rng.randint(1, len(mortal))),) if mortal else (),
    )
    machines = tuple(_restless(rng, machine, bool(mortal)) for machine in system.machines)
    system = with_fresh_sites(system._replace(machines=machines))
    assertions = (
        Assertion(rng.choice(["always", "never", "sometimes", "finally"]), condition, site)
        for site in range(rng.choice([0, 1, 1, 2]))
        for condition in [_condition(rng, system.machines)]
    )
    return system._replace(failures=failures, assertions=tuple(assertions))


def _restless(rng, machine, may_close):
    """The machine with a few timeouts, and branches for closed channels."""
    states, selecting = list(machine.states), set(machine.selecting)
    for number, state in enumerate(states):
        inputs = [action.channel for action in state if not action.send]
        target = rng.randrange(len(states))
        if state and number not in machine.resting and rng.random() < 0.2:
            states[number] += (Transition(True, "", "timeout", target),)
            selecting |= {number} if inputs else set()
        if inputs and may_close and rng.random() < 0.5:
            states[number] += (Transition(False, rng.choice(inputs), "crash", target),)
    return machine._replace(states=tuple(states), selecting=frozenset(selecting))


def _condition(rng, machines):
    def atom():
        machine = rng.choice(machines)
        branches = [(n, a.action) for n, state in enumerate(machine.states) for a in state]
        if branches and rng.random() < 0.4:
            found = Did(machine.name, frozenset([rng.choice(branches)]))
        else:
            numbers = range(len(machine.states))
            found = At(machine.name, frozenset(rng.choices(numbers, k=rng.choice([1, 1, 2]))))
        return Apply("not", (found,)) if rng.random() < 0.25 else found

    operands = tuple(atom() for _ in range(rng.choice([1, 2, 2, 3])))
    if rng.random() < 0.25:
        return Apply(rng.choice(["<=", "==", ">"]), (Apply("+", operands), 1))
    return Apply(rng.choice(["and", "and", "or"]), operands)
