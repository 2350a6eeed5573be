"""Scribble has no threads, so they are written one after the other.

That changes nobody's behaviour: threads share no participant, and a message orders only its own two
ends. But nothing can be written after a thread that may never end, so there may be only one such.
"""

from chorister.base.graphs import reaching
from chorister.base.names import one_each
from chorister.calculus.model.choreography import END, Choreography
from chorister.calculus.wellformed.threads import Thread, ThreadTree
from chorister.formats.model import Origin


def without_threads(choreography: Choreography, origin: Origin) -> Choreography:
    """The same with an empty step, to which nothing leads, in the place of each fork."""
    layout = ThreadTree(choreography)
    endless = _endless_threads(layout)
    entry: dict[int, Thread] = {}
    after: dict[Thread, tuple[int, Thread]] = {}
    for fork, threads in layout.forked.items():
        if len(never_ending := [each for each in threads if each in endless]) > 1:
            first, second = (layout.ready_set(each.start)[0] for each in never_ending[:2])
            origin.refuse(
                second.site,
                "Scribble has no threads, and these two cannot be written one after the other, as "
                "both may go on for ever",
                "make each a protocol of its own, or convert to `kmc` or `fsm`",
                "one thread starts here",
                ((first.site, "and the other here"),),
            )
        # Plain threads go first, as whatever follows a choice has to be called from each branch.
        ordered = sorted(threads, key=lambda thread: (thread in endless, not thread.is_line))
        entry[fork] = ordered[0]
        following = [(thread.start, thread) for thread in ordered[1:]]
        following.append((layout.successors[fork][0], layout.thread_of[fork]))
        after.update(zip(ordered, following, strict=True))

    def first_step(node: int, thread: Thread) -> int:
        while node in entry or (node == END and thread in after):
            node, thread = (entry[node].start, entry[node]) if node in entry else after[thread]
        return node

    steps = [
        tuple(each.to(first_step(each.target, thread)) for each in layout.step(node))
        for node, thread in enumerate(layout.thread_of)
    ]
    names = one_each((first_step(n, layout.thread_of[n]), name) for n, name in choreography.names)
    start = first_step(layout.start, layout.threads[0])
    return choreography._replace(nodes=tuple(steps), start=start, names=names)


def _endless_threads(layout: ThreadTree) -> set[Thread]:
    """The threads that have a node from which their end cannot be reached, and those round them."""
    ending = set(reaching(layout.successors, [END]))
    endless = set()
    for thread in reversed(layout.threads):
        if thread in endless or not ending.issuperset(thread.nodes):
            endless |= {thread, thread.parent or thread}
    return endless
