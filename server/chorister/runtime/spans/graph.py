"""Ties spans to their parents and links, sorts them into sessions, and orders their events."""

from collections import defaultdict
from collections.abc import Iterable
from heapq import heapify, heappop, heappush

from chorister.base import work
from chorister.base.graphs import postorder, representative
from chorister.runtime.spans.model import Lanes, SpanEvent, SpanId, TraceSpan


def _key(trace: str, span: str) -> SpanId:
    """Some formats leave out the zeros at the start of an id."""
    return trace.lstrip("0"), span.lstrip("0")


def connected(spans: Iterable[TraceSpan]) -> list[TraceSpan]:
    """Each span once, with its parent and links filled in, and after those. A circle, which no
    real trace has, is cut where it is met."""
    distinct: dict[object, TraceSpan] = {}
    by_id: dict[SpanId, dict[str, TraceSpan]] = {}
    """By kind, as a client and its server may share an id."""
    for span in work.paced(spans):
        key = _key(span.trace, span.id)
        identity = (key, span.service, span.kind, span.start) if span.id else span
        if distinct.setdefault(identity, span) is span and span.id:
            by_id.setdefault(key, {}).setdefault(span.kind, span)

    def find(trace: str, wanted: str, service: str = "") -> TraceSpan | None:
        sharing = by_id.get(_key(trace, wanted), {})
        own = (each for each in sharing.values() if each.service == service)
        return next(own, None) or sharing.get("server") or next(iter(sharing.values()), None)

    for span in work.paced(distinct.values()):
        sharing = by_id.get(_key(span.trace, span.id), {})
        client = sharing.get("client") or sharing.get("") if span.kind == "server" else None
        span.parent = client or find(span.trace, span.parent_id, span.service)
        if span.link_ids:
            span.links = [found for ids in span.link_ids if (found := find(*ids))]
    kept = list(distinct.values())
    numbers = {span: number for number, span in enumerate(kept)}
    causes = [[numbers[cause] for cause in before(span)] for span in work.paced(kept)]
    *order, _root = postorder([*causes, range(len(kept))], len(kept))
    return [kept[number] for number in order]


def before(span: TraceSpan) -> list[TraceSpan]:
    return [span.parent, *span.links] if span.parent else list(span.links)


def join_traces(spans: list[TraceSpan]) -> None:
    """Give each span its session. A consumer's link to its producer makes their traces one. A
    span that is missing from a trace in the logs is taken to be such a producer."""
    traces = list(dict.fromkeys(span.trace for span in spans))
    numbers = {trace.lstrip("0"): number for number, trace in enumerate(traces)}
    leaders = list(range(len(traces)))

    def leader(trace: str) -> int:
        return representative(leaders, numbers[trace.lstrip("0")])

    for span in (each for each in spans if each.link_ids and each.consumes):
        others = (
            each for each in span.links if not each.produces and not _is_own_receipt(each, span)
        )
        producers = {_key(*ids) for ids in span.link_ids} - {_key(s.trace, s.id) for s in others}
        for trace in (trace for trace, _ in producers if trace and trace in numbers):
            first, second = sorted((leader(trace), leader(span.trace)))
            leaders[second] = first
    for span in work.paced(spans):
        span.session = traces[leader(span.trace)] or None


def _is_own_receipt(link: TraceSpan, span: TraceSpan) -> bool:
    """A `process` may reach its producer by way of its `receive`, if that names just one."""
    return (
        (span.operation, link.operation) == ("process", "receive")
        and len(span.link_ids) == 1
        and len(link.link_ids) + bool(link.parent and link.parent.produces) == 1
        and not (span.parent and span.parent.produces)
    )


def lanes_of(spans: list[TraceSpan]) -> dict[str | None, Lanes]:
    """Each participant's events in order: by parents and links first, and then by time."""
    sessions: defaultdict[str | None, Lanes] = defaultdict(dict)
    latest: dict[TraceSpan, dict[str, SpanEvent]] = {}
    """Each participant's last event among those that lead to a span."""
    for span in work.paced(spans):
        inherited = [latest[each] for each in before(span) if each in latest]
        own: dict[str, SpanEvent] = {}
        for event in span.opening:
            who = event.moves[0].participant
            event.causes = [each[who] for each in inherited if who in each]
            if who in own and own[who].moves == event.moves:
                event.causes = [own[who]]
            own[who] = event
        for event in (*span.opening, *span.closing):
            sessions[span.session].setdefault(event.moves[0].participant, []).append(event)
        if len(inherited) == 1 and not own:
            latest[span] = inherited[0]
        elif own or inherited:
            pairs = (pair for each in inherited for pair in each.items())
            latest[span] = dict(sorted(pairs, key=lambda pair: pair[1].time)) | own
    for lanes in work.paced(sessions.values()):
        for who, lane in lanes.items():
            lanes[who] = _sorted(lane) if len(lane) > 1 else lane
    return dict(sessions)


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
