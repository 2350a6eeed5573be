"""What a global type is likely to say at the cursor."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from chorister.base import work
from chorister.base.names import ends_of
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import Machine
from chorister.calculus.wellformed.queues import Queues, perform
from chorister.calculus.wellformed.threads import ThreadTree
from chorister.ide.completion.sketch import EFFORT, GAP, Sketch
from chorister.lower.program import Definition
from chorister.lower.protocols import lower_part
from chorister.lower.systems import lower_system

_MOST_GUESSES = 20
_MOST_CASES = 4
"""Messages in flight are followed in so many cases at a point, as each choice doubles them."""


class Fields(NamedTuple):
    """An interaction, or as much of its beginning as is known."""

    sender: str
    receiver: str = ""
    channel: str = ""
    sort: str | None = None


Likely = tuple[Fields, str]
"""With the reason."""


class _Way(NamedTuple):
    """How far a run of the type has come."""

    node: int
    last: Fields | None
    states: tuple[int, ...]
    """Where the processes are. Empty once they differ from the type."""


def likely_interactions(
    sketch: Sketch, typed: Definition, known: list[Fields]
) -> tuple[list[Likely], set[object]]:
    """What the processes do next if there are any, and then what keeps the type well-formed.

    Also who is in the threads beside the cursor's, and so cannot be in this one too.
    """
    for root in (*sketch.program.of_kind("protocol"), typed):
        _, graph, sites, _ = lower_part(sketch.program, root)
        if graph and GAP in (tree := ThreadTree(graph)).threads[0].actors:
            break
    else:
        return [], set()

    def as_written(step: Fields, node: int) -> Fields:
        gap = sites[next(branch.site for branch in tree.step(node) if branch.channel == GAP)]
        channel = sketch.channel(step.channel, step.sender != QUEUE, gap)
        if channel.startswith("@") and QUEUE not in step[:2]:
            channel = ""
        sender, receiver, sort = (sketch.as_written(n or "", gap) for n in (*step[:2], step.sort))
        return Fields(sender, receiver, channel, step.sort and sort)

    forks = (threads for threads in tree.forked.values() if any(GAP in t.actors for t in threads))
    busy: set[object] = {a for fork in forks for t in fork if GAP not in t.actors for a in t.actors}
    machines = lower_system(sketch.program, lenient=True).system.machines
    senders = {b.channel: b.sender for _, b in tree.branches() if b.receiver == QUEUE}
    performed, guessed = list[Likely](), list[Likely]()
    for (node, last, states), held in _ways_to_gap(tree, machines):
        written = [Fields(*branch[:4]) for branch in tree.step(node) if branch.channel != GAP]
        performed += [
            (as_written(fields, node), "what the processes do next")
            for fields in (_enabled(machines, states) if states else ())
            if fields not in written and all(fields.sender == other.sender for other in written)
        ]
        if len(guessed) < _MOST_GUESSES:
            oldest = [Fields(senders[c], QUEUE, c, str(queue[0])) for c, queue in held.items()]
            guessed += ((as_written(f, node), why) for f, why in _takes(written, oldest, known))
            written = [as_written(each, node) for each in written]
            guessed += _guesses(written, last and as_written(last, node), known)
    found = dict.fromkeys((*performed, *guessed[:_MOST_GUESSES]))
    return [(fields, why) for fields, why in found if busy.isdisjoint(fields[:2])], busy


def _guesses(written: list[Fields], last: Fields | None, known: list[Fields]) -> Iterator[Likely]:
    """Who may send: a choice's one sender, or else the last receiver, which keeps the order."""
    if written and written[0].sender == QUEUE:
        yield written[0]._replace(sort=None), "the queue decides this choice"
        return
    if written:
        sender, reason = written[0].sender, f"{written[0].sender} makes this choice"
        yield written[0]._replace(sort=None), reason
    elif last and last.receiver != QUEUE:
        sender, reason = last.receiver, f"{last.receiver} has just received"
    else:
        return
    asker = last.sender if last else ""
    routes = dict.fromkeys(each._replace(sort=None) for each in known if each.sender == sender)
    answers_first = sorted(routes, key=lambda route: route.receiver != asker)
    yield from ((route, reason) for route in answers_first[:_MOST_GUESSES])
    yield Fields(sender, "" if written or asker == QUEUE else asker), reason


def _takes(written: list[Fields], oldest: list[Fields], known: list[Fields]) -> Iterator[Likely]:
    """The receive of each channel's oldest message: by its receiver, or else by a peer."""
    for sent in oldest if all(each.sender == QUEUE for each in written) else ():
        takers = list((ends_of(sent.channel) or ())[1:])
        takers += [each.receiver for each in known if each.channel == sent.channel]
        takers += [each.sender for each in known if each.receiver == sent.sender]
        taker = next((name for name in takers if name not in (QUEUE, sent.sender)), "")
        take = sent._replace(sender=QUEUE, receiver=taker) if taker else Fields(QUEUE)
        if take not in written:
            yield take, f"{sent.sender} has sent it ahead"


def _ways_to_gap(tree: ThreadTree, machines: tuple[Machine, ...]) -> Iterator[tuple[_Way, Queues]]:
    """Each way to a node with the cursor's step, with what is in flight there."""

    def entered(node: int) -> int:
        """Threads go in a row, but the cursor's goes alone."""
        while own := [thread for thread in tree.forked.get(node, ()) if GAP in thread.actors]:
            node = own[0].start
        return tree.entered(node)

    pending = [(_Way(entered(tree.start), None, (0,) * len(machines)), Queues())]
    seen, cases = set[object](), Counter[_Way]()
    for way, held in work.paced(pending):
        for index, branch in enumerate(tree.step(way.node)):
            if branch.channel == GAP:
                yield way, held
                continue
            fields, after = Fields(*branch[:4]), held.copy()
            with suppress(KeyError):  # It takes what was not sent ahead.
                perform(after, branch)
            target = entered(branch.target) or tree.in_row((way.node, index))
            onward = _Way(target, fields, way.states and _after(machines, way.states, fields))
            key, is_cheap = (onward, *after.items()), len(pending) * (len(machines) + 1) < EFFORT
            if is_cheap and key not in seen and cases[onward] < _MOST_CASES:
                cases[onward] += 1
                seen.add(key)
                pending.append((onward, after))


def _after(machines: tuple[Machine, ...], states: tuple[int, ...], step: Fields) -> tuple[int, ...]:
    """Where the processes are after an interaction; empty if they do not take part in it."""
    moved = list(states)
    for place, machine in enumerate(machines):
        if machine.name in (step.sender, step.receiver):
            wanted = machine.name == step.sender, step.channel, step.sort
            targets = [b.target for b in machine.states[states[place]] if b.action == wanted]
            if not targets:
                return ()
            moved[place] = targets[0]
    return tuple(moved)


def _enabled(machines: tuple[Machine, ...], states: tuple[int, ...]) -> Iterator[Fields]:
    ready = [(m.name, b) for m, at in zip(machines, states, strict=True) for b in m.states[at]]
    listening = {branch.guard: name for name, branch in ready if not branch.send}
    for sender, branch in ready:
        if branch.send and branch.guard in listening:
            yield Fields(sender, listening[branch.guard], *branch.guard)
