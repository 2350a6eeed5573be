"""Lowering agrees with the plain meaning of the text, and writing undoes it."""

import random

from chorister.calculus.model.choreography import END, Choreography, Fork, Interaction, successors
from chorister.calculus.model.local import Machine, System, Transition
from chorister.calculus.wellformed.checked import check
from chorister.calculus.wellformed.sequentiality import check_sequentiality
from chorister.calculus.wellformed.threads import ThreadTree
from chorister.lower.protocols import lower_protocols
from chorister.syntax import tree
from chorister.syntax.printer import print_items
from chorister.unparse.global_types import protocol_items
from chorister.unparse.local_types import system_items
from tests.support.generators import random_protocol, runs
from tests.support.lowering import choreography, program, protocols, system


def random_shape(rng):
    """Any graph at all, as lists of successors. Node 0 is the end, and node 1 the start."""
    size, backwards = rng.randint(1, 14), rng.choice([0, 0.1, 0.3])

    def target(node):
        if rng.random() < backwards:
            return rng.randint(1, node)
        ahead = node + rng.choice([1, 1, 1, 2, 2, 3, 5])
        return ahead if ahead <= size else 0

    edges = {n: [target(n) for _ in range(rng.choice([1, 2, 2, 3]))] for n in range(1, size + 1)}
    order = [0, 1]
    for node in order:
        order += [each for each in dict.fromkeys(edges.get(node, ())) if each not in order]
    return [[order.index(each) for each in edges.get(node, ())] for node in order]


def random_graph(rng, nodes, depth=0):
    """Add a thread to `nodes`, and give its start. Every interaction is on its own channel."""
    shape, base = random_shape(rng), len(nodes) - 1
    nodes += [()] * (len(shape) - 1)
    for number, targets in list(enumerate(shape))[1:]:
        targets = [target and base + target for target in targets]
        if len(targets) == 1 and depth < 2 and number > 1 and rng.random() < 0.1:
            threads = tuple(random_graph(rng, nodes, depth + 1) for _ in range(2))
            nodes[base + number] = Fork(threads, targets[0])
        else:
            sender, receiver = rng.sample("ABCD", 2)
            nodes[base + number] = tuple(
                Interaction(sender, receiver, f"c{base + number}", f"s{i}", target)
                for i, target in enumerate(targets)
            )
    return base + 1


def assert_bisimilar(left, right):
    pairs, seen = [(left.start, right.start)], set()
    for pair in pairs:
        if pair not in seen:
            seen.add(pair)
            ours, theirs = left.nodes[pair[0]], right.nodes[pair[1]]
            if isinstance(ours, Fork):
                pairs += zip(
                    (*ours.threads, ours.target), (*theirs.threads, theirs.target), strict=True
                )
            else:
                assert [each[:4] for each in sorted(ours)] == [each[:4] for each in sorted(theirs)]
                pairs += [
                    (a.target, b.target) for a, b in zip(sorted(ours), sorted(theirs), strict=True)
                ]


def assert_threads_own_their_nodes(graph):
    owners, starts = {}, [graph.start]
    for thread, start in enumerate(starts):
        pending = [start]
        for number in pending:
            if number in owners:
                assert owners[number] == thread
            elif number != END:
                owners[number], node = thread, graph.nodes[number]
                pending += successors(node)
                for first in getattr(node, "threads", ()):
                    assert first != END and getattr(graph.nodes[first], "target", None) != END
                    starts.append(first)
    assert len(owners) == len(graph.nodes) - 1


def size(graph):
    return sum(len(successors(node)) for node in graph.nodes)


def unordered(graph):
    """The interactions that get an `unordered-prefix` warning. Here each is its own site."""
    nodes = tuple(
        node if isinstance(node, Fork) else tuple(b._replace(site=str(b)) for b in node)
        for node in graph.nodes
    )
    findings = check_sequentiality(ThreadTree(graph._replace(nodes=nodes)))
    return {each.site for each in findings if each.code == "unordered-prefix"}


def random_names(rng, numbers):
    """For none, some or all of the nodes. They clash with each other, and with made-up ones."""
    share, words = rng.choice([0, 0.3, 1]), ["X", "Y", "P", "A", "Up", "Up2", "S0Loop", "end"]
    named = [number for number in numbers if rng.random() < share]
    return tuple((number, rng.choice([f"N{number}", rng.choice(words)])) for number in named)


