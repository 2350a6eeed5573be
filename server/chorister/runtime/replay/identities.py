"""What the ids, parents and links of spans show, in a session that passes by channel and sort."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from chorister.base.sorts import written_label
from chorister.calculus.model.local import Guard, Move
from chorister.runtime.replay.faults import MAY_BE_RUNNING, Incomplete, LogFault, Mismatch
from chorister.runtime.replay.model import Model
from chorister.runtime.spans.graph import before
from chorister.runtime.spans.model import Lanes, SpanEvent, TraceSpan
from chorister.runtime.wording import deed


class Identities:
    def __init__(self, lanes: Lanes, model: Model, recorded: frozenset[str]) -> None:
        self._model, self._recorded = model, recorded
        self.fault: LogFault | None = None
        self.duplicated = False
        """Whether some message is seen to arrive twice."""
        self.unsettled = False
        """Whether one may have done so unseen, in place of another like it."""
        ends: defaultdict[tuple[Guard, bool], list[SpanEvent]] = defaultdict(list)
        for event in (each for lane in lanes.values() for each in lane if each.span.operation):
            move = event.moves[0]
            ends[(move.channel, written_label(move.sort)), move.send].append(event)
            self.fault = self.fault or _discord(event.span, move)
        for (guard, send), events in ends.items():
            if not send and len(events) > 1 and (guard, True) in ends:
                self._match(ends[guard, True], events)

    def _match(self, sends: list[SpanEvent], receives: list[SpanEvent]) -> None:
        """No id, and no producer's span, may stand for more receives than sends."""
        sent = Counter(name for event in sends for name in _names(event.span))
        if len(sure := [event for event in receives if not event.optional]) >= len(sends):
            receives = sure  # The others are polls that failed.
        counts = Counter(event.span for event in receives)
        by_id = [(name, span) for span in counts if (name := _own_id(span))]
        by_producer = [
            (producer, span)
            for span, count in counts.items()
            for producer in _producers(span)
            if producer in sent and count == span.size
        ]
        has_ids, has_producers = (
            _told(each, sent) == len(receives) for each in (by_id, by_producer)
        )
        if has_producers:
            # Two sends may have had one id, without their spans saying so.
            by_id = [(name, span) for name, span in by_id if name in sent]
        twice = max(_surplus(by_id, sent), _surplus(by_producer, sent), key=len)
        self.duplicated |= bool(twice)
        channel, failures = sends[0].moves[0].channel, self._model.failures
        if channel in self._model.careless:
            return
        # A send that failed and yet arrived may be one message with its retry.
        retried = len(receives) < len(sends) and any(each.failed for each, _ in by_producer)
        self.unsettled |= len(sends) > 1 and not has_ids and (retried or not has_producers)
        if not twice or self.fault:
            return
        first, again = twice[0]
        move = next(event.moves[0] for event in receives if event.span is again)
        who = move.participant
        marks = [(again.offset, ""), (first.offset, "it is delivered here too")]
        message = f"{deed(move)}, but that message has been delivered already"
        is_watched = self._recorded.issuperset(self._model.channels.receivers(channel))
        is_short = len(receives) - len(twice) < sum(not event.optional for event in sends)
        if channel not in failures.duplicating:
            help = f"see whether `{channel}` has repeated one message and lost another"
            self.fault = Mismatch(participant=who, message=message, marks=marks, help=help)
        elif is_short and is_watched and not failures.crashes:
            message, help = f"{message}, and another never is", MAY_BE_RUNNING
            self.fault = Incomplete(participant=who, message=message, marks=marks, help=help)


def _names(producer: TraceSpan) -> set[Hashable]:
    """The spans and ids that stand for its message. One that is created once may be sent twice."""
    spans = [producer, producer.carrier or producer]
    if producer.operation == "send":
        spans += (each for each in before(producer) if each.operation == "create")
    return {*spans, *(each.message_id for each in spans)}


def _told(named: Sequence[tuple[Hashable, TraceSpan]], sent: Counter[Hashable]) -> int:
    """How many deliveries are told apart. Not those that share a name which several sends have."""
    delivered = Counter(name for name, _ in named)
    return sum(count for name, count in delivered.items() if count == 1 or sent[name] <= 1)


def _surplus(
    named: Sequence[tuple[Hashable, TraceSpan]], sent: Counter[Hashable]
) -> list[tuple[TraceSpan, TraceSpan]]:
    """Each delivery too many, after the first of the same name. A producer may not know the id."""
    deliveries: defaultdict[Hashable, list[TraceSpan]] = defaultdict(list)
    for name, span in named:
        deliveries[name].append(span)
    return [(own[0], span) for name, own in deliveries.items() for span in own[sent[name] or 1 :]]


def _alike(span: TraceSpan) -> list[TraceSpan]:
    """The span, and its carrier if that tells of no other message."""
    return [span, span.carrier] if span.carrier and span.carrier.size == span.size else [span]


def _own_id(span: TraceSpan) -> str:
    ids = (each.message_id for each in _alike(span) if each.size == 1)
    return next(filter(None, ids), "")


def _producers(consumer: TraceSpan) -> list[TraceSpan]:
    """That of each of its messages, if they are all known."""
    for span in _alike(consumer):
        for origins in (span.links, [span.parent]):
            if found := [each for each in origins if each and each.produces]:
                return found if len(found) == span.size else []
    return []


def _discord(span: TraceSpan, move: Move) -> LogFault | None:
    """Two spans count as one message, so they must not tell of different ones."""
    if not (carrier := span.carrier):
        return None
    own, other = span.sort, carrier.sort
    if own and other and own not in (other, written_label(other)) and other != written_label(own):
        what = "sort"
    elif carrier.size == 1 and len({span.message_id, carrier.message_id} - {""}) == 2:
        what, own, other = "id", span.message_id, carrier.message_id
    else:
        return None
    return Mismatch(
        participant=move.participant,
        message=f"{deed(move)}, but its `{span.operation}` span and its `{carrier.operation}` span "
        f"differ in the message's {what}",
        marks=[
            (span.offset, f"this has `{own[:64]}`"),
            (carrier.offset, f"this has `{other[:64]}`"),
        ],
        help="see whether a message was mixed up with another, or a span has the wrong parent",
    )


def stray_request(span: TraceSpan, move: Move) -> LogFault:
    return Incomplete(
        participant=move.participant,
        message=f"{move.participant} serves `{move.sort}`, which nobody in the file asks of it, "
        "and the caller's span is missing",
        marks=[(span.offset, "")],
        help="if that is just another name for a sort, say so with `--alias PATTERN=NAME`\n"
        "if the caller is not in the file, add its spans to the logs",
    )
