"""Benchmark inputs of any size: `FAMILIES[name](n)` gives the texts of a `.lt` and a `.gt` file.

To print one: python -m tests.bench.families FAMILY N lt|gt
"""

import argparse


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


FAMILIES = {f.__name__: f for f in (chain, ring, handover, pairs, choices, forkjoin, workers)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Print a benchmark input.")
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument("size", type=int)
    parser.add_argument("language", choices=["lt", "gt"])
    arguments = parser.parse_args()
    print(FAMILIES[arguments.family](arguments.size)[arguments.language == "gt"])
