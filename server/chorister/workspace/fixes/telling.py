"""Tells a participant which branch of a choice was taken, in as few messages as will do.

From each point of a protocol, a participant will next receive, or send certain messages, or do
nothing more. At a choice where it cannot know which, the branches in which it next receives are in
order as they are. Each of the others needs one message, as early as its outlook is settled.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from chorister.base import work
from chorister.base.diagnostics import Edit, Fix, Span
from chorister.base.fresh import FreshNames
from chorister.base.graphs import predecessors, reachable
from chorister.calculus.faults.protocols import NotTold
from chorister.calculus.model.choreography import (
    END,
    QUEUE,
    Choreography,
    Fork,
    Interaction,
    successors,
)
from chorister.calculus.model.local import Guard
from chorister.messages.phrases import counted, listing
from chorister.syntax.lexer import is_name
from chorister.unparse.naming import topic
from chorister.workspace.fixes.edits import after, bracketed, declaration, fix
from chorister.workspace.fixes.evidence import MOST, Attempts, Evidence, parties_at
from chorister.workspace.model import ProtocolInfo

_MOST_TOLD = 8

_Outlook = frozenset[Guard] | None
"""The messages that it chooses from, which are none if it has finished. None if it receives."""
_FINISHED: _Outlook = frozenset()


class _Untold(NamedTuple):
    run: list[Interaction]
    """A guard, and all that follows it before the next choice, join or step of the participant."""
    following: Interaction | None
    """What comes after that, if anything."""
    finished: bool


def tell_or_declare(evidence: Evidence) -> Iterator[Attempts]:
    """Declare services, and then tell: first all who need it, and then just the one."""
    fault, protocol = evidence.fault, evidence.protocol
    if not (isinstance(fault, NotTold) and protocol and protocol.checked):
        return
    faults = [each for each in protocol.checked.findings if isinstance(each, NotTold)]
    name, names = fault.participant, list(dict.fromkeys(each.participant for each in faults))
    if _only_waits(fault):
        file = evidence.program.files[protocol.definition.path]
        unfit = {each.participant for each in faults if not _only_waits(each)}
        if len(fit := [each for each in names if each not in unfit]) > 1:
            yield [fix(f"Declare {listing(fit)} services", declaration(file, "service", fit))]
        yield [fix(f"Declare {name} a service", declaration(file, "service", [name]))]
    if 1 < len(names) <= _MOST_TOLD:
        yield (each for wary in (False, True) for each in _to_all(evidence, protocol, names, wary))
    yield (each for wary in (False, True) for each in _to_one(evidence, protocol, name, wary))


def _only_waits(fault: NotTold) -> bool:
    """Whether the participant has finished in one branch, and only waits in the other."""
    acting, finished = sorted((fault.here, fault.there), key=lambda outlook: outlook.finished)
    return finished.finished and acting.interaction.receiver == fault.participant


def _to_all(evidence: Evidence, protocol: ProtocolInfo, names: list[str], wary: bool) -> Attempts:
    news: dict[Span, list[str]] = {}
    for name in names:
        if (first := next(_to_one(evidence, protocol, name, wary), None)) is None:
            return []
        for span, text in first.edits:
            news.setdefault(span, []).append(text)
    count = counted(sum(map(len, news.values())), "message")
    edits = (Edit(span, "".join(texts)) for span, texts in news.items())
    return [fix(f"Tell {listing(names)} which way it went ({count})", *edits)]


def _to_one(evidence: Evidence, protocol: ProtocolInfo, name: str, wary: bool) -> Iterator[Fix]:
    """From whoever sends to it already, or else hears from it, or else knows the branch."""
    untold = (
        list(_Outlooks(protocol.choreography, name).untold(wary)) if protocol.choreography else []
    )
    routes = list(map(parties_at, evidence.messages))
    tellers = [sender for sender, receiver in routes if receiver == name]
    tellers += [receiver for sender, receiver in routes if sender == name]
    tellers += [party for each in untold for party in each.run[0].parties]
    places = {
        teller: [_place(each, teller, name) for each in untold] for teller in dict.fromkeys(tellers)
    }
    able = [teller for teller, steps in places.items() if teller != QUEUE and steps and all(steps)]
    labels = _labels([each.run[0] for each in untold])
    when = "when it is over" if all(each.finished for each in untold) else "which way it went"
    for teller in able[:MOST]:
        for channel in _channels(evidence, teller, name):
            sorts = FreshNames(s.sort.text for s in evidence.messages if s.channel.text == channel)
            done, edits = sorts.fresh("done"), {}
            for each, label, step in zip(untold, labels, filter(None, places[teller]), strict=True):
                span = protocol.sites[step.site].span
                model, sort = evidence.text(span), done if each.finished else sorts.fresh(label)
                route = f"{teller} {'→' if '→' in model else '->'} {name} : {channel}"
                edits[step.site] = after(span, f" . {route}{bracketed(sort, model)}")
            title = f"Have {teller} tell {name} {when} ({counted(len(edits), 'message')})"
            yield fix(title, *edits.values())


def _channels(evidence: Evidence, teller: str, name: str) -> list[str]:
    """The one on which the teller sends to it already, if any, and a new one named after them."""
    sites = (*evidence.marked_messages, *evidence.messages)
    old = [site.channel.text for site in sites if parties_at(site) == (teller, name)]
    stem = f"{teller}{'' if len(teller + name) <= 4 else '_'}{name}".lower()
    return [*old[:1], evidence.fresh_channel(stem if is_name(stem) else "news")]


def _place(untold: _Untold, teller: str, name: str) -> Interaction | None:
    """The interaction of the teller's to put the news after, keeping the order if it can."""
    pairs = pairwise([*untold.run, untold.following])
    places = [(step, later) for step, later in pairs if step and teller in step.parties]
    linked = (step for step, later in places if not later or {teller, name} & set(later.parties))
    return next(linked, places[0][0] if places else None)


