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
    """The session of each trace. A consumer's link to its producer makes their traces one. A link
    to a span that is not in the logs is taken to be one of those."""
    names: dict[str, str] = {}
    for span in spans:
        names.setdefault(span.trace.lstrip("0"), span.trace)
    numbers = {key: number for number, key in enumerate(names)}
    leaders = list(range(len(numbers)))

    def leader(trace: str) -> int:
        number = numbers.setdefault(trace.lstrip("0"), len(numbers))
        if number == len(leaders):
            leaders.append(number)
        return representative(leaders, number)

    for span in (each for each in spans if each.link_ids and each.consumes):
        others = {
            _key(link.trace, link.id)
            for link in span.links
            if not link.produces and not _is_own_receipt(link, span)
        }
        for trace, _ in (ids for ids in span.link_ids if ids[0] and _key(*ids) not in others):
            first, second = sorted((leader(trace), leader(span.trace)))
            leaders[second] = first
    in_order = list(names.values())
    return {trace: in_order[leader(trace)] for trace in {span.trace for span in spans}}


def _is_own_receipt(link: TraceSpan, span: TraceSpan) -> bool:
    """A `process` may reach its producer by way of its `receive`, if that names just one."""
    return (
        (span.operation, link.operation) == ("process", "receive")
        and len(span.link_ids) == 1
        and len(link.link_ids) + bool(link.parent and link.parent.produces) == 1
        and not (span.parent and span.parent.produces)
    )
