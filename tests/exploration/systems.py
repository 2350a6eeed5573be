"""Systems to explore: from text, and small random machines that follow no protocol at all."""

from chorister.calculus.model.local import Machine, Queue, Queued, System, Transition
from chorister.calculus.model.semantics import possible_run
from chorister.lower.program import Program
from chorister.lower.systems import lower_system
from chorister.syntax.parser import parse
from tests.support import oracle
from tests.support.generators import with_fresh_sites


def lowered(text):
    parsed = parse(text, "lt", "test.lt")
    result = lower_system(Program({parsed.path: parsed}))
    assert not parsed.diagnostics and result.complete, (parsed.diagnostics, result.diagnostics)
    return result


def system_of(text):
    return lowered(text).system


def replayed(system, moves):
    """The configuration after the moves, all of which must be possible."""
    run = possible_run(system, moves)
    assert run.moves == list(moves), (system, moves)
    return run.end


def random_system(rng):
    """Two to four machines. In most systems each channel has one sender and one receiver."""
    names = "ABCD"[: rng.choice([2, 2, 3, 3, 4])]
    sorts = rng.choice([[""], [""], ["x", "y"]])
    sends, receives = {name: [] for name in names}, {name: [] for name in names}
    channels = [f"c{number}" for number in range(rng.randint(len(names), len(names) + 2))]
    sharing = rng.choice([0, 0, 0.3])
    for number, channel in enumerate(channels):
        sender = names[number % len(names)]
        sends[sender].append(channel)
        receives[rng.choice(names.replace(sender, ""))].append(channel)
        for users in sends, receives:
            if rng.random() < sharing:
                users[rng.choice(names)].append(channel)
    machines = [_machine(rng, name, sends[name], receives[name], sorts) for name in names]
    queues = [Queue(c, (Queued(rng.choice(sorts)),)) for c in channels if rng.random() < 0.1]
    return with_fresh_sites(System(tuple(machines), tuple(queues)))


def _machine(rng, name, sends, receives, sorts):
    size, loops = rng.randint(1, 5), rng.random() < 0.6
    states = []
    for number in range(size):
        send = not receives or rng.random() < 0.5
        channels = rng.choices(sends if send else receives, k=rng.choice([1, 1, 1, 2]))
        guards = {
            (channel, sort): None
            for channel in channels
            for sort in (sorts if rng.random() < (0.3 if send else 0.9) else [rng.choice(sorts)])
        }
        following = 0 if loops and number == size - 1 else number + 1
        others = range(0 if loops else following, size + 1)
        targets = [following, *(rng.choice([following, rng.choice(others)]) for _ in guards)]
        states.append(
            tuple(Transition(send, *guard, to) for guard, to in zip(guards, targets, strict=False))
        )
    finishes = any(action.target == size for state in states for action in state)
    return Machine(name, (*states, *[()] * finishes))


def streaming_system(rng):
    """Participants that send and read streams of any length, in any order, between single
    messages. Their queues have no bound, and some of them are safe."""
    names = "ABC"[: rng.choice([2, 2, 3])]
    phases = {name: [] for name in names}
    for number in range(rng.randint(2, 4)):
        sender, receiver = rng.sample(names, 2)
        channel = f"c{number}" if rng.random() < 0.7 else (sender + receiver).lower()
        bodies = rng.choice([[], [["x"]], [["x"]], [["x"], ["y"]], [["x", "y"]]])
        for name, sign, operator in (sender, "!", " (+) "), (receiver, "?", " + "):
            if rng.random() < 0.05:
                bodies = rng.choice([[], [["x"]], [["x", "x"]], [["y"]]])
            rounds = [" . ".join([*(channel + sign + sort for sort in b), "X"]) for b in bodies]
            phase = "rec X . (" + operator.join([*rounds, f"{channel}{sign}stop . @"]) + ")"
            late = sign == "?" or rng.random() < 0.3
            phases[name].insert(len(phases[name]) if late else rng.randint(0, 1), phase)
    lines = []
    for name, steps in phases.items():
        text = "@"
        for step in steps:
            text = text.replace("@", step)
        lines.append(f"{name}[ {text.replace('@', 'end')} ]")
    return system_of("\n".join(lines))


