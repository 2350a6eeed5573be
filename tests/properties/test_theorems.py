"""The paper's theorems, on seeded random inputs, against the brute-force explorer.

`CHORISTER_RUNS=20000 pytest -s tests/properties` runs them at length, and prints their counts.
"""

import random
from collections import Counter

from chorister.calculus.exploration.explorer import explore
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.choreography import Fork
from chorister.calculus.model.local import Machine, System
from chorister.calculus.model.minimise import minimal
from chorister.calculus.synthesis import Synthesis, synthesise
from chorister.calculus.wellformed.checked import check
from chorister.syntax.printer import print_items
from chorister.unparse.global_types import protocol_items
from tests.support import oracle
from tests.support.generators import checked_protocol
from tests.support.reading import assert_runs_as_written

BOUNDS = {"bound": 2, "max_states": 400}


def printed(synthesis):
    return print_items(protocol_items("P", synthesis.choreography))


def reread(synthesis):
    """The choreography as a user gets it: printed, parsed and checked anew."""
    checked = checked_protocol(printed(synthesis))
    assert checked and checked.ok, printed(synthesis)
    return checked


def behaviour(system):
    machines = {
        machine.name: [
            ([(t.action, t.target) for t in state], number in machine.resting)
            for number, state in enumerate(machine.states)
        ]
        for machine in map(minimal, system.machines)
        if machine.states[0]
    }
    return machines, {q.channel: [m.sort for m in q.messages] for q in system.queues if q.messages}


def features(text, checked):
    nodes, layout = checked.choreography.nodes, checked.projected.written
    steps = [node for node in nodes if not isinstance(node, Fork)]
    edges = [(n, t) for n, targets in enumerate(layout.successors) for t in targets]
    ends = ChannelIndex(checked.system).ends.values()
    found = {
        "loop": any(layout.loops_back(*edge) for edge in edges),
        "choice": any(len(step) > 1 for step in steps),
        "choice of channels": any(len({branch.channel for branch in step}) > 1 for step in steps),
        "threads": len(steps) < len(nodes),
        "join": any(isinstance(node, Fork) and node.target for node in nodes),
        "shared channel": any(len(users) > 1 for users in ends),
        "queue": bool(checked.system.queues),
    }
    if checked.choreography.sends_ahead():
        found["sends ahead"] = True
        found["queue decides"] = any(len(step) > 1 and step[0].sender == "*" for step in steps)
        found["queue item"] = " : [" in text
    return [name for name, present in found.items() if present]


def test_the_generator_covers_the_language(inputs):
    counts = Counter(name for each in inputs.protocols for name in features(*each))
    print(f"\n{inputs.name}: {len(inputs.protocols)} protocols, {dict(counts)}")
    wanted = ["loop", "choice", "choice of channels", "threads", "join", "shared channel"]
    wanted += {
        "plain": ["queue"],
        "ahead": ["queue decides", "queue item"],
        "services": ["sends ahead"],
    }[inputs.name]
    assert [name for name in wanted if counts[name] < len(inputs.protocols) / 50] == []


def faults_in(system):
    """What brute force finds. Where it cannot finish, the search for faults has its say too: that
    shares nothing with the checks of global types, or with synthesis."""
    result = oracle.explore(system, **BOUNDS)
    if result.complete or result.faults:
        return result.faults, result.complete
    return {fault.code for fault in explore(system, 1_000).faults}, False


def test_an_error_free_protocol_has_safe_projections(inputs, trying):
    explored = 0
    for text, checked in inputs.protocols:
        with trying(text):
            faults, complete = faults_in(checked.system)
            assert not faults
            explored += complete
    print(f"\n{inputs.name}, safety: {len(inputs.protocols)} protocols, {explored} fully explored")


def test_the_projections_can_do_what_the_text_of_their_protocol_says(inputs, trying):
    rng = random.Random(5)
    for text, checked in inputs.protocols * 2:
        with trying(text):
            assert_runs_as_written(rng, text, checked.system)


