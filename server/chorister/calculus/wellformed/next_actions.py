"""Views for a thread in which many choices matter to many participants.

In a two-phase commit, every later vote decides what each voter hears next. To list those choices in
each view would be quadratic. So this computes, for all participants at once, the set of nodes at
which each may act next. The sets are fields of one integer, and flow backwards through the graph.
"""

from collections.abc import Iterator, Mapping

from chorister.base.graphs import components, reaching
from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import Actor

_WIDEST_FIELD = 1_024
_WIDEST_SET = 8_192

Ahead = dict[int, list[int]]


def link(
    nodes: list[int],
    successors: list[list[int]],
    acting: Mapping[Actor, list[int]],
    views: Mapping[Actor, Ahead],
    coming: Mapping[Actor, int],
) -> dict[Actor, int]:
    """Fill in the views, and return the first node of each.

    `successors` and `acting` speak of positions in `nodes`, and the one after the last is the end.
    `coming` is what follows the end, for each actor.
    """
    first = {}
    batches: list[dict[Actor, int]] = [{}]
    width = 0
    for name, places in acting.items():
        if len(places) > _WIDEST_FIELD:
            first[name] = _unabridged(nodes, successors, places, views[name], coming[name])
            continue
        if width > _WIDEST_SET:
            batches, width = [*batches, {}], 0
        batches[-1][name] = width
        width += len(places) + 1
    loops = components(successors, 0)[::-1]
    for offsets in batches:
        sets = _next_actions(successors, loops, acting, offsets)
        for name, offset in offsets.items():
            checkpoint()
            places, ahead = acting[name], views[name]
            members = [*(nodes[place] for place in places), coming[name]]
            field, made = (1 << len(members)) - 1, dict[int, int]()
            for place in places:
                onward = [sets[target] >> offset & field for target in successors[place]]
                ahead[nodes[place]] = [_node_for(each, members, ahead, made) for each in onward]
            first[name] = _node_for(sets[0] >> offset & field, members, ahead, made)
    return first


def _next_actions(
    successors: list[list[int]],
    loops: list[list[int]],
    acting: Mapping[Actor, list[int]],
    offsets: Mapping[Actor, int],
) -> list[int]:
    """For each position, a bit for each place where an actor may act next, and one for its end."""
    sets, hidden, ends = [0] * len(successors), [0] * len(successors), 0
    for name, offset in offsets.items():
        places = acting[name]
        ends |= 1 << offset + len(places)
        for bit, place in enumerate(places, offset):
            sets[place] |= 1 << bit
            hidden[place] |= (2 << len(places)) - 1 << offset
    for members in loops:
        inside = set(members)
        if all(inside.issuperset(successors[member]) for member in members):
            idle = ends  # This is the end, or a loop with no way out.
            for member in members:
                idle &= ~hidden[member]
            sets[members[0]] |= idle
        changed = True
        while changed:
            checkpoint()
            changed = False
            for member in sorted(members, reverse=True):
                found = before = sets[member]
                for target in successors[member]:
                    found |= sets[target] & ~hidden[member]
                sets[member] = found
                changed |= found != before and len(members) > 1
    return sets


def _node_for(bits: int, members: list[int], ahead: Ahead, made: dict[int, int]) -> int:
    """The one member that the bits name, or else a new node that leads to each of them."""
    if bits not in made:
        named = [members[position] for position in _positions(bits)]
        made[bits] = named[0] if len(named) == 1 else -1 - len(ahead)
        if len(named) > 1:
            ahead[made[bits]] = named
    return made[bits]


def _positions(bits: int) -> Iterator[int]:
    while bits:
        yield (lowest := bits & -bits).bit_length() - 1
        bits ^= lowest


def _unabridged(
    nodes: list[int], successors: list[list[int]], places: list[int], ahead: Ahead, after: int
) -> int:
    """The view of an actor that acts nearly everywhere: all that lies before its last action."""
    before = reaching(successors, places)
    for place in before:
        ahead[nodes[place]] = [nodes[t] if t in before else after for t in successors[place]]
    return nodes[0]
