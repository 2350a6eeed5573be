"""Runs a global type that sends ahead against its queues.

The result has a node for each *point*: a node of the type, with definite contents for every queue.
All the other rules speak of that graph. Threads that join are put in a row there, as what follows
them may depend on what they leave in flight.
"""

from collections import Counter
from typing import NamedTuple

from chorister.base.diagnostics import Fault
from chorister.base.graphs import components
from chorister.base.limits import LimitError
from chorister.base.names import one_each, renumbered_names
from chorister.base.work import checkpoint
from chorister.calculus.faults import protocols as faults
from chorister.calculus.model.choreography import END, QUEUE, Choreography, Fork, Interaction, Node
from chorister.calculus.model.local import NO_SITE, Queue
from chorister.calculus.wellformed.queues import Queues, at_start, perform
from chorister.calculus.wellformed.threads import Thread, ThreadTree

_SPARE_WORK = 100_000
"""How many more points there may be than a few for each node."""


class _Visit(NamedTuple):
    """A point at which paths of the type meet, and the one before it on the way there."""

    node: int
    queues: Queues
    previous: "_Visit | None"


class _Edge(NamedTuple):
    """How a point was first reached."""

    site: int
    fork: int
    """The point that forked its thread."""
    visit: _Visit | None


class Flight:
    """The points of a type, and what is wrong with its queues. Raises `LimitError`."""

    def __init__(self, written: ThreadTree, queues: tuple[Queue, ...]) -> None:
        self.queues = queues
        """What the channels hold at the start."""
        self.faults: list[Fault] = []
        self.capacities = {channel: len(held) for channel, held in queues}
        """The most that is ever in flight, for each channel that has any."""
        self.origins = [END]
        """The node of the type that each point stands at."""
        self.excused: set[int] = set()
        """The nodes that get no warning of order: something sent ahead can be in flight there, or
        has just been taken, or they are never reached."""
        self._written = written
        self._nodes: list[Node] = [()]
        self._flawed: set[int] = set()
        self._known: dict[object, int] = {}
        self._visits: dict[int, _Visit] = {}
        self._fewest: dict[int, int] = {}
        self._pending: list[tuple[int, Queues, _Edge]] = []
        self._work_left = _SPARE_WORK + 4 * len(written.nodes)
        self._picked: dict[int, Interaction | None] = {}
        """By site, the branches that the queue decides on: None once it has picked them."""
        ways_in = Counter(written.in_row(place) for place, _ in written.branches())
        ways_in.update(written.entered(thread.start) for thread in written.threads)
        self._meetings = {node for node, count in ways_in.items() if count > 1}
        self._ahead = {b.channel for _, b in written.branches() if b.receiver == QUEUE}
        self._waiting = {channel for channel, held in queues if held} - self._ahead
        """The channels whose messages were not sent ahead."""

        start = self._point(
            written.entered(written.start), at_start(queues), _Edge(NO_SITE, 0, None)
        )
        for point, held, edge in self._pending:
            self._fill(point, held, edge)
        flawed = frozenset(self._flawed)
        named = one_each((written.entered(n), name) for n, name in written.choreography.names)
        names = renumbered_names(named, self.origins)
        selecting = written.choreography.selecting_among(self.origins)
        self.points = written.choreography._replace(
            nodes=tuple(self._nodes), start=start, flawed=flawed, names=names, selecting=selecting
        )
        self._check_endless_loops(self.points)
        reached = set(self.origins)
        nodes = range(len(written.nodes))
        self.excused.update(n for n in nodes if written.entered(n) not in reached)
        if not flawed:
            never = filter(None, self._picked.values())
            self.faults += [faults.NeverPicked(site=b.site, interaction=b.to(END)) for b in never]

    def _point(self, node: int, held: Queues, edge: _Edge) -> int:
        """The point for a node with these queues, which it now owns. It is filled in later."""
        if node == END:
            self._leave(held, edge.site, is_endless=False)
            return END
        point = len(self._nodes)
        if node in self._meetings or not held:
            self._work_left -= len(held) // 16 + sum(map(len, held.values())) // 256
            known = self._known.setdefault((node, edge.fork, frozenset(held.items())), point)
            if known != point:
                return known
        if node in self._meetings:
            visit = self._visits[point] = _Visit(node, held.copy(), edge.visit)
            if self._has_grown(visit, edge.site):
                del self._visits[point]
                return self._dead_end(node)
            edge = edge._replace(visit=visit)
        self._nodes.append(())
        self.origins.append(node)
        self._pending.append((point, held, edge))
        return point

    def _dead_end(self, node: int) -> int:
        """A point after a fault. Nothing is known of what follows it."""
        self._flawed.add(len(self._nodes))
        self._nodes.append(())
        self.origins.append(node)
        return len(self._nodes) - 1

    def _fill(self, point: int, held: Queues, edge: _Edge) -> None:
        checkpoint()
        number, written = self.origins[point], self._written
        self._work_left -= len(written.successors[number]) * (1 + len(held) // 256)
        if self._work_left < 0:
            raise LimitError("the messages in flight can be combined in too many ways")
        if number in written.choreography.flawed:
            self._flawed.add(point)
        node = written.nodes[number]
        if isinstance(node, Fork):
            self._nodes[point] = self._fork(point, written.forked[number], held, edge)
            return
        branches = []
        for index, branch in self._possible(point, node, held):
            if branch.sender != QUEUE and branch.receiver != QUEUE and branch.channel in held:
                head = held[branch.channel][0].queued
                fault = faults.Overtakes(site=branch.site, interaction=branch.to(END), head=head)
                self.faults.append(fault)
                branches.append(branch.to(self._dead_end(number)))
                continue
            after = held if len(node) == 1 else held.copy()
            perform(after, branch)
            if branch.receiver == QUEUE:
                length = len(after[branch.channel])
                self.capacities[branch.channel] = max(
                    length, self.capacities.get(branch.channel, 0)
                )
            has_taken = branch.sender == QUEUE and branch.channel in self._ahead
            if has_taken or not self._waiting.issuperset(after):
                self.excused.add(branch.target or written.thread_of[number].after)
            onward = _Edge(branch.site, edge.fork, edge.visit)
            branches.append(branch.to(self._point(written.in_row((number, index)), after, onward)))
        self._nodes[point] = tuple(branches)

    def _possible(
        self, point: int, step: tuple[Interaction, ...], held: Queues
    ) -> list[tuple[int, Interaction]]:
        """The branches that the queues allow. If there is none, that is a fault."""
        possible = []
        for index, branch in enumerate(step):
            fits = branch.sender != QUEUE or held.get(branch.channel, ())[:1] == (branch.sort,)
            if fits:
                possible.append((index, branch))
            if branch.sender == QUEUE and len(step) > 1:
                self._picked[branch.site] = None if fits else self._picked.get(branch.site, branch)
        if step and not possible:
            take = next((branch for branch in step if branch.channel in held), step[0])
            self._flawed.add(point)
            self.faults.append(
                faults.NothingToTake(
                    site=take.site,
                    channel=take.channel,
                    participant=take.receiver,
                    sorts=tuple(branch.sort for branch in step if branch.channel == take.channel),
                    head=held[take.channel][0].queued if take.channel in held else None,
                )
            )
        return possible

    def _fork(self, point: int, threads: list[Thread], held: Queues, edge: _Edge) -> Fork:
        """Threads that nothing waits for. Each takes the queues of its own channels."""
        starts = []
        for thread in threads:
            own = {c: held.pop(c) for c in self._written.channels[thread] if c in held}
            start = self._written.entered(thread.start)
            starts.append(self._point(start, own, _Edge(edge.site, point, None)))
        self._leave(held, edge.site, is_endless=False)
        return Fork(tuple(starts), END)

    def _has_grown(self, visit: _Visit, site: int) -> bool:
        """Whether the way here passed the same node with less in flight, and nowhere more.

        Every endless way has two such visits (Dickson's lemma), so the points are finite.
        """
        now = visit.queues
        count = sum(map(len, now.values()))
        fewest = self._fewest[visit.node] = min(count, self._fewest.get(visit.node, count))
        earlier = visit.previous if count > fewest else None
        while earlier:
            self._work_left -= 1
            then = earlier.queues
            if earlier.node == visit.node and all(
                len(now.get(c, ())) >= len(then[c]) for c in then
            ):
                for channel, queue in now.items():
                    if len(queue) > (before := len(then.get(channel, ()))):
                        fault = faults.QueueGrows(
                            site=queue[-1].site,
                            channel=channel,
                            sort=str(queue[-1]),
                            before=before,
                            after=len(queue),
                            last_site=site,
                        )
                        self.faults.append(fault)
                        return True
            earlier = earlier.previous
        return False

    def _check_endless_loops(self, points: Choreography) -> None:
        """A loop that the queues never let end may keep a message in flight, or a `;` waiting."""
        written = self._written
        if not written.forked and not any(visit.queues for visit in self._visits.values()):
            return
        onward = [
            list(node.threads) if isinstance(node, Fork) else [branch.target for branch in node]
            for node in points.nodes
        ]
        for members in components(onward, points.start):
            inside = set(members)
            visit = next((self._visits[point] for point in members if point in self._visits), None)
            if visit and onward[members[0]] and all(inside.issuperset(onward[p]) for p in members):
                steps = [node for p in members if isinstance(node := points.nodes[p], tuple)]
                if after := written.around(self.origins[point] for point in members).after:
                    waiting = tuple(branch.site for branch in written.ready_set(after)[:1])
                    # A loop that is written with no way out has been reported already.
                    if any(len(onward[p]) < len(written.step(self.origins[p])) for p in members):
                        self.faults.append(
                            faults.ExitNeverPicked(site=steps[0][0].site, waiting=waiting)
                        )
                    continue
                read = {branch.channel for step in steps for branch in step}
                unread = {c: queue for c, queue in visit.queues.items() if c not in read}
                self._leave(unread, steps[0][0].site, is_endless=True)

    def _leave(self, held: Queues, last_site: int, is_endless: bool) -> None:
        for channel, queue in held.items():
            fault = faults.LeftInFlight(
                site=queue[0].site,
                channel=channel,
                sort=str(queue[0]),
                last_site=last_site,
                is_endless=is_endless,
            )
            self.faults.append(fault)
