"""Decides which nodes are written as named parts. All others are written where they are reached."""

from chorister.unparse.flow import NOWHERE
from chorister.unparse.joins import Joins, joins_after
from chorister.unparse.shape import Shape

DEEPEST = 40
"""How many choices, loops and threads may be written inside one another."""
_ALWAYS_REPEATED = 2
"""A shared tail of so few steps is no longer than its name and definition."""
_SPARE_STEPS = 5
"""How many steps the copies of a shared tail may add before it gets a name."""


def named_nodes(shape: Shape, joins: Joins) -> set[int]:
    flow = shape.flow
    named = {*shape.jumps, *shape.flat}
    if len(flow.heads) > 1 or (flow.heads and named):
        named |= _nested_loops(shape, joins)
    if flow.heads or flow.threads or any(len(following) > 1 for following in flow.targets):
        _name_shared_and_deep(shape, joins, named)
    # A part that is just one loop goes back to its own name, and needs no `rec`.
    whole = {h: b for h, b in flow.binder.items() if joins.stop[h] == joins.stop[b]}
    named.update([head for head, binder in whole.items() if binder in named])
    # A part cannot see a variable, so a loop that it goes back to needs a name too.
    pending = list(named)
    for node in pending:
        head = flow.loop[node]
        if head != NOWHERE and head not in named and joins.stop[head] == joins.stop[node]:
            named.add(head)
            pending.append(head)
    return named.difference(binder for head, binder in whole.items() if head in named)


def _nested_loops(shape: Shape, joins: Joins) -> set[int]:
    """The heads of loops that would be written inside one another, and read better as parts."""
    flow = shape.flow
    groups = {part: [part] for part in shape.flat}
    outermost = {part: part for part in groups}
    for node in reversed(flow.order):
        if node in joins.owner and joins.owner[node] in outermost:
            outermost[node] = outermost[joins.owner[node]]
        if node in flow.binder:
            groups.setdefault(outermost.setdefault(node, node), []).append(node)
        if node in outermost:
            inside = (each for each in flow.targets[node] if each not in joins.owner)
            outermost.update((each, outermost[node]) for each in inside if each != NOWHERE)
    return {head for heads in groups.values() if shape.reads_better_flat(heads) for head in heads}


def _name_shared_and_deep(shape: Shape, joins: Joins, named: set[int]) -> None:
    flow = shape.flow
    owned: dict[int, list[int]] = {}
    for join, owner in joins.owner.items():
        owned.setdefault(owner, []).append(join)
    sizes, heights = [0] * len(flow.targets), [0] * len(flow.targets)
    for node in flow.order:
        targets, threads = flow.targets[node], flow.threads.get(node, ())
        is_step = not threads and not flow.is_binder(node)
        size, height = len(targets) if is_step else 0, 0
        for target in targets:
            if flow.loops_back(node, target):
                size += 1
            elif target != NOWHERE and target not in joins.owner:
                size, height = size + sizes[target], max(height, heights[target])
        if len(targets) > 1 or flow.is_binder(node):
            height += 1
        for start in threads:
            size, height = size + sizes[start], max(height, heights[start] + 1)
        if node in owned:
            # A join that every branch comes to is written after the choice, not inside it.
            last = {tuple(joins_after(flow, joins, node, target)[-1:]) for target in targets}
            for join in owned[node]:
                size, height = size + sizes[join], max(height, heights[join] + (last != {(join,)}))
        copies = 1 if node in joins.owner else flow.entries[node]
        too_deep = height >= DEEPEST and node not in (flow.start, flow.first)
        if too_deep or (copies > 1 and _is_worth_a_name(shape, named, node, size, copies)):
            named.add(node)
        sizes[node], heights[node] = (1, 0) if node in named else (size, height)


def _is_worth_a_name(shape: Shape, named: set[int], node: int, size: int, copies: int) -> bool:
    flow = shape.flow
    first, *others = flow.targets[node]
    # To the size of one step that goes on to a name, that name adds one.
    steps = size - (not others and (first in named or flow.loops_back(node, first)))
    if steps > 1 and node in shape.own and shape.is_telling(node):
        return True
    return size > _ALWAYS_REPEATED and (copies - 1) * size > _SPARE_STEPS
