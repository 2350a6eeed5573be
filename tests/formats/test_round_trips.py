"""Seeded properties: what is converted behaves as it did."""

import random
import re
from collections import Counter

import pytest

from chorister.syntax.printer import print_items
from chorister.unparse.local_types import system_items
from chorister.workspace.workspace import Options, analyse_text
from tests.support.formats import convert_text
from tests.support.generators import mutant, runs, sound_protocols


def system_in(text):
    return analyse_text(text, "lt", options=Options(budget=1)).system.system


def ends_of(system):
    """The participant at each end of each channel."""
    return {
        (each.channel, each.send): machine.name
        for machine in system.machines
        for state in machine.states
        for each in state
    }


def assert_same_behaviour(before, after, names):
    """Walk each pair of machines together. Sorts must correspond one to one, pair by pair."""
    ends, labels = ends_of(before), {}
    imported = {machine.name: machine for machine in after.machines}
    for machine in before.machines:
        twin, pending, seen = imported[names[machine.name]], [(0, 0)], {(0, 0)}
        for old, new in pending:
            assert len(machine.states[old]) == len(twin.states[new])
            for each in machine.states[old]:
                match = counterpart(each, twin.states[new], ends, names)
                assert labels.setdefault(match[1:3], each[1:3]) == each[1:3]
                if (each.target, match.target) not in seen:
                    seen.add((each.target, match.target))
                    pending.append((each.target, match.target))
    assert len(set(labels.values())) == len(labels)


def counterpart(action, state, ends, names):
    """Its label is the channel and the sort, or else just the sort, and may end in a number."""
    pair = "_".join(names.get(ends.get((action.channel, send)), r"\w+") for send in (True, False))
    options = [t for t in state if t.send == action.send and re.fullmatch(pair, t.channel)]
    by_label = {each.sort.rstrip("2"): each for each in options} | {t.sort: t for t in options}
    channel, sort = action.channel, action.sort
    return (
        by_label.get(channel + sort.upper()) or by_label.get(f"{channel}_{sort}") or by_label[sort]
    )


def overtakes(system, most=300):
    """Whether a search finds a message taken before an older one from the same sender."""
    ends = ends_of(system)
    pair = {channel: (ends.get((channel, True)), ends.get((channel, False))) for channel, _ in ends}
    pending = [((0,) * len(system.machines), ())]
    seen = set(pending)
    for states, flying in pending:
        for index, machine in enumerate(system.machines):
            for each in machine.states[states[index]]:
                queue = [message for message in flying if message[0] == each.channel]
                if each.send and len(queue) < 3:
                    rest = tuple(sorted((*flying, each[1:3]), key=lambda m: str(pair[m[0]])))
                elif not each.send and queue[:1] == [each[1:3]]:
                    position = flying.index(queue[0])
                    if any(pair[older] == pair[each.channel] for older, _ in flying[:position]):
                        return True
                    rest = flying[:position] + flying[position + 1 :]
                else:
                    continue
                following = (*states[:index], each.target, *states[index + 1 :]), rest
                if following not in seen and len(seen) < most:
                    seen.add(following)
                    pending.append(following)
    return False


def there_and_back(text, path, system, to):
    """Check the round trip, and say whether there was one."""
    exported = convert_text(text, path, to)
    if exported.text is None:
        assert {each.code for each in exported.diagnostics} == {"unsupported"}, text
        return False
    imported = convert_text(exported.text, "exported.txt", "lt")
    assert imported.text, (text, imported.diagnostics)
    names = {m.name: f"M{n}" if to == "fsm" else m.name for n, m in enumerate(system.machines)}
    assert_same_behaviour(system, system_in(imported.text), names)
    assert not overtakes(system), text
    return True


@pytest.mark.parametrize("to", ["scribble", "nuscr", "kmc", "fsm"])
def test_a_protocol_keeps_each_participants_behaviour(to):
    count = runs(100)
    done = [there_and_back(t, "p.gt", c.system, to) for t, c in sound_protocols(to, count)]
    assert sum(done) > count // 3


@pytest.mark.parametrize("to", ["kmc", "fsm"])
def test_so_does_a_system_that_may_be_faulty(to):
    rng, count, done = random.Random(to), runs(100), 0
    for _, checked in sound_protocols(to, count):
        text = print_items(system_items(mutant(rng, checked.system)))
        done += there_and_back(text, "p.lt", system_in(text), to)
    assert done > count // 4


def test_the_search_for_overtaking_can_find_some():
    assert overtakes(system_in("A[ a!x . b!y ] B[ b?y . a?x ]"))


