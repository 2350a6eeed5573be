"""Benchmark inputs of any size: `FAMILIES[name](n)` gives the texts of a `.lt` and a `.gt` file.
`SYSTEMS[name](n)` gives a `.lt` file alone.

To print one: python -m tests.bench.families FAMILY N lt|gt
"""

import argparse
import random


def linear(messages, loop=False):
    """Both files for one straight line of (sender, receiver, channel, sort)."""
    views = {}
    for sender, receiver, channel, sort in messages:
        views.setdefault(sender, []).append(f"{channel}!{sort}")
        views.setdefault(receiver, []).append(f"{channel}?{sort}")

    def term(steps):
        return "\n  . ".join(["rec X", *steps, "X"] if loop else steps)

    system = "\n".join(f"{role}[ {term(steps)} ]" for role, steps in views.items())
    return system, "protocol P = " + term([interaction(*message) for message in messages])


def interaction(sender, receiver, channel, sort):
    return f"{sender} -> {receiver} : {channel}<{sort}>"


def chain(n):
    """n interactions back and forth between two participants."""
    turns = [("A", "B", "ab", "ping"), ("B", "A", "ba", "pong")]
    return linear([turns[i % 2] for i in range(n)])


def ring(n):
    """A token goes round n participants for ever."""
    return linear([(f"R{i}", f"R{(i + 1) % n}", f"c{i}", "token") for i in range(n)], loop=True)


def handover(n):
    """One channel is used by n pairs in turn."""
    messages = []
    for i in range(n):
        messages.append((f"S{i}", f"R{i}", "bus", "data"))
        messages.append((f"R{i}", f"S{i + 1}", f"go{i}", "go"))
        messages.append((f"S{i + 1}", f"R{i + 1}", f"wake{i}", "wake"))
    return linear(messages)


def pairs(n):
    """n independent pairs, each with one request and one reply."""
    system = (f"C{i}[ q{i}!req . r{i}?rep ]\nS{i}[ q{i}?req . r{i}!rep ]" for i in range(n))
    threads = (f"C{i} -> S{i} : q{i}<req> . S{i} -> C{i} : r{i}<rep>" for i in range(n))
    return "\n".join(system), "protocol P = " + "\n  | ".join(threads)


def choices(n):
    """n binary choices in a row, whose branches rejoin."""
    system = ["A[ A0 ]", "B[ B0 ]", f"local A{n} = end", f"local B{n} = end"]
    for i in range(n):
        system.append(f"local A{i} = ab!l . ba?x . A{i + 1} (+) ab!r . ba?y . A{i + 1}")
        system.append(f"local B{i} = ab?l . ba!x . B{i + 1} + ab?r . ba!y . B{i + 1}")
    step = "(A -> B : ab<l> . B -> A : ba<x> + A -> B : ab<r> . B -> A : ba<y>)"
    return "\n".join(system), "protocol P = " + "\n  ; ".join([step] * n)


def forkjoin(n):
    """n rounds in which four participants change partners."""
    pairings = [
        (("A", "B", "ab", "m"), ("C", "D", "cd", "m")),
        (("A", "C", "ac", "m"), ("B", "D", "bd", "m")),
    ]
    rounds = [pairings[i % 2] for i in range(n)]
    system, _ = linear([message for both in rounds for message in both])
    steps = (f"({interaction(*left)} | {interaction(*right)})" for left, right in rounds)
    return system, "protocol P = " + "\n  ; ".join(steps)


def workers(n):
    """n workers each loop with a store of their own, then report to one boss in order."""
    system = [
        f"W{i}[ rec X . (w{i}!put . s{i}?ack . X (+) w{i}!stop . done{i}!) ]\n"
        f"S{i}[ rec X . (w{i}?put . s{i}!ack . X + w{i}?stop) ]"
        for i in range(n)
    ]
    system.append("Boss[ " + " . ".join(f"done{i}?" for i in range(n)) + " ]")
    loops = "\n  | ".join(
        f"rec X . (W{i} -> S{i} : w{i}<put> . S{i} -> W{i} : s{i}<ack> . X"
        f" + W{i} -> S{i} : w{i}<stop>)"
        for i in range(n)
    )
    reports = " . ".join(f"W{i} -> Boss : done{i}" for i in range(n))
    return "\n".join(system), f"protocol P = ({loops})\n  ; {reports}"


def commit(n):
    """Two-phase commit: n voters are asked, all vote, and all are told the outcome."""
    system = [
        f"V{i}[ to{i}?prepare . (from{i}!yes . (to{i}?commit + to{i}?abort)"
        f" (+) from{i}!no . to{i}?abort) ]"
        for i in range(n)
    ]
    system.append("Boss[ " + " . ".join(f"to{i}!prepare" for i in range(n)) + " . Yes0 ]")
    for i in range(n):
        system.append(f"local Yes{i} = from{i}?yes . Yes{i + 1} + from{i}?no . No{i + 1}")
        if i:
            system.append(f"local No{i} = from{i}?yes . No{i + 1} + from{i}?no . No{i + 1}")
    for state, outcome in ("Yes", "commit"), ("No", "abort"):
        system.append(f"local {state}{n} = " + " . ".join(f"to{i}!{outcome}" for i in range(n)))
    return "\n".join(system)


