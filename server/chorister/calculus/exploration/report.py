"""Turns what the searches saw into findings: one for each cause, with a trace of the whole."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, lru_cache

from chorister.base import work
from chorister.calculus.exploration import clashes
from chorister.calculus.exploration.causes import Fault
from chorister.calculus.exploration.endings import run_to_rest
from chorister.calculus.exploration.graph import Node
from chorister.calculus.exploration.loose_ends import LooseEnds
from chorister.calculus.exploration.network import Network, Step, receiving, sending
from chorister.calculus.exploration.orphans import orphan
from chorister.calculus.exploration.probe import Probe
from chorister.calculus.exploration.scene import Scene
from chorister.calculus.exploration.search import Search
from chorister.calculus.exploration.sightings import Sighting
from chorister.calculus.exploration.waits import endless_wait, suppliers
from chorister.calculus.findings import Finding
from chorister.calculus.model.local import NO_SITE, Move, System

_EFFORT = 1_000_000
"""How many steps all the traces of a report may take to build. Later faults are only counted."""
_ALIKE = 5
"""How many findings may have the same code, participant and channel. The last lists the rest."""
_CLASHES: dict[str, Callable[[Fault, Scene], Finding]] = {
    "race": clashes.race,
    "choice-race": clashes.choice_race,
    "sort-mismatch": clashes.sort_mismatch,
}


class Report:
    def __init__(self, system: System, parts: Sequence[System]) -> None:
        self._parts = parts
        self._loose_ends = LooseEnds(system)
        self._findings: list[Finding] = []
        self._positions: dict[Hashable, int] = {}
        """For each thing that is blamed, the finding that blames it."""
        self._alike: dict[tuple[str, str, str], list[int]] = {}
        self._effort = 0
        self._omitted = 0
        self._ending = cache(self._find_ending)

    def findings(self) -> tuple[Finding, ...]:
        findings = list(self._findings)
        if self._omitted:
            advice = f"{findings[-1].help} (up to {self._omitted:,} more faults are not shown)"
            findings[-1] = findings[-1]._replace(help=advice)
        return tuple(findings)

    def add(self, part: int, search: Search) -> None:
        """Add the faults that the search of `parts[part]` saw."""
        network, racing = search.network, search.sightings.racing

        @lru_cache(maxsize=1)
        def scene_at(node: Node) -> Scene:
            self._effort += node.depth + len(network.places)
            return Scene(network, node.run())

        for sighting in search.sightings.causes():
            work.checkpoint()
            if self._effort > _EFFORT and self._findings:
                self._omitted += 1
                continue
            fault, scene = sighting.fault, scene_at(sighting.node)
            steps = _leading_to(fault, scene)
            self._effort += len(steps) + len(network.places) + network.size // 4
            passed = [*(step.source for step in steps), *fault.parties]
            if fault.kind in ("race", "choice-race") or racing.isdisjoint(passed):
                finding = self._finding(part, sighting, scene, steps)
                self._effort += len(finding.trace or ())
                self._keep(finding, [(part, blamed) for blamed in _blamed(fault, scene)])

    def _finding(self, part: int, sighting: Sighting, scene: Scene, steps: list[Step]) -> Finding:
        fault, network = sighting.fault, scene.network
        if fault.kind in _CLASHES:
            return _CLASHES[fault.kind](fault, scene)._replace(trace=_moves(network, steps))
        if fault.kind == "stuck" and (trace := self._deadlock(part, sighting, scene)) is not None:
            return endless_wait("deadlock", fault, scene, self._loose_ends)._replace(trace=trace)
        if fault.kind == "stuck":
            finding = endless_wait("starvation", fault, scene, self._loose_ends)
        else:
            finding = orphan(fault, scene, self._loose_ends)
        return finding._replace(trace=_moves(network, _shortened(fault, scene, steps)))

    def _deadlock(self, part: int, sighting: Sighting, scene: Scene) -> tuple[Move, ...] | None:
        """A run of the whole system that leaves nobody able to move. Failing that, somebody can
        move after the scene's run, and those who are stuck are starved."""
        others: list[Move] = []
        for other in range(len(self._parts)):
            if other != part:
                ending = self._ending(other)
                if ending is None:
                    return None
                others += ending
        rest: list[Step] | None = []
        if sighting.moving:
            self._effort += 10 * scene.network.size
            rest = run_to_rest(scene.network, scene.run)
        return None if rest is None else (*others, *_moves(scene.network, [*scene.run, *rest]))

    def _find_ending(self, part: int) -> tuple[Move, ...] | None:
        network = Network(self._parts[part])
        steps = run_to_rest(network)
        return None if steps is None else _moves(network, steps)

    def _keep(self, finding: Finding, blamed: list[Hashable]) -> None:
        """Add a finding, or mention it in an earlier one that has the same cause."""
        place = finding.message if finding.site == NO_SITE else finding.site
        blamed = [(finding.code, finding.participant, place), *blamed]
        position = next((self._positions[key] for key in blamed if key in self._positions), None)
        alike = self._alike.setdefault((finding.code, finding.participant, finding.channel), [])
        if position is None and len(alike) == _ALIKE:
            position = alike[-1]
        if position is None:
            alike.append(len(self._findings))
            self._positions.update(dict.fromkeys(blamed, len(self._findings)))
            self._findings.append(finding)
            return
        first = self._findings[position]
        marked = [first.site, *(site for site, _ in first.related)]
        if finding.site not in marked and len(first.related) < clashes.RELATED:
            related = (*first.related, (finding.site, f"likewise, {finding.message}"))
            self._findings[position] = first._replace(related=related)


