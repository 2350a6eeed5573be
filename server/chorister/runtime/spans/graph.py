"""Ties spans to their parents and links, and sorts them into sessions."""

from collections.abc import Iterable, Iterator

from chorister.base import work
from chorister.base.graphs import representative
from chorister.runtime.spans.model import SpanId, TraceSpan


def _key(trace: str, span: str) -> SpanId:
    """Some formats leave out the zeros at the start of an id."""
    return trace.lstrip("0"), span.lstrip("0")


def connected(spans: Iterable[TraceSpan]) -> list[TraceSpan]:
    """Each span once, with its parent and links filled in, and after those."""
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
    return list(_causes_first(distinct.values()))


def before(span: TraceSpan) -> list[TraceSpan]:
    return [span.parent, *span.links] if span.parent else list(span.links)


def _causes_first(spans: Iterable[TraceSpan]) -> Iterator[TraceSpan]:
    """Depth first. A circle, which no real trace has, is cut where it is met."""
    seen: set[TraceSpan] = set()
    stack: list[tuple[TraceSpan | None, Iterator[TraceSpan]]] = [(None, iter(work.paced(spans)))]
    while stack:
        span, causes = stack[-1]
        for cause in causes:
            if cause not in seen:
                seen.add(cause)
                stack.append((cause, iter(before(cause))))
                break
        else:
            stack.pop()
            if span:
                yield span


def trace_sessions(spans: list[TraceSpan]) -> dict[str, str]:
    """The session of each trace. A consumer's link to its producer makes their traces one. A span
    that is missing from a trace in the logs is taken to be such a producer."""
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
    return {trace: traces[leader(trace)] for trace in traces}


def _is_own_receipt(link: TraceSpan, span: TraceSpan) -> bool:
    """A `process` may reach its producer by way of its `receive`, if that names just one."""
    return (
        (span.operation, link.operation) == ("process", "receive")
        and len(span.link_ids) == 1
        and len(link.link_ids) + bool(link.parent and link.parent.produces) == 1
        and not (span.parent and span.parent.produces)
    )
