"""What each participant sees of a choreography: the graph with the others' business erased.

Walking the whole protocol once for each participant would be quadratic. Instead all views are
built at once, as a compiler builds SSA form, but backwards. A node matters to a participant if it
acts there, or if the node is a choice in the iterated post-dominance frontier of such nodes. The
next node that matters is then the nearest such ancestor in the post-dominator tree.

Even that is quadratic in a two-phase commit, where every later vote decides what each voter hears
next. There the choices of others are skipped: the nodes at which each participant may act next are
a set of bits, and those sets are fields of one integer, which flows backwards through the graph.
"""

from math import inf

from chorister.base.graphs import components, dominators, predecessors, reaching
from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import END, Actor
from chorister.calculus.wellformed.threads import Thread, ThreadTree

_SPREAD_PER_NODE = 16
_SPARE_SPREAD = 2_000
"""How much work spreading to choices may take, beyond that for each node."""
_WIDEST_FIELD = 1_024
_WIDEST_SET = 8_192


class View:
    """One participant's part of the graph. `END` stands for wherever it has nothing left to do."""

    __slots__ = ("ahead", "start")

    def __init__(self) -> None:
        self.start = END
        self.ahead: dict[int, list[int]] = {}
        """For each node that matters, the next that does along each branch. A fork has one
        branch, which leads into the participant's thread. A negative node is none of the
        choreography's: it stands for whatever choices of others lead to its branches."""


def views(tree: ThreadTree, exact: bool = False) -> dict[Actor, View]:
    """With `exact`, no view has a negative node, whatever that costs."""
    result = {name: View() for name in tree.threads[0].actors}
    for thread in tree.threads:
        checkpoint()
        if thread.parent is None:
            coming = dict.fromkeys(thread.actors, END)
        else:
            coming = {name: result[name].ahead[thread.fork][0] for name in thread.actors}
        if thread.is_line:
            firsts = _link_line(tree, thread, result, coming)
        else:
            firsts = _link_graph(tree, thread, result, coming, exact)
        for name, first in firsts.items():
            if thread.parent is None:
                result[name].start = first
            else:
                result[name].ahead[thread.fork] = [first]
    return result


def _link_line(
    tree: ThreadTree, thread: Thread, result: dict[Actor, View], coming: dict[Actor, int]
) -> dict[Actor, int]:
    for node in reversed(thread.nodes):
        for name in tree.actors_at[node]:
            if coming[name] != node:
                result[name].ahead[node] = [coming[name]]
                coming[name] = node
    return coming


def _link_graph(
    tree: ThreadTree,
    thread: Thread,
    result: dict[Actor, View],
    coming: dict[Actor, int],
    exact: bool,
) -> dict[Actor, int]:
    """Link the nodes of a thread, given what comes after its end. Returns what comes first."""
    nodes, position = thread.nodes, tree.position
    end = len(nodes)
    successors = [[position[t] if t else end for t in tree.successors[node]] for node in nodes]
    successors.append([])
    entering: list[list[tuple[int, int]]] = [[] for _ in successors]
    for here, targets in enumerate(successors):
        for branch, target in enumerate(targets):
            entering[target].append((here, branch))

    with_exits = successors.copy()
    for members in components(successors, 0):
        # An endless loop gets a way out that is never taken, so that post-dominators exist.
        if end not in members and _is_closed(members, successors):
            with_exits[max(members)] = [*successors[max(members)], end]
    parent = dominators(predecessors(with_exits), end)
    concerned = [dict.fromkeys(tree.actors_at[node]) for node in nodes]
    allowance = inf if exact else _SPARE_SPREAD + _SPREAD_PER_NODE * (end + len(thread.actors))
    if not _spread_to_choices(concerned, with_exits, parent, allowance):
        return _link_next_actions(tree, nodes, successors, result, coming)
    children: list[list[int]] = [[] for _ in successors]
    for here, node in enumerate(nodes):
        children[parent[here]].append(here)
        for name in concerned[here]:
            result[name].ahead[node] = [END] * len(tree.successors[node])
    concerned.append({})

    first: dict[Actor, int] = {}
    stack: list[int | dict[Actor, int]] = [end]
    while stack:
        top = stack.pop()
        if isinstance(top, dict):
            coming.update(top)
            continue
        if not top & 1023:
            checkpoint()
        stack.append({name: coming[name] for name in concerned[top]})
        for name in concerned[top]:
            coming[name] = nodes[top]
        for source, branch in entering[top]:
            for name in concerned[source]:
                result[name].ahead[nodes[source]][branch] = coming[name]
        if top == 0:
            first = dict(coming)
        stack += children[top]
    return first


def _is_closed(members: list[int], successors: list[list[int]]) -> bool:
    """Whether a component is the end, or a loop with no way out."""
    inside = set(members)
    return all(inside.issuperset(successors[member]) for member in members)


def _spread_to_choices(
    concerned: list[dict[Actor, None]],
    successors: list[list[int]],
    parent: list[int],
    allowance: float,
) -> bool:
    """Make a choice concern everybody whose next action may depend on it.

    Returns False if that takes more work than is allowed.
    """
    frontier: list[list[int]] = [[] for _ in successors]
    for choice, targets in enumerate(successors):
        if len(targets) < 2:
            continue
        checkpoint()
        for node in targets:
            while node != parent[choice] and frontier[node][-1:] != [choice]:
                frontier[node].append(choice)
                node = parent[node]
                allowance -= 1
        if allowance < 0:
            return False
    pending = [(node, list(names)) for node, names in enumerate(concerned) if frontier[node]]
    while pending:
        checkpoint()
        node, names = pending.pop()
        allowance -= len(names) * len(frontier[node])
        if allowance < 0:
            return False
        for choice in frontier[node]:
            known = concerned[choice]
            if fresh := [name for name in names if name not in known]:
                known.update(dict.fromkeys(fresh))
                pending.append((choice, fresh))
    return True


def _link_next_actions(
    tree: ThreadTree,
    nodes: list[int],
    successors: list[list[int]],
    result: dict[Actor, View],
    coming: dict[Actor, int],
) -> dict[Actor, int]:
    """`successors` speaks of positions in `nodes`, and the one after the last is the end."""
    acting: dict[Actor, list[int]] = {}
    for here, node in enumerate(nodes):
        for name in dict.fromkeys(tree.actors_at[node]):
            acting.setdefault(name, []).append(here)
    first = dict.fromkeys(acting, nodes[0])
    batches: list[dict[Actor, int]] = [{}]
    width = 0
    for name, places in acting.items():
        if len(places) > _WIDEST_FIELD:
            # It acts nearly everywhere, so it sees all that lies before its last action.
            for place in (before := reaching(successors, places)):
                onward = [nodes[t] if t in before else coming[name] for t in successors[place]]
                result[name].ahead[nodes[place]] = onward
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
            places, ahead = acting[name], result[name].ahead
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
    acting: dict[Actor, list[int]],
    offsets: dict[Actor, int],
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
        if _is_closed(members, successors):
            idle = ends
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


def _node_for(
    bits: int, members: list[int], ahead: dict[int, list[int]], made: dict[int, int]
) -> int:
    """The one member that the bits name, or else a new node that leads to each of them."""
    if bits not in made:
        named, rest = [], bits
        while rest:
            named.append(members[(rest & -rest).bit_length() - 1])
            rest &= rest - 1
        made[bits] = named[0] if len(named) == 1 else -1 - len(ahead)
        if len(named) > 1:
            ahead[made[bits]] = named
    return made[bits]