def _moves(network: Network, steps: Sequence[Step]) -> tuple[Move, ...]:
    return tuple(map(network.move, steps))


def _leading_to(fault: Fault, scene: Scene) -> list[Step]:
    """The steps of the scene's run that have a bearing on the fault."""
    users = scene.network.users
    participants = [place.owner for place in fault.parties]
    if fault.kind == "stuck":
        awaited = {channel for place in fault.parties for channel in place.channels}
        participants += [one for c in awaited for one in (*users[sending(c)], *users[receiving(c)])]
    elif fault.kind == "orphan-message":
        participants += users[receiving(fault.channels[0])]
    return scene.leading_to(participants, () if fault.kind == "race" else fault.channels)


def _shortened(fault: Fault, scene: Scene, relevant: list[Step]) -> Sequence[Step]:
    """The least of the scene's run that provably has the starvation or the orphan already."""
    runs = [relevant]
    # Where the other end goes on for ever, its rounds show nothing. Where it stops, that is news.
    users = scene.network.users
    ports = [port ^ 1 for place in fault.parties for port in place.ports]
    ports += map(receiving, fault.channels)
    if any(scene.network.may_use(scene.places[one], port) for port in ports for one in users[port]):
        runs.insert(0, scene.leading_to((place.owner for place in fault.parties), fault.channels))
    for run in runs:
        if len(run) < len(scene.run) and _is_doomed(fault, Scene(scene.network, run)):
            return run
    return scene.run


def _is_doomed(fault: Fault, scene: Scene) -> bool:
    """Whether the wait or the orphan is provably there already, after a shorter run."""
    probe = Probe(scene.network, scene.places, scene.symbols(), 500 + scene.network.size)
    if fault.parties:
        return all(probe.never_moves(place.owner) for place in fault.parties[: clashes.RELATED])
    return probe.never_receives(fault.channels[0])


def _blamed(fault: Fault, scene: Scene) -> list[Hashable]:
    """What a fault comes down to. Faults that share any of it are one slip."""
    if fault.kind == "sort-mismatch":
        (place,), (channel,) = fault.parties, fault.channels
        site = scene.queues[channel][0].site
        blamed: list[Hashable] = [] if site == NO_SITE else [("message", site)]
        # Once two ends are out of step, every later choice can go wrong.
        if clashes.out_of_step(scene, place, channel):
            blamed.append(("out of step", channel))
        return blamed
    if fault.kind == "orphan-message":
        listeners = scene.network.users[receiving(fault.channels[0])]
        return [("unread", tuple(listeners) or fault.channels[0])]
    if fault.kind == "stuck" and len(fault.parties) == 1:
        (place,) = fault.parties
        senders = (scene.places[one] for one in suppliers(scene, place))
        stances = tuple(sender if sender.steps else sender.owner for sender in senders)
        return [place, ("unsent", stances) if stances else ("unused", place.channels)]
    return list(fault.parties) if fault.kind == "stuck" else []
