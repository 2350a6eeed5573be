"""The paper's theorems, on seeded random inputs, against the brute-force explorer.

`CHORISTER_RUNS=20000 pytest -s tests/properties` runs them at length, and prints their counts.
"""

import random
from collections import Counter

import pytest

from chorister.calculus.model.choreography import Fork
from chorister.calculus.model.local import Machine, System
from chorister.calculus.model.minimise import minimal
from chorister.calculus.synthesis import Synthesis, synthesise
from chorister.syntax.printer import print_items
from chorister.unparse.global_types import protocol_items
from tests.support import oracle
from tests.support.generators import checked_protocol, mutant, runs, sound_protocols

BOUNDS = {"bound": 2, "max_states": 400}


@pytest.fixture(scope="module")
def protocols():
    return list(sound_protocols(1, runs(200)))


@pytest.fixture(scope="module")
def mutants(protocols):
    rng = random.Random(2)
    systems = [mutant(rng, checked.system) for _, checked in protocols]
    return [(system, synthesise(system)) for system in systems]


@pytest.fixture(scope="module")
def typed(protocols, mutants):
    """Systems that have a choreography: projections, and the mutants that still do."""
    outcomes = [synthesise(checked.system) for _, checked in protocols]
    outcomes += [outcome for _, outcome in mutants]
    return [outcome for outcome in outcomes if isinstance(outcome, Synthesis)]


def printed(synthesis):
    return print_items(protocol_items("P", synthesis.choreography))


def reread(synthesis):
    """The choreography as a user gets it: printed, parsed and checked anew."""
    checked = checked_protocol(printed(synthesis))
    assert checked and checked.ok, printed(synthesis)
    return checked


def behaviour(system):
    machines = {
        machine.name: [[(t.action, t.target) for t in state] for state in minimal(machine).states]
        for machine in system.machines
        if machine.states[0]
    }
    return machines, {q.channel: [m.sort for m in q.messages] for q in system.queues}


def test_the_generator_covers_the_language(protocols):
    counts = Counter()
    for text, checked in protocols:
        nodes, layout = checked.choreography.nodes, checked.projected.tree
        branches = [b for node in nodes if not isinstance(node, Fork) for b in node]
        edges = [(n, t) for n, targets in enumerate(layout.successors) for t in targets]
        routes = {(branch.parties, branch.channel) for branch in branches}
        features = {
            "loop": any(layout.loops_back(*edge) for edge in edges),
            "choice": any(not isinstance(node, Fork) and len(node) > 1 for node in nodes),
            "threads": any(isinstance(node, Fork) for node in nodes),
            "join": any(isinstance(node, Fork) and node.target for node in nodes),
            "shared channel": len(routes) > len({channel for _, channel in routes}),
            "queue": "*" in text,
        }
        counts.update(name for name, present in features.items() if present)
    print(f"\n{len(protocols)} protocols: {dict(counts)}")
    assert len(counts) == 6
    assert min(counts.values()) >= len(protocols) / 50


def test_an_error_free_protocol_has_safe_projections(protocols):
    complete = 0
    for text, checked in protocols:
        result = oracle.explore(checked.system, **BOUNDS)
        assert not result.faults, text
        complete += result.complete
    print(f"\nsafety: {len(protocols)} protocols, {complete} explored to the end")


def test_no_faulty_system_gets_a_choreography(mutants):
    counts = Counter()
    for system, outcome in mutants:
        faults = oracle.explore(system, **BOUNDS).faults
        if isinstance(outcome, Synthesis):
            assert not faults, system
            counts["accepted"] += 1
        counts["faulty"] += bool(faults)
    print(f"\nsafety: {len(mutants)} mutants, {dict(counts)}")
    assert counts["faulty"] > len(mutants) / 3
    assert counts["accepted"] > len(mutants) / 20


def test_a_system_behaves_as_the_projections_of_its_choreography(typed):
    for synthesis in typed:
        projections = reread(synthesis).system
        assert oracle.bisimilar(synthesis.system, projections, **BOUNDS), synthesis.system
    print(f"\nequivalence: {len(typed)} systems")


def test_the_projections_of_a_protocol_get_a_choreography_with_the_same_projections(protocols):
    well_formed = kept = 0
    for text, checked in protocols:
        synthesis = synthesise(checked.system)
        assert isinstance(synthesis, Synthesis), text
        again = reread(synthesis)
        assert behaviour(again.system) == behaviour(checked.system), text
        assert bool(again.findings) == bool(synthesis.checked.findings), text
        well_formed += not checked.findings
        kept += not checked.findings and not again.findings
    print(f"\ncompleteness: {len(protocols)} protocols; {kept} of {well_formed} stay well-formed")
    assert kept == well_formed


def test_every_configuration_that_a_typed_system_reaches_is_typed(typed):
    rng = random.Random(3)
    count = 0
    for synthesis in typed:
        system = synthesis.system
        configuration = oracle.start(system)
        for _ in range(3):
            for _ in range(rng.randint(1, 7)):
                onward = list(oracle.successors(system, configuration).values())
                configuration = rng.choice(onward or [configuration])
            runtime = oracle.runtime_system(system, configuration)
            assert isinstance(synthesise(runtime), Synthesis), runtime
            count += 1
    print(f"\nsubject reduction: {count} configurations of {len(typed)} systems")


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
    return Machine(machine.name, tuple(states))


def test_the_choreography_does_not_depend_on_how_the_system_is_written(typed):
    rng = random.Random(4)
    for synthesis in typed:
        machines, queues = synthesis.system
        shuffled = [rewritten(rng, machine) for machine in rng.sample(machines, len(machines))]
        other = synthesise(System(tuple(shuffled), queues[::-1]))
        assert printed(other) == printed(synthesis), synthesis.system
    print(f"\nuniqueness: {len(typed)} systems")
