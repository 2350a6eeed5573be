"""The search against brute force, on seeded systems with failures, capacities and assertions, with
tiny budgets and with codes ignored. CHORISTER_RUNS sets how many."""

import random
from collections import Counter
from pathlib import Path

import pytest

from chorister.calculus.exploration import keys, space
from chorister.calculus.exploration.budget import Budget
from chorister.calculus.exploration.explorer import explore, first_marked
from chorister.calculus.exploration.goals import Goals
from chorister.calculus.exploration.network import Network
from chorister.calculus.exploration.search import EVERY_FAULT
from chorister.calculus.exploration.unbounded import prove
from chorister.calculus.model import semantics
from chorister.calculus.model.assertions import Assertion, Did
from chorister.calculus.verdict import judge
from chorister.messages.describe import describe
from tests.exploration.systems import racing_system, random_system, replayed, system_of
from tests.support.failing import BruteForce, failing_system
from tests.support.generators import mutant, runs

BUDGET = 5_000
WORLDS = 400
ENDLESS = sorted(Path(__file__).parents[1].glob("cases/search/*.lt"))
WAITS = {"deadlock", "starvation"}


def check_fault(force, fault):
    """The trace is a run, in our semantics and in the brute force's, and ends in the fault."""
    replayed(force.system, fault.trace)
    world = force.after(fault.trace)
    assert describe(fault).message
    if fault.code == "deadlock":
        assert all(move[4] for move in force.successors(world)), (force.system, fault)
    if fault.code not in (*WAITS, "orphan-message"):
        assert fault.code in force.clashes(world), (force.system, fault)
        return
    one = next((n for n, m in enumerate(force.machines) if m.name == fault.participant), None)
    for later in force.explore(world, bound=6, most=50, failing=False).worlds:
        moves = [move for move in force.successors(later) if not move[4]]
        if fault.code in WAITS:
            assert force.unfinished(later, one), (force.system, fault)
            assert all(move[0] != fault.participant for move in moves), (force.system, fault)
        else:
            assert all(move[1:3] != (False, fault.channel) for move in moves), (force.system, fault)


def check_breach(force, truth, breach):
    assertion, context = breach.assertion, (force.system, breach)
    assert assertion in truth.broken or not truth.complete, context
    assert assertion not in truth.met, context
    if assertion.mode != "sometimes":
        replayed(force.system, breach.trace)
        holds = force.value(force.after(breach.trace), assertion.condition)
        assert bool(holds) == (assertion.mode == "never"), context


def compare(system, budget, ignored, counts):
    force = BruteForce(system)
    truth, found = force.explore(most=WORLDS), explore(system, budget, ignored=ignored)
    context = system, budget, ignored, truth.faults, found
    for fault in found.faults:
        check_fault(force, fault)
    for breach in found.broken:
        check_breach(force, truth, breach)
    codes = {fault.code for fault in found.faults}
    assert not (found.safe and truth.faults), context
    assert truth.faults or not (truth.complete and codes), context
    if found.complete and codes <= ignored:
        # What follows from an ignored fault goes with it, but a clash never does.
        assert not truth.faults - ignored - WAITS - {"orphan-message"}, context
        if not codes - {"race", "choice-race"}:
            assert not truth.faults - ignored - (WAITS if WAITS & ignored else set()) or (
                truth.faults & ignored & {*WAITS, "orphan-message"}
            ), context
    if codes <= ignored:
        passed = set(system.assertions) - {b.assertion for b in found.broken} - set(found.undecided)
        assert not passed & truth.broken, context
    if truth.complete and budget >= BUDGET:
        assert (found.complete and not found.undecided) or codes - ignored, context
    if not found.complete and not codes and found.covered:
        within = force.explore(bound=found.covered, most=WORLDS)
        assert not within.faults - {"starvation", "orphan-message"}, context
        counts["covered in part"] += 1
    outcome = "faulty" if codes else "safe" if found.safe else "undecided"
    counts[f"{outcome}, brute force {'finished' if truth.complete else 'unfinished'}"] += 1
    counts.update(f"broken {breach.assertion.mode}" for breach in found.broken)
    if found.safe:
        counts["assertions that hold"] += len(system.assertions) - len(found.broken)
    return truth


def test_systems_with_failures_and_assertions():
    rng, counts = random.Random(21), Counter()
    for _ in range(runs(80)):
        system = failing_system(rng)
        truth = compare(system, BUDGET, frozenset(), counts)
        verdict = judge(system, BUDGET)
        assert not (verdict.safe and truth.faults), system
        has_error = any(finding.severity == "error" for finding in verdict.findings)
        assert has_error or not (truth.faults or truth.broken), system
    print(sorted(counts.items()))
    assert counts["safe, brute force finished"] and counts["faulty, brute force finished"]
    assert counts["broken finally"] and counts["assertions that hold"]


