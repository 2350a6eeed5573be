"""Tells a participant which branch of a choice was taken, in as few messages as will do."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from chorister.base.diagnostics import Edit, Fix, Span
from chorister.base.fresh import FreshNames
from chorister.calculus.faults.protocols import NotTold
from chorister.calculus.model.choreography import QUEUE, Branches, Interaction
from chorister.messages.phrases import counted, listing
from chorister.unparse.naming import topic
from chorister.workspace.fixes.edits import bracketed, fix
from chorister.workspace.fixes.evidence import Attempts, Evidence, message_at
from chorister.workspace.fixes.unaware import Outlooks, Untold
from chorister.workspace.model import ProtocolInfo

_MOST_TELLERS = 3
_MOST_TOLD = 8


def tell_participant(evidence: Evidence) -> Iterator[Attempts]:
    fault = evidence.fault
    if not isinstance(fault, NotTold) or not evidence.protocols:
        return
    protocol = evidence.protocols[0]
    telling = _Telling(evidence, protocol, fault.participant)
    names = dict.fromkeys(each.participant for each in not_told(protocol))
    if 1 < len(names) <= _MOST_TOLD:
        tellings = [_Telling(evidence, protocol, name) for name in names]
        yield (each for wary in (False, True) for each in _all_at_once(tellings, wary))
    yield (each for wary in (False, True) for each in telling.fewest(wary))


def not_told(protocol: ProtocolInfo) -> list[NotTold]:
    faults = protocol.checked.findings if protocol.checked else ()
    return [fault for fault in faults if isinstance(fault, NotTold)]


def _all_at_once(tellings: list["_Telling"], wary: bool) -> Iterator[Fix]:
    news: dict[Span, str] = {}
    count = 0
    for telling in tellings:
        if (first := next(telling.fewest(wary), None)) is None:
            return
        for span, text in first.edits:
            news[span] = news.get(span, "") + text
        count += len(first.edits)
    names = listing(telling.name for telling in tellings)
    title = f"Tell {names} which way it went ({counted(count, 'message')})"
    yield fix(title, map(Edit, news, news.values()))


class _Telling:
    def __init__(self, evidence: Evidence, protocol: ProtocolInfo, name: str) -> None:
        self._evidence = evidence
        self._protocol = protocol
        self.name = name
        self._messages = [message_at(site) for site in evidence.messages]

    def fewest(self, wary: bool) -> Iterator[Fix]:
        """From whoever sends to it already, or else hears from it, or else knows the branch."""
        choreography, name = self._protocol.choreography, self.name
        untold = list(Outlooks(choreography, name, wary).untold()) if choreography else []
        tellers = [each.sender.text for each in self._messages if each.receiver.text == name]
        tellers += [each.receiver.text for each in self._messages if each.sender.text == name]
        tellers += [party for each in untold for party in each.run[0].parties]
        able = [
            teller
            for teller in dict.fromkeys(tellers)
            if teller != QUEUE and untold and all(_place(each, teller, name) for each in untold)
        ]
        labels = _labels(tuple(each.run[0] for each in untold))
        when = "when it is over" if all(each.finished for each in untold) else "which way it went"
        for teller in able[:_MOST_TELLERS]:
            for channel in self._channels(teller):
                taken = (each.sort.text for each in self._messages if each.channel.text == channel)
                sorts = FreshNames(taken)
                done = sorts.fresh("done")
                news = {
                    place.site: done if each.finished else sorts.fresh(label)
                    for each, label in zip(untold, labels, strict=True)
                    if (place := _place(each, teller, name))
                }
                title = f"Have {teller} tell {name} {when} ({counted(len(news), 'message')})"
                yield fix(title, self._news(teller, channel, news.items()))

    def _channels(self, teller: str) -> list[str]:
        """The one on which the teller sends to it already, if any, and a new one."""
        pair = teller, self.name
        messages = (*map(message_at, self._evidence.marked_messages), *self._messages)
        old = [m.channel.text for m in messages if (m.sender.text, m.receiver.text) == pair]
        return [*old[:1], self._evidence.channel_for(*pair)]

    def _news(self, teller: str, channel: str, news: Iterable[tuple[int, str]]) -> Iterator[Edit]:
        """A message of each sort, after the interaction at each site."""
        for site, sort in news:
            span = self._protocol.sites[site].span
            model = self._evidence.text(span)
            text = f"{teller} {'→' if '→' in model else '->'} {self.name} : {channel}"
            yield Edit(span._replace(start=span.end), f" . {text}{bracketed(sort, model)}")


def _place(untold: Untold, teller: str, name: str) -> Interaction | None:
    """The interaction of the teller's to put the news after, keeping the order if it can."""
    places = [
        (step, after)
        for step, after in pairwise([*untold.run, untold.following])
        if step and teller in step.parties
    ]
    linked = (step for step, after in places if not after or {teller, name} & set(after.parties))
    return next(linked, places[0][0] if places else None)


def _labels(choice: Branches) -> list[str]:
    """A different sort for each branch, after the message that starts it."""
    for labels in ([topic(*b.guard) for b in choice], [branch.channel for branch in choice]):
        if len(set(labels)) == len(choice):
            return labels
    return [f"{topic(*branch.guard)}{number}" for number, branch in enumerate(choice, 1)]
