"""How many messages each messaging span stands for, when two spans may tell of one."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import product

from chorister.base import work
from chorister.runtime.logs.fields import BadRecord
from chorister.runtime.spans.graph import before
from chorister.runtime.spans.model import TraceSpan

_LARGEST_BATCH = 100_000
_CARRIER = {"process": "receive", "create": "send"}
"""An application processes or creates a message, and its client library receives or sends that."""


def message_count(span: TraceSpan) -> int:
    """Raises `BadRecord`."""
    if (said := span.facts.get("count")) is None:
        origins = ("create",) if span.produces else ("create", "send")
        return max(1, *(sum(link.operation == each for link in span.links) for each in origins))
    if not (text := str(said)).isdecimal() or len(text) > 9 or int(text) > _LARGEST_BATCH:
        raise BadRecord(
            "the `messaging.batch.message_count` of this span is not a whole number from 0 to "
            f"{_LARGEST_BATCH:,}"
        )
    return int(text)


def pair_up(spans: list[TraceSpan]) -> dict[TraceSpan, int]:
    """Give each `process` and `create` its carrier, if possible one of the same sort. What they
    have in common is taken off the carrier's count, so that each message counts once."""
    counts = {span: span.size for span in spans}
    inner = [span for span in spans if span.operation in _CARRIER]
    wanted = {(span.service, _CARRIER[span.operation]) for span in inner}
    carriers = [span for span in spans if (span.service, span.operation) in wanted]
    unpaired = {span: span.size for span in inner if carriers}

    def place(span: TraceSpan, operation: str, by_sort: bool) -> Hashable:
        return span.service, operation, str(span.facts.get("channel")), by_sort and span.sort

    for (of_carrier, of_other), by_sort in product(_EVIDENCE, (True, False)):
        index: defaultdict[Hashable, deque[TraceSpan]] = defaultdict(deque)
        for span in work.paced(carriers if unpaired else ()):
            for key in of_carrier(span):
                index[place(span, span.operation, by_sort), key].append(span)
        for span in work.paced(list(unpaired)):
            for key in of_other(span):
                candidates = index.get((place(span, _CARRIER[span.operation], by_sort), key))
                while candidates and unpaired[span]:
                    if shared := min(counts[candidates[0]], unpaired[span]):
                        span.carrier = span.carrier or candidates[0]
                        counts[candidates[0]] -= shared
                        unpaired[span] -= shared
                    else:
                        candidates.popleft()
            if not unpaired[span]:
                del unpaired[span]
    return counts


def _itself(span: TraceSpan) -> list[Hashable]:
    return [span]


def identities(span: TraceSpan) -> Iterator[Hashable]:
    if span.message_id:
        yield span.message_id
    if span.consumes:
        yield from span.link_ids
        if span.parent_id and (not span.parent or span.parent.produces):
            yield span.trace, span.parent_id


def _any_in_trace(span: TraceSpan) -> list[Hashable]:
    return [span.trace] if any(identities(span)) else [span.trace, (span.trace, "anonymous")]


def _fitting_in_trace(span: TraceSpan) -> list[Hashable]:
    """Unless both say which message they have. A span that names no operation may be a receive."""
    if span.facts.get("operation") is None:
        return []
    return [(span.trace, "anonymous") if any(identities(span)) else span.trace]


_Keys = Callable[[TraceSpan], Iterable[Hashable]]
_EVIDENCE: tuple[tuple[_Keys, _Keys], ...] = (
    (_itself, before),
    (before, _itself),
    (identities, identities),
    (_any_in_trace, _fitting_in_trace),
)
"""Two spans tell of one message if these give a common key. The surest evidence is first."""
