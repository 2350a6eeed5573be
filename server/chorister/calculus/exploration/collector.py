"""Looks for faults in the configurations that the search shows it, and keeps one of each."""

from collections.abc import Collection, Hashable
from typing import NamedTuple

from chorister.base.lazy import lazy
from chorister.calculus.exploration.budget import GLANCE
from chorister.calculus.exploration.causes import Cause, affected, clash_cause, lasting_causes
from chorister.calculus.exploration.cursor import Clash
from chorister.calculus.exploration.graph import Graph
from chorister.calculus.exploration.keys import Key
from chorister.calculus.exploration.network import LocalState, receiving, sending
from chorister.calculus.exploration.probe import Probe, probing_space
from chorister.calculus.exploration.space import Space

_PATIENCE = 2_500
"""How long the search goes on after a fault, to find unrelated ones. A large system gets more."""


class Occurrence(NamedTuple):
    """A cause, and the node in which it was seen."""

    cause: Cause
    key: Key
    moving: bool
    """Whether this part of the system has a move left there."""
    pending: frozenset[int]
    """Those whose further moves were only probed. The cause may be a later fault of theirs."""
    depth: int

    def badness(self) -> tuple[bool, bool, int]:
        """A deadlock is easier to follow than starvation, and a short trace than a long one."""
        return bool(self.pending), self.cause.kind == "stuck" and self.moving, self.depth


class FaultCollector:
    def __init__(self, graph: Graph, ignored: Collection[str]) -> None:
        self.found: dict[Hashable, Occurrence] = {}
        self.settled = False
        """Whether a fault was found that is sure not to be ignored."""
        self.racing: set[LocalState] = set()
        """The states that were halted in a race or a choice race."""
        self._graph, self._current = graph, graph.current
        self._ignored = {*ignored, *("stuck" for c in ignored if c in ("deadlock", "starvation"))}
        self._limit = graph.budget.limit
        self._clashes: dict[Key | None, frozenset[tuple[int, Clash]]] = {}
        """Those of each node that has any."""
        self._repeats: set[Key] = set()
        """Nodes that run into known faults only. Nothing is to be learnt past them."""
        self._depths: dict[Key, int] = {graph.start: 0}
        self._probed: set[Key] = set()
        self._probing = 0.0

    @lazy
    def probing_space(self) -> Space:
        return probing_space(self._graph.network, self._graph.space.goals)

    def occurrences(self) -> list[Occurrence]:
        """What was found, nearest first, without what only foreshadows another fault."""
        certain = (o for o in self.found.values() if not o.pending and self._counts(o.cause.kind))
        at_fault = {state.owner for occurrence in certain for state in occurrence.cause.parties}
        kept = (one for one in self.found.values() if at_fault.isdisjoint(one.pending))
        return sorted(kept, key=lambda occurrence: occurrence.depth)

    def inspect(self, key: Key) -> bool:
        """Look for clashes in the current node. Returns whether to go on from it."""
        current = self._current
        if not current.clashes or key in self._clashes:
            return key not in self._repeats
        current.budget.spent += len(current.clashes) * GLANCE
        before = self._clashes.get(self._graph.parents[key], frozenset())
        here = frozenset((one, kind) for one, kinds in current.clashes.items() for kind in kinds)
        self._clashes[key] = before if here == before else here
        known, halted = len(self.found), set[int]()
        # "race" sorts between the other two, and has to come first.
        for one, kind in sorted(here - before, key=lambda each: (each[1] != "race", each[::-1])):
            is_explained = kind != next((k for k in current.clashes[one] if self._counts(k)), kind)
            if one not in halted and not (is_explained and self._counts(kind)):
                cause = clash_cause(current, one, kind)
                halted.update(state.owner for state in cause.parties if self._counts(kind))
                self._record(cause, key)
        if halted and len(self.found) == known:
            self._repeats.add(key)
        return key not in self._repeats

    def inspect_ending(self, bits: int) -> None:
        """Look at the current node, in all of whose futures just the steps with these bits are
        taken. That is sure only if nobody is halted."""
        current = self._current
        stuck, unread = self._suspects(bits)
        if current.halted:
            self._record_proved(stuck, unread)
        else:
            for cause in lasting_causes(current, set(stuck), unread):
                self._record(cause, current.key)

    def inspect_frontier(self, source: Key) -> None:
        """Look at a node whose future the search will not explore for now."""
        if source in self._probed or self._probe_allowance() < 100:
            return
        self._probed.add(source)
        self._current.go_to(source)
        self._record_proved(*self._suspects(sum(1 << one for one in self._current.enabled)))

    def _counts(self, kind: str) -> bool:
        return kind not in self._ignored

    def _suspects(self, bits: int) -> tuple[list[int], list[int]]:
        """The unfinished participants and unread queues, but for the effects of a clash."""
        current, users = self._current, self._current.network.users
        current.budget.spent += len(current.slots) * GLANCE / 4
        read = bits >> current.space.first_queue
        stuck = [s.owner for s in current.states if not s.may_stop and not bits >> s.owner & 1]
        unread = [c for c, queue in enumerate(current.queues()) if queue and not read >> c & 1]
        if current.clashes and (noise := affected(current)):
            stuck = [one for one in stuck if one not in noise]
            unread = [
                c for c in unread if noise.isdisjoint(users[receiving(c)] | users[sending(c)])
            ]
        return stuck, unread

    def _probe_allowance(self) -> float:
        """Probes get a start that depends on the system's size, and then a fifth of the work."""
        start = 1_000 + 20 * self._current.network.size
        return min(self._limit / 4, start + self._current.budget.spent / 5) - self._probing

    def _record_proved(self, stuck: list[int], unread: list[int]) -> None:
        """Record the suspects that a probe confirms."""
        if not stuck and not unread:
            return
        current = self._current
        probe = Probe(self.probing_space, current.states, current.queues(), self._probe_allowance())
        # The cheapest question comes first: is there anybody to receive?
        unread = sorted(unread, key=lambda c: len(current.network.users[receiving(c)]))
        channels = {channel: probe.movers for channel in unread if probe.never_receives(channel)}
        waiters = {one: probe.movers for one in stuck if probe.never_moves(one)}
        cost = probe.spent + 1 + len(current.slots) * GLANCE
        self._probing += cost
        current.budget.spent += cost
        for cause in lasting_causes(current, waiters, channels):
            pending = (
                waiters[cause.parties[0].owner] if cause.parties else channels[cause.channels[0]]
            )
            self._record(cause, current.key, pending)

    def _record(self, cause: Cause, key: Key, pending: frozenset[int] = frozenset()) -> None:
        current, counts = self._current, self._counts(cause.kind)
        if counts and cause.kind in ("race", "choice-race"):
            self.racing.update(cause.parties)
        moving = bool(current.enabled or current.halted)
        occurrence = Occurrence(cause, key, moving, pending, self._depth(key))
        # Of a deadlock and the same wait as starvation, only one may be ignored.
        identity = cause.identity, moving and cause.kind == "stuck" and not counts
        known = self.found.get(identity)
        if known is None and counts:
            self.settled = True
            patience = _PATIENCE + 30 * current.network.size
            current.budget.limit = min(self._limit, current.budget.spent + patience)
        if known is None or occurrence.badness() < known.badness():
            self.found[identity] = occurrence

    def _depth(self, key: Key) -> int:
        path = []
        while key not in self._depths:
            path.append(key)
            key = self._graph.parents[key] or self._graph.start
        self._depths.update((each, n) for n, each in enumerate(path[::-1], self._depths[key] + 1))
        return self._depths[path[0] if path else key]
