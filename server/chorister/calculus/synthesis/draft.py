"""The choreography while it is being built, and its final form."""

from chorister.base.graphs import components
from chorister.base.work import paced
from chorister.calculus.model.choreography import END, QUEUE, Choreography, Fork, Interaction, Node
from chorister.calculus.model.minimise import quotient
from chorister.calculus.synthesis.state import Change, Exchange, SyncState


class DraftNode:
    """A configuration that an ensemble reaches, and what happens there.

    It has exchanges, each with a target; or ensembles, with one target unless one of them may never
    end; or neither, where nobody can move.
    """

    __slots__ = ("changes", "ensembles", "exchanges", "new_round", "number", "parent", "targets")

    def __init__(self, number: int, parent: int, changes: tuple[Change, ...]) -> None:
        self.number = number
        self.parent = parent
        """Where it was first reached from. A number, as a reference would make cyclic garbage."""
        self.changes = changes
        """What took the system from the parent to here."""
        self.new_round = False
        """Nobody could go on from here until the suspended actors were released."""
        self.exchanges: list[Exchange] = []
        self.ensembles: list[Ensemble] = []
        self.targets: list[DraftNode] = []

    def actors(self) -> set[int]:
        """Who acts here."""
        if self.ensembles:
            return members(self.ensembles)
        return {actor for each in self.exchanges for actor in (each.sender, each.receiver)}


class Ensemble:
    """A thread in the making: its actors, and their part of the draft."""

    __slots__ = ("actors", "changes", "endless", "exit", "senders", "start")

    def __init__(self, senders: list[int], actors: set[int]) -> None:
        self.senders = senders
        """The senders that were ready when it began."""
        self.actors = actors
        self.start: DraftNode | None = None
        """Its first node. None if it could do nothing without another ensemble."""
        self.exit: DraftNode | None = None
        self.endless = False
        """It may never end, and then none of its actors is left waiting."""
        self.changes: dict[int, Change] = {}
        """Where its actors are at its exit."""


def members(ensembles: list[Ensemble]) -> set[int]:
    return set().union(*[ensemble.actors for ensemble in ensembles])


def cut(points: list[DraftNode], ensemble: Ensemble, sync: SyncState) -> None:
    """Give the ensemble as much of its run as a thread can hold: the paper's separator ε.

    That is all of it, if it leaves none of its actors waiting. Otherwise it ends at the last
    post-dominator of its start that no loop returns past, and not beyond the end of a round of some
    loop that it is only a part of. `sync` is as it was before the run.
    """
    if not points[-1].targets and all(len(point.targets) < 2 for point in points):
        groups = [[point] for point in points]
    else:
        successors = [[target.number for target in point.targets] for point in points]
        groups = [[points[number] for number in group] for group in components(successors, 0)]
    actors = [set().union(*[point.actors() for point in group]) for group in groups]
    place = {point: index for index, group in enumerate(groups) for point in group}
    exits = [
        [target for point in group for target in point.targets if place[target] != index]
        for index, group in enumerate(groups)
    ]

    everybody = ensemble.actors.union(*actors)
    # A service that is finished off changes its state without acting.
    changed = everybody.union([actor for point in points for actor, _, _ in point.changes])

    def leaves_waiting(index: int) -> bool:
        changes, idle = _changes_to(groups[index][0], points), changed - actors[index]
        return any(sync.states[changes[a][1] if a in changes else sync.at[a]] for a in idle)

    last = [index for index, targets in enumerate(exits) if not targets]
    ends_in_loop = any(actors[index] for index in last)
    loops = ends_in_loop or any(point.new_round for point in points)
    self_contained = loops and not any(map(leaves_waiting, last))
    if ends_in_loop and self_contained:
        ensemble.start, ensemble.actors, ensemble.endless = points[0], everybody, True
        return

    end = points[0]
    ahead: set[DraftNode] = set()
    for group, targets in zip(groups, exits, strict=True):
        if not targets:
            break
        ahead.difference_update(group)
        ahead.update(targets)
        if len(ahead) == 1:
            (end,) = ahead
            if end.new_round and not self_contained:
                break
    if end is not points[0]:
        ensemble.actors = ensemble.actors.union(*actors[: place[end]])
        ensemble.start, ensemble.exit = points[0], end
        ensemble.changes = _changes_to(end, points)
        end.exchanges, end.ensembles, end.targets = [], [], []


def _changes_to(point: DraftNode, points: list[DraftNode]) -> dict[int, Change]:
    """The last change of each actor on the way from the start of the run."""
    changes: dict[int, Change] = {}
    while point.number:
        for actor, state, back in reversed(point.changes):
            changes.setdefault(actor, (actor, state, back))
        point = points[point.parent]
    return changes


def finish(start: DraftNode, sync: SyncState) -> Choreography:
    """The draft as a choreography. A lone ensemble is inlined, and nested forks are flattened."""
    names = [actor if isinstance(actor, str) else QUEUE for actor in sync.names]
    kept: list[DraftNode] = []
    numbers: dict[DraftNode, int] = {}
    onward: dict[DraftNode, DraftNode] = {}  # What follows the exit of each inlined ensemble.

    def settled(point: DraftNode | None) -> DraftNode:
        assert point
        while len(point.ensembles) == 1 or point in onward:
            if point in onward:
                point = onward[point]
                continue
            (ensemble,) = point.ensembles
            if ensemble.exit and point.targets:
                onward[ensemble.exit] = point.targets[0]
            assert ensemble.start
            point = ensemble.start
        return point

    def number(point: DraftNode) -> int:
        point = settled(point)
        if point not in numbers and (point.exchanges or point.ensembles):
            kept.append(point)
            numbers[point] = len(kept)
        return numbers.get(point, END)

    def after(fork: DraftNode) -> int:
        return number(fork.targets[0]) if fork.targets else END

    root = number(start)
    nodes: list[Node] = [()]
    for point in paced(kept):
        if point.ensembles:
            threads, pending = [], point.ensembles[::-1]
            while pending:
                first = settled(pending.pop().start)
                if first.ensembles and after(first) == END:
                    pending += first.ensembles[::-1]
                else:
                    threads.append(number(first))
            nodes.append(Fork(tuple(threads), after(point)))
            continue
        branches = [
            Interaction(names[s], names[r], t.channel, t.sort, number(target), t.site)
            for (t, s, r, _), target in zip(point.exchanges, point.targets, strict=True)
        ]
        nodes.append(tuple(branches))
    return Choreography(tuple(nodes), root)


def in_parallel(choreographies: list[Choreography]) -> Choreography:
    """Rule [|], for parts that share nothing."""
    nodes: list[Node] = [()]
    threads: list[int] = []
    names: list[tuple[int, str]] = []
    for part in choreographies:
        number = [END, *range(len(nodes), len(nodes) + len(part.nodes) - 1)]
        names += [(number[node], name) for node, name in part.names]
        for node in part.nodes[1:]:
            if isinstance(node, Fork):
                nodes.append(Fork(tuple(number[t] for t in node.threads), number[node.target]))
            else:
                nodes.append(tuple(b.to(number[b.target]) for b in node))
        first = nodes[start := number[part.start]]
        threads += first.threads if isinstance(first, Fork) and not first.target else [start]
    threads = [start for start in threads if start != END]
    start = len(nodes) if len(threads) > 1 else max(threads, default=END)
    whole = Choreography((*nodes, Fork(tuple(threads), END)), start, names=tuple(names))
    return quotient(whole, range(len(whole.nodes)))
