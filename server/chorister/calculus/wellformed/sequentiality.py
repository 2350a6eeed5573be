"""Sequentiality, rules [wf-.] and [wf-;]: does anything enforce the order that is written?

A type that fails them is still safe, so these are warnings. Loop-backs are not looked through.
"""

from collections.abc import Container, Iterator

from chorister.base.diagnostics import Fault
from chorister.base.work import checkpoint, paced
from chorister.calculus.faults.protocols import ThreadLeftBehind, UnlinkedSequence, UnorderedPrefix
from chorister.calculus.model.choreography import END, QUEUE, Actor, Fork, Interaction
from chorister.calculus.wellformed.threads import Thread, ThreadTree

Groups = frozenset[frozenset[str]]


def check_sequentiality(
    tree: ThreadTree, written: bool = False, excused: Container[int] = ()
) -> Iterator[Fault]:
    """The warnings, one for each site. `written` is false for a synthesised choreography, in
    which two interactions with one site need not be the same text. No warning is given of the
    seam before an `excused` node."""
    reported: set[int] = set()
    for thread in tree.threads:
        restarts = _restarts(tree, thread) if written and not thread.is_line else {}
        for fault in _check_thread(tree, thread, restarts, excused):
            if fault.site not in reported:
                reported.add(fault.site)
                yield fault


def _restarts(tree: ThreadTree, thread: Thread) -> dict[int, int]:
    """The heads of loops that are written as a branch, each with the position of its body.

    The choice holds the first round's guard, so the loop comes back to a node that is new.
    """
    guards: set[Interaction] = set()
    restarts = {}
    for number in thread.nodes:
        step = tree.step(number)
        again = [b.target for b in step if tree.loops_back(number, b.target) and b in guards]
        if again:
            restarts[number] = min(tree.position[target] for target in again)
        if len(step) > 1:
            guards.update(step)
    return restarts


def _check_thread(
    tree: ThreadTree, thread: Thread, restarts: dict[int, int], excused: Container[int]
) -> Iterator[Fault]:
    def is_seam(node: int, target: int) -> bool:
        if target == END or target in excused:
            return False
        if target in restarts:
            return restarts[target] > tree.position[node]
        return not tree.loops_back(node, target)

    last_seen: dict[Actor, int] = {}
    for number in paced(thread.nodes):
        node = tree.nodes[number]
        if not isinstance(node, Fork):
            alike = {(b.receiver, b.target): b for b in node}.values() if len(node) > 1 else node
            for branch in alike:
                following = tree.steps[branch.target] or tree.ready_set(branch.target)
                if (faults := _prefix(branch, following)) and is_seam(number, branch.target):
                    yield from faults
        elif is_seam(number, node.target) and tree.ready_set(node.target):
            last_seen = last_seen or {
                name: position
                for position, other in enumerate(thread.nodes)
                for name in tree.actors_at[other]
            }
            if fault := _unlinked(tree, number) or _left_behind(tree, number, last_seen):
                yield fault


def _prefix(first: Interaction, following: tuple[Interaction, ...]) -> list[Fault]:
    """Rule [wf-.]: an interaction shares a participant with each that can come next."""
    parties = (first.receiver,) if first.sender == QUEUE else (first.sender, first.receiver)
    faults: list[Fault] = []
    for second in following:
        if second.receiver not in parties and second.sender not in parties:
            faults.append(
                UnorderedPrefix(site=second.site, first=first.to(END), second=second.to(END))
            )
    return faults


def _unlinked(tree: ThreadTree, fork: int) -> Fault | None:
    """Rule [wf-;], first premise: what follows the threads begins by linking two of them."""
    groups = _fork_groups(tree, fork)
    if groups == frozenset():
        return None  # A thread never ends, which is an error.
    group_of = {name: group for group in groups or () for name in group}
    for first in tree.ready_set(tree.successors[fork][0]):
        ends = {group_of.get(first.sender), group_of.get(first.receiver)}
        if len(ends) == 2 and None not in ends:
            continue
        running = [
            tree.ready_set(thread.start)[0].site
            for thread in tree.forked[fork]
            if thread.actors.keys().isdisjoint(first.parties) and tree.ready_set(thread.start)
        ]
        return UnlinkedSequence(site=first.site, first=first.to(END), running_sites=tuple(running))
    return None


def _left_behind(tree: ThreadTree, fork: int, last_seen: dict[Actor, int]) -> Fault | None:
    """Rule [wf-;], second premise: somebody from each thread takes part in what follows."""
    target = tree.successors[fork][0]
    threads = tree.forked[fork]
    awaited = {
        name: thread
        for thread in threads
        for name in thread.actors
        if last_seen[name] >= tree.position[target]
    }
    missing = set(awaited.values())
    joined: set[Thread] = set()
    queue, seen = [target], {END, target}
    for node in queue:
        joined.update(filter(None, map(awaited.get, tree.actors_at[node])))
        if len(joined) == len(missing):
            break
        for onward in tree.successors[node]:
            if onward not in seen and not tree.loops_back(node, onward):
                seen.add(onward)
                queue.append(onward)
    checkpoint()
    for thread in threads:
        if thread not in joined and thread.actors:
            return ThreadLeftBehind(
                site=tree.ready_set(target)[0].site,
                participants=tuple(name for name in thread.actors if isinstance(name, str)),
                thread_site=next(iter(thread.actors.values())),
            )
    return None


def _fork_groups(tree: ThreadTree, fork: int) -> Groups | None:
    groups: set[frozenset[str]] = set()
    for thread in tree.forked[fork]:
        if not (found := _last_groups(tree, thread)):
            return found
        groups |= found
    return frozenset(groups)


def _last_groups(tree: ThreadTree, thread: Thread) -> Groups | None:
    """The paper's F_O: who takes part in each concurrent last part. None if branches disagree."""
    endings: set[Groups | None] = set()
    names: set[str] = set()
    leads_to_end = {END}
    for number in reversed(thread.nodes):
        node = tree.nodes[number]
        if isinstance(node, Fork):
            if node.target == END:
                endings.add(_fork_groups(tree, number))
            continue
        for branch in node:
            if branch.target in leads_to_end and not tree.loops_back(number, branch.target):
                leads_to_end.add(number)
                names.update(branch.parties)
    if names:
        endings.add(frozenset([frozenset(names - {QUEUE})]))
    if len(endings) > 1:
        return None
    return endings.pop() if endings else frozenset()
