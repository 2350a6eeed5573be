"""Looks for faults in the configurations that the search shows it, and keeps one of each."""

from collections.abc import Collection, Hashable
from typing import NamedTuple

from chorister.calculus.exploration.budget import GLANCE
from chorister.calculus.exploration.causes import Fault, affected, halting_fault, lasting_faults
from chorister.calculus.exploration.cursor import Cursor
from chorister.calculus.exploration.graph import Node
from chorister.calculus.exploration.network import Place, receiving
from chorister.calculus.exploration.probe import Probe


class Sighting(NamedTuple):
    fault: Fault
    node: Node
    moving: bool
    """Whether this part of the system has a move left there."""
    pending: frozenset[int]
    """Those whose further moves were only probed. The cause may be a later fault of theirs."""


class Sightings:
    def __init__(self, cursor: Cursor) -> None:
        self.found: dict[Hashable, Sighting] = {}
        self.racing: set[Place] = set()
        """The places that were seen in a race or a choice race."""
        self.repeats: set[Node] = set()
        """Nodes that run into known faults only. Nothing is to be learnt past them."""
        self._cursor = cursor
        self._limit = cursor.budget.limit
        self._probed: set[Node] = set()
        self._probing = 0.0

    def causes(self) -> list[Sighting]:
        """What was found, nearest first, without what only foreshadows another fault."""
        certain = (sighting for sighting in self.found.values() if not sighting.pending)
        at_fault = {place.owner for sighting in certain for place in sighting.fault.parties}
        kept = (one for one in self.found.values() if at_fault.isdisjoint(one.pending))
        return sorted(kept, key=lambda sighting: sighting.node.depth)

    def inspect(self, node: Node) -> None:
        """Look at a new node, which the cursor is on."""
        cursor = self._cursor
        before = node.parent.halted if node.parent else frozenset()
        if len(node.halted) > len(before):
            cursor.budget.spend(len(node.halted) * GLANCE)
            known = len(self.found)
            fresh = set(node.halted - before)
            for participant in sorted(fresh):
                if participant in fresh:
                    fault = halting_fault(cursor, participant)
                    fresh.difference_update(place.owner for place in fault.parties)
                    self._record(fault, node)
            if len(self.found) == known:
                self.repeats.add(node)
                return
        if not cursor.enabled:
            self.inspect_ending(node, (), ())

    def inspect_ending(self, node: Node, moved: Collection[int], read: Collection[int]) -> None:
        """Look at the cursor's node, in all of whose futures just `moved` move, and just the
        channels `read` are read. That is sure only if nobody is halted."""
        cursor = self._cursor
        stuck, unread = self._suspects(moved, read)
        if cursor.halted:
            self._record_proved(node, stuck, unread)
        else:
            for fault in lasting_faults(cursor, set(stuck), unread):
                self._record(fault, node)

    def inspect_frontier(self, node: Node) -> None:
        """Look at a node whose future the search will not explore for now."""
        if node in self._probed or self._probe_allowance() < 100:
            return
        self._probed.add(node)
        self._cursor.restore(node.snapshot)
        self._record_proved(node, *self._suspects(self._cursor.enabled, ()))

    def _suspects(
        self, moved: Collection[int], read: Collection[int]
    ) -> tuple[list[int], list[int]]:
        """The unfinished participants and unread queues, but for the effects of a halt."""
        cursor, users = self._cursor, self._cursor.network.users
        cursor.budget.spend((len(cursor.places) + len(cursor.queues)) * GLANCE)
        noise = affected(cursor)
        waiting = (place.owner for place in cursor.places if place.steps)
        holding = (channel for channel, queue in enumerate(cursor.queues) if queue)
        stuck = [one for one in waiting if one not in moved and one not in noise]
        unread = [c for c in holding if c not in read and noise.isdisjoint(users[receiving(c)])]
        if noise:
            unread = [c for c in unread if noise.isdisjoint(users[receiving(c) + 1])]
        return stuck, unread

    def _probe_allowance(self) -> float:
        """Probes get a start that depends on the system's size, and then a third of the work."""
        start = 2_000 + 20 * self._cursor.network.size
        return min(self._limit / 4, start + self._cursor.budget.spent / 3) - self._probing

    def _record_proved(self, node: Node, stuck: list[int], unread: list[int]) -> None:
        """Record the suspects that a probe confirms."""
        cursor = self._cursor
        probe = Probe(cursor.network, cursor.places, cursor.queues, self._probe_allowance())
        # The cheapest question comes first: is there anybody to receive?
        unread = sorted(unread, key=lambda c: len(cursor.network.users[receiving(c)]))
        channels = {channel: probe.movers for channel in unread if probe.never_receives(channel)}
        waiters = {one: probe.movers for one in stuck if probe.never_moves(one)}
        self._probing += probe.spent + 1
        cursor.budget.spent += probe.spent
        for fault in lasting_faults(cursor, waiters, channels):
            pending = (
                waiters[fault.parties[0].owner] if fault.parties else channels[fault.channels[0]]
            )
            self._record(fault, node, pending)

    def _record(self, fault: Fault, node: Node, pending: frozenset[int] = frozenset()) -> None:
        cursor = self._cursor
        if fault.kind in ("race", "choice-race"):
            self.racing.update(fault.parties)
        moving = bool(cursor.enabled or cursor.halted)
        sighting = Sighting(fault, node, moving, pending)
        known = self.found.get(fault.identity)
        if known is None:
            # The verdict is settled. Look a while longer for other slips, but not to the end.
            patience = 5_000 + 30 * cursor.network.size
            cursor.budget.limit = min(self._limit, cursor.budget.spent + patience)
        if known is None or _badness(sighting) < _badness(known):
            self.found[fault.identity] = sighting


def _badness(sighting: Sighting) -> tuple[bool, bool, int]:
    """A deadlock is easier to follow than starvation, and a short trace than a long one."""
    starving = sighting.fault.kind == "stuck" and sighting.moving
    return bool(sighting.pending), starving, sighting.node.depth
