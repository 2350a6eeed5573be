"""What a global type is likely to say at the cursor."""

from collections.abc import Iterator
from typing import NamedTuple

from chorister.base import work
from chorister.calculus.model.choreography import QUEUE
from chorister.ide.completion.guards import EFFORT, guards_at
from chorister.ide.completion.points import Point, Stepper
from chorister.ide.navigation.names import nodes_in
from chorister.lower.program import Definition
from chorister.syntax import tree
from chorister.syntax.tree import Message
from chorister.syntax.walk import children

Fields = tuple[str, ...]
"""The sender, receiver, channel and sort of an interaction, or the first few of them."""
_States = tuple[Point | None, ...]

_MOST_GUESSES = 20


class Likely(NamedTuple):
    fields: Fields
    reason: str


def fields_of(message: Message) -> Fields:
    return message.sender.text, message.receiver.text, message.channel.text, message.sort.text


def likely_interactions(stepper: Stepper, typed: Definition, known: list[Fields]) -> list[Likely]:
    """What the processes do next if there are any, and then what keeps the type well-formed."""
    busy = busy_elsewhere(stepper, typed)
    performed, guessed = list[Likely](), list[Likely]()
    for point, last, states in _ways_to_gap(stepper, typed):
        written = [fields_of(s) for s, _ in stepper.ahead(point).moves if isinstance(s, Message)]
        performed += [
            Likely(fields, "what the processes do next")
            for fields in (_enabled(stepper, states) if states else ())
            if fields not in written and all(fields[0] == other[0] for other in written)
        ]
        if len(guessed) < _MOST_GUESSES:
            guessed += _guesses(written, last, known)
    found = dict.fromkeys((*performed, *guessed[:_MOST_GUESSES]))
    return [each for each in found if busy.isdisjoint(each.fields[:2])]


def busy_elsewhere(stepper: Stepper, typed: Definition) -> set[str]:
    """The participants of the threads beside the cursor's, who cannot be in this one too."""
    busy: set[str] = set()
    term = typed.item.body
    while term is not None:
        inner = children(term)
        for thread in inner if isinstance(term, tree.Parallel) else ():
            if not stepper.holds_gap(typed, thread):
                messages = (node for node, _ in nodes_in(thread) if isinstance(node, Message))
                busy.update(name for message in messages for name in fields_of(message)[:2])
        term = next((each for each in inner if stepper.holds_gap(typed, each)), None)
    return busy - {QUEUE}


def _guesses(written: list[Fields], last: Fields, known: list[Fields]) -> Iterator[Likely]:
    """A choice has one sender. Elsewhere, the order holds if the last receiver sends next."""
    if written:
        yield Likely(written[0][:3], f"{written[0][0]} makes this choice")
        sender, reason = written[0][0], f"{written[0][0]} makes this choice"
    elif last:
        sender, reason = last[1], f"{last[1]} has just received"
    else:
        return
    routes = dict.fromkeys(fields[:3] for fields in known if fields[0] == sender)
    answers_first = sorted(routes, key=lambda route: route[1:2] != last[:1])
    yield from (Likely(route, reason) for route in answers_first[:_MOST_GUESSES])
    yield Likely((sender, *last[:1]) if not written and last[0] != QUEUE else (sender,), reason)


def _ways_to_gap(stepper: Stepper, typed: Definition) -> Iterator[tuple[Point, Fields, _States]]:
    """Each point with the cursor's step, the interaction before it, and where the processes are.

    There are no processes to tell of once they differ from the type.
    """
    program = stepper.program
    processes = program.of_kind("process")
    numbers = {process.item.name.text: number for number, process in enumerate(processes)}
    everybody = tuple(map(stepper.start, processes))
    for roots, states in ((program.of_kind("protocol"), everybody), ([typed], ())):
        pending: list[tuple[Point | None, Fields, _States]] = [
            (stepper.start(root), (), states) for root in roots
        ]
        seen, found = set(pending), False
        for count, (point, last, states) in enumerate(pending):
            if count * (len(processes) + 1) > EFFORT:
                break
            if not count & 63:
                work.checkpoint()
            if point and stepper.ahead(point).gap:
                found = True
                yield point, last, states
            for step, target in stepper.ahead(point).moves:
                if isinstance(step, Message):
                    fields = fields_of(step)
                    onward = target, fields, states and _after(stepper, states, numbers, fields)
                    if onward not in seen:
                        seen.add(onward)
                        pending.append(onward)
        if found:
            return


def _after(stepper: Stepper, states: _States, numbers: dict[str, int], fields: Fields) -> _States:
    sender, receiver, channel, sort = fields
    moved = list(states)
    for name, direction in ((sender, "!"), (receiver, "?")):
        if name in numbers:
            targets = dict(guards_at(stepper, moved[numbers[name]]))
            if (channel, direction, sort) not in targets:
                return ()
            moved[numbers[name]] = targets[channel, direction, sort]
    return tuple(moved)


def _enabled(stepper: Stepper, states: _States) -> Iterator[Fields]:
    names = [process.item.name.text for process in stepper.program.of_kind("process")]
    ready = [
        (name, guard)
        for name, point in zip(names, states, strict=True)
        for guard, _ in guards_at(stepper, point)
    ]
    listening = {guard: name for name, guard in ready}
    for sender, (channel, direction, sort) in ready:
        if direction == "!" and (receiver := listening.get((channel, "?", sort))):
            yield sender, receiver, channel, sort
