"""Sequentiality, rules [wf-.] and [wf-;]: does anything enforce the order that is written?

A type that fails them is still safe, so these are warnings. Loop-backs are not looked through.
"""

from collections.abc import Iterator

from chorister.base.work import checkpoint
from chorister.calculus.findings import Finding
from chorister.calculus.model.choreography import END, QUEUE, Fork, Interaction
from chorister.calculus.phrases import listing
from chorister.calculus.wellformed.threads import Thread, ThreadTree

Groups = frozenset[frozenset[str]]


def check_order(layout: ThreadTree, written: bool = False) -> Iterator[Finding]:
    """`written` says that equal sites are the same text, which is not so after synthesis."""
    reported: set[int] = set()
    for thread in layout.threads:
        restarts = _restarts(layout, thread) if written and not thread.is_line else {}
        for finding in _check_thread(layout, thread, restarts):
            if finding.site not in reported:
                reported.add(finding.site)
                yield finding


def _restarts(layout: ThreadTree, thread: Thread) -> dict[int, int]:
    """The heads of loops that are written as a branch, each with the position of its body.

    The choice holds the first round's guard, so the loop comes back to a node that is new.
    """
    guards: set[Interaction] = set()
    restarts = {}
    for number in thread.nodes:
        step = layout.step(number)
        again = [b.target for b in step if layout.loops_back(number, b.target) and b in guards]
        if again:
            restarts[number] = min(layout.position[target] for target in again)
        if len(step) > 1:
            guards.update(step)
    return restarts


def _check_thread(
    layout: ThreadTree, thread: Thread, restarts: dict[int, int]
) -> Iterator[Finding]:
    def loops_back(node: int, target: int) -> bool:
        if target in restarts:
            return restarts[target] <= layout.position[node]
        return layout.loops_back(node, target)

    last_seen: dict[str, int] = {}
    for number in thread.nodes:
        if not number & 1023:
            checkpoint()
        node = layout.nodes[number]
        if not isinstance(node, Fork):
            alike = {(b.receiver, b.target): b for b in node}.values() if len(node) > 1 else node
            for branch in alike:
                if branch.target != END and not loops_back(number, branch.target):
                    yield from _prefix(branch, layout.ready_set(branch.target))
        elif not loops_back(number, node.target) and layout.nodes[node.target]:
            last_seen = last_seen or {
                name: position
                for position, other in enumerate(thread.nodes)
                for name in layout.actors_at(other)
            }
            if finding := _unlinked(layout, number) or _left_behind(layout, number, last_seen):
                yield finding


def _prefix(first: Interaction, following: tuple[Interaction, ...]) -> Iterator[Finding]:
    """Rule [wf-.]: an interaction shares a participant with each that can come next."""
    parties = first[:2]
    for second in following:
        if second.receiver in parties or (second.sender in parties and second.sender != QUEUE):
            continue
        waiter = second.receiver if second.sender == QUEUE else second.sender
        yield Finding(
            "unordered-prefix",
            f"nothing makes `{second}` wait for `{first}`",
            second.site,
            "this can happen first",
            ((first.site, "it shares no participant with this"),),
            f"if the order does not matter, write them as threads with `|`; if it does, have "
            f"{first.receiver} send {waiter} a message in between",
        )


def _unlinked(layout: ThreadTree, fork: int) -> Finding | None:
    """Rule [wf-;], first premise: what follows the threads begins by linking two of them."""
    groups = _fork_groups(layout, fork)
    if groups == frozenset():
        return None  # A thread never ends, which is an error.
    group_of = {name: group for group in groups or () for name in group}
    for first in layout.ready_set(layout.successors[fork][0]):
        ends = {group_of.get(first.sender), group_of.get(first.receiver)}
        if len(ends) == 2 and None not in ends:
            continue
        related = [
            (layout.ready_set(thread.start)[0].site, "this thread may still be running")
            for thread in layout.forked[fork]
            if not {first.sender, first.receiver} & thread.actors.keys()
            and layout.ready_set(thread.start)
        ]
        return Finding(
            "unordered-sequence",
            f"nothing makes `{first}` wait for all the threads before the `;`",
            first.site,
            "its sender and receiver do not come from the ends of two different threads",
            tuple(related[:3]),
            "move it into the thread that it belongs to, or begin with a message from the end of "
            "one thread to the end of another",
        )
    return None


def _left_behind(layout: ThreadTree, fork: int, last_seen: dict[str, int]) -> Finding | None:
    """Rule [wf-;], second premise: somebody from each thread takes part in what follows."""
    target = layout.successors[fork][0]
    threads = layout.forked[fork]
    awaited = {
        name: thread
        for thread in threads
        for name in thread.actors
        if last_seen[name] >= layout.position[target]
    }
    missing = set(awaited.values())
    joined: set[Thread] = set()
    queue, seen = [target], {END, target}
    for node in queue:
        joined.update(filter(None, map(awaited.get, layout.actors_at(node))))
        if len(joined) == len(missing):
            break
        for onward in layout.successors[node]:
            if onward not in seen and not layout.loops_back(node, onward):
                seen.add(onward)
                queue.append(onward)
    checkpoint()
    for thread in threads:
        if thread not in joined and thread.actors:
            names = [name for name in thread.actors if not name.startswith(QUEUE)]
            return Finding(
                "unordered-sequence",
                f"nothing after the `;` waits for the thread of {listing(names)}",
                layout.ready_set(target)[0].site,
                "this can happen before that thread is over",
                ((next(iter(thread.actors.values())).site, "nobody in this thread acts again"),),
                f"put that thread beside the whole sequence with `|`, or have {names[-1]} report "
                "back after the `;`",
            )
    return None


def _fork_groups(layout: ThreadTree, fork: int) -> Groups | None:
    groups: set[frozenset[str]] = set()
    for thread in layout.forked[fork]:
        if not (found := _last_groups(layout, thread)):
            return found
        groups |= found
    return frozenset(groups)


def _last_groups(layout: ThreadTree, thread: Thread) -> Groups | None:
    """The paper's F_O: who takes part in each concurrent last part. None if branches disagree."""
    endings: set[Groups | None] = set()
    names: set[str] = set()
    leads_to_end = {END}
    for number in reversed(thread.nodes):
        node = layout.nodes[number]
        if isinstance(node, Fork):
            if node.target == END:
                endings.add(_fork_groups(layout, number))
            continue
        for branch in node:
            if branch.target in leads_to_end and not layout.loops_back(number, branch.target):
                leads_to_end.add(number)
                names.update(branch[:2])
    if names:
        endings.add(frozenset([frozenset(names - {QUEUE})]))
    if len(endings) > 1:
        return None
    return endings.pop() if endings else frozenset()
