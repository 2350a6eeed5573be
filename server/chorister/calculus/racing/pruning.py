"""Drops the crossings that add nothing: those without which no projection changes."""

from collections.abc import Hashable
from contextlib import suppress

from chorister.base.limits import LimitError
from chorister.calculus.exploration.budget import GLANCE, Budget, Exhausted
from chorister.calculus.model.choreography import QUEUE, Choreography
from chorister.calculus.model.local import Machine
from chorister.calculus.model.minimise import minimal, minimal_choreography, quotient
from chorister.calculus.wellformed.projection import Projector
from chorister.calculus.wellformed.threads import Branch, ThreadTree
from chorister.calculus.wellformed.views import views

_SPARE_STATES = 1_000


def draft_projections(draft: Choreography, budget: Budget) -> list[Machine] | None:
    """None if somebody has none, or only a huge one. A draft needs no run against its queues, as
    each of its branches has been taken."""
    tree = ThreadTree(draft, queues_act=False)
    projector = Projector(tree, views(tree), _SPARE_STATES)
    try:
        machines = [machine for name in projector.views if (machine := projector.project(name))]
    except LimitError:
        return None
    finally:
        budget.spend(projector.work * GLANCE / 4)
    return None if projector.conflicts else machines


def pruned(draft: Choreography, budget: Budget) -> Choreography:
    """If the budget runs out, the crossings that have not been tried are kept."""
    dropped: set[Branch] = set()
    with suppress(Exhausted):
        behaviour = _behaviour(draft, budget)
        # Most can go, so they are tried in batches, which are halved when they cannot.
        batches = [_optional(draft)]
        while batches:
            batch = batches.pop()
            if batch and _behaviour(_without(draft, dropped.union(batch)), budget) == behaviour:
                dropped.update(batch)
            elif len(batch) > 1:
                batches += batch[: len(batch) // 2], batch[len(batch) // 2 :]
    return pruned(minimal_choreography(_without(draft, dropped)), budget) if dropped else draft


def _optional(draft: Choreography) -> list[Branch]:
    """Each branch that sends ahead, but for the first of a node that has no other kind."""
    return [
        (number, index)
        for number, node in enumerate(draft.nodes)
        if isinstance(node, tuple)
        for index, branch in enumerate(node)
        if branch.receiver == QUEUE and (index or any(each.receiver != QUEUE for each in node))
    ]


def _without(draft: Choreography, dropped: set[Branch]) -> Choreography:
    nodes = tuple(
        tuple([b for index, b in enumerate(node) if (number, index) not in dropped])
        if isinstance(node, tuple)
        else node
        for number, node in enumerate(draft.nodes)
    )
    return quotient(draft._replace(nodes=nodes), range(len(nodes)))


def _behaviour(draft: Choreography, budget: Budget) -> dict[Hashable, Hashable]:
    return {
        each.name: (
            each.resting,
            tuple(tuple((t.action, t.target) for t in s) for s in each.states),
        )
        for each in map(minimal, draft_projections(draft, budget) or ())
    }