def test_tiny_budgets_and_every_ignored_code():
    rng, counts = random.Random(18), Counter()
    for _ in range(runs(80)):
        system = rng.choice([random_system, racing_system, failing_system])(rng)
        budget = rng.choice([1, 3, 10, 30, 100, BUDGET, BUDGET, BUDGET])
        ignored = frozenset(rng.sample(sorted(EVERY_FAULT), rng.choice([0, 1, 1, 1, 2, 3, 6])))
        truth = compare(system, budget, ignored, counts)
        findings = judge(system, budget, ignored).findings
        if truth.faults - ignored - WAITS - {"orphan-message"} or (truth.faults and not ignored):
            errors = {finding.code for finding in findings if finding.severity == "error"}
            assert errors - ignored, (system, budget, ignored)
    print(sorted(counts.items()))
    assert counts["undecided, brute force finished"] and counts["faulty, brute force finished"]


RARE = {
    "a crash while waiting for room": """
        a : holds 0
        S : crashes
        S[ a!x ]
        R[ a?x . (a?crash . c!boom + end) + a?crash ]""",
    "a forced step beside a first rendezvous": """
        a : holds 0
        A[ select (a!x + k?z) ]
        B[ a?x . b?y ]
        C[ b!wrong ]""",
}


@pytest.mark.parametrize("name", RARE)
def test_faults_that_random_systems_seldom_have(name):
    truth = compare(system_of(RARE[name]), BUDGET, frozenset(), Counter())
    assert truth.faults


def test_a_postponed_branch_is_taken_though_another_participant_loops():
    system = system_of("""
        L[ k! . rec t . (!p . (!r . t (+) !s . t) (+) !q . (!r . t (+) !s . t)) ]
        P[ rec t . (a!x . t (+) b!y) ]
        R[ k? . b?y . (a?x . (a?x . (a?x . c!boom . rec u . (a?x . u + end) + end) + end) + end) ]
    """)
    assert [fault.code for fault in explore(system, BUDGET).faults] == ["orphan-message"]


def test_summaries_that_overlook_an_ignored_fault_do_not_make_a_system_safe():
    system = system_of("""
        P[ rec t . (a!x . t (+) b!y) ]
        R[ b?y . Count(0) ]
        local Count(n) = if (n == 12) (c!boom . Drain) else (a?x . Count(n + 1) + end)
        local Drain = a?x . Drain + end
    """)
    found = explore(system, BUDGET, ignored={"orphan-message"})
    assert found.complete and [fault.code for fault in found.faults] == ["orphan-message"]


def well_formed(system):
    """A slip may leave a state that both sends and receives, which only a `select` can."""
    machines = []
    for machine in system.machines:
        mixed = {n for n, state in enumerate(machine.states) if len({a.send for a in state}) > 1}
        machines.append(machine._replace(selecting=machine.selecting | mixed))
    return system._replace(machines=tuple(machines))


@pytest.mark.parametrize("path", ENDLESS, ids=lambda path: path.stem)
def test_no_faulty_mutant_of_an_endless_system_is_passed(path):
    rng, counts, system = random.Random(25), Counter(), system_of(path.read_text())
    assert explore(system).safe
    for _ in range(runs(8)):
        compare(well_formed(mutant(rng, system)), BUDGET * 4, frozenset(), counts)
    print(sorted(counts.items()))
    assert counts["faulty, brute force unfinished"]


def test_the_keys_of_large_systems_give_the_same_answers(monkeypatch):
    monkeypatch.setattr(keys, "_BLOCK", 3)
    monkeypatch.setattr(space, "keys_for", lambda _: keys.BlockKeys())
    rng, counts = random.Random(26), Counter()
    for _ in range(runs(30)):
        compare(failing_system(rng), BUDGET, frozenset(), counts)
    assert counts["safe, brute force finished"] and counts["faulty, brute force finished"]


def test_summaries_prove_nothing_false():
    rng, proved = random.Random(22), 0
    for _ in range(runs(50)):
        system = failing_system(rng)
        goals = Goals(network := Network(system))
        left = prove(network, goals, goals.all, (), Budget(2_000))
        if left is not None:
            truth = BruteForce(system).explore(most=WORLDS)
            assert not truth.faults, system
            for assertion, bits in goals.bits:
                is_met = assertion in (truth.met if assertion.mode == "sometimes" else truth.broken)
                assert bits & left or not is_met, system
            proved += 1
    print(proved, "proved")
    assert proved


def test_a_marked_branch_is_found_just_when_a_run_takes_it():
    rng, counts = random.Random(23), Counter()
    for _ in range(runs(50)):
        system = failing_system(rng)
        machine = rng.choice(system.machines)
        branches = [(n, a.action) for n, state in enumerate(machine.states) for a in state]
        if not branches:
            continue
        did = Did(machine.name, frozenset([rng.choice(branches)]))
        force = BruteForce(system._replace(assertions=(Assertion("never", did, 0),)))
        truth = force.explore(most=WORLDS)
        trace, search = first_marked(system, {did[0]: did[1]}, BUDGET)
        if trace is not None:
            assert did in force.after(trace).done, system
        else:
            assert not truth.broken if search.complete else not truth.complete, system
        counts[trace is None] += 1
    assert counts[True] and counts[False]


def test_stepping_offers_the_moves_that_the_brute_force_has():
    rng = random.Random(24)
    for _ in range(runs(50)):
        system, run = failing_system(rng), []
        force = BruteForce(system)
        for _ in range(12):
            moves = semantics.enabled(system, replayed(system, run))
            assert {(*m[:4], m.failure) for m in moves} == force.successors(force.after(run)).keys()
            if not moves:
                break
            run.append(rng.choice(moves))
