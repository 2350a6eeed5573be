"""Who is at the other end of each action."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import islice

from chorister.base import work
from chorister.base.names import family_of, natural
from chorister.calculus.model.choreography import QUEUE, Fork
from chorister.ide.cursor import sites_in
from chorister.ide.navigation.names import items_near
from chorister.ide.navigation.targets import meetings_of
from chorister.ide.traffic import traffic_of
from chorister.lower.expanded import expanded
from chorister.lower.program import Definition, Program
from chorister.lower.sites import Site
from chorister.messages.phrases import listing
from chorister.syntax.tree import Action
from chorister.workspace.model import Analysis

_MOST_NAMES = 3


Hint = tuple[int, str]
"""An offset, and the label to show there."""


def peer_hints(program: Program, analysis: Analysis | None, start: int, end: int) -> Iterator[Hint]:
    """Labels such as "to B", for the ends of the actions in a range whose peer is not obvious."""
    full, is_exact = expanded(program), bool(analysis and analysis.synthesis)
    if not full.derived(_has_crowd, lambda: _has_crowd(full)):
        return
    peers = full.derived((_Peers, is_exact), lambda: _Peers(full, analysis))
    for definition in items_near(program.main, start, end):
        if definition.namespace == "local":
            find = partial(_hints_in, definition, full.instances_of(definition), peers)
            hints = program.derived((peer_hints, is_exact, definition.key), find)
            yield from (hint for hint in hints if start <= hint[0] <= end)


def _has_crowd(program: Program) -> bool:
    """Whether there are more than two participants. Of two, each can talk only to the other."""
    names = {each.item.name.text for each in program.of_kind("process")}
    specified = program.interactions(program.of_kind("protocol")[:1])
    names.update(name.text for each in specified for name in (each.sender, each.receiver))
    return len(names - {QUEUE, ""}) > 2


def _hints_in(written: Definition, instances: list[Definition], peers: "_Peers") -> list[Hint]:
    """A hint at the first use of each channel, and again only where its peer changes."""
    found: dict[int, set[str]] = defaultdict(set)
    for definition, action in (site for each in instances for site in sites_in(each)):
        if isinstance(action, Action) and action.channel.text and not action.peer:
            found[action.start] |= peers.likely(definition, action)
    hints = []
    shown: dict[tuple[str, bool], set[str]] = {}
    for site in work.paced(sites_in(written)):
        action = site.node
        if isinstance(action, Action) and (names := peers.met(site, found[action.start])):
            if shown.get(use := (action.channel.text, action.send)) != names:
                hints.append((site.span.end, _label(action.send, names)))
            shown[use] = names
    return hints


def _label(send: bool, names: set[str]) -> str:
    """Several members of a family are named once."""
    sizes = Counter(map(family_of, names))
    names = {name if sizes[family_of(name)] == 1 else f"{family_of(name)}[…]" for name in names}
    shown = ["the queue" if name == QUEUE else name for name in sorted(names, key=natural)]
    if len(shown) > _MOST_NAMES:
        shown[_MOST_NAMES - 1 :] = [f"{len(shown) - _MOST_NAMES + 1:,} others"]
    return f"{'to' if send else 'from'} {listing(shown, 'or')}"


class _Peers:
    """Who exchanges each message with whom, by the choreography or else by the specification."""

    def __init__(self, program: Program, analysis: Analysis | None) -> None:
        self._traffic, self._meetings = traffic_of(program), meetings_of(analysis)
        self._queued = {q.item.name.text for q in program.of_kind("queue") if q.item.messages}
        interactions = ([name.text for name in each[:4]] for each in self._traffic.specified)
        if analysis and analysis.synthesis:
            steps = (n for n in analysis.synthesis.choreography.nodes if not isinstance(n, Fork))
            interactions = ([*branch[:4]] for step in steps for branch in step)
        self._pairs: dict[tuple[str, bool, str, str], set[str]] = defaultdict(set)
        for sender, receiver, channel, sort in work.paced(interactions):
            self._pairs[sender, True, channel, sort].add(receiver)
            self._pairs[receiver, False, channel, sort].add(sender)

    def likely(self, definition: Definition, action: Action) -> set[str]:
        """Those that the global type names, or else those with the opposite action."""
        channel, send, sort = action.channel.text, action.send, action.sort.text
        owners = self._traffic.owners.get(definition.key, [])
        named = {p for owner in owners for p in self._pairs.get((owner, send, channel, sort), ())}
        if QUEUE in named and (halves := self._pairs.get((QUEUE, send, channel, sort))):
            named = named - {QUEUE} | halves  # Whoever has the other half of a message in flight.
        if self._meetings is not None:
            return named | {QUEUE}
        if named := named - {""}:
            return named
        opposite = self._traffic.doers.get((channel, not send), {})
        sorts = [sort] if sort in opposite else islice(opposite, _MOST_NAMES)
        others = {name for each in sorts for name in opposite[each] if [name] != owners}
        return others | {QUEUE} if channel in self._queued and not send else others

    def met(self, action: Site, likely: set[str]) -> set[str]:
        """Those of the likely peers that a written action really meets, if that is known."""
        if self._meetings is None:
            return likely
        items = {each.definition.key for each in self._meetings.get(action.span, ())}
        return likely & {name for key in items for name in self._traffic.owners.get(key, [QUEUE])}
