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


def hasty(rng, system):
    """The system with some sends moved before the receives that they follow.

    That often keeps it safe, but leaves it with no choreography.
    """
    machines = list(system.machines)
    for _ in range(rng.randint(1, 4)):
        number = rng.randrange(len(machines))
        states = list(machines[number].states)
        pairs = [
            (index, state[0], states[state[0].target][0])
            for index, state in enumerate(states)
            if len(state) == 1 == len(states[state[0].target])
        ]
        pairs = [(index, first, then) for index, first, then in pairs if then.send > first.send]
        if pairs:
            index, receive, send = rng.choice(pairs)
            states[index] = (send._replace(target=len(states)),)
            states.append((receive._replace(target=send.target),))
            machines[number] = tidied(machines[number].name, states)
    return with_fresh_sites(System(tuple(machines), system.queues))


def tidied(name, states):
    """A machine with the reachable states only."""
    return oracle.runtime_system(System((Machine(name, tuple(states)),)), ((0,), ())).machines[0]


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