def test_what_nuscr_gets_has_nothing_after_a_choice_a_loop_or_a_call():
    for text, _ in sound_protocols("tails", runs(60)):
        exported = convert_text(text, "p.gt", "nuscr").text or ""
        assert not re.search(r"^ +(\}|do .*|continue .*)\n +[^ }]", exported, re.MULTILINE)


# Scribble, against a direct reading of its statements


def random_block(rng, protocols, loops, depth):
    """Statements as tuples. Only the last may be a `continue`."""
    block = []
    for _ in range(rng.randint(0, 2)):
        kind = rng.choice(["message", "message", "choice", "rec", "do"] if depth else ["message"])
        if kind == "message":
            block.append(("message", rng.choice("abM"), *rng.sample("ABC", 2)))
        elif kind == "do":
            block.append(("do", rng.choice(protocols), rng.sample("ABC", 3), rng.choice("cdM")))
        elif kind == "rec":
            name = rng.choice(["X", "Y", "P1"])
            block.append(("rec", name, random_block(rng, protocols, [*loops, name], depth - 1)))
        else:
            pair = rng.sample("ABC", 2)
            branches = [
                [("message", label, *pair), *random_block(rng, protocols, loops, depth - 1)]
                for label in rng.choices("lmnopq", k=2)
            ]
            block.append(("choice", pair[0], branches))
    return [*block, ("continue", rng.choice(loops))] if loops and rng.random() < 0.4 else block


def spelt(block):
    def message(label):
        return label if label == "M" else f"{label}()"

    forms = {
        "message": lambda label, a, b: f"{message(label)} from {a} to {b};",
        "do": lambda name, roles, label: f"do {name}<{message(label)}>({', '.join(roles)});",
        "rec": lambda name, body: f"rec {name} {spelt(body)}",
        "continue": lambda name: f"continue {name};",
        "choice": lambda role, branches: f"choice at {role} {' or '.join(map(spelt, branches))}",
    }
    return "{ " + " ".join(forms[kind](*rest) for kind, *rest in block) + " }"


def scribble_traces(bodies, todo, length):
    """`todo` lists statements, each with what its roles, its parameter and its loops mean."""
    if not todo or not length:
        return {()}
    ((kind, *parts), scope), *rest = todo
    if kind == "message":
        step = scope[parts[1]], scope[parts[2]], scope.get(parts[0], parts[0])
        return {(step, *trace) for trace in scribble_traces(bodies, rest, length - 1)}
    if kind == "continue":
        return scribble_traces(bodies, scope["rec", parts[0]], length)
    if kind == "do":
        roles = dict(zip("ABC", (scope[role] for role in parts[1]), strict=True))
        blocks, scope = [bodies[parts[0]]], {**roles, "M": scope.get(parts[2], parts[2])}
    elif kind == "rec":
        blocks, scope = [parts[1]], {**scope, ("rec", parts[0]): todo}
    else:
        blocks = parts[1]
    todos = [[*((each, scope) for each in block), *rest] for block in blocks]
    return set().union(*(scribble_traces(bodies, each, length) for each in todos))


def graph_traces(nodes, node, length):
    if not nodes[node] or not length:
        return {()}
    return {
        ((each.sender, each.receiver, each.sort), *trace)
        for each in nodes[node]
        for trace in graph_traces(nodes, each.target, length - 1)
    }


def test_an_imported_protocol_has_the_traces_of_its_statements():
    rng, outcomes, names = random.Random(6), Counter(), ["P0", "P1", "P2", "P3"]
    for _ in range(runs(300)):
        bodies = {name: random_block(rng, names, [], 3) for name in names}
        text = "\n".join(
            f"global protocol {name}<sig M>(role A, role B, role C) {spelt(body)}"
            for name, body in bodies.items()
        )
        imported = convert_text(text, "p.scr", "gt", "P0")
        if imported.text is None:
            outcomes["refused"] += 1
            continue
        analysis = analyse_text(imported.text, "gt")
        assert not {"syntax", "ambiguous-rec", "undefined-name"} & {e.code for e in analysis.errors}
        graph = analysis.protocols[0].choreography
        if graph.flawed or any(not isinstance(node, tuple) for node in graph.nodes):
            continue
        todo = [(each, {role: role for role in "ABC"}) for each in bodies["P0"]]
        assert graph_traces(graph.nodes, graph.start, 7) == scribble_traces(bodies, todo, 7), text
        outcomes["rec" in imported.text] += 1
    assert min(outcomes[True], outcomes[False]) > outcomes.total() // 50
