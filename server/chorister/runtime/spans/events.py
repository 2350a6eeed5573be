"""The one place where spans become events, by the semantic conventions for messaging and calls."""

from collections import Counter
from collections.abc import Sequence

from chorister.base import work
from chorister.calculus.model.local import Move
from chorister.runtime.logs.fields import SPELLINGS, BadRecord, Report, lacking, text_of
from chorister.runtime.logs.names import Names
from chorister.runtime.logs.options import LogOptions
from chorister.runtime.spans.graph import connected, join_traces, lanes_of
from chorister.runtime.spans.messages import identities, message_count, pair_up
from chorister.runtime.spans.model import SpanEvent, TraceSpan

_PATHS = {
    "session": "traceId",
    "participant": "service.name",
    "channel": "messaging.destination.name",
    "sort": "chorister.sort",
}
_TICKS = (1_000_000, 1_000, 1)
_NO_TIME = "this span has no time, such as `startTimeUnixNano` in whole nanoseconds"


class SpanEvents:
    def __init__(self, spans: list[TraceSpan], options: LogOptions, names: Names, report: Report):
        self._options, self._names, self._report = options, names, report
        self._paths = _PATHS | dict(options.mapped)
        self.spans = connected(spans)
        """Each after its parent and links."""
        self.skipped = Counter({"repeated-spans": len(spans) - len(self.spans)})
        self.strangers: dict[str, None] = {}
        """The services that are at one end of a call, and not in the file."""
        self.polling: set[str] = set()
        """Those who asked for messages and got none. They are recorded, even with no event."""
        self.strays: dict[str | None, tuple[TraceSpan, Move]] = {}
        """By session, a request that nobody in the file makes, to one who is there to be called."""
        self.from_outside: dict[str, None] = {}
        """Other such requests, which somebody in the file may yet have made."""
        self._used: set[TraceSpan] = set()
        self._ticks: dict[str, int] = {}
        """The resolution of each service's clock."""
        for span in self.spans:
            tick = next(each for each in _TICKS if not (span.start or 0) % each)
            self._ticks[span.service] = min(tick, self._ticks.get(span.service, tick))
        self._find_sessions()
        self._add_messages()
        self._add_calls()
        self.skipped["other-spans"] = len(self.spans) - len(self._used)
        self.lanes = lanes_of(self.spans)

    def _find_sessions(self) -> None:
        """A span that lacks the mapped field has the session of its parent."""
        if self._paths["session"] == _PATHS["session"]:
            return join_traces(self.spans)
        for span in self.spans:
            try:
                span.session = text_of(span.facts["session"], self._paths["session"])
            except BadRecord as bad:
                self._report(span.offset, bad)
            if span.session is None and span.parent:
                span.session = span.parent.session

    def _skip(self, span: TraceSpan, reason: str) -> None:
        self._used.add(span)
        self.skipped[reason] += 1

    def _who(self, span: TraceSpan) -> str:
        logged = span.facts.get("participant", span.service)
        return self._names.participant("" if logged is None else str(logged))

    def _event(self, span: TraceSpan, moves: Sequence[Move], at_end: bool) -> SpanEvent:
        if (time := _time(span, at_end)) is None:
            raise BadRecord(_NO_TIME)
        return SpanEvent(span, moves, time, time, time + self._ticks[span.service])

    # Messages

    def _add_messages(self) -> None:
        sound = []
        for span in work.paced([each for each in self.spans if each.produces or each.consumes]):
            self._used.add(span)
            try:
                span.size, span.sort = message_count(span), self._clear_sort(span)
                self._take_names_from_receipt(span)
                sound.append(span)
            except BadRecord as bad:
                self._report(span.offset, bad)
        self.polling = {self._who(span) for span in sound if span.consumes and not span.size}
        for span, count in work.paced(pair_up(sound).items()):
            try:
                if count:
                    span.opening = self._messages(span, span.carrier or span, count)
                else:
                    self._skip(span, "second-spans" if span.size else "empty-batches")
            except BadRecord as bad:
                self._report(span.offset, bad)

    def _clear_sort(self, span: TraceSpan) -> str:
        """A span's name often says something else, so that counts only if the file has it."""
        said = span.facts.get("sort")
        sort = self._names.sort(self._name_as_sort(span) if said is None else str(said))
        is_name = said is None or (said == span.name and "sort" in self._options.mapped)
        return "" if is_name and sort not in self._names.sorts.names else sort

    def _take_names_from_receipt(self, span: TraceSpan) -> None:
        """A `process` inside its `receive` may have no name that the file has, where that does."""
        outer, names = span.parent, self._names
        is_inside = outer and (outer.operation, outer.service) == ("receive", span.service)
        if not (outer and is_inside and span.operation == "process"):
            return
        own, other = (names.channel(str(each.facts.get("channel") or "")) for each in (span, outer))
        if other in names.channels.names and own not in names.channels.names:
            span.facts["channel"] = outer.facts["channel"]
        if outer.sort and not span.sort:
            span.facts["sort"] = outer.facts.get("sort")

    def _messages(self, span: TraceSpan, carrier: TraceSpan, count: int) -> list[SpanEvent]:
        """A message with two spans may be taken to go at the time of either, or between them."""
        move, at_end = self._move(span, carrier), span.operation == "receive"
        moves = self._names.subscriptions(move) or [move]
        events = [self._event(span, [each], at_end) for each in moves for _ in range(count)]
        other = _time(carrier, carrier.operation == "receive")
        # A `receive` that says which message it got has got it, even if it then failed.
        is_doubtful = span.failed and (span.produces or (at_end and not any(identities(span))))
        for event in events:
            event.optional = is_doubtful or (carrier.failed and carrier.operation == "send")
            if other is not None:
                event.earliest = min(event.earliest, other)
                event.latest = max(event.latest, other + self._ticks[span.service])
        return events

    def _move(self, span: TraceSpan, carrier: TraceSpan) -> Move:
        def field(name: str) -> str:
            value = span.facts.get(name)
            value = carrier.facts.get(name) if value is None else value
            return text_of(value, self._paths.get(name, name)) or ""

        names = self._names
        who = field("participant") if "participant" in span.facts else span.service
        channel, template = field("channel"), field("template")
        if not who or not (channel or template):
            raise lacking(["channel" if who else "participant"], self._paths)
        send = SPELLINGS.get(str(span.facts.get("action")).strip().lower(), span.produces)
        sort = field("sort") or self._name_as_sort(span) or self._name_as_sort(carrier)
        move = names.move(who, send, channel, sort)
        if template and move.channel not in names.channels.names and not names.subscriptions(move):
            return names.move(who, send, template, sort)
        return move

    def _name_as_sort(self, span: TraceSpan) -> str:
        """If an alias fits it, other than one that is meant for a channel or a participant."""
        names = self._names
        alias = names.alias(span.name.strip())
        is_other = alias in names.channels.names or alias in names.participants.names
        return span.name if alias and (alias in names.sorts.names or not is_other) else ""

    # Calls

    def _add_calls(self) -> None:
        who = {span: self._who(span) for span in work.paced(self.spans)}
        children = Counter(span.parent for span in self.spans)
        callees = [
            s for s in self.spans if s.parent and who[s.parent] != who[s] and not s.operation
        ]
        calls = Counter(span.parent for span in callees)
        # Libraries are layered, so that one client span may stand inside another.
        passed_on = {span.parent for span in self.spans if span.kind in ("client", "server")}
        traced, known = set(who.values()), self._names.participants.names
        for span in work.paced([each for each in self.spans if not each.operation]):
            if (parent := span.parent) and who[parent] != who[span]:
                # Unless the parent is there for this call alone, its times say nothing of it.
                is_client = parent.kind == "client" or (not parent.kind and children[parent] == 1)
                is_own = is_client and calls[parent] == 1 and not parent.operation
                self._add_call([who[parent]], who[span], parent if is_own else span, span)
            elif span.kind == "server" and not parent:
                self._add_lone_server(span, who[span], traced)
            elif span.kind == "client" and span not in calls and span not in passed_on:
                peer = self._peer(span)
                if peer and peer != who[span] and (peer in known or self._options.calls):
                    self._add_call([who[span]], peer, span, None)

    def _add_lone_server(self, span: TraceSpan, callee: str, traced: set[str]) -> None:
        names, request = self._names, self._names.sort(_request(span))

        def callers(sort: str | None) -> list[str]:
            # One who is recorded would have given it a parent, even if that span is lost.
            return [e for e in names.senders(callee, sort) if span.parent_id or e not in traced]

        if known := callers(request):
            return self._add_call(sorted(known, key=traced.__contains__), callee, None, span)
        if span.parent_id:
            self._skip(span, "unknown-calls")
        if self._options.calls and callers(None):
            if span.parent_id and callee in names.listeners:
                self.strays.setdefault(span.session, (span, Move(callee, False, "", request)))
            else:
                self.from_outside[request] = None

    def _peer(self, client: TraceSpan) -> str:
        """A host such as `payments.shop.svc` is known by its first part too."""
        host = str(client.facts.get("peer", ""))
        whole, first = (self._names.participant(each) for each in (host, host.partition(".")[0]))
        known = self._names.participants.names
        return first if first in known and whole not in known else whole

    def _add_call(
        self, callers: list[str], callee: str, client: TraceSpan | None, server: TraceSpan | None
    ) -> None:
        """From one of the callers. Either span is None if that side is not recorded."""
        main = server or client
        assert main
        if not self._options.calls:
            return self._skip(main, "calls")
        known = self._names.participants.names
        if strangers := [each for each in (*callers, callee) if each not in known]:
            self.strangers |= dict.fromkeys(strangers)
            return self._skip(main, "foreign-calls")
        request = self._names.sort(_request(main))
        opening, closing = [], []
        for span, other, asks in ((client, server, True), (server, client, False)):
            if span is None:
                continue
            self._used.add(span)
            witness = span if any(_outcome(span)) else other or span
            requests, replies = [], []
            for caller in callers:
                reply = self._reply(witness, callee, caller)
                requests += self._moves(caller, callee, request, asks)
                replies += self._moves(callee, caller, reply, not asks)
            try:
                first, second = self._event(span, requests, False), self._event(span, replies, True)
            except BadRecord as bad:
                return self._report(span.offset, bad)
            # With no answer and no server's span, the request may never have left.
            is_doubtful = not server and span.failed and "http" not in span.facts
            first.optional = second.optional = is_doubtful
            second.causes = [first]
            opening.append(first)
            closing.append(second)
        main.opening, main.closing = opening, closing

    def _reply(self, span: TraceSpan, sender: str, receiver: str) -> str:
        status, failed = _outcome(span)
        if status and self._names.between(sender, receiver, sort := self._names.sort(status)):
            return sort
        return self._names.sort("error" if failed else "ok")

    def _moves(self, sender: str, receiver: str, sort: str, send: bool) -> list[Move]:
        between = self._names.between
        channels = between(sender, receiver, sort) or between(sender, receiver)[:1]
        return [
            Move(sender if send else receiver, send, channel, sort)
            for channel in channels or [f"{sender}->{receiver}"]
        ]


def _outcome(span: TraceSpan) -> tuple[str, bool]:
    """The status code of a call, and whether it failed."""
    if (status := span.facts.get("rpc")) is not None:
        return str(status), span.failed or str(status) not in ("0", "OK")
    status = str(span.facts.get("http", ""))
    return status, span.failed or status.startswith(("4", "5"))


def _request(span: TraceSpan) -> str:
    said = span.facts.get("sort")
    return span.name if said is None else str(said)


def _time(span: TraceSpan, at_end: bool) -> int | None:
    return span.start if span.start is None or not at_end else max(span.start, span.end or 0)