def stream(n):
    """Items flow through n stages until the source stops."""
    source = "Source[ rec X . (c0!item . X (+) c0!stop) ]"
    stages = [
        f"S{i}[ rec X . (c{i}?item . c{i + 1}!item . X + c{i}?stop . c{i + 1}!stop) ]"
        for i in range(n)
    ]
    return "\n".join([source, *stages, f"Sink[ rec X . (c{n}?item . X + c{n}?stop) ]"])


def filters(n):
    """As `stream`, but each stage may drop an item."""
    source = "Source[ rec X . (c0!item . X (+) c0!gap . X (+) c0!stop) ]"
    stages = [
        f"S{i}[ rec X . (c{i}?item . (c{i + 1}!item . X (+) c{i + 1}!gap . X)"
        f" + c{i}?gap . c{i + 1}!gap . X + c{i}?stop . c{i + 1}!stop) ]"
        for i in range(n)
    ]
    sink = f"Sink[ rec X . (c{n}?item . X + c{n}?gap . X + c{n}?stop) ]"
    return "\n".join([source, *stages, sink])


def tree(n):
    """A query goes down a binary tree of n nodes, and each answers found or missing."""
    system = ["User[ down0!query . (up0?found + up0?missing) ]"]
    for i in range(n):
        children = [k for k in (2 * i + 1, 2 * i + 2) if k < n]
        queries = "".join(f"down{k}!query . " for k in children)
        system.append(f"N{i}[ down{i}?query . {queries}Wait{i}_0 ]")
        for j, k in enumerate(children):
            rest = f"Wait{i}_{j + 1}"
            system.append(f"local Wait{i}_{j} = up{k}?found . {rest} + up{k}?missing . {rest}")
        system.append(f"local Wait{i}_{len(children)} = up{i}!found (+) up{i}!missing")
    return "\n".join(system)


def states(n):
    """A client and a server with n named states, wired together as in a state chart."""
    rng = random.Random(n)
    system = ["Client[ C0 ]", "Server[ S0 ]", f"local C{n} = end", f"local S{n} = end"]
    for i in range(n):
        targets = (i + 1, rng.randrange(n))
        ways = [(f"cmd{i}_{j}", k, rng.randrange(i + 1)) for j, k in enumerate(targets)]
        asks = (f"c!{command} . (s?ok . C{k} + s?err . C{back})" for command, k, back in ways)
        serves = (f"c?{command} . (s!ok . S{k} (+) s!err . S{back})" for command, k, back in ways)
        system += [f"local C{i} = {' (+) '.join(asks)}", f"local S{i} = {' + '.join(serves)}"]
    return "\n".join(system)


def halo(n):
    """n cells in a ring each send to both neighbours, then hear from both, for ever."""
    return "\n".join(
        f"P{i}[ rec X . l{i}!edge . r{i}!edge . r{(i - 1) % n}?edge . l{(i + 1) % n}?edge . X ]"
        for i in range(n)
    )


def gossip(n):
    """n peers each send to all the others, then hear from them."""
    system = []
    for i in range(n):
        others = [j for j in range(n) if j != i]
        steps = [f"c{i}_{j}!news" for j in others] + [f"c{j}_{i}?news" for j in others]
        system.append(f"P{i}[ {' . '.join(steps)} ]")
    return "\n".join(system)


def window(n):
    """A sender keeps n messages unacknowledged until it stops."""
    fill, drain = "d!data . " * n, " . k?ack" * (n - 1)
    return (
        f"Sender[ {fill}rec X . (k?ack . (d!data . X (+) d!stop{drain})) ]\n"
        "Receiver[ rec X . (d?data . k!ack . X + d?stop) ]"
    )


def clients(n):
    """n clients each ask one server once, in any order. The race is meant."""
    served = " + ".join(f"q{i}?get . r{i}!ok . X" for i in range(n))
    system = [f"C{i}[ q{i}!get . r{i}?ok ]" for i in range(n)]
    return "\n".join([*system, f"Server[ rec X . select ({served} + end) ]"])


FAMILIES = {f.__name__: f for f in (chain, ring, handover, pairs, choices, forkjoin, workers)}
SYSTEMS = {
    f.__name__: f for f in (commit, stream, filters, tree, states, halo, gossip, window, clients)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Print a benchmark input.")
    parser.add_argument("family", choices=FAMILIES | SYSTEMS)
    parser.add_argument("size", type=int)
    parser.add_argument("language", choices=["lt", "gt"])
    arguments = parser.parse_args()
    if arguments.family in FAMILIES:
        print(FAMILIES[arguments.family](arguments.size)[arguments.language == "gt"])
    elif arguments.language == "lt":
        print(SYSTEMS[arguments.family](arguments.size))
    else:
        parser.error(f"{arguments.family} has only a .lt file; `chorister synth` makes the other")
