"""Replay of random runs, whole and spoilt, against a search of all the runs of the system."""

import os
import random
from collections import Counter

import pytest

from chorister.calculus.model.local import Machine
from chorister.calculus.verdict import judge
from chorister.lower.sites import Sites
from chorister.runtime.contract import Contract
from chorister.runtime.replay import sessions
from chorister.runtime.replay.report import replay_logs
from chorister.syntax.printer import print_items
from chorister.unparse.local_types import system_items
from tests.exploration.systems import racing_system, random_system
from tests.support import oracle
from tests.support.generators import protocols_with_services, runs, sound_protocols
from tests.support.logs import lines


class Nowhere(Sites):
    def span(self, site):
        return None


def safe_systems(count):
    yield from (checked.system for _, checked in sound_protocols(15, count))
    yield from (checked.system for _, checked in protocols_with_services(15, count // 4))
    rng = random.Random(15)
    racing = (racing_system(rng) for _ in range(4 * count))
    yield from (system for system in racing if judge(system, 200).safe)


def unchecked_systems(count):
    """The endpoints of a partial system are not known to be safe together."""
    rng = random.Random(16)
    return (rng.choice([racing_system, random_system])(rng) for _ in range(2 * count))


def random_run(rng, system):
    run, configuration = [], oracle.start(system)
    while len(run) < 24 and (moves := oracle.successors(system, configuration)):
        run.append(move := rng.choice(list(moves)))
        configuration = moves[move]
    return run


def spoilt(rng, system, run):
    run, at = list(run), rng.randrange(len(run))
    own = [n for n, move in enumerate(run) if move.participant == run[at].participant]
    match rng.choice(["drop", "repeat", "swap", "alter", "alter", "cut"]):
        case "drop":
            del run[at]
        case "repeat":
            run.insert(at, run[at])
        case "swap":
            other = own[own.index(at) - 1]
            run[at], run[other] = run[other], run[at]
        case "alter":
            (machine,) = (each for each in system.machines if each.name == run[at].participant)
            action = rng.choice([each for state in machine.states for each in state])
            run[at] = oracle.Move(machine.name, *action.action)
        case "cut":
            # Each keeps to a way of its own, which the others need not have taken.
            other = [m for m in random_run(rng, system) if m.participant == run[at].participant]
            run = [move for move in run if move.participant != run[at].participant] + other
    return run


def logs_of(run):
    logs = {}
    for move in run:
        logs.setdefault(move.participant, []).append(move)
    return logs


def merged(rng, run):
    """Any merge, from a fine one to one participant after another."""
    logs, stride, result = list(logs_of(run).values()), rng.choice([1, 3, 99]), []
    while logs := [log for log in logs if log]:
        log = rng.choice(logs)
        result += log[:stride]
        del log[:stride]
    return result


def brute_force(system, run):
    """The code that the events deserve. Those who have none may do anything, within a bound."""
    logs = logs_of(run)
    names = [machine.name for machine in system.machines]
    read = {t.channel for m in system.machines for state in m.states for t in state if not t.send}
    first = (tuple(0 for _ in names), oracle.start(system))
    pending, seen, verdict = [first], {first}, "log-mismatch"
    for done, configuration in pending:
        if sum(done) == len(run):
            resting = map(Machine.may_stop, system.machines, configuration.states)
            if all(resting) and read.isdisjoint(dict(configuration.queues)):
                return None
            verdict = "log-incomplete"
        for move, target in oracle.successors(system, configuration).items():
            n, log = names.index(move.participant), logs.get(move.participant)
            if log is None or log[done[n] : done[n] + 1] == [move]:
                after = ((*done[:n], done[n] + (log is not None), *done[n + 1 :]), target)
                if after not in seen and (log or len(seen) < 300):
                    seen.add(after)
                    pending.append(after)
    return verdict


def replayed(system, run):
    records = [
        {"participant": who, "action": "send" if send else "receive", "channel": c, "sort": sort}
        for who, send, c, sort in run
    ]
    with open("log", "w", encoding="utf-8") as log:
        log.write(lines(records))
    contract = Contract(system, {machine.name: Nowhere() for machine in system.machines})
    report = replay_logs(contract, ["log"], {})
    os.remove("log")
    codes = [each.code for each in report.diagnostics["log"]]
    assert len(codes) == 1 - report.summary.passed_sessions
    assert report.summary.passed_events == (0 if codes else len(run))
    return codes[0] if codes else None


def shown(system, run):
    moves = (f"{who} {channel}{'!' if send else '?'}{sort}" for who, send, channel, sort in run)
    return print_items(system_items(system)) + ", ".join(moves)


@pytest.mark.parametrize("systems", [safe_systems, unchecked_systems])
def test_a_fault_is_reported_just_when_no_run_has_the_events(systems, monkeypatch):
    rng, outcomes = random.Random(17), Counter()
    for system in systems(runs(25)):
        if not (run := random_run(rng, system)):
            continue
        # With a tiny batch, each session is played as a very long one would be.
        monkeypatch.setattr(sessions, "_BATCH", rng.choice([2, 4096]))
        for events in filter(None, [run, *(spoilt(rng, system, run) for _ in range(6))]):
            expected, found = brute_force(system, events), replayed(system, merged(rng, events))
            if len(logs_of(events)) == len(system.machines):
                assert found == expected, shown(system, events)
                outcomes[expected] += 1
            elif expected != "log-mismatch":
                assert found in (None, expected), shown(system, events)
        absent = rng.choice(run).participant
        if others := [move for move in run if move.participant != absent]:
            found = replayed(system, merged(rng, others))
            assert found in (None, brute_force(system, run)), shown(system, others)
    print(outcomes)
    assert min(outcomes[code] for code in (None, "log-mismatch", "log-incomplete")) >= 10
