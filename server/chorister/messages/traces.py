"""A trace in words. A long one is cut down to the steps that cause its fault."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence

from chorister.base.diagnostics import TraceStep
from chorister.messages.phrases import counted, step_words

_WINDOW = 500
"""How far back to look for causes."""
_MOST_MESSAGES = 3


def trace_lines(steps: Sequence[TraceStep], most: int | None) -> Iterator[tuple[int | None, str]]:
    """Each step with its number, and each gap with None. About `most` steps are kept, or all."""
    kept, notes = list(range(len(steps))), dict[int, str]()
    if most is not None and len(steps) > most + 1:
        causes, notes = _causes(steps)
        last = kept[: -most - 1 : -1]
        kept = sorted(list(dict.fromkeys([*last[: most // 3], *causes, *last]))[:most])
    for before, time in zip([-1, *kept], kept, strict=False):
        if gap := time - before - 1:
            yield (time, step_words(steps[time - 1])) if gap == 1 else (None, counted(gap, "step"))
        yield time + 1, step_words(steps[time]) + notes.get(time, "")


def _causes(steps: Sequence[TraceStep]) -> tuple[list[int], dict[int, str]]:
    """The failures, and the messages that were kept waiting longest, with notes on their sends.

    A message waits while its receiver makes moves that its sender had not heard of. Those nearest
    to its send won the race against it.
    """
    start = max(0, len(steps) - _WINDOW)
    receipts = _receipts(steps)
    sends = {receive: send for send, receive in receipts.items() if receive is not None}
    listeners = {step.channel: step.participant for step in steps if step.action == "receive"}
    heard: dict[int, dict[str, int]] = {}  # A vector clock for each step.
    moves: dict[str, list[int]] = defaultdict(list)
    for time, step in enumerate(steps[start:], start):
        own = moves[step.participant]
        earlier = heard[own[-1]] if own else {}
        news = {
            n: t for n, t in heard.get(sends.get(time, -1), {}).items() if t > earlier.get(n, -1)
        }
        heard[time] = earlier | news | {step.participant: time}
        own.append(time)
    waits = []
    for send, receive in receipts.items():
        name = listeners.get(steps[send].channel, "")
        since, own = (heard[send].get(name, -1), moves[name]) if send >= start else (0, [])
        meanwhile = [time for time in own if since < time < (receive or len(steps))]
        if receive is None or any(steps[time].action == "send" for time in meanwhile):
            winners = sorted(meanwhile, key=lambda time: abs(time - send))[:2]
            waits.append((len(meanwhile), send, receive, winners))
    causes = [time for time, step in enumerate(steps) if step.failure][::-1]
    notes = {}
    left = [each for each in waits if each[2] is None]
    late = sorted((each for each in waits if each[2]), reverse=True)
    for _, send, receive, winners in (*left[:_MOST_MESSAGES], *late[:_MOST_MESSAGES]):
        causes += [send, *winners, *([receive] if receive else [])]
        if receive != send + 1:
            notes[send] = f" (not received until step {receive + 1})" if receive else " (left over)"
    return causes, notes


def _receipts(steps: Sequence[TraceStep]) -> dict[int, int | None]:
    """For each send that arrives, the time at which it is received, if it is."""
    receipts: dict[int, int | None] = {}
    queues: dict[tuple[str, str | None], deque[int]] = defaultdict(deque)
    for time, step in enumerate(steps):
        queue = queues[step.channel, step.sort]
        if step.action == "receive" and queue:
            receipts[queue.popleft()] = time
        elif step.action == "send" and step.channel and step.failure != "lost":
            receipts[time] = None
            queue.append(time)
    return receipts
