"""Protocols that race: seeded ones, and a brute force over their paths."""

from chorister.calculus.model.choreography import END, QUEUE, Fork
from tests.support import oracle
from tests.support.oracle import Move


def moves_of(branch):
    send = [Move(branch.sender, True, *branch.guard)] if branch.sender != QUEUE else []
    is_heard = branch.receiver != QUEUE and branch.channel
    return send + ([Move(branch.receiver, False, *branch.guard)] if is_heard else [])


def onward(nodes, place):
    """Each interaction that can come next, with the place after it. A place is a node, or else a
    tuple of the places of some threads and then the node at which they join."""
    if isinstance(place, tuple):
        *threads, join = place
        steps = [
            (branch, (*threads[:index], after, *threads[index + 1 :], join))
            for index, thread in enumerate(threads)
            for branch, after in onward(nodes, thread)
        ]
        return steps or onward(nodes, join)
    node = nodes[place]
    if isinstance(node, Fork):
        return onward(nodes, (*node.threads, node.target))
    return [(branch, branch.target) for branch in node]


def paths_are_runs(choreography, system):
    pending = [(choreography.start, oracle.start(system))]
    seen = set(pending)
    for place, configuration in pending:
        for branch, after in onward(choreography.nodes, place):
            reached = configuration
            for move in moves_of(branch):
                if (reached := oracle.successors(system, reached).get(move)) is None:
                    return False
            if (after, reached) not in seen:
                seen.add((after, reached))
                pending.append((after, reached))
    return True


def runs_with_no_crossing(system, length=7, most=150):
    """Those of a length, or that end sooner. Each message is received as soon as it is sent."""
    runs = [((), oracle.start(system))]
    for _ in range(length):
        longer = []
        for run, configuration in runs:
            steps = list(_whole_steps(system, configuration)) or [((), configuration)]
            longer += [((*run, *moves), after) for moves, after in steps]
        runs = longer[:: len(longer) // most + 1]
    return [run for run, _ in runs]


def _whole_steps(system, configuration):
    for move, after in oracle.successors(system, configuration).items():
        if not move.send or not move.channel:
            yield (move,), after
        elif move.channel not in dict(configuration.queues):
            for reply, end in oracle.successors(system, after).items():
                if reply[1:3] == (False, move.channel) and reply.participant != move.participant:
                    yield (move, reply), end


def is_a_path(choreography, run):
    """Whether some path starts with the run, once independent moves are reordered."""

    def depends(one, other):
        return one.participant == other.participant or (one.channel and one[1:3] == other[1:3])

    def less(left, move):
        """What is left of the run once the path has made a move, or None if they part."""
        index = next((i for i, each in enumerate(left) if depends(each, move)), None)
        if index is None:
            return left
        return left[:index] + left[index + 1 :] if left[index] == move else None

    pending = [(choreography.start, tuple(run))]
    seen = set(pending)
    for place, left in pending:
        for branch, after in onward(choreography.nodes, place):
            rest = left
            for move in moves_of(branch):
                rest = rest and less(rest, move)
            if rest == ():
                return True
            if rest and (after, rest) not in seen:
                seen.add((after, rest))
                pending.append((after, rest))
    return not run


def does_just_its_part(choreography, machine):
    """Whether the machine has just the sequences of actions that the paths give its participant."""

    def closed(places):
        found = list(dict.fromkeys(places))
        for place in found:
            for branch, after in onward(choreography.nodes, place):
                if machine.name not in branch.parties and after not in found:
                    found.append(after)
        return frozenset(found)

    pending = [(0, closed([choreography.start]))]
    for state, places in pending:
        ways = {}
        for branch, after in (step for p in places for step in onward(choreography.nodes, p)):
            for move in moves_of(branch):
                if move.participant == machine.name:
                    ways.setdefault(move[1:], []).append(after)
        if ways.keys() != {each.action for each in machine.states[state]}:
            return False
        if END in places and not machine.may_stop(state):
            return False
        for each in machine.states[state]:
            if (pair := (each.target, closed(ways[each.action]))) not in pending:
                pending.append(pair)
    return True


def racing_protocol(rng):
    """The text of a small protocol with `select`, which keeps the rules of the text and queues."""
    roles = "ABCD"[: rng.choice([2, 2, 3, 3, 4])]
    inboxes, sorts = rng.random() < 0.25, rng.choice([["x"], ["x", "y"], ["x", "y", "z"]])

    def message(among):
        sender, receiver = rng.sample(among, 2)
        channel = f"to{receiver}" if inboxes else (sender + receiver).lower()
        return sender, receiver, f"{channel}<{rng.choice(sorts)}>"

    def whole(sender, receiver, guard):
        return f"{sender} -> {receiver} : {guard}"

    def term(among, size, loops):
        if size <= 0:
            return rng.choice(loops) if loops and rng.random() < 0.6 else "end"
        shape = rng.choice([prefix, prefix, race, race, loop, threads])
        return shape(among, size - 1, loops)

    def prefix(among, size, loops):
        return f"{whole(*message(among))} . {term(among, size, loops)}"

    def loop(among, size, loops):
        name = f"X{len(loops)}"
        return f"(rec {name} . {race(among, size, (*loops, name))})"

    def threads(among, size, loops):
        if len(among) < 4:
            return race(among, size, loops)
        first, second = (prefix(pair, size // 2, ()) for pair in (among[:2], among[2:]))
        return f"({first} | {second})"

    def race(among, size, loops):
        first, second = message(among), message(among)
        while first == second:
            second = message(among)
        rest = term(among, size // 2, loops)
        if rng.random() < 0.5:
            branches = [
                f"{whole(*first)} . {whole(*second)}",
                f"{whole(*second)} . {whole(*first)}",
            ]
            branches = [f"{each} . {rest}" for each in branches]
        else:
            branches = [f"{whole(*m)} . {term(among, size // 2, loops)}" for m in (first, second)]
        if first[2].split("<")[0] != second[2].split("<")[0] and rng.random() < 0.6:
            halves = whole(first[0], "*", first[2]), whole(*second), whole("*", *first[1:])
            branches.append(" . ".join([*halves, rest]))
        return f"select ({' + '.join(branches)})"

    body = rng.choice([race, race, loop])(roles, rng.randint(0, 4), ())
    services = [role for role in roles if role in body and rng.random() < 0.8]
    shared = [f"to{role}" for role in roles if f"to{role}" in body and rng.random() < 0.9]
    declared = [(services, "service"), (shared, "shared")]
    return "".join(f"{', '.join(n)} : {t}\n" for n, t in declared if n) + f"protocol P = {body}\n"
