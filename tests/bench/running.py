"""Times `replay` and a monitor's step: python -m tests.bench.running

`replay` runs as a whole process, and so does its baseline, which calls `json.loads` on each line of
the same log. All times are CPU times. Prints Markdown, and exits 1 if a target is missed.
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

SYSTEM = str(ROOT / "examples" / "running" / "orders.lt")
BASELINE = "import json, sys\nfor line in open(sys.argv[1], encoding='utf-8'): json.loads(line)"
MOST = 3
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


def replay_row(title, log, events, folder):
    path, megabytes = str(folder / "log.jsonl"), []
    for size in (events // 10, events):
        with open(path, "w", encoding="utf-8") as file:
            file.writelines(json.dumps(record) + "\n" for record in log(size, random.Random(1)))
        cost = run_once([sys.executable, "-m", "chorister", "replay", "--strict", SYSTEM, path])
        megabytes.append(cost.megabytes)
    baseline = run_once([sys.executable, "-c", BASELINE, path]).cpu_seconds
    ratio = cost.cpu_seconds / baseline
    cells = f"{cost.cpu_seconds:.2f} | {ratio:.2f}× | {megabytes[0]:.0f} | {megabytes[1]:.0f}"
    print(f"| {title} | {cells} |", flush=True)
    return ratio <= MOST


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
    events = parser.parse_args().events
    print(
        f"| {events:,} events | s | of `json.loads` | MB at a tenth | MB |\n|---|--:|--:|--:|--:|"
    )
    logs = {
        "A hundred sessions at a time": overlapping,
        "One session": one_session,
        "One service's log after another's": one_service_after_another,
    }
    with tempfile.TemporaryDirectory() as folder:
        met = [replay_row(title, log, events, Path(folder)) for title, log in logs.items()]
    monitor = chorister.Monitor("a.lt", "A", text="A[ rec X . a!ping . b?pong . X ]")
    step, baseline = step_nanoseconds(monitor), step_nanoseconds(OneLookUp())
    print(f"\nA monitor's step: {step:.0f} ns, {step / baseline:.2f}× a call with one look-up.")
    return 0 if all(met) and step <= MOST * baseline else 1


if __name__ == "__main__":
    sys.exit(main())
