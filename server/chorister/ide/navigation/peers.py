"""Who is at the other end of each action."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

from chorister.base import work
from chorister.base.names import family_of, natural
from chorister.calculus.model.choreography import QUEUE, Fork
from chorister.calculus.model.local import NO_SITE
from chorister.calculus.synthesis import Synthesis
from chorister.ide.cursor import sites_in
from chorister.ide.navigation.meetings import Meetings, meetings_of
from chorister.ide.navigation.names import items_near
from chorister.ide.traffic import traffic_of
from chorister.lower.expanded import expanded
from chorister.lower.program import Definition, Program
from chorister.syntax.tree import Action, Message
from chorister.workspace.model import Analysis

_MOST_NAMES = 3


class Hint(NamedTuple):
    offset: int
    label: str


def peer_hints(program: Program, analysis: Analysis | None, start: int, end: int) -> Iterator[Hint]:
    """Labels such as "to B", for the ends of the actions in a range whose peer is not obvious."""
    full = expanded(program)
    if program.main.language != "lt" or not full.derived(_has_crowd, lambda: _has_crowd(full)):
        return
    peers = _peers_for(full, analysis)
    for definition in items_near(program.main, start, end):
        if definition.namespace == "local":
            compute = partial(_hints_in, definition, full.instances_of(definition), peers)
            hints = program.derived((Hint, isinstance(peers, _Met), definition.key), compute)
            yield from (hint for hint in hints if start <= hint.offset <= end)


def _has_crowd(program: Program) -> bool:
    """Whether there are more than two participants. Of two, each can talk only to the other."""
    names = {each.item.name.text for each in program.of_kind("process")}
    names.update(name.text for each in _specified(program) for name in (each.sender, each.receiver))
    return len(names - {QUEUE, ""}) > 2


def _specified(program: Program) -> Iterator[Message]:
    return program.interactions(program.of_kind("protocol")[:1])


def _hints_in(
    written: Definition, instances: list[Definition], peers: "_Met | _Likely"
) -> list[Hint]:
    """A hint at the first use of each channel, and again only where its peer changes."""
    found: dict[int, set[str]] = defaultdict(set)
    for definition, action in (site for each in instances for site in sites_in(each)):
        if isinstance(action, Action) and action.channel.text and not action.peer:
            found[action.start] |= peers.of(definition, action)
    hints = []
    shown: dict[tuple[str, bool], set[str]] = {}
    for _, action in work.paced(sites_in(written)):
        if isinstance(action, Action) and (names := found.get(action.start)):
            if shown.get(use := (action.channel.text, action.send)) != names:
                hints.append(Hint(written.offset + action.end, _label(action.send, names)))
            shown[use] = names
    return hints


def _label(send: bool, names: set[str]) -> str:
    """Several members of a family are named once."""
    sizes = Counter(map(family_of, names))
    names = {name if sizes[family_of(name)] == 1 else f"{family_of(name)}[…]" for name in names}
    shown = ["the queue" if name == QUEUE else name for name in sorted(names, key=natural)]
    if len(shown) > _MOST_NAMES:
        shown[_MOST_NAMES - 1 :] = [f"{len(shown) - _MOST_NAMES + 1:,} others"]
    listed = f"{', '.join(shown[:-1])} or {shown[-1]}" if len(shown) > 1 else shown[0]
    return f"{'to' if send else 'from'} {listed}"


class _Pairs:
    """Who exchanges each message with whom, in a global type."""

    def __init__(self, interactions: Iterable[tuple[str, str, str, str]]) -> None:
        self._peers: dict[tuple[str, bool, str, str], set[str]] = defaultdict(set)
        for sender, receiver, channel, sort in work.paced(interactions):
            self._peers[sender, True, channel, sort].add(receiver)
            self._peers[receiver, False, channel, sort].add(sender)

    def peers(self, owners: Iterable[str], action: Action) -> set[str]:
        """Across a message in flight, the peer is whoever has its other half."""
        guard = action.channel.text, action.sort.text
        found = {p for owner in owners for p in self._peers.get((owner, action.send, *guard), ())}
        if QUEUE in found and (halves := self._peers.get((QUEUE, action.send, *guard))):
            found = found - {QUEUE} | halves
        return found - {""}


class _Met:
    """The peers that an action really meets."""

    def __init__(self, meetings: Meetings, synthesis: Synthesis) -> None:
        self._meetings = meetings
        steps = (node for node in synthesis.choreography.nodes if not isinstance(node, Fork))
        self._pairs = _Pairs((*branch.parties, *branch.guard) for step in steps for branch in step)
        self._numbers = {(s.definition.key, s.node): n for n, s in enumerate(meetings.sites)}
        self._owners: dict[int, list[str]] = defaultdict(list)
        for machine in synthesis.system.machines:
            for move in work.paced(chain(*machine.states)):
                self._owners[move.site].append(machine.name)

    def of(self, definition: Definition, action: Action) -> set[str]:
        number = self._numbers.get((definition.key, action), NO_SITE)
        partners = self._meetings.partners.get(number, ())
        met = {name for partner in partners for name in self._owners.get(partner, [QUEUE])}
        # A partner in a shared part has several owners, of whom only some talk to this one.
        return met & {QUEUE, *self._pairs.peers(self._owners.get(number, ()), action)}


class _Likely:
    """The peers that the specification names, or else those with a matching action."""

    def __init__(self, program: Program) -> None:
        self._traffic = traffic_of(program)
        self._queued = {q.item.name.text for q in program.of_kind("queue") if q.item.messages}
        self._pairs = _Pairs(
            (node.sender.text, node.receiver.text, node.channel.text, node.sort.text)
            for node in _specified(program)
        )

    def of(self, definition: Definition, action: Action) -> set[str]:
        channel, send, sort = action.channel.text, action.send, action.sort.text
        owners = set(self._traffic.owners.get(definition.key, ()))
        if specified := self._pairs.peers(owners, action):
            return specified
        # Those with the opposite action or, if none has it, one that differs only in its sort.
        sorts = self._traffic.sorts(channel, not send)
        sorts = [sort] if sort in sorts else sorts[:_MOST_NAMES]
        others = {name for s in sorts for name in self._traffic.participants(channel, not send, s)}
        others -= owners if len(owners) == 1 else set()
        return others | {QUEUE} if channel in self._queued and not send else others


def _peers_for(program: Program, analysis: Analysis | None) -> _Met | _Likely:
    if analysis and (meetings := meetings_of(analysis)) and (synthesis := analysis.synthesis):
        return analysis.program.derived(_Met, lambda: _Met(meetings, synthesis))
    return program.derived(_Likely, lambda: _Likely(program))
