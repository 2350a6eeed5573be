"""Puts each participant's events in order: by parents and links first, and then by time."""

from collections import defaultdict
from heapq import heapify, heappop, heappush

from chorister.base import work
from chorister.runtime.spans.events import SpanEvents
from chorister.runtime.spans.graph import before
from chorister.runtime.spans.model import Lanes, SpanEvent, TraceSpan

_Latest = dict[str, SpanEvent]
"""Each participant's last event among those that lead to a span."""


def lanes_of(derived: SpanEvents) -> dict[str | None, Lanes]:
    sessions: dict[str | None, Lanes] = {}
    latest: dict[TraceSpan, _Latest] = {}
    for span in work.paced(derived.spans):
        inherited = [latest[each] for each in before(span) if each in latest]
        opening = derived.opening.get(span, ())
        own: _Latest = {}
        for event in opening:
            who = event.moves[0].participant
            event.causes = [each[who] for each in inherited if who in each]
            if who in own and own[who].moves == event.moves:
                event.causes = [own[who]]
            own[who] = event
        for event in (*opening, *derived.closing.get(span, ())):
            lanes = sessions.setdefault(derived.sessions[span], {})
            lanes.setdefault(event.moves[0].participant, []).append(event)
        if own or inherited:
            latest[span] = _merged(inherited) | own if own else _merged(inherited)
    for lanes in work.paced(sessions.values()):
        for who, lane in lanes.items():
            lanes[who] = _sorted(lane) if len(lane) > 1 else lane
    return sessions


def _merged(several: list[_Latest]) -> _Latest:
    if len(several) == 1:
        return several[0]
    pairs = sorted((pair for each in several for pair in each.items()), key=lambda p: p[1].time)
    return dict(pairs)


def _sorted(lane: list[SpanEvent]) -> list[SpanEvent]:
    """Of the events whose causes have gone, always the earliest."""
    effects: defaultdict[SpanEvent, list[int]] = defaultdict(list)
    here, awaited = set(lane), [0] * len(lane)
    for number, event in enumerate(lane):
        for cause in here.intersection(event.causes):
            effects[cause].append(number)
            awaited[number] += 1
    ready = [(event.time, number) for number, event in enumerate(lane) if not awaited[number]]
    heapify(ready)
    result = []
    while ready:
        result.append(event := lane[heappop(ready)[1]])
        for number in effects.get(event, ()):
            awaited[number] -= 1
            if not awaited[number]:
                heappush(ready, (lane[number].time, number))
    return result