def _labels(guards: list[Interaction]) -> list[str]:
    """A sort for each branch, after the message that starts it. If some are alike, its channel."""
    topics, channels = [topic(*each.guard) for each in guards], [each.channel for each in guards]
    return channels if len(set(topics)) < len(set(channels)) and all(channels) else topics


class _Outlooks:
    def __init__(self, choreography: Choreography, name: str) -> None:
        self._nodes, self._name = choreography.nodes, name
        self._finished = None if name in choreography.services else _FINISHED
        self._steps: list[list[tuple[Interaction | None, int]]] = [[] for _ in self._nodes]
        """Each node's interactions, with where they lead the participant. A fork has a step that
        is none, into the participant's thread or else past them all."""
        self._enter(choreography.start, END)
        self._sources = predecessors([[target for _, target in steps] for steps in self._steps])

    def untold(self, wary: bool) -> Iterator[_Untold]:
        """If `wary`, a receive also needs news ahead of it where another just like it leads on to
        something else."""
        outlooks = self._spread({})
        if wary:
            outlooks = self._spread(dict(self._lookalikes(outlooks)))
        for steps, own in zip(self._steps, outlooks, strict=True):
            for guard, target in steps if len(own) > 1 else ():
                later = outlooks[target] or {self._finished}
                if (
                    guard
                    and self._name not in guard.parties
                    and len(later) == 1
                    and None not in later
                ):
                    yield self._from(guard, finished=_FINISHED in later)

    def _from(self, guard: Interaction, finished: bool) -> _Untold:
        run = [guard]
        while not isinstance(node := self._nodes[run[-1].target], Fork) and node:
            is_shared = len(self._sources[run[-1].target]) > 1
            if is_shared or len(node) > 1 or self._name in node[0].parties:
                return _Untold(run, node[0], finished)
            run.append(node[0])
        return _Untold(run, None, finished)

    def _enter(self, start: int, exit: int) -> bool:
        """Note the steps of a thread that ends at `exit`. True if the participant acts in it."""
        acts = False
        for number in reachable([start], lambda number: successors(self._nodes[number])):
            if isinstance(node := self._nodes[number], Fork):
                rest = exit if node.target == END else node.target
                own = [thread for thread in node.threads if self._enter(thread, rest)]
                self._steps[number] = [(None, own[0] if own else rest)]
                acts = acts or bool(own)
            else:
                self._steps[number] = [(b, exit if b.target == END else b.target) for b in node]
                acts = acts or any(self._name in branch.parties for branch in node)
        return acts

    def _spread(self, fixed: dict[int, _Outlook]) -> list[set[_Outlook]]:
        """What the participant may do next from each node. Two outlooks are as bad as many."""
        outlooks = [{fixed[n]} if n in fixed else self._own(n) for n in range(len(self._nodes))]
        unseen = predecessors(
            [[t for s, t in steps if not s or self._name not in s.parties] for steps in self._steps]
        )
        pending = [number for number, own in enumerate(outlooks) if own]
        for number in work.paced(pending):
            for source in unseen[number]:
                if len(outlooks[source]) < 2 and not outlooks[number] <= outlooks[source]:
                    outlooks[source] |= outlooks[number]
                    pending.append(source)
        return outlooks

    def _lookalikes(self, outlooks: list[set[_Outlook]]) -> Iterator[tuple[int, _Outlook]]:
        firsts: dict[Guard, set[_Outlook]] = {}
        for number, steps in enumerate(self._steps):
            for step, target in steps:
                later, is_receive = outlooks[target], step and step.receiver == self._name
                if step and is_receive and not firsts.setdefault(step.guard, later) <= later:
                    yield number, frozenset([step.guard])

    def _own(self, number: int) -> set[_Outlook]:
        if number == END:
            return {self._finished}
        steps = [step for step, _ in self._steps[number] if step]
        if sends := frozenset(each.guard for each in steps if each.sender == self._name):
            return {sends}
        return {None for each in steps if each.receiver == self._name}
