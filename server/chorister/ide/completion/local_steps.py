"""What a process is expected to do at the cursor: by its specification, or else by its peers."""

from collections import Counter
from collections.abc import Iterator

from chorister.base.graphs import reachable
from chorister.base.limits import LimitError
from chorister.calculus.model.local import Machine
from chorister.calculus.wellformed.checked import check
from chorister.ide.completion.simulation import ChannelEnd, Expected, Simulation, has_gap
from chorister.ide.completion.sketch import GAP, INDEX, Sketch
from chorister.lower.program import Program
from chorister.lower.protocols import lower_part
from chorister.lower.systems import lower_system

_MOST_OWNERS = 8


def expected_actions(sketch: Sketch, end: ChannelEnd | None) -> list[Expected]:
    """The likely actions that are not written yet, as they are to be written, best first.

    `end` is what has been typed. What has no fixed index, and fits more instances, comes first.
    """
    system, sites, *_ = lower_system(sketch.program, lenient=True)
    projections, protocol = _specification(sketch.program)
    found: list[Expected] = []
    for me in [each for each in system.machines if any(map(has_gap, each.states))][:_MOST_OWNERS]:
        if projection := projections.get(me.name):
            due = _specified(me, projection, protocol)
        else:
            due = Simulation(system, me, end).expected()
        for each in sorted(dict.fromkeys(due), key=lambda each: each.rank):
            if _fits_choice(me, each):
                gap = sites[next(b.site for b in me.states[each.state] if b.channel == GAP)]
                if each.action:
                    send, channel, sort = each.action
                    action = send, sketch.channel(channel, send, gap), sketch.as_written(sort, gap)
                    each = each._replace(action=action)
                found.append(each)
    if not sketch.bound:
        return found
    votes = Counter(each.action for each in found)
    return sorted(
        found, key=lambda each: (bool(INDEX.search(str(each.action))), -votes[each.action])
    )


def _fits_choice(me: Machine, expected: Expected) -> bool:
    new, state = expected.action, expected.state
    written = [branch.action for branch in me.states[state] if branch.channel != GAP]
    directions = {action[0] for action in (*written, new) if action}
    if new in written or (new is None and state in me.resting):
        return False
    if new is None or state in me.resting:  # Only a choice of receives may have an `end`.
        return True not in directions
    return state in me.selecting or len(directions) == 1


def _specification(program: Program) -> tuple[dict[str, Machine], str]:
    protocols = program.of_kind("protocol")
    try:
        graph = lower_part(program, protocols[0]).choreography if len(protocols) == 1 else None
        return (check(graph).projections, protocols[0].item.name.text) if graph else ({}, "")
    except LimitError:
        return {}, ""


def _specified(me: Machine, projection: Machine, protocol: str) -> Iterator[Expected]:
    def onward(pair: tuple[int, int]) -> list[tuple[int, int]]:
        targets = {branch.action: branch.target for branch in projection.states[pair[1]]}
        return [(b.target, targets[b.action]) for b in me.states[pair[0]] if b.action in targets]

    for state, allowed in reachable([(0, 0)], onward):
        if has_gap(me.states[state]):
            actions = [branch.action for branch in projection.states[allowed]]
            for action in (*actions, *[None] * projection.may_stop(allowed)):
                yield Expected(0, action, f"expected by {protocol}", state)
