"""What is promised of sending ahead, beyond the paper's theorems."""

import random
from collections import Counter, defaultdict

from chorister.calculus.conformance import conform
from chorister.calculus.exploration.explorer import explore
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import System
from chorister.calculus.synthesis import Synthesis, synthesise
from chorister.messages.describe import describe
from chorister.syntax.printer import print_items
from chorister.unparse.local_types import system_items
from tests.exploration.systems import system_of
from tests.support import oracle
from tests.support.buffers import blocked
from tests.support.generators import checked_protocol, mutant, runs, with_fresh_sites
from tests.support.halves import protocol_in_halves
from tests.support.sending_ahead import sending_earlier

RACES = ("linearity", "choice-race")
ROOMY = 12
"""A capacity that no generated system needs, unless one of its queues must grow for ever."""


def test_nearly_every_safe_system_gets_a_choreography(ahead):
    """The share is taken of those that must send ahead, and can do so with bounded queues."""
    counts = Counter(
        "sends ahead" if outcome.checked.choreography.sends_ahead() else "need not"
        for _, outcome in ahead.variants
        if isinstance(outcome, Synthesis)
    )
    for system, search in ahead.refused:
        if search.safe:
            grows = blocked(system, defaultdict(lambda: ROOMY), max_states=20_000)
            counts["must grow" if grows else "missed"] += 1
            if not grows:
                print(f"\nno choreography:\n{print_items(system_items(system))}")
        elif not search.faults:
            counts["undecided"] += 1
    print(f"\nsystems with no known fault: {counts.total()}, {dict(counts)}")
    assert counts["sends ahead"] > counts.total() / 5
    assert counts["missed"] <= 0.01 * (counts["missed"] + counts["sends ahead"])


def test_a_protocol_that_is_refused_for_a_race_has_one(trying):
    rng, count = random.Random(9), 0
    while count < runs(60):
        text = protocol_in_halves(rng)
        checked = checked_protocol(text)
        if not checked or checked.ok or not checked.choreography.sends_ahead():
            continue
        if all(each.code in RACES for each in checked.findings if each.severity == "error"):
            count += 1
            system = System(tuple(checked.projections.values()), checked.projected.queues)
            with trying(text):
                assert explore(with_fresh_sites(system), 5_000).faults
                assert not isinstance(synthesise(system), Synthesis)
    print(f"\nno false alarm: {count} protocols")


def test_nobody_blocks_for_ever_with_the_stated_capacities(inputs, trying):
    cases = [(checked.system, checked.capacities) for _, checked in inputs.protocols]
    for system, outcome in inputs.variants:
        if isinstance(outcome, Synthesis):
            cases.append((system, outcome.checked.capacities))
    buffered = needed = 0
    for system, capacities in cases:
        with trying(system):
            assert not blocked(system, defaultdict(int, capacities)), capacities
        if any(capacities.values()):
            buffered += 1
            needed += bool(blocked(system, defaultdict(int)))
    print(f"\n{inputs.name}, capacities: {len(cases)} systems, {needed} of {buffered} need some")
    assert needed or inputs.name != "ahead"


def test_a_sender_blocks_on_the_branch_that_it_picked():
    system = system_of("A[ a!x . b!y (+) b!z ]  B[ b?y . a?x + b?z ]")
    assert blocked(system, {"a": 0, "b": 0}) == {"A", "B"}
    assert blocked(system, {"a": 1, "b": 0}) == set()


def has_private_channels(system):
    """Whether each pair has its own channels, and each choice uses one."""
    states = (state for machine in system.machines for state in machine.states)
    return all(len(users) == 1 for users in ChannelIndex(system).ends.values()) and all(
        len({branch.channel for branch in state}) < 2 for state in states
    )


def pipelines(rng, protocols):
    """Projections with their sends moved earlier, each with its protocol's text and system."""
    for text, checked in protocols:
        for machine in checked.system.machines:
            moved = None
            for _ in range(rng.randint(1, 4)):
                moved = sending_earlier(rng, moved or machine) or moved
            if moved:
                yield text, checked.system, with_fresh_sites(System((moved,)))


def test_a_projection_whose_sends_were_moved_earlier_conforms_as_pipelined(inputs, trying):
    private = [each for each in inputs.protocols if has_private_channels(each[1].system)]
    count = 0
    for text, projected, endpoint in pipelines(random.Random(7), private):
        (machine,) = endpoint.machines
        with trying(f"{text}\n{print_items(system_items(endpoint))}"):
            assert conform(endpoint, projected, {machine.name}) == []
            undeclared = conform(endpoint, projected)
            assert undeclared
        count += 1
    print(f"\n{inputs.name}, pipelined: {count} processes of {len(private)} protocols")
    assert count > len(inputs.protocols) / 20


def test_a_process_that_conforms_only_as_pipelined_is_safe_among_its_peers(inputs, trying):
    rng, counts = random.Random(8), Counter()
    for text, projected, endpoint in pipelines(rng, inputs.protocols[::3]):
        (machine,) = (mutant(rng, endpoint) if rng.random() < 0.5 else endpoint).machines
        endpoint = System((machine,))
        with trying(f"{text}\n{print_items(system_items(endpoint))}"):
            mismatches = conform(endpoint, projected, {machine.name}, budget=2_000)
            counts.update(type(mismatch).__name__ for mismatch in mismatches)
            assert all(describe(mismatch).help for mismatch in mismatches)
            if not mismatches and conform(endpoint, projected, budget=1):
                counts["conforms"] += 1
                machines = (machine if m.name == machine.name else m for m in projected.machines)
                whole = projected._replace(machines=tuple(machines))
                assert not oracle.explore(whole, bound=2, max_states=400).faults
    print(f"\n{inputs.name}, pipelined among peers: {dict(counts)}")
    assert 0 < counts["conforms"] < counts.total()
