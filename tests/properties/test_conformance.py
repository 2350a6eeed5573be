"""Extra branches and silent steps, on seeded protocols, against the brute-force explorers."""

import random
import re
from collections import Counter

from chorister.calculus.conformance import conform
from chorister.calculus.synthesis import Synthesis, synthesise
from tests.properties.test_theorems import behaviour, reread
from tests.support import oracle
from tests.support.failing import BruteForce
from tests.support.generators import checked_protocol, runs, sound_protocols, with_fresh_sites


def with_extra_branch(rng, system):
    """The system with a receive added to some state that only receives, and whose it is."""
    actions = [b for machine in system.machines for state in machine.states for b in state]
    places = [
        (index, number, branch)
        for index, machine in enumerate(system.machines)
        for number, state in enumerate(machine.states)
        for branch in actions
        if state and not state[0].send and not branch.send
        if branch.action not in {each.action for each in state}
    ]
    if not places:
        return None
    index, number, branch = rng.choice(places)
    machines, states = list(system.machines), list(system.machines[index].states)
    states[number] += (branch._replace(target=number),)
    machines[index] = machines[index]._replace(states=tuple(states), selecting=frozenset({number}))
    return with_fresh_sites(system._replace(machines=tuple(machines))), index, number, branch


def test_an_extra_branch_is_a_mismatch_just_if_some_run_takes_it():
    rng, counts = random.Random(1), Counter()
    for text, checked in sound_protocols(18, runs(60)):
        if not (changed := with_extra_branch(rng, checked.system)):
            continue
        system, index, number, branch = changed
        graph, beyond = oracle._graph(system, oracle.start(system), 2, 600)
        is_taken = any(
            each.states[index] == number
            and dict(each.queues).get(branch.channel, ())[:1] == (branch.sort,)
            for each in graph
        )
        alone = system._replace(machines=system.machines[index : index + 1])
        for processes in (system, alone):
            found = conform(processes, checked.system, budget=5_000)
            assert found or not is_taken, text
            if found and not found[0].unproved:
                *before, last = (oracle.Move(*move[:4]) for move in found[0].trace)
                end = oracle.after(system, before)
                assert end.states[index] == number and last in oracle.successors(system, end), text
            assert beyond or bool(found) == is_taken, text
        counts[is_taken] += 1
    print(counts)
    assert min(counts[True], counts[False]) > 10


def test_a_protocol_with_silent_steps_is_safe_and_comes_back_from_its_projections():
    rng, counts = random.Random(2), Counter()

    def with_silent_step(match):
        who = rng.choice(match.groups())
        return (
            f"{who} -> {who} : <t{rng.randrange(2)}> . {match[0]}"
            if rng.random() < 0.3
            else match[0]
        )

    for text, _ in sound_protocols(21, runs(60)):
        text = re.sub(r"\b(\w+) -> (\w+) :", with_silent_step, text)
        checked = checked_protocol(text)
        if not (checked and checked.ok and "<t" in text):
            continue
        assert not BruteForce(checked.system).explore(bound=2, most=300).faults, text
        synthesis = synthesise(with_fresh_sites(checked.system))
        counts[isinstance(synthesis, Synthesis)] += 1
        if isinstance(synthesis, Synthesis):
            assert behaviour(reread(synthesis).system) == behaviour(checked.system), text
    print(counts)
    assert counts[True] > 20 and counts[False] <= counts[True] / 50