def test_no_faulty_system_gets_a_choreography(inputs, trying):
    counts = Counter(faulty=sum(bool(search.faults) for _, search in inputs.refused))
    for system, outcome in inputs.variants:
        if isinstance(outcome, Synthesis):
            counts["accepted"] += 1
            with trying(system):
                faults, _ = faults_in(system)
                assert not faults
    print(f"\n{inputs.name}, safety: {len(inputs.variants)} variants, {dict(counts)}")
    assert counts["faulty"] > len(inputs.variants) / 3
    assert counts["accepted"] > len(inputs.variants) / 20


def test_a_system_behaves_as_the_projections_of_its_choreography(inputs, trying):
    rng = random.Random(6)
    for synthesis in inputs.typed:
        with trying(synthesis.system):
            assert oracle.bisimilar(synthesis.system, reread(synthesis).system, **BOUNDS)
            assert_runs_as_written(rng, printed(synthesis), synthesis.system)
    print(f"\n{inputs.name}, equivalence: {len(inputs.typed)} systems")


def test_the_projections_of_a_protocol_get_a_choreography_with_those_projections(inputs, trying):
    well_formed = 0
    for text, checked in inputs.protocols:
        with trying(text):
            synthesis = synthesise(checked.system)
            assert isinstance(synthesis, Synthesis)
            again = reread(synthesis)
            assert behaviour(again.system) == behaviour(checked.system)
            assert is_weak(again) == is_weak(synthesis.checked)
            # A message in flight silences the warnings of order, so such a type proves nothing.
            if not is_weak(checked) and not checked.choreography.sends_ahead():
                well_formed += 1
                assert not is_weak(again)
    count = len(inputs.protocols)
    print(f"\n{inputs.name}, completeness: {count} protocols, {well_formed} well-formed")


def is_weak(checked):
    return any(finding.severity == "warning" for finding in checked.findings)


def test_every_configuration_that_a_typed_system_reaches_is_typed(inputs, trying):
    rng = random.Random(3)
    count = 0
    for synthesis in inputs.typed:
        system = synthesis.system
        configuration = oracle.start(system)
        for _ in range(3):
            for _ in range(rng.randint(1, 7)):
                onward = list(oracle.successors(system, configuration).values())
                configuration = rng.choice(onward or [configuration])
            runtime = oracle.runtime_system(system, configuration)
            with trying(runtime):
                assert isinstance(synthesise(runtime), Synthesis)
            count += 1
    print(f"\n{inputs.name}, subject reduction: {count} configurations")


def rewritten(rng, machine):
    """The same behaviour, with loops unfolded at random and branches shuffled."""
    order, states = [(0, 0)], []
    for number, _ in order:
        state = []
        for transition in rng.sample(machine.states[number], len(machine.states[number])):
            copy = (transition.target, rng.randrange(2))
            if copy not in order:
                order.append(copy)
            state.append(transition._replace(target=order.index(copy)))
        states.append(tuple(state))
    resting = frozenset(new for new, (old, _) in enumerate(order) if old in machine.resting)
    return Machine(machine.name, tuple(states), resting=resting)


def canonical(synthesis):
    """The choreography before it is given the user's names and order of branches."""
    return print_items(protocol_items("P", synthesis.checked.choreography))


def test_the_choreography_does_not_depend_on_how_the_system_is_written(inputs, trying):
    rng = random.Random(4)
    for synthesis in inputs.typed:
        machines, queues = synthesis.system.machines, synthesis.system.queues
        shuffled = [rewritten(rng, machine) for machine in rng.sample(machines, len(machines))]
        with trying(synthesis.system):
            other = synthesise(System(tuple(shuffled), queues[::-1]))
            assert canonical(other) == canonical(synthesis)
    print(f"\n{inputs.name}, uniqueness: {len(inputs.typed)} systems")


def test_a_choreography_declares_no_service_that_it_can_do_without(services, trying):
    declared = 0
    for synthesis in services.typed:
        choreography = synthesis.choreography
        for service in choreography.services:
            fewer = choreography._replace(services=choreography.services - {service})
            with trying(printed(synthesis)):
                assert not check(fewer).ok, service
            declared += 1
    assert declared > len(services.protocols) / 2
