"""What is promised of protocols that race, and of the choreographies of systems that do."""

import random
from collections import Counter

import chorister
from chorister.calculus.faults.racing import RunsUncompared, UnlistedRun
from chorister.calculus.faults.runs import NotProved, RunFault
from chorister.calculus.model.local import System
from chorister.calculus.wellformed.checked import check
from chorister.syntax.printer import print_items
from chorister.unparse.local_types import system_items
from chorister.workspace.results import synthesis_if_any
from chorister.workspace.workspace import analyse_text
from tests.exploration.systems import impatient, racing_system
from tests.support import lowering, oracle, racing
from tests.support.generators import runs, sound_protocols

BOUND, STATES = 4, 1_500


def racing_systems(seed):
    """Endlessly many that race as meant and have finite queues, each with its faults."""
    rng, protocols = random.Random(seed), sound_protocols(seed, 10**9)
    while True:
        is_mutant = rng.random() < 0.2
        system = impatient(rng, next(protocols)[1].system) if is_mutant else racing_system(rng)
        used = {action.channel for m in system.machines for state in m.states for action in state}
        system = system._replace(shared=system.shared & used)  # Any other is an undefined name.
        result = oracle.explore(system, BOUND, STATES)
        if result.complete and any(oracle.races_as_meant(system, c) for c in result.configurations):
            yield system, result.faults


def test_nearly_every_safe_system_gets_a_choreography_that_it_follows(trying):
    counts, wanted = Counter(), runs(25)
    for system in (each for each, faults in racing_systems(19) if not faults):
        counts["safe"] += 1
        with trying(system):
            try:
                text = chorister.synthesise("a.lt", text=print_items(system_items(system)))
            except chorister.ChoristerError as error:
                counts[str(error).partition("choreography: ")[2][:24]] += 1
            else:
                counts["with a choreography"] += 1
                counts["with a crossing"] += "-> *" in text
                assert_is_its_choreography(text, system)
        if counts["safe"] == wanted:
            break
    print(f"\n{dict(counts)}")
    assert counts["with a choreography"] >= 0.99 * wanted and counts["with a crossing"]


def assert_is_its_choreography(text, system):
    checked = check(choreography := lowering.choreography(text))
    assert not checked.findings, text
    assert racing.paths_are_runs(choreography, system), text
    for run in racing.runs_with_no_crossing(system):
        assert racing.is_a_path(choreography, run), (text, run)
    assert oracle.bisimilar(system, checked.system, BOUND), text


def test_no_faulty_system_gets_a_choreography(trying):
    faulty = (each for each, faults in racing_systems(20) if faults)
    for _, system in zip(range(runs(25)), faulty, strict=False):
        analysis = analyse_text(print_items(system_items(system)), "lt")
        with trying(system):
            assert analysis.system.verdict.faults and not synthesis_if_any(analysis)


def test_a_protocol_has_a_fault_just_when_its_projections_do(trying):
    rng, counts = random.Random(21), Counter()
    while counts["projectable"] < runs(80):
        text = racing.racing_protocol(rng)
        with trying(text):
            checked = check(choreography := lowering.choreography(text), budget=20_000)
            if any(each.code == "not-projectable" for each in checked.findings):
                continue
            counts["projectable"] += 1
            machines = tuple(checked.projections.values())
            assert all(racing.does_just_its_part(choreography, each) for each in machines)
            system = System(machines, (), choreography.shared)
            assert racing.paths_are_runs(choreography, system)
            counts[compared(checked, system)] += 1
    print(f"\n{dict(counts)}")
    assert all(counts[kind] for kind in ("faulty", "lists every run", "has an unlisted run"))


def compared(checked, system):
    truth = oracle.explore(system, 3, STATES)
    faults = [each for each in checked.findings if isinstance(each, RunFault)]
    for fault in faults:
        assert fault.code in oracle.faults_after(system, fault.trace, 3, STATES), fault
    if faults:
        assert truth.faults or not truth.complete
        return "faulty"
    assert not truth.faults
    match checked.findings:
        case [NotProved()]:
            assert not truth.complete and not checked.ok
            return "not proved"
        case [UnlistedRun(trace=trace), *_]:
            oracle.after(system, trace)
            assert not racing.is_a_path(checked.choreography, [oracle.Move(*m[:4]) for m in trace])
            return "has an unlisted run"
        case [RunsUncompared(), *_]:
            return "not compared"
    assert checked.ok and not checked.findings
    for run in racing.runs_with_no_crossing(system):
        assert racing.is_a_path(checked.choreography, run), run
    return "lists every run"