def racing_system(rng):
    """Two to four machines with `select`, resting states and shared channels.

    Most states take whatever can come, so that many systems are safe, and a fault lies deep.
    """
    names = "ABCD"[: rng.choice([2, 2, 3, 3, 4])]
    sends, receives = {name: [] for name in names}, {name: [] for name in names}
    shared, care = set(), rng.choice([1, 1, 0.97, 0.9, 0.7])
    for number in range(rng.randint(2, len(names) + 1)):
        channel, sender = f"c{number}", names[number % len(names)]
        guards = [(channel, sort) for sort in rng.choice([[""], [""], ["x", "y"]])]
        users = [[sender], [rng.choice(names.replace(sender, ""))]]
        if rng.random() < 0.4:
            rng.choice(users).append(rng.choice(names))
            shared |= {channel} if rng.random() < care else set()
        for actions, of_end in zip((sends, receives), users, strict=True):
            for name in set(of_end):
                actions[name] += guards
    machines = tuple(_racer(rng, name, sends[name], receives[name], care) for name in names)
    queues = tuple(Queue(c, (Queued(s),)) for c, s in sends["A"][:1] if rng.random() < 0.1)
    return with_fresh_sites(System(machines, queues, frozenset(shared)))


def _racer(rng, name, sends, receives, care):
    size, states, resting, selecting = rng.randint(2, 4), [], set(), set()
    for number in range(size):
        last, later = number == size - 1, range(min(number + 1, size - 1), size)
        actions = []
        if sends and not last and rng.random() < 0.8:
            for guard in rng.sample(sends, min(len(sends), rng.choice([1, 1, 2]))):
                onward = rng.randint(0, number) if rng.random() < 0.04 else rng.choice(later)
                actions.append(Transition(True, *guard, onward))
        if not actions or rng.random() < 0.5:
            for guard in receives:
                if rng.random() < care:
                    back = rng.randrange(size) if rng.random() < 0.15 else number
                    actions.append(Transition(False, *guard, rng.choice([back, later[0]])))
        sending = any(action.send for action in actions)
        if any(not action.send for action in actions):
            if sending or rng.random() < care:
                selecting.add(number)
            if not sending and rng.random() < (care if last else care * 0.8):
                resting.add(number)
        states.append(tuple(actions))
    machine = Machine(name, tuple(states), -1, frozenset(resting), frozenset(selecting))
    return oracle.runtime_system(System((machine,)), ((0,), ())).machines[0]


def impatient(rng, system):
    """The system with a few waits that may now time out, rest or take whatever comes first."""
    machines = list(system.machines)
    for _ in range(rng.randint(1, 3)):
        number = rng.randrange(len(machines))
        machine = machines[number]
        waits = [at for at, state in enumerate(machine.states) if state and not state[0].send]
        at = rng.choice(waits or [0])
        state = machine.states[at]
        if not state or at in machine.resting:
            continue
        if not any(action.send for action in state) and rng.random() < 0.3:
            machines[number] = machine._replace(resting=machine.resting | {at})
            continue
        own = {action.action for action in state}
        others = [a for each in machine.states for a in each if a.action not in own]
        states = list(machine.states)
        if rng.random() < 0.6:
            # A timeout that only tells a watcher, and then waits again.
            watcher = f"Watcher{len(machines)}"
            states[at] += (Transition(True, watcher.lower(), "", len(states)),)
            states.append(state)
            machine = machine._replace(selecting=machine.selecting | {len(states) - 1})
            watching = ((Transition(False, watcher.lower(), "", 0),),)
            machines.append(Machine(watcher, watching, resting=frozenset({0})))
        else:
            states[at] += tuple(rng.sample(others, min(1, len(others))))
        selecting = machine.selecting | {at}
        machines[number] = machine._replace(states=tuple(states), selecting=selecting)
    channels = sorted({a.channel for m in machines for state in m.states for a in state})
    shared = frozenset(channel for channel in channels if rng.random() < 0.3)
    return with_fresh_sites(system._replace(machines=tuple(machines), shared=shared))
