"""Looks for faults in the configurations that the search shows it, and keeps one of each."""

from collections.abc import Collection, Hashable
from typing import NamedTuple

from chorister.calculus.exploration.budget import GLANCE
from chorister.calculus.exploration.causes import Cause, affected, halting_cause, lasting_causes
from chorister.calculus.exploration.graph import Node
from chorister.calculus.exploration.network import LocalState, receiving, sending
from chorister.calculus.exploration.probe import Probe
from chorister.calculus.exploration.search_state import SearchState


class Occurrence(NamedTuple):
    """A cause, and the node in which it was seen."""

    cause: Cause
    node: Node
    moving: bool
    """Whether this part of the system has a move left there."""
    pending: frozenset[int]
    """Those whose further moves were only probed. The cause may be a later fault of theirs."""


class FaultCollector:
    def __init__(self, current: SearchState) -> None:
        self.found: dict[Hashable, Occurrence] = {}
        self.racing: set[LocalState] = set()
        """The states that were seen in a race or a choice race."""
        self.repeats: set[Node] = set()
        """Nodes that run into known faults only. Nothing is to be learnt past them."""
        self._current = current
        self._limit = current.budget.limit
        self._probed: set[Node] = set()
        self._probing = 0.0

    def occurrences(self) -> list[Occurrence]:
        """What was found, nearest first, without what only foreshadows another fault."""
        certain = (occurrence for occurrence in self.found.values() if not occurrence.pending)
        at_fault = {state.owner for occurrence in certain for state in occurrence.cause.parties}
        kept = (one for one in self.found.values() if at_fault.isdisjoint(one.pending))
        return sorted(kept, key=lambda occurrence: occurrence.node.depth)

    def inspect(self, node: Node) -> None:
        """Look at a new node, which the search is in."""
        current = self._current
        before = node.parent.halted if node.parent else frozenset()
        # On a shared channel, a rival may release a halted listener by taking the message.
        if node.halted is not before and (fresh := set(node.halted - before)):
            current.budget.spend(len(node.halted) * GLANCE)
            known = len(self.found)
            for participant in sorted(fresh):
                if participant in fresh:
                    cause = halting_cause(current, participant)
                    fresh.difference_update(state.owner for state in cause.parties)
                    self._record(cause, node)
            if len(self.found) == known:
                self.repeats.add(node)
                return
        if not current.enabled:
            self.inspect_ending(node, (), ())

    def inspect_ending(self, node: Node, moved: Collection[int], read: Collection[int]) -> None:
        """Look at the current node, in all of whose futures just `moved` move, and just the
        channels `read` are read. That is sure only if nobody is halted."""
        current = self._current
        stuck, unread = self._suspects(moved, read)
        if current.halted:
            self._record_proved(node, stuck, unread)
        else:
            for cause in lasting_causes(current, set(stuck), unread):
                self._record(cause, node)

    def inspect_frontier(self, node: Node) -> None:
        """Look at a node whose future the search will not explore for now."""
        if node in self._probed or self._probe_allowance() < 100:
            return
        self._probed.add(node)
        self._current.restore(node.snapshot)
        self._record_proved(node, *self._suspects(self._current.enabled, ()))

    def _suspects(
        self, moved: Collection[int], read: Collection[int]
    ) -> tuple[list[int], list[int]]:
        """The unfinished participants and unread queues, but for the effects of a halt."""
        current, users = self._current, self._current.network.users
        current.budget.spend((len(current.states) + len(current.queues)) * GLANCE)
        noise = affected(current)
        waiting = (state.owner for state in current.states if not state.may_stop)
        holding = (channel for channel, queue in enumerate(current.queues) if queue)
        stuck = [one for one in waiting if one not in moved and one not in noise]
        unread = [c for c in holding if c not in read and noise.isdisjoint(users[receiving(c)])]
        if noise:
            unread = [c for c in unread if noise.isdisjoint(users[sending(c)])]
        return stuck, unread

    def _probe_allowance(self) -> float:
        """Probes get a start that depends on the system's size, and then a third of the work."""
        start = 2_000 + 20 * self._current.network.size
        return min(self._limit / 4, start + self._current.budget.spent / 3) - self._probing

    def _record_proved(self, node: Node, stuck: list[int], unread: list[int]) -> None:
        """Record the suspects that a probe confirms."""
        current = self._current
        probe = Probe(current.network, current.states, current.queues, self._probe_allowance())
        # The cheapest question comes first: is there anybody to receive?
        unread = sorted(unread, key=lambda c: len(current.network.users[receiving(c)]))
        channels = {channel: probe.movers for channel in unread if probe.never_receives(channel)}
        waiters = {one: probe.movers for one in stuck if probe.never_moves(one)}
        self._probing += probe.spent + 1
        current.budget.spent += probe.spent
        for cause in lasting_causes(current, waiters, channels):
            pending = (
                waiters[cause.parties[0].owner] if cause.parties else channels[cause.channels[0]]
            )
            self._record(cause, node, pending)

    def _record(self, cause: Cause, node: Node, pending: frozenset[int] = frozenset()) -> None:
        current = self._current
        if cause.kind in ("race", "choice-race"):
            self.racing.update(cause.parties)
        moving = bool(current.enabled or current.halted)
        occurrence = Occurrence(cause, node, moving, pending)
        known = self.found.get(cause.identity)
        if known is None:
            # The verdict is settled. Look a while longer for other slips, but not to the end.
            patience = 5_000 + 30 * current.network.size
            current.budget.limit = min(self._limit, current.budget.spent + patience)
        if known is None or _badness(occurrence) < _badness(known):
            self.found[cause.identity] = occurrence


def _badness(occurrence: Occurrence) -> tuple[bool, bool, int]:
    """A deadlock is easier to follow than starvation, and a short trace than a long one."""
    starving = occurrence.cause.kind == "stuck" and occurrence.moving
    return bool(occurrence.pending), starving, occurrence.node.depth
