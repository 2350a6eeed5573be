"""Replay of random runs, whole and spoilt, against a search of all the runs of the system."""

import os
import random
from collections import Counter

import pytest

from chorister.calculus.model.local import CRASH, SILENT, Crashes, Failures, Machine, Transition
from chorister.calculus.model.rules import CRASHED
from chorister.calculus.model.semantics import Replay, enabled
from chorister.calculus.verdict import judge
from chorister.lower.sites import Sites
from chorister.runtime.contract import Contract
from chorister.runtime.logs.options import LogOptions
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
        for who, send, c, sort, *_ in run
    ]
    with open("log", "w", encoding="utf-8") as log:
        log.write(lines(records))
    contract = Contract(system, {machine.name: Nowhere() for machine in system.machines})
    report = replay_logs(contract, ["log"], LogOptions({}))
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


def failing(rng, system):
    """With random failures, silent steps, and branches for a closed channel."""

    def varied(state, size):
        if state and rng.random() < 0.15:
            return *state, Transition(True, SILENT, rng.choice("tu"), rng.randrange(size))
        if state and not state[0].send and rng.random() < 0.3:
            return *state, state[0]._replace(sort=CRASH, target=rng.randrange(size))
        return state

    machines = [
        each._replace(states=tuple(varied(state, len(each.states)) for state in each.states))
        for each in system.machines
    ]
    channels = sorted({b.channel for m in system.machines for state in m.states for b in state})
    kinds = (frozenset(each for each in channels if rng.random() < 0.3) for _ in range(3))
    names = frozenset(each.name for each in machines if rng.random() < 0.4)
    crashes = (Crashes(names, rng.randint(1, len(names))),) if names else ()
    return system._replace(machines=tuple(machines), failures=Failures(*kinds, (), crashes))


def by_the_rules(system, run):
    """The code that the events deserve, by the calculus, which picks a failure at each send."""
    logs, names = logs_of(run), [machine.name for machine in system.machines]
    read = {t.channel for m in system.machines for state in m.states for t in state if not t.send}
    first = (tuple(0 for _ in names), Replay(system).configuration())
    pending, seen, verdict = [first], {first}, "log-mismatch"
    for done, configuration in pending:
        if len(seen) > 400:
            return "unknown"
        if sum(done) == len(run):
            crashed = {name for name, place in configuration.stopped if place == CRASHED}
            places = zip(system.machines, configuration.states, strict=True)
            resting = all(each.name in crashed or each.may_stop(state) for each, state in places)
            if resting and read.isdisjoint(dict(configuration.queues)):
                return None
            verdict = "log-incomplete"
        for move in enabled(system, configuration):
            n = names.index(move.participant)
            is_next = logs[move.participant][done[n] : done[n] + 1] == [move[:4]]
            (player := Replay(system, configuration)).play(move)
            is_crash = move.channel == SILENT and move.failure
            for steps in [1] * (is_next and not is_crash) + [0] * (move.channel == SILENT):
                after = ((*done[:n], done[n] + steps, *done[n + 1 :]), player.configuration())
                if after not in seen:
                    seen.add(after)
                    pending.append(after)
    return verdict


def test_failures_are_allowed_just_as_the_calculus_has_them(monkeypatch):
    rng, outcomes = random.Random(18), Counter()
    for system in (failing(rng, each) for each in unchecked_systems(runs(30))):
        player, run = Replay(system), []
        while len(run) < 9 and (moves := enabled(system, player.configuration())):
            (move,) = rng.choices(moves, [0.3 if each.failure else 1 for each in moves])
            player.play(move)
            if move.channel != SILENT or (not move.failure and rng.random() < 0.3):
                run.append(oracle.Move(*move[:4]))
        monkeypatch.setattr(sessions, "_BATCH", rng.choice([2, 4096]))
        for events in [run, *(spoilt(rng, system, run) for _ in range(3))] if run else ():
            if len(logs_of(events)) < len(system.machines):
                continue
            if (expected := by_the_rules(system, events)) != "unknown":
                assert replayed(system, merged(rng, events)) == expected, (system, events)
                outcomes[expected] += 1
        absent = rng.choice(system.machines).name
        if others := [move for move in run if move.participant != absent]:
            assert replayed(system, merged(rng, others)) != "log-mismatch", (system, others)
    print(outcomes)
    assert min(outcomes[code] for code in (None, "log-mismatch", "log-incomplete")) >= 10
