"""Seeded random global types, and faulty mutants of their projections."""

import os
import random
import re
from itertools import combinations

from chorister.calculus.model.local import Machine, Queue, Queued, System, Transition
from chorister.calculus.wellformed.checked import check
from chorister.lower.program import Program
from chorister.lower.protocols import lower_protocols
from chorister.syntax.parser import parse

ROLES = "ABCDEFGH"
SORTS = ["", "x", "y"]
LABELS = ["l", "r", "m"]


def runs(default):
    """How many inputs a property gets. CHORISTER_RUNS asks for a longer run."""
    return int(os.environ.get("CHORISTER_RUNS", default))


class _Writer:
    """Writes one protocol. It mostly keeps to the rules, and breaks each now and then."""

    def __init__(self, rng):
        self.rng = rng
        self.sharing = rng.choice([0, 0.3, 0.5, 0.8])
        self.disorder = rng.choice([0, 0, 0.3, 0.8])
        self.carelessness = rng.choice([0, 0.1, 0.4])
        self.queueing = rng.choice([0, 0, 0, 0.1])
        self.variables = 0
        self.last = ()

    def chance(self, probability):
        return self.rng.random() < probability

    def message(self, sender, receiver, sort, suffix=""):
        self.last = (sender, receiver)
        channel = (sender + receiver).lower() + suffix
        if self.chance(self.sharing):
            channel = self.rng.choice(["u", "v", *["to" + receiver] * 4, "from" + sender])
        return f"{sender} -> {receiver} : {channel}" + (f"<{sort}>" if sort else "")

    def pair(self, roles):
        near = [role for role in self.last if role in roles]
        first = self.rng.choice(near if near and not self.chance(self.disorder) else roles)
        return self.rng.sample([first, self.rng.choice([r for r in roles if r != first])], 2)

    def prefix(self, roles):
        text = self.message(*self.pair(roles), self.rng.choice(SORTS))
        return "*" + text[1:] if self.chance(self.queueing) else text

    def term(self, roles, size, loops=(), may_diverge=True):
        """`loops` holds the variables that may end it."""
        if size <= 0:
            return self.rng.choice(loops) if loops and self.chance(0.8) else "end"
        shapes = ["prefix"] * 4 + ["choice", "choice", "loop", "sequence"]
        shapes += ["threads"] * (5 if len(roles) > 3 else 0)
        return getattr(self, "_" + self.rng.choice(shapes))(roles, size - 1, loops, may_diverge)

    def _prefix(self, roles, size, loops, may_diverge):
        return f"{self.prefix(roles)} . {self.term(roles, size, loops, may_diverge)}"

    def _choice(self, roles, size, loops, may_diverge, endings=None):
        chooser, first = self.pair(roles)
        endings = endings or [loops] * self.rng.choice([2, 2, 2, 3])
        by_channel = self.chance(0.25)
        branches = []
        for label, ending in zip(LABELS, endings, strict=False):
            if self.chance(0.15):
                first = self.rng.choice([role for role in roles if role != chooser])
            steps = self.tell(roles, chooser, first, label, by_channel)
            rest = self.term(roles, self.rng.randint(0, size // 2), ending, may_diverge)
            branches.append(" . ".join([*steps, rest]))
        return "(" + " + ".join(branches) + ")"

    def tell(self, roles, chooser, first, label, by_channel):
        """Messages that spread the news of a choice."""
        others = [r for r in roles if r not in (chooser, first)]
        steps = [self.message(chooser, first, *(("", label) if by_channel else (label,)))]
        for other in others:
            if not self.chance(self.carelessness):
                teller = self.rng.choice(self.last) if self.chance(0.3) else self.last[1]
                steps.append(self.message(teller, other, label))
        return steps

    def _loop(self, roles, size, loops, may_diverge):
        self.variables += 1
        name = f"X{self.variables}"
        if len(roles) > 2 and self.chance(0.3):
            roles = self.rng.sample(roles, len(roles) - 1)
        if may_diverge and self.chance(0.35):
            body = self.term(roles, size + 1, (name,), False)
        else:
            endings = [(name, name, name, *loops), loops]
            body = self._choice(roles, size, loops, may_diverge, endings)
            if self.chance(0.4):
                body = f"{self.prefix(roles)} . {body}"
        return f"(rec {name} . ({body}))"

    def _sequence(self, roles, size, loops, may_diverge):
        some = self.rng.sample(roles, self.rng.randint(2, min(3, len(roles))))
        left = self.rng.choice([self._choice, self._loop])(some, size // 2, (), False)
        return f"({left} ; {self.term(roles, size // 2 + 1, loops, may_diverge)})"

    def _threads(self, roles, size, loops, may_diverge):
        order = sorted(roles, key=lambda role: (role not in self.last, self.rng.random()))
        count = self.rng.randint(2, len(roles) // 2) if self.chance(0.3 + (not self.last)) else 2
        joins = self.chance(0.9 if loops else 0.6)
        before, threads, ends = self.last, [], []
        for start in range(count):
            self.last = before
            budget = self.rng.randint(0, size // 2)
            shape = self._loop if self.chance(0.2) else self._prefix
            threads.append(shape(order[start::count], budget, (), may_diverge and not joins))
            ends.append(self.rng.choice(self.last))
        text = "(" + " | ".join(threads) + ")"
        if not joins:
            return text
        links = [self.message(*self.rng.sample(ends[i : i + 2], 2), "") for i in range(count - 1)]
        rest = self.term(roles, size // 2, loops, may_diverge)
        return f"({text} ; {' . '.join([*links[: 0 if self.chance(0.15) else None], rest])})"


class _Rounds(_Writer):
    """Writes long loops in which few participants hear of each choice, and few sorts differ.

    The local loops are then shorter than the global one, or out of step with it.
    """

    def prefix(self, roles):
        return self.message(*self.pair(roles), "")

    def term(self, roles, size, loops=(), may_diverge=True):
        if may_diverge and not loops and size > 3 and self.chance(0.4):
            self.variables += 1
            name = f"X{self.variables}"
            return f"(rec {name} . ({self._prefix(roles, size, (name,), False)}))"
        if size <= 0:
            return loops[0] if loops else "end"
        shapes = [self._prefix] * 8 + [self._aside] * 2 + [self._threads] * 2 * (len(roles) > 3)
        shape = self.rng.choice(shapes + [self._choice, self._loop] * self.chance(0.3))
        return shape(roles, size - 1, loops, may_diverge)

    def _aside(self, roles, size, loops, may_diverge):
        """A choice or a loop among two or three, while the others wait."""
        some = sorted({*self.pair(roles), self.rng.choice(roles)})
        left = self.rng.choice([self._choice, self._loop])(some, 2, (), False)
        return f"({left} ; {self.term(roles, size, loops, may_diverge)})"


def random_protocol(rng):
    """The text of a global type. It parses, but may break any rule."""
    roles = list(ROLES[: rng.choice([2, 3, 3, 4, 4, 4, 5, 6, 8])])
    writer = rng.choice([_Writer, _Writer, _Rounds])(rng)
    return "protocol P = " + writer.term(roles, rng.randint(2, 9))


def checked_protocol(text):
    """The checked protocol of a `.gt` text, or None if it has an error before it is a graph."""
    parsed = parse(text, "gt", "random.gt")
    assert not parsed.diagnostics, (text, parsed.diagnostics)
    (protocol,) = lower_protocols(Program({parsed.path: parsed})).protocols
    return check(protocol.choreography) if protocol.sound else None


def sound_protocols(seed, count):
    """`count` global types with no error, each as its text and its `Checked`."""
    rng = random.Random(seed)
    while count:
        text = random_protocol(rng)
        checked = checked_protocol(text)
        if checked and checked.ok and checked.participants:
            count -= 1
            yield with_shared_channels(rng, text, checked) if count % 2 else (text, checked)


def protocols_with_services(seed, count):
    """`count` global types with no error, each of which leaves some service waiting."""
    rng = random.Random(seed)
    while count:
        roles = list(ROLES[: rng.choice([3, 3, 4, 4, 5, 6])])
        writer = _Writer(rng)
        writer.carelessness = rng.choice([0.3, 0.6, 1])
        text = "protocol P = " + writer.term(roles, rng.randint(2, 7))
        services = [role for role in roles if role in text and rng.random() < 0.8]
        text = f"{', '.join(services)} : service\n{text}"
        checked = services and checked_protocol(text)
        if checked and checked.ok and any(m.resting for m in checked.system.machines):
            count -= 1
            yield with_shared_channels(rng, text, checked) if count % 2 else (text, checked)


def with_shared_channels(rng, text, checked):
    """Merge channels for as long as the checker allows it, to get close to a race."""
    pairs = list(combinations(sorted(set(re.findall(r" : (?!service)(\w+)", text))), 2))
    for old, new in rng.sample(pairs, min(len(pairs), 12)):
        merged = re.sub(rf" : {old}\b", f" : {new}", text)
        if merged != text and (again := checked_protocol(merged)) and again.ok:
            text, checked = merged, again
    return text, checked


def mutant(rng, system):
    """The system with a slip or two of the kinds that people make. Many are faulty."""
    for _ in range(rng.choice([1, 1, 1, 2])):
        system = _mutated(rng, system)
    return with_fresh_sites(system)


def _mutated(rng, system):
    busy = [machine for machine in system.machines if machine.states[0]]
    if not busy:
        return system
    guards = sorted({t.guard for m in busy for state in m.states for t in state})
    channel, sort = rng.choice(guards)
    if rng.random() < 0.04:
        others = [queue for queue in system.queues if queue.channel != channel]
        return System(system.machines, (*others, Queue(channel, (Queued(sort),))))
    if rng.random() < 0.15:
        return _merge_channels(system, channel, rng.choice(guards)[0])
    machine = rng.choice(busy)
    if any(each.resting for each in busy) and rng.random() < 0.3:
        toggled = machine.resting ^ {rng.choice([*machine.resting, *range(len(machine.states))])}
        changed = tidied(machine._replace(resting=toggled), machine.states)
        return _with_machine(system, changed)
    states = [list(state) for state in machine.states] + [[]]
    state = rng.choice([state for state in states if state])
    index = rng.randrange(len(state))
    old, anywhere = state[index], rng.randrange(len(states))
    match rng.choice(["sort", "channel", "jump", "skip", "swap", "add", "add", "add", "insert"]):
        case "sort":
            state[index] = old._replace(sort=rng.choice(SORTS + LABELS))
        case "channel":
            state[index] = old._replace(channel=channel)
        case "jump":
            state[index] = old._replace(target=anywhere)
        case "skip":
            state[:] = state[:index] + state[index + 1 :] or states[old.target]
        case "swap" if len(state) == 1 == len(states[old.target]):
            following = states[old.target][0]
            states.append([old._replace(target=following.target)])
            state[0] = following._replace(target=len(states) - 1)
        case "insert":
            states.append([Transition(rng.random() < 0.5, channel, sort, old.target)])
            state[index] = old._replace(target=len(states) - 1)
        case _:
            state.append(Transition(old.send, channel, sort, anywhere))
    return _with_machine(system, tidied(machine, states))


def _with_machine(system, changed):
    machines = (changed if machine.name == changed.name else machine for machine in system.machines)
    return system._replace(machines=tuple(machines))


def _merge_channels(system, old, new):
    if any(queue.channel == old for queue in system.queues):
        return system

    def merged(branch):
        return branch._replace(channel=new) if branch.channel == old else branch

    machines = [
        tidied(machine, [list(map(merged, state)) for state in machine.states])
        for machine in system.machines
    ]
    return System(tuple(machines), system.queues)


def tidied(machine, states):
    """The machine with these states, but only those that are reachable, and no action twice."""
    order, result = [0], []
    for number in order:
        unique = {t.action: t for t in states[number]}.values()
        order += dict.fromkeys(t.target for t in unique if t.target not in order)
        result.append(tuple(t._replace(target=order.index(t.target)) for t in unique))
    receiving = {n for n, state in enumerate(result) if state and not state[0].send}
    resting = frozenset(n for n in receiving if order[n] in machine.resting)
    return Machine(machine.name, tuple(result), resting=resting)


def with_fresh_sites(system):
    """The system with a site of its own for each name, action and queued message."""
    sites = iter(range(10**9))
    machines = [
        m._replace(
            states=tuple(tuple(t._replace(site=next(sites)) for t in state) for state in m.states),
            site=next(sites),
        )
        for m in system.machines
    ]
    queues = [
        Queue(q.channel, tuple(Queued(message.sort, next(sites)) for message in q.messages))
        for q in system.queues
    ]
    return system._replace(machines=tuple(machines), queues=tuple(queues))
