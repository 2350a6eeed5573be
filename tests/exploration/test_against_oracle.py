"""The search against brute force, on seeded random systems. CHORISTER_RUNS sets how many."""

import random
from collections import Counter

from chorister.calculus.exploration.budget import Budget
from chorister.calculus.exploration.explorer import explore
from chorister.calculus.exploration.goals import Goals
from chorister.calculus.exploration.network import Network
from chorister.calculus.exploration.samples import sample_runs
from chorister.calculus.exploration.unbounded import prove
from chorister.calculus.verdict import judge
from chorister.messages.describe import describe
from tests.exploration.systems import (
    impatient,
    racing_system,
    random_system,
    replayed,
    streaming_system,
    system_of,
)
from tests.support import oracle
from tests.support.generators import mutant, runs, sound_protocols
from tests.support.sending_ahead import hasty

CAUSES = {"race", "choice-race", "sort-mismatch"}
BUDGET = 10_000
STATES = min(1_000, 2 * runs(100))
"""How far the oracle goes: further in a long run."""


def check_trace(system, finding):
    """The trace is a run of the whole system, and ends in the fault that the finding names."""
    replayed(system, finding.trace)
    futures = STATES if finding.code in ("starvation", "orphan-message") else 1
    faults = oracle.faults_after(system, finding.trace, bound=3, max_states=futures)
    assert finding.code in faults, (system, finding)
    if finding.code == "starvation":
        rest = oracle.runtime_system(system, oracle.after(system, finding.trace))
        for configuration in oracle.explore(rest, 3, STATES // 10).configurations:
            movers = {move[0] for move in oracle.successors(rest, configuration)}
            assert finding.participant not in movers, (system, finding)


def compare(system, counts):
    """The search must be right by itself too, and not only where synthesis is stuck."""
    truth = oracle.explore(system, max_states=STATES)
    verdict, alone = judge(system, BUDGET), explore(system, BUDGET)
    judged = verdict.faults
    for faults, safe in (judged, verdict.safe), (alone.faults, alone.safe):
        assert not (safe and faults), system
        if truth.faults:
            assert faults, (system, truth.faults)
        elif truth.complete:
            assert safe, (system, faults)
    assert not (verdict.safe and alone.faults), (system, alone.faults)
    if truth.complete and truth.faults & CAUSES:
        assert CAUSES & {finding.code for finding in alone.faults}, (system, truth.faults)
    network = Network(system)
    if prove(network, Goals(network), 0, (), Budget(STATES * 5)) is not None:
        assert not truth.faults and not alone.faults, system
        counts["proved by summaries"] += 1
    for finding in {*judged, *alone.faults}:
        check_trace(system, finding)
        words = describe(finding)
        assert finding.site >= 0 and words.help and words.label, finding
    if truth.complete and not truth.faults:
        raced = any(oracle.races_as_meant(system, each) for each in truth.configurations)
        assert bool(alone.races) == raced, system
        assert not (raced and verdict.synthesis) and (raced or not verdict.race), system
        counts["safe with intended races"] += bool(verdict.race)
    outcome = "faulty" if judged else "safe" if verdict.safe else "undecided"
    counts[f"{outcome}, oracle {'finished' if truth.complete else 'unfinished'}"] += 1
    counts["safe without a choreography"] += verdict.safe and not verdict.synthesis
    counts.update(finding.code for finding in judged)


def test_mutants_of_projections():
    rng, counts = random.Random(1), Counter()
    for _, checked in sound_protocols(seed=1, count=runs(60)):
        compare(mutant(rng, checked.system), counts)
    print(sorted(counts.items()))
    assert counts["faulty, oracle finished"] and counts["safe, oracle finished"]


def test_random_machines():
    rng, counts = random.Random(2), Counter()
    for _ in range(runs(60)):
        compare(random_system(rng), counts)
    print(sorted(counts.items()))
    codes = ["race", "choice-race", "sort-mismatch", "deadlock", "starvation", "orphan-message"]
    assert all(counts[code] for code in codes)


def test_systems_that_send_early():
    rng, counts = random.Random(3), Counter()
    for _, checked in sound_protocols(seed=3, count=runs(40)):
        system = hasty(rng, checked.system)
        compare(mutant(rng, system) if rng.random() < 0.3 else system, counts)
    print(sorted(counts.items()))
    assert counts["safe, oracle finished"] and counts["faulty, oracle finished"]


def test_streams_with_no_bound():
    rng, counts = random.Random(4), Counter()
    for _ in range(runs(10)):
        compare(streaming_system(rng), counts)
    print(sorted(counts.items()))
    assert counts["safe without a choreography"] and counts["proved by summaries"]


def test_machines_that_race():
    rng, counts = random.Random(5), Counter()
    for _ in range(runs(100)):
        compare(racing_system(rng), counts)
    print(sorted(counts.items()))
    assert counts["safe with intended races"] and counts["faulty, oracle finished"]


def test_projections_that_time_out_or_rest():
    rng, counts = random.Random(6), Counter()
    for _, checked in sound_protocols(seed=6, count=runs(40)):
        compare(impatient(rng, checked.system), counts)
    print(sorted(counts.items()))
    assert counts["safe with intended races"] and counts["faulty, oracle finished"]


def test_no_fault_hides_behind_an_ignored_race():
    rng, found_behind = random.Random(7), 0
    for _ in range(runs(100)):
        system = random_system(rng)
        channels = {a.channel for m in system.machines for state in m.states for a in state}
        machines = [m._replace(selecting=frozenset(range(len(m.states)))) for m in system.machines]
        meant = system._replace(machines=tuple(machines), shared=frozenset(channels))
        truth = oracle.explore(meant, max_states=STATES)
        faults = judge(system, BUDGET, frozenset({"race", "choice-race"})).faults
        shown = [fault for fault in faults if not fault.code.endswith("race")]
        assert bool(shown) == bool(truth.faults) or (shown and not truth.complete), system
        for fault in shown:
            check_trace(system, fault)
        found_behind += 0 < len(shown) < len(faults)
    assert found_behind


def winners(system, configuration):
    """Each move that another could forestall, with the site of its branch."""
    moves = list(oracle.successors(system, configuration))
    for machine, state in zip(system.machines, configuration.states, strict=True):
        own = [move for move in moves if move.participant == machine.name]
        ends = {(move.send, move.channel) for move in moves if move not in own}
        selects = len(own) > 1 and not all(move.send for move in own)
        for action in machine.states[state]:
            enabled = (machine.name, *action.action) in own
            if enabled and (selects or (action.send, action.channel) in ends):
                yield action.site


def part_state(part, moves, time):
    """The branches among which the move at that time is made."""
    states = zip(part.machines, oracle.after(part, moves[:time]).states, strict=True)
    return next(m.states[at] for m, at in states if m.name == moves[time].participant)


def branches_taken(system):
    return {
        action.site
        for each in oracle.explore(system, max_states=STATES).configurations
        for machine, at in zip(system.machines, each.states, strict=True)
        for action in machine.states[at]
        if len(machine.states[at]) > 1
        and (machine.name, *action.action) in oracle.successors(system, each)
    }


def test_sample_runs_show_each_outcome_of_each_race():
    rng, racing = random.Random(8), 0
    for _ in range(runs(100)):
        system = racing_system(rng)
        truth = oracle.explore(system, max_states=STATES)
        if truth.faults or not truth.complete:
            continue
        samples, shown = sample_runs(system, most=100), set()
        every = [each for run in samples.runs for each in (run, *run.twins)]
        assert len({each.moves[each.featured] for each in every}) == len(every), system
        for part, moves, wins, featured, ends, _ in every:
            assert featured in wins or len(part_state(part, moves, featured)) > 1, system
            assert ends == (not oracle.successors(part, oracle.after(part, moves))), system
            for time, move in enumerate(moves):
                races = move.site in winners(part, oracle.after(part, moves[:time]))
                assert races == (time in wins), system
            shown.update(moves[time].site for time in wins)
        outcomes = {site for each in truth.configurations for site in winners(system, each)}
        assert shown == outcomes or (shown < outcomes and not samples.complete), system
        for part in {each.system for each in every} if samples.complete else ():
            taken = {move.site for each in every for move in each.moves}
            assert branches_taken(part) <= taken, system
        racing += bool(shown) and samples.complete
    assert racing


def test_a_leak_is_named_only_where_bounded_queues_would_block():
    """With no choices, a schedule that keeps the queues short exists or does not."""
    rng, counts = random.Random(9), Counter()
    for _ in range(runs(40)):
        loops = {"A": [], "B": []}
        for channel, (sender, receiver) in zip(
            "abc", ["AB", "BA", "AB"][: rng.randint(1, 3)], strict=False
        ):
            loops[sender] += [f"{channel}!"] * rng.randint(1, 2)
            loops[receiver] += [f"{channel}?"] * rng.randint(1, 2)
        bodies = {name: " . ".join(rng.sample(loop, len(loop))) for name, loop in loops.items()}
        system = system_of(
            " ".join(f"{name}[ rec X . {body} . X ]" for name, body in bodies.items())
        )
        found = explore(system, BUDGET)
        if found.safe:
            within = set(oracle.explore(system, bound=6).configurations)
            blocks = any(within.isdisjoint(oracle.successors(system, c).values()) for c in within)
            assert blocks == bool(found.leak), system
            counts[blocks] += 1
    print(counts)
    assert counts[True] and counts[False]
