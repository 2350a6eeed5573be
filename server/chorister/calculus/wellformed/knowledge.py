"""Knowledge of choice: why a participant, or a queue, has no projection."""

from collections.abc import Container, Iterator, Mapping
from itertools import zip_longest

from chorister.base.diagnostics import Fault
from chorister.base.graphs import predecessors
from chorister.base.work import checkpoint
from chorister.calculus.faults.protocols import (
    NotTold,
    Outlook,
    QueueDependsOnChoice,
    QueuedInLoop,
    QueueItemDiffers,
)
from chorister.calculus.model.choreography import END, QUEUE, Actor, Interaction, QueueOf
from chorister.calculus.model.local import Machine, Queue, Queued
from chorister.calculus.wellformed.projection import Conflict
from chorister.calculus.wellformed.threads import Branch, ThreadTree

_FURTHEST = 5_000
"""How many nodes back to look for the choice that lies behind a conflict."""


def explain_conflicts(tree: ThreadTree, conflicts: list[Conflict]) -> list[Fault]:
    """One fault for each participant and each choice that it is not told of."""
    sources = predecessors(tree.flow) if conflicts else []
    faults: dict[tuple[Actor, int], Fault] = {}
    for conflict in conflicts:
        checkpoint()
        parting = _parting(tree, sources, conflict)
        key = (conflict.name, (parting[0] if parting else conflict.second.branch)[0])
        if key not in faults:
            faults[key] = _explain(tree, conflict, parting)
    return list(faults.values())


def _parting(
    tree: ThreadTree, sources: list[list[int]], conflict: Conflict
) -> tuple[Branch, Branch] | None:
    """The two branches that lead to the two points, of the nearest choice that another makes."""
    first, second = conflict.first.branch, conflict.second.branch
    for reach in (8, 200, _FURTHEST):
        to_first = _distances(tree, sources, first, reach)
        to_second = _distances(tree, sources, second, reach)
        pairs = [
            (distance + to_second[branch[0], other], branch, (branch[0], other))
            for branch, distance in to_first.items()
            for other in range(len(tree.step(branch[0])))
            if other != branch[1] and (branch[0], other) in to_second
            if tree.interaction(branch).sender != conflict.name
        ]
        if pairs:
            return min(pairs)[1:]
    return None


def _distances(
    tree: ThreadTree, sources: list[list[int]], goal: Branch, reach: int
) -> dict[Branch, int]:
    distances = {goal: 0}
    seen = {goal[0]}
    queue = [(goal[0], 1)]
    for node, distance in queue:
        if len(distances) > reach:
            break
        for source in sources[node]:
            distances.setdefault((source, tree.flow[source].index(node)), distance)
            if source not in seen:
                seen.add(source)
                queue.append((source, distance + 1))
    return distances


def _explain(tree: ThreadTree, conflict: Conflict, parting: tuple[Branch, Branch] | None) -> Fault:
    name, first, second = conflict
    here, there = (Outlook(tree.interaction(p.branch).to(END), p.finished) for p in (second, first))
    site = here.interaction.site
    is_chosen = parting and parting[0][0] not in tree.choreography.selecting
    choice = tree.interaction(parting[0]) if parting and is_chosen else None
    chooser = choice.sender if choice and choice.sender != QUEUE else ""
    if isinstance(name, QueueOf):
        return QueueDependsOnChoice(
            site=site, channel=name.channel, here=here.interaction, there=there, chooser=chooser
        )
    is_marked = not {first.branch, second.branch}.isdisjoint(parting or ())
    choice_site = choice.site if choice and chooser and not is_marked else None
    return NotTold(
        site=site,
        participant=name,
        here=here,
        there=there,
        chooser=chooser,
        choice_site=choice_site,
    )


def check_queue(queue: Machine) -> Fault | None:
    """A queue's projection is a line: no `*` may lie on a cycle, or pick between two messages."""
    for number, state in enumerate(queue.states):
        if len(state) > 1:
            there, here, *_ = (Interaction(QUEUE, QUEUE, *t.guard, END, t.site) for t in state)
            return QueueDependsOnChoice(
                site=here.site,
                channel=queue.name,
                here=here,
                there=Outlook(there, False),
                chooser="",
            )
        if state and state[0].target <= number:
            return QueuedInLoop(site=state[0].site, channel=state[0].channel)
    return None


def check_queue_items(
    items: tuple[Queue, ...], actors: Container[Actor], machines: Mapping[Actor, Machine]
) -> Iterator[Fault]:
    """Without sending ahead, a queue item must list just what the protocol takes from it."""
    for channel, messages in items:
        queue = QueueOf(channel)
        projection = machines.get(queue) if queue in actors else Machine(channel, ((),))
        if projection is None or check_queue(projection):
            continue  # Another error leaves it open what is taken.
        takes = [Queued(state[0].sort, state[0].site) for state in projection.states if state]
        for held, taken in zip_longest(messages, takes):
            if not (held and taken and held.sort == taken.sort):
                site = (held or taken).site
                yield QueueItemDiffers(site=site, channel=channel, held=held, taken=taken)
                break
