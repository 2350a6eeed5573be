"""Times `replay` and a monitor's step: python -m tests.bench.running [--against CHORISTER]

`replay` runs as a whole process, and so does its baseline, which calls `json.loads` on each line of
the same log. With `--against`, another release runs on the same logs. All times are CPU times.
Prints Markdown, and exits 1 if a target is missed.
"""

import argparse
import json
import random
import sys
import tempfile
import time
import timeit
from itertools import chain, repeat
from pathlib import Path

import chorister
from tests.bench.scale import ROOT, run_once
from tests.support import spans

SYSTEM = str(ROOT / "examples" / "running" / "orders.lt")
BASELINE = "import json, sys\nfor line in open(sys.argv[1], encoding='utf-8'): json.loads(line)"
MOST = 3
CHORISTER = [sys.executable, "-m", "chorister"]
TRACED = """A[ rec X . q!get . r?ok . (j! . X (+) j!bye) ]
    B[ rec X . (q?get . r!ok . X + end) ] C[ rec X . (j? . X + j?bye + end) ]"""
ORDER = "Buyer!orders.order Shop?orders.order Shop!bills.charge Bank?bills.charge"
REFUSED = (
    f"{ORDER} Bank!verdicts.declined Shop?verdicts.declined Shop!news.refused Buyer?news.refused"
)
SHIPPED = f"{ORDER} Bank!verdicts.paid Shop?verdicts.paid Shop!news.shipped Buyer?news.shipped"


def records(session, refusals):
    rounds = chain(repeat(REFUSED, refusals), [SHIPPED])
    for event in chain.from_iterable(map(str.split, rounds)):
        participant, rest = event.replace("!", "?").split("?")
        channel, sort = rest.split(".")
        action = "send" if "!" in event else "receive"
        yield {
            "session": session,
            "participant": participant,
            "action": action,
            "channel": channel,
            "sort": sort,
        }


def overlapping(events, rng):
    """A hundred sessions at a time, of 8 to 32 events."""
    running, started = [], 0
    while running or started < events:
        while len(running) < 100 and started < events:
            running.append(records(f"order-{started}", refusals := rng.randrange(4)))
            started += 8 * (refusals + 1)
        if record := next(running[at := rng.randrange(len(running))], None):
            yield record
        else:
            del running[at]


def one_service_after_another(events, rng):
    """No session can be finished before the last service's events come."""
    seed = rng.random()
    for name in ("Buyer", "Shop", "Bank"):
        whole = overlapping(events, random.Random(seed))
        yield from (record for record in whole if record["participant"] == name)


def one_session(events, rng):
    return records("all", events // 8 - 1)


def replay_row(title, log, events, folder, other):
    path, megabytes = str(folder / "log.jsonl"), []
    arguments = ["replay", "--strict", SYSTEM, path]
    for size in (events // 10, events):
        with open(path, "w", encoding="utf-8") as file:
            file.writelines(json.dumps(record) + "\n" for record in log(size, random.Random(1)))
        cost = run_once([*CHORISTER, *arguments])
        megabytes.append(cost.megabytes)
    seconds, against = cost.cpu_seconds, 0
    if other:
        theirs = run_once([other, *arguments]).cpu_seconds
        seconds = min(seconds, run_once([*CHORISTER, *arguments]).cpu_seconds)
        against = seconds / min(theirs, run_once([other, *arguments]).cpu_seconds)
    ratio = seconds / run_once([sys.executable, "-c", BASELINE, path]).cpu_seconds
    cells = f"{seconds:.2f} | {ratio:.2f}× | {megabytes[0]:.0f} | {megabytes[1]:.0f}"
    print(f"| {title} | {cells} | {f'{against:.2f}×' if other else ''} |", flush=True)
    return ratio <= MOST and against <= 1.1


def rounds_of_spans(count, one_trace):
    """A call, and then a message whose consumer has a trace of its own. The clock ticks in
    milliseconds, and the spans are exported as they end."""
    for n in range(1, count // 4 + 1):
        trace, time, first = 1 if one_trace else 2 * n, 3 * n, 4 * n
        last = {"sort": "bye"} if not one_trace or n == count // 4 else {}
        yield [
            spans.span("B", first + 1, "server", time, name="get", parent=first, trace=trace),
            spans.span("A", first, "client", time, trace=trace),
            spans.span("A", first + 2, "producer", time + 1, on="j", trace=trace, **last),
            spans.span(
                "C",
                first + 3,
                "consumer",
                time + 1,
                on="j",
                trace=2 * n + 1,
                links=[(trace, first + 2)],
                **last,
            ),
        ]


def spans_row(title, count, folder, one_trace):
    system, path, costs = folder / "spans.lt", folder / "spans.json", []
    system.write_text(TRACED, "utf-8")
    for size in (count // 10, count):
        with path.open("w", encoding="utf-8") as file:
            file.writelines(map(spans.otlp, rounds_of_spans(size, one_trace)))
        command = [*CHORISTER, "replay", "--calls", "--strict", system, path]
        costs.append(min((run_once(command) for _ in range(2)), key=lambda each: each.cpu_seconds))
    small, large = costs
    growth = large.cpu_seconds / small.cpu_seconds, large.megabytes / small.megabytes
    cells = f"{large.cpu_seconds:.2f} | {large.megabytes:.0f} | {growth[0]:.1f}× | {growth[1]:.1f}×"
    print(f"| {title} | {cells} |", flush=True)
    return max(growth) <= 12


class OneLookUp:
    def __init__(self):
        self.table = {"a": 1, "b": 2}

    def send(self, channel, sort=None):
        return self.table[channel]

    receive = send


def step_nanoseconds(subject):
    steps = "m.send('a', 'ping'); m.receive('b', 'pong');" * 10
    timer = timeit.Timer(steps, "m = subject", time.process_time, {"subject": subject})
    return min(timer.repeat(7, 50_000)) * 1e9 / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--spans", type=int, default=100_000)
    parser.add_argument("--against", metavar="CHORISTER")
    arguments = parser.parse_args()
    events, other = arguments.events, arguments.against
    print(f"| {events:,} events | s | of `json.loads` | MB at a tenth | MB | of the other |")
    print("|---|--:|--:|--:|--:|--:|")
    logs = {
        "A hundred sessions at a time": overlapping,
        "One session": one_session,
        "One service's log after another's": one_service_after_another,
    }
    with tempfile.TemporaryDirectory() as folder:
        met = [replay_row(title, log, events, Path(folder), other) for title, log in logs.items()]
        print(f"\n| {arguments.spans:,} spans | s | MB | time, of a tenth | memory, of a tenth |")
        print("|---|--:|--:|--:|--:|")
        for title, one_trace in (("Four to a session", False), ("One session", True)):
            met.append(spans_row(title, arguments.spans, Path(folder), one_trace))
    monitor = chorister.Monitor("a.lt", "A", text="A[ rec X . a!ping . b?pong . X ]")
    step, baseline = step_nanoseconds(monitor), step_nanoseconds(OneLookUp())
    print(f"\nA monitor's step: {step:.0f} ns, {step / baseline:.2f}× a call with one look-up.")
    return 0 if all(met) and step <= MOST * baseline else 1


if __name__ == "__main__":
    sys.exit(main())
