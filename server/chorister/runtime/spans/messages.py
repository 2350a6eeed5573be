"""How many messages each messaging span stands for, when two spans may tell of one."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator

from chorister.base import work
from chorister.runtime.logs.fields import BadField
from chorister.runtime.spans.graph import before
from chorister.runtime.spans.model import TraceSpan

_LARGEST_BATCH = 100_000
_CARRIER = {"process": "receive", "create": "send"}
"""An application processes or creates a message, and its client library receives or sends that."""


def message_count(span: TraceSpan) -> int:
    """Raises `BadField`."""
    if (said := span.facts.get("count")) is None:
        origins = ("create",) if span.produces else ("create", "send")
        return max(1, *(sum(link.operation == each for link in span.links) for each in origins))
    if not (text := str(said)).isdecimal() or len(text) > 9 or int(text) > _LARGEST_BATCH:
        raise BadField(
            "the `messaging.batch.message_count` of this span is not a whole number from 0 to "
            f"{_LARGEST_BATCH:,}"
        )
    return int(text)


def pair_up(counts: dict[TraceSpan, int]) -> dict[TraceSpan, TraceSpan]:
    """Finds the `receive` of each `process`, and the `send` of each `create`. What they have in
    common is taken off the count of the former, so that each message counts once."""
    carriers = [span for span in counts if span.operation in _CARRIER.values()]
    unpaired = {span: count for span, count in counts.items() if span.operation in _CARRIER}
    found: dict[TraceSpan, TraceSpan] = {}
    for of_carrier, of_other in _EVIDENCE if carriers else ():
        index: defaultdict[Hashable, deque[TraceSpan]] = defaultdict(deque)
        for span in work.paced(carriers if unpaired else ()):
            for key in of_carrier(span):
                index[_place(span, span.operation), key].append(span)
        for span in work.paced(list(unpaired)):
            for key in of_other(span):
                candidates = index.get((_place(span, _CARRIER[span.operation]), key), deque())
                while candidates and unpaired[span]:
                    if shared := min(counts[candidates[0]], unpaired[span]):
                        found.setdefault(span, candidates[0])
                        counts[candidates[0]] -= shared
                        unpaired[span] -= shared
                    else:
                        candidates.popleft()
            if not unpaired[span]:
                del unpaired[span]
    return found


def _place(span: TraceSpan, operation: str) -> Hashable:
    return span.service, operation, str(span.facts.get("channel"))


def _itself(span: TraceSpan) -> list[Hashable]:
    return [span]


def identities(span: TraceSpan) -> Iterator[Hashable]:
    if message := span.facts.get("message"):
        yield str(message)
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


_Keys = Callable[[TraceSpan], Iterator[Hashable] | list[Hashable] | list[TraceSpan]]
_EVIDENCE: tuple[tuple[_Keys, _Keys], ...] = (
    (_itself, before),
    (before, _itself),
    (identities, identities),
    (_any_in_trace, _fitting_in_trace),
)
"""Two spans tell of one message if these give a common key. The surest evidence is first."""