def test_any_graph_is_written_so_that_it_lowers_back():
    rng, seen = random.Random(1), {";": 0, "rec": 0, "global": 0, "|": 0}
    for _ in range(runs(300)):
        nodes = [()]
        start = random_graph(rng, nodes)
        graph = Choreography(tuple(nodes), start, names=random_names(rng, range(1, len(nodes))))
        resumed = rng.random() < 0.2
        text = print_items(protocol_items("P", graph, resumed=resumed))
        lowered = protocols(text)
        # Random threads may loop for ever before a `;`. Nothing else is wrong with the graph.
        allowed = {"endless-sequence"} if "|" in text else set()
        assert {error.code for error in lowered.diagnostics} <= allowed, text
        again = lowered.protocols[0].choreography
        assert_bisimilar(graph, again)
        assert_threads_own_their_nodes(again)
        assert "|" in text or resumed or unordered(graph) == unordered(again), text
        assert size(again) <= 4 * size(graph), text
        seen = {word: count + (word in text) for word, count in seen.items()}
    assert min(seen.values()) > 20, seen


def test_any_machine_is_written_so_that_it_lowers_back():
    rng = random.Random(2)
    for _ in range(runs(300)):
        shape = random_shape(rng)
        order = [*shape[1:], shape[0]]
        states = tuple(
            tuple(
                Transition(number % 2 == 0, f"c{number}", f"s{i}", (target - 1) % len(shape))
                for i, target in enumerate(targets)
            )
            for number, targets in enumerate(order)
        )
        names = random_names(rng, range(len(states) - 1))
        lowered = system(print_items(system_items(System((Machine("A", states, names=names),)))))
        assert not lowered.diagnostics
        again = lowered.system.machines[0].states
        pairs = [(0, 0)]
        for ours, theirs in pairs:
            assert list(map(str, states[ours])) == list(map(str, again[theirs]))
            onward = [
                (a.target, b.target) for a, b in zip(states[ours], again[theirs], strict=True)
            ]
            pairs += [pair for pair in onward if pair not in pairs]


def test_a_protocol_is_written_with_the_same_findings():
    rng = random.Random(3)
    for _ in range(runs(200)):
        (protocol,) = protocols(random_protocol(rng)).protocols
        if protocol.sound:
            graph = protocol.choreography
            text = print_items(protocol_items("P", graph))
            again = choreography(text)
            assert_bisimilar(graph, again)
            found = [{each.code for each in check(either).findings} for either in (graph, again)]
            assert found[0] == found[1], text
            assert unordered(graph) == unordered(again), text
            assert size(again) <= 2 * size(graph), text
            assert "global" not in text or len(graph.names) > 1, text


def random_term(rng, depth, names):
    """Text that heeds no rule, in which every interaction is `A -> B` on a channel of its own."""
    step = f"A -> B : c{rng.randrange(10**6)}"
    if depth == 0:
        return rng.choice(["end", step, step, step, rng.choice(names)])
    shape = rng.choice(["{step} . {0}"] * 3 + ["({0} ; {1})", "({step} . {0} + {1})", "rec"])
    if shape == "rec":
        return f"(rec X{depth} . {random_term(rng, depth - 1, [*names, f'X{depth}'])})"
    below = (random_term(rng, rng.randrange(depth), names) for _ in range(2))
    return shape.format(*below, step=step)


def moves(stack, parts):
    """What a stack of (term, variables) can do first: the meaning of `;`, with no sharing."""
    if not stack:
        return {}
    (term, variables), rest = stack[0], stack[1:]
    match term:
        case tree.Chain(steps, after):
            after = tree.Chain(steps[1:], after) if steps[1:] else after or tree.End()
            return {steps[0].channel.text: [(after, variables), *rest]}
        case tree.Choice(branches):
            options = (moves([(each, variables), *rest], parts) for each in branches)
            return {channel: then for option in options for channel, then in option.items()}
        case tree.Sequence(sides):
            first = [(side, variables) for side in sides]
        case tree.Rec(variable, body):
            first = [(body, {**variables, variable.text: (term, variables)})]
        case tree.Reference(name):
            first = [variables.get(name.text) or (parts[name.text], {})]
        case tree.Group(body):
            first = [(body, variables)]
        case _:
            first = []
    return moves([*first, *rest], parts)


def test_lowering_agrees_with_running_the_text():
    rng, sound, codes = random.Random(4), 0, set()
    for _ in range(runs(500)):
        bodies = (random_term(rng, 4, ["P", "Q", "R"]) for _ in range(3))
        whole = program("protocol P = {}\nglobal Q = {}\nglobal R = {}".format(*bodies), "gt")
        lowered = lower_protocols(whole)
        codes |= {error.code for error in lowered.diagnostics}
        (protocol,) = lowered.protocols
        assert_threads_own_their_nodes(protocol.choreography)
        assert protocol.sound or lowered.diagnostics
        if protocol.sound:
            sound += 1
            parts = {each.item.name.text: each.item.body for each in whole.definitions}
            stack, node = [(parts["P"], {})], protocol.choreography.start
            for _ in range(30):
                step, options = protocol.choreography.nodes[node], moves(stack, parts)
                assert [each.channel for each in step] == list(options), whole.main.text
                if step:
                    taken = rng.choice(step)
                    stack, node = options[taken.channel], taken.target
    assert sound > 100
    assert codes >= {"unguarded-recursion", "non-tail-recursion", "endless-sequence"}
