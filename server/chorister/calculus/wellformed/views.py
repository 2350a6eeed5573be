"""What each participant sees of a choreography: the graph with the others' business erased.

Walking the whole protocol once for each participant would be quadratic. Instead all views are
built at once, as a compiler builds SSA form, but backwards. A node matters to a participant if it
acts there, or if the node is a choice in the iterated post-dominance frontier of such nodes. The
next node that matters is then the nearest such ancestor in the post-dominator tree.

Where even that is quadratic, `next_actions` takes over.
"""

from math import inf

from chorister.base.graphs import components, dominators, predecessors
from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import END, Actor
from chorister.calculus.wellformed.threads import Thread, ThreadTree

_SPREAD_PER_NODE = 16
_SPARE_SPREAD = 2_000
"""How much work spreading to choices may take, beyond that for each node."""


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

    _add_exits(successors)
    parent = dominators(predecessors(successors), end)
    concerned = [dict.fromkeys(tree.actors_at[node]) for node in nodes]
    allowance = inf if exact else _SPARE_SPREAD + _SPREAD_PER_NODE * (end + len(thread.actors))
    if not _spread_to_choices(concerned, successors, parent, allowance):
        from chorister.calculus.wellformed.next_actions import link

        acting: dict[Actor, list[int]] = {}
        for here, node in enumerate(nodes):
            del successors[here][len(tree.successors[node]) :]
            for name in dict.fromkeys(tree.actors_at[node]):
                acting.setdefault(name, []).append(here)
        return link(nodes, successors, acting, {n: result[n].ahead for n in acting}, coming)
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


def _add_exits(successors: list[list[int]]) -> None:
    """Give each endless loop a way out that is never taken, so that post-dominators exist."""
    end = len(successors) - 1
    for members in components(successors, 0):
        inside = set(members)
        if end not in inside and all(t in inside for node in members for t in successors[node]):
            successors[max(members)].append(end)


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
