"""Knowledge of choice: why a participant, or a queue, has no projection."""

from chorister.base.graphs import predecessors
from chorister.base.work import checkpoint
from chorister.calculus.findings import Finding
from chorister.calculus.model.choreography import QUEUE, Interaction
from chorister.calculus.model.local import Machine
from chorister.calculus.phrases import message_on
from chorister.calculus.wellformed.projection import Conflict, Point
from chorister.calculus.wellformed.threads import Branch, ThreadTree

_FURTHEST = 5_000
"""How many nodes back to look for the choice that lies behind a conflict."""


def explain_conflicts(layout: ThreadTree, conflicts: list[Conflict]) -> list[Finding]:
    """One finding for each participant and each choice that it is not told of."""
    sources = predecessors(layout.flow) if conflicts else []
    findings: dict[tuple[str, int], Finding] = {}
    for conflict in conflicts:
        checkpoint()
        parting = _parting(layout, sources, conflict.first.branch, conflict.second.branch)
        key = (conflict.name, (parting[0] if parting else conflict.second.branch)[0])
        if key not in findings:
            findings[key] = _explain(layout, conflict, parting)
    return list(findings.values())


def _parting(
    layout: ThreadTree, sources: list[list[int]], first: Branch, second: Branch
) -> tuple[Branch, Branch] | None:
    """The two branches of the nearest choice that lead to the two points."""
    for reach in (8, 200, _FURTHEST):
        to_first = _distances(layout, sources, first, reach)
        to_second = _distances(layout, sources, second, reach)
        pairs = [
            (distance + to_second[branch[0], other], branch, (branch[0], other))
            for branch, distance in to_first.items()
            for other in range(len(layout.step(branch[0])))
            if other != branch[1] and (branch[0], other) in to_second
        ]
        if pairs:
            return min(pairs)[1:]
    return None


def _distances(
    layout: ThreadTree, sources: list[list[int]], goal: Branch, reach: int
) -> dict[Branch, int]:
    distances = {goal: 0}
    seen = {goal[0]}
    queue = [(goal[0], 1)]
    for node, distance in queue:
        if len(distances) > reach:
            break
        for source in sources[node]:
            distances.setdefault((source, layout.flow[source].index(node)), distance)
            if source not in seen:
                seen.add(source)
                queue.append((source, distance + 1))
    return distances


def _explain(
    layout: ThreadTree, conflict: Conflict, parting: tuple[Branch, Branch] | None
) -> Finding:
    name, first, second = conflict
    here, there = layout.interaction(second.branch), layout.interaction(first.branch)
    chooser = layout.interaction(parting[0]).sender if parting else ""
    choice = f"which branch {chooser} chose" if chooser else "which branch was chosen"
    if name.startswith(QUEUE):
        other = "in this branch it does not" if first.finished else _holds(there)
        return Finding(
            "not-projectable",
            f"what is already in the queue of `{here.channel}` cannot depend on {choice}",
            here.site,
            _holds(here),
            ((there.site, other),),
            "receive the same queued messages in every branch, or receive them before the choice",
            channel=here.channel,
        )
    related = [(there.site, _does(name, there, first))]
    if parting and not {first.branch, second.branch} & set(parting):
        related.append((layout.interaction(parting[0]).site, f"{chooser} chooses here"))
    teller = "send"
    if chooser and chooser != name:
        teller = f"have {chooser}, or somebody who has heard from it, send"
    return Finding(
        "not-projectable",
        f"{name} cannot tell {choice}",
        here.site,
        _does(name, here, second),
        tuple(related),
        f"{teller} {name} a different message in each branch, before {name} has to act on it",
        participant=name,
    )


def _holds(interaction: Interaction) -> str:
    return f"here the queue holds {message_on(interaction.channel, interaction.sort)}"


def _does(name: str, interaction: Interaction, point: Point) -> str:
    if point.finished:
        return f"after this, {name} has nothing more to do"
    verb = "waits for" if interaction.receiver == name else "sends"
    return f"here {name} {verb} {message_on(interaction.channel, interaction.sort)}"


def check_queue(queue: Machine) -> Finding | None:
    """A queue's projection is a line, as no `*` may lie on a cycle."""
    for number, state in enumerate(queue.states):
        if state and state[0].target <= number:
            channel = state[0].channel
            return Finding(
                "not-projectable",
                f"a message that is already in the queue of `{channel}` cannot be received in "
                "every round of a loop",
                state[0].site,
                "this is inside a loop",
                help="move it before the loop, or name the participant who sends it each time",
                channel=channel,
            )
    return None
